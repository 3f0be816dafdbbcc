"""Agent classes that tests share, since each takes seconds to compile."""

from opinion_model import Dial, Follower, Leader


class Drift(Leader, Follower):
    """After k steps an opinion x is at goal + (x − goal) × (1 − pull)^k."""

    goal = 0.0
    pull = Dial(0.5, 0, 1, "share of the way to the goal")

    def listen(self):
        self.next_opinion = self.opinion + self.pull * (self.goal - self.opinion)


def drifted(opinions, steps, goal=0.0, pull=0.5):
    return goal + (opinions - goal) * (1 - pull) ** steps


class Forgetful(Leader, Follower):
    """Draws in every step, hardly ever moves, and now and then stops hearing somebody."""

    chance = 0.0

    def start(self):
        self.dropped = 0

    def listen(self):
        for link in self.links:
            if self.random.random() < self.chance and link.probability > 0:
                link.probability = 0
                self.dropped += 1


class Late(Leader, Follower):
    """Goes quickly to 0.5; and from step ``when`` on, to 1."""

    when = 50

    def listen(self):
        goal = 1.0 if self.model.steps >= self.when else 0.5
        self.next_opinion = self.opinion + (goal - self.opinion) * 0.9

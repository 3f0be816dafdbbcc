from opinion_model import Follower, Leader

START = 50


class Late(Leader, Follower):
    consensus = 0.5

    def listen(self):
        if self.model.steps >= START:
            self.next_opinion = self.consensus


class Noisy(Leader, Follower):
    consensus = 0.5

    def listen(self):
        self.next_opinion = self.consensus * self.random.random()

"""Try:  opinion-model serve karate --opinions uniform --agent-class examples/recoil.py:Recoil"""

from opinion_model import Dial, Follower, Leader


class Recoil(Leader, Follower):
    """Approaches near opinions, recoils from distant ones, and sometimes stops hearing them."""

    reach = 0.3  # a number on the class is a dial
    push = Dial(0.1, 0, 1, "how hard distant opinions repel")  # with a range and a meaning

    def start(self):  # once a run, before the first step
        self.quarrels = 0  # what an agent keeps is its state

    def listen(self):
        move, heard = 0.0, self.heard()
        for link in heard:
            gap = link.speaker.opinion - self.opinion
            if abs(gap) < self.reach:
                move += gap
            else:
                move -= self.push * gap
                self.quarrels += 1
                if self.random.random() < 0.01:
                    link.speaker = self.random.choice(self.model.population)
        self.next_opinion = min(1.0, max(0.0, self.opinion + move / (1 + len(heard))))

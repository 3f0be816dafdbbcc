"""Repulsion: people move toward opinions near their own, and away from distant ones.

After Jager and Amblard (2005), Computational & Mathematical Organization Theory 10, 295–303.
There, two meet at a time and opinions run from −1 to 1. Here they run from 0 to 1, and all who
are heard count at once; the rule pairs gives meetings of two.
"""

from opinion_model import Dial, Follower, Leader, measure


class Repulsion(Leader, Follower):
    accept = Dial(0.2, 0, 1, "opinions closer than this attract")
    reject = Dial(0.5, 0, 1, "opinions further than this repel")
    pace = Dial(0.2, 0, 1, "the share of the gap moved in a step")

    def start(self) -> None:
        assert 0 <= self.opinion <= 1, "repulsion needs opinions from 0 to 1"

    def listen(self) -> None:
        move, heard = 0.0, self.heard()
        for link in heard:
            gap = link.speaker.opinion - self.opinion
            if abs(gap) < self.accept:
                move += gap
            elif abs(gap) > self.reject:
                move -= gap
        if heard:
            moved = self.opinion + self.pace * move / len(heard)
            self.next_opinion = min(1.0, max(0.0, moved))

    polarisation = measure("polarisation")

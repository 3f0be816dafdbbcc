"""Biased assimilation: people give more weight to what supports the side they lean to.

After Dandekar, Goel and Lee (2013), PNAS 110, 5791–5796. There, every neighbour is heard in
every step, as with listen 1. With no bias this is plain averaging.
"""

from opinion_model import Dial, Follower, Leader, measure


class BiasedAssimilation(Leader, Follower):
    bias = Dial(1.0, 0, 5, "how much more one's own side counts")

    def start(self) -> None:
        assert 0 <= self.opinion <= 1, "biased assimilation needs opinions from 0 to 1"

    def listen(self) -> None:
        support = doubt = 0.0
        for link in self.heard():
            support += link.weight * link.speaker.opinion
            doubt += link.weight * (1 - link.speaker.opinion)
        support *= self.opinion**self.bias
        doubt *= (1 - self.opinion) ** self.bias
        total = self.self_weight + support + doubt
        if total > 0:
            self.next_opinion = (self.self_weight * self.opinion + support) / total

    disagreement = measure("disagreement")

"""Thresholds: people join in once enough of those around them have. 1 is acting, and 0 is not.

After Granovetter (1978), American Journal of Sociology 83, 1420–1443. There, each sees the whole
crowd. Here the share is among those heard, as in Watts (2002), and nobody stops acting.
"""

from opinion_model import Dial, Follower, Leader, Moment, measure


class Threshold(Leader, Follower):
    threshold = Dial(0.25, 0, 1, "the share who must act before one joins")

    def start(self) -> None:
        assert 0 <= self.opinion <= 1, "the threshold model needs opinions from 0 to 1"
        self.opinion = 1 if self.opinion > 0.5 else 0

    def listen(self) -> None:
        if self.opinion == 1:
            return
        acting = everybody = 0.0
        for link in self.heard():
            acting += link.weight * link.speaker.opinion
            everybody += link.weight
        share = acting / everybody if everybody else 0.0
        if share >= self.threshold:
            self.next_opinion = 1

    @measure
    def joined(now: Moment) -> float:
        """Share who have joined"""
        return now.opinions.mean()

"""Antagonism: what an enemy thinks counts with its sign reversed. 0 is the neutral opinion.

After Altafini (2013), IEEE Transactions on Automatic Control 58, 935–946. There, time is continuous
and every tie always acts. Here it is the paper's rule with signs: without hostile ties, they are
the same.
"""

from opinion_model import Follower, Leader, Moment, measure


class Antagonism(Leader, Follower):
    def listen(self) -> None:
        total, weight = self.self_weight * self.opinion, self.self_weight
        for link in self.heard():
            total += link.weight * link.sign * link.speaker.opinion
            weight += link.weight
        average = total / weight if weight else self.opinion
        held = self.stubbornness
        self.next_opinion = held * self.first_opinion + (1 - held) * average

    @measure
    def extremity(now: Moment) -> float:
        """Distance from the neutral"""
        return abs(now.opinions).mean()

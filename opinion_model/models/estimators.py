"""Estimators: people who revise a guess seldom, ever less, and not only as their neighbours say.

This is the paper's rule with three more dials. They were chosen to describe single people in
experiments such as that of Centola and others (2023), PNAS 120, e2108290120. They trade off
against one another, so judge a fit by its score more than by any one dial.
"""

import math

from opinion_model import Dial, Follower, Leader, measure


class Estimators(Leader, Follower):
    attend = Dial(0.8, 0, 1, "the chance of revising at all, the first time")
    fade = Dial(0.7, 0, 1, "the factor on that chance with each further round")
    scatter = Dial(0.2, 0, 2, "one's own second thoughts, as a share of the disagreement around")

    def listen(self) -> None:
        if self.random.random() >= self.attend * self.fade ** (self.model.steps - 1):
            return
        self.average(self.heard())
        if self.links:
            gaps = [link.speaker.opinion - self.opinion for link in self.links]
            disagreement = math.sqrt(sum(gap * gap for gap in gaps) / len(gaps))
            self.next_opinion += self.scatter * disagreement * self.random.gauss(0, 1)

    opinion_sd = measure("opinion_sd")

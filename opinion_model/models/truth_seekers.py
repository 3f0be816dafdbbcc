"""Truth seekers: some people also weigh the evidence, and the others only listen.

After Hegselmann and Krause (2006), Journal of Artificial Societies and Social Simulation 9(3), 10.
There, everybody hears all within their confidence. Here the network says who may be heard, and
the seekers are drawn anew in each run. To choose them, set seekers to 1 and give each a pull.
"""

from opinion_model import Dial, Follower, Leader, Moment, measure


class TruthSeekers(Leader, Follower):
    truth = Dial(0.8, meaning="the true value")
    seekers = Dial(0.2, 0, 1, "the chance that a person seeks the truth")
    pull = Dial(0.25, 0, 1, "the weight that a seeker gives the truth")

    def start(self) -> None:
        self.seeks = self.random.random() < self.seekers

    def listen(self) -> None:
        self.average(self.heard())
        if self.seeks:
            self.next_opinion = self.pull * self.truth + (1 - self.pull) * self.next_opinion

    @measure
    def distance(now: Moment) -> float:
        """Distance from the truth"""
        return abs(now.opinions - now.state["truth"]).mean()

    @measure
    def furthest_seeker(now: Moment) -> float:
        """The furthest seeker's distance"""
        distances = abs(now.opinions - now.state["truth"])[now.state["seeks"] == 1]
        return distances.max() if len(distances) else float("nan")

"""Two-faced: what people say lies between what they think and what is said on average.

After Ye, Qin, Govaert, Anderson and Cao (2019), Automatica 107, 371–381. The opinion is what one
says, and private is what one thinks. There, every tie always acts, and susceptibility is
1 − stubbornness. They also let each conform to the neighbours alone; here it is to everybody.
"""

from opinion_model import Dial, Follower, Leader, Moment, measure


class TwoFaced(Leader, Follower):
    resilience = Dial(0.4, 0, 1, "the share of one's own view in what one says")

    def start(self) -> None:
        self.private = self.opinion

    def listen(self) -> None:
        total, weight = self.self_weight * self.private, self.self_weight
        for link in self.heard():
            total += link.weight * link.speaker.opinion
            weight += link.weight
        average = total / weight if weight else self.private
        held, frank = self.stubbornness, self.resilience
        self.private = held * self.first_opinion + (1 - held) * average
        self.next_opinion = frank * self.private + (1 - frank) * self.model.mean_opinion

    @measure
    def gap(now: Moment) -> float:
        """Thought–word gap, squared"""
        return ((now.state["private"] - now.opinions) ** 2).mean()

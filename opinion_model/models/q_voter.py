"""The q-voter: people give in to a unanimous group, but sometimes choose for themselves.

After Nyczka, Sznajd-Weron and Cisło (2012), Physical Review E 86, 011105, with opinions 0 and 1.
There, the group is q different people of a crowd in which all hear all. Here they are drawn from
those heard, and one may be drawn twice. Everybody has one turn in each step.
"""

from opinion_model import Dial, Follower, Leader, Moment, measure


class QVoter(Leader, Follower):
    one_at_a_time = True

    q = Dial(2, 1, 10, "the size of the group that must agree")
    independence = Dial(0.1, 0, 1, "the chance of tossing a coin instead")

    def start(self) -> None:
        assert 0 <= self.opinion <= 1, "the q-voter needs opinions from 0 to 1"
        self.opinion = 1 if self.opinion > 0.5 else 0

    def listen(self) -> None:
        heard = self.heard()
        if self.random.random() < self.independence:
            self.next_opinion = self.random.randrange(2)
        elif heard:
            ayes = sum(self.random.choice(heard).speaker.opinion for _ in range(self.q))
            if ayes in (0, self.q):
                self.next_opinion = ayes / self.q

    @measure
    def lead(now: Moment) -> float:
        """The majority's lead"""
        return abs(2 * now.opinions.mean() - 1)

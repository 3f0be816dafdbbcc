"""Coevolution: people either take on a friend's opinion, or find a friend who shares their own.

After Holme and Newman (2006), Physical Review E 74, 056108. There, a tie may repeat another or lead
back to its owner. Here it goes to somebody new, and stays if no such person turns up in as many
tries as there are people. Opinions are labels.
"""

from math import floor

import networkx as nx

from opinion_model import Dial, Follower, Leader, Moment, measure


class Coevolution(Leader, Follower):
    one_at_a_time = True
    rewire = Dial(0.3, 0, 1, "the chance of moving a tie rather than taking on an opinion")
    alike = Dial(10, 1, 100, "how many people share an opinion at the start")

    def start(self) -> None:
        opinions = max(2, round(len(self.model.population) / self.alike))
        self.opinion = floor(self.opinion * opinions + 1e-9) / opinions

    def is_at_peace(self) -> bool:
        return all(link.speaker.opinion == self.opinion for link in self.links)

    def listen(self) -> None:
        heard, everybody = self.heard(), self.model.population
        if not heard or (self.is_at_peace() and all(x.is_at_peace() for x in everybody)):
            return  # the model ends once no tie joins two opinions
        friend = self.random.choice(heard).speaker
        if self.random.random() >= self.rewire:
            self.next_opinion = friend.opinion
            return
        for _ in everybody:
            other = self.random.choice(everybody)
            if other.opinion == self.opinion and self.tie(other):
                self.untie(friend)
                return

    parts = measure("parts")

    @measure
    def largest_part(now: Moment) -> float:
        """Share in the largest part"""
        return max(map(len, nx.weakly_connected_components(now.graph()))) / len(now.opinions)

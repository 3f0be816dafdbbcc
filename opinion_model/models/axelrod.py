"""Culture: the more two people share, the likelier one is to take a trait from the other.

After Axelrod (1997), Journal of Conflict Resolution 41, 203–226. There, the next to act is drawn
from all; here everybody has one turn in each step. Cultures are drawn at the start. An opinion is
a culture read as the digits of a number, so that clusters stand for cultures.
"""

import networkx as nx

from opinion_model import Dial, Follower, Leader, Moment, measure


class Axelrod(Leader, Follower):
    one_at_a_time = True

    features = Dial(5, 1, 15, "the number of things in which people can differ")
    traits = Dial(10, 2, 50, "the number of choices for each")

    def start(self) -> None:
        self.culture = [self.random.randrange(self.traits) for _ in range(self.features)]
        self.opinion = self.as_number()
        self.meetings = 0  # while these go on, the run has not ended

    def listen(self) -> None:
        neighbours = [link.speaker for link in self.heard()]
        if any(0 < len(self.unlike(other)) < self.features for other in neighbours):
            self.meetings += 1
            other = self.random.choice(neighbours)
            unlike = self.unlike(other)
            if unlike and self.random.random() >= len(unlike) / self.features:
                feature = self.random.choice(unlike)
                self.culture[feature] = other.culture[feature]
                self.next_opinion = self.as_number()

    def unlike(self, other: "Axelrod") -> list[int]:
        return [k for k in range(self.features) if self.culture[k] != other.culture[k]]

    def as_number(self) -> float:
        return float(sum(x / float(self.traits) ** (k + 1) for k, x in enumerate(self.culture)))

    @measure
    def cultures(now: Moment) -> float:
        """Number of cultures"""
        return len({tuple(x) for x in now.state["culture"].tolist()})

    @measure
    def regions(now: Moment) -> float:
        """Regions of one culture"""
        culture, (speakers, listeners) = now.state["culture"], now.links.T
        alike = nx.empty_graph(len(culture))
        alike.add_edges_from(now.links[(culture[speakers] == culture[listeners]).all(1)].tolist())
        return nx.number_connected_components(alike)

"""The agents. To change the rule, subclass `Leader` or `Follower` and override `listen`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import mesa

if TYPE_CHECKING:
    from opinion_model.engines.model import OpinionModel


@dataclass(slots=True)
class Link:
    """A way for ``listener`` to hear ``speaker``. The model sets ``is_live`` in every step."""

    speaker: Listener
    listener: Listener
    probability: float
    weight: float
    is_live: bool = False


class Listener(mesa.Agent):
    """Somebody who holds an opinion and averages it with those they hear.

    ``offset`` is the opinion measured from the model's origin. The origin is 0 unless all
    opinions are far from it, such as years; averaging offsets then keeps every digit. A rule of
    your own can simply read ``opinion`` and set ``next_opinion``.
    """

    def __init__(self, model: OpinionModel, index: int) -> None:
        super().__init__(model)
        scenario = model.scenario
        self.name = scenario.ids[index]
        self.links: list[Link] = []
        self.self_weight = float(scenario.self_weight[index])
        self.stubbornness = float(scenario.stubbornness[index])
        self.confidence = float(model.ending.confidence[index])
        self.origin = model.ending.origin
        self.first_offset = self.offset = self.next_offset = float(model.ending.start[index])

    def heard(self) -> list[Link]:
        """My links that are live in this step, from speakers close enough to my own opinion."""
        return [
            link
            for link in self.links
            if link.is_live and abs(link.speaker.offset - self.offset) <= self.confidence
        ]

    def listen(self) -> None:
        """Average my opinion with those I happen to hear, but hold on to some of my first one."""
        total, weight = self.self_weight * self.offset, self.self_weight
        for link in self.heard():
            total += link.weight * link.speaker.offset
            weight += link.weight
        average = total / weight if weight else self.offset
        self.next_offset = self.stubbornness * self.first_offset + (1 - self.stubbornness) * average

    def advance(self) -> None:
        """Take on the new opinion, once everybody has listened."""
        self.offset = self.next_offset

    def __getstate__(self) -> dict[str, object]:
        # The model saves the links: following them from agent to agent would overflow the stack.
        return {name: value for name, value in vars(self).items() if name != "links"}

    @property
    def opinion(self) -> float:
        return self.origin + self.offset

    @opinion.setter
    def opinion(self, opinion: float) -> None:
        self.offset = self.next_offset = opinion - self.origin

    @property
    def next_opinion(self) -> float:
        return self.origin + self.next_offset

    @next_opinion.setter
    def next_opinion(self, opinion: float) -> None:
        self.next_offset = opinion - self.origin


class Leader(Listener):
    """An agent with followers. Leaders differ by their place and dials, not by their rule."""


class Follower(Listener):
    """Everybody who is not a leader."""

"""The agents. To change the rule, subclass `Leader` or `Follower` and override `listen`."""

from __future__ import annotations

from dataclasses import dataclass

from opinion_model.engines.holder import OpinionHolder, keeping_digits


@dataclass(slots=True)
class Link:
    """A way for ``listener`` to hear ``speaker``. The model sets ``is_live`` in every step."""

    speaker: Listener
    listener: Listener
    probability: float
    weight: float
    is_live: bool = False


class Listener(OpinionHolder):
    """Somebody who holds an ``opinion``, hears others, and sets a ``next_opinion``."""

    def listen(self) -> None:
        """Everybody does this in every step; then all take on their next opinions at once."""
        self.average(self.heard())

    @keeping_digits
    def heard(self) -> list[Link]:
        """My links that are live in this step, from speakers close enough to my own opinion."""
        return [
            link
            for link in self.links
            if link.is_live and abs(link.speaker.opinion - self.opinion) <= self.confidence
        ]

    @keeping_digits
    def average(self, heard: list[Link]) -> None:
        """Average my opinion with those I heard, but hold on to some of my first one."""
        total, weight = self.self_weight * self.opinion, self.self_weight
        for link in heard:
            total += link.weight * link.speaker.opinion
            weight += link.weight
        average = total / weight if weight else self.opinion
        held = self.stubbornness
        self.next_opinion = held * self.first_opinion + (1 - held) * average


class Leader(Listener):
    """An agent with followers. Leaders differ by their place and dials, not by their rule."""


class Follower(Listener):
    """Everybody who is not a leader."""

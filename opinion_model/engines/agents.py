"""The agents. To change the rule, subclass `Leader` or `Follower` and override `listen`."""

from __future__ import annotations

import math

from opinion_model.basics.ranges import MAJORITY
from opinion_model.engines.holder import OpinionHolder, UnlessTaken, keeping_digits
from opinion_model.engines.links import Link
from opinion_model.engines.voices import Voice, first_past, total_weight


@keeping_digits
def _close_enough(agent: Listener, links: list[Link]) -> list[Link]:
    opinion, confidence = agent.opinion, agent.confidence
    return [link for link in links if abs(link.speaker.opinion - opinion) <= confidence]


class Listener(OpinionHolder):
    """Somebody who holds an ``opinion``, hears others, and sets a ``next_opinion``."""

    one_at_a_time = False  # if True, agents take turns in random order, and each moves at once

    def start(self) -> None:
        """Once a run, before the first step, when all agents and links are there."""

    def listen(self) -> None:
        """Everybody does this in every step; then all take on their next opinions at once."""
        heard = self.heard()
        match self.model.scenario.rule:
            case "average":
                self.average(heard)
            case "copy":
                self.copy_one(heard)
            case "median":
                self.take_median(heard)
            case "pairs" if heard:  # the model lets two meet at a time
                self.average(heard)

    def heard(self) -> list[Link]:
        """My links that are live in this step, from speakers close enough to my own opinion."""
        live = [link for link in self.links if link.is_live]
        return live if self.confidence == math.inf else _close_enough(self, live)

    @UnlessTaken
    def tie(self, other: Listener, mutual: bool = True) -> bool:
        """From now on I hear ``other``, who hears me too if it is ``mutual``.

        Nobody is tied twice, or to themselves. False says that there was nothing to add.
        """
        is_new = self.model._wiring.tie(self, other)
        return self.model._wiring.tie(other, self) or is_new if mutual else is_new

    @UnlessTaken
    def untie(self, other: Listener, mutual: bool = True) -> bool:
        """The reverse of `tie`. False says that there was nothing to cut."""
        was_tied = self.model._wiring.untie(self, other)
        return self.model._wiring.untie(other, self) or was_tied if mutual else was_tied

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

    @keeping_digits
    def copy_one(self, heard: list[Link]) -> None:
        """Take one opinion, mine or one I heard, with chances in proportion to the weights."""
        voices = self.voices(heard)
        drawn = self.choice_draw * total_weight(voices)
        self.adopt(first_past(voices, drawn, otherwise=self.opinion))

    @keeping_digits
    def take_median(self, heard: list[Link]) -> None:
        """Go as far as a majority of the voices does. In a tie, stay."""
        voices = sorted(self.voices(heard))
        half = MAJORITY * total_weight(voices)
        at_most = first_past(voices, half, otherwise=self.opinion)
        at_least = first_past(voices[::-1], half, otherwise=self.opinion)
        self.adopt(min(max(self.opinion, at_least), at_most))

    def voices(self, heard: list[Link]) -> list[Voice]:
        others = [Voice(link.speaker.opinion, link.weight) for link in heard]
        return [Voice(self.opinion, self.self_weight), *others]

    def adopt(self, opinion: float) -> None:
        """Here stubbornness is the chance of going back to my first opinion instead."""
        returns = self.return_draw < self.stubbornness
        self.next_opinion = self.first_opinion if returns else opinion


class Leader(Listener):
    """An agent with followers. Subclass it, and override `listen`, to change the leaders' rule.

    Args:
        model: the model, which makes its own agents.
        index: the agent's place in the scenario.

    Example:
        >>> class Firm(Leader):
        ...     def listen(self):
        ...         self.next_opinion = self.opinion
        >>> model = OpinionModel("karate", seed=1, leader=Firm, steps=5)
        >>> model.run_model()
        >>> model.population[0].opinion
        0.0
    """


class Follower(Listener):
    """Everybody who is not a leader. Subclass it, and override `listen`, to change their rule.

    Args:
        model: the model, which makes its own agents.
        index: the agent's place in the scenario.

    Example:
        >>> class Keen(Follower):
        ...     def listen(self):
        ...         for link in self.heard():
        ...             self.next_opinion = max(self.next_opinion, link.speaker.opinion)
        >>> model = OpinionModel("karate", seed=1, follower=Keen, steps=50)
        >>> model.run_model()
        >>> model.population[1].opinion > 0.9
        True
    """

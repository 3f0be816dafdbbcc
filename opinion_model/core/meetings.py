"""Who meets whom under the rule `pairs`."""

from typing import NamedTuple

import numpy as np

from opinion_model.basics.arrays import Flags, Floats, Ints
from opinion_model.core.stages import Stage
from opinion_model.core.stream import MEETINGS, LinkStream, draws


class Meetings(NamedTuple):
    """One step's meetings, in order. ``back`` is the link's reverse, or −1."""

    number: Ints
    link: Ints
    back: Ints
    link_draw: Floats  # a link is live if its draw is below its probability
    back_draw: Floats


class MeetingStream:
    """A step draws n agents, each with one of its incoming links. One with none meets nobody."""

    def __init__(self, stage: Stage, seed: int, run: int) -> None:
        self._seed, self._run = seed, run
        self._probability = np.append(stage.links.probability, 0.0)
        self.meet_along(stage)

    def meet_along(self, stage: Stage) -> None:
        self._held, self._reverse = stage.links.held, stage.reverse
        self._degree = np.bincount(stage.network.listeners, minlength=stage.timeline.agents)
        self._starts = np.cumsum(self._degree) - self._degree

    def set_probability(self, link: int, probability: float) -> None:
        self._probability[link] = probability

    def meetings(self, step: int) -> Meetings:
        size = len(self._degree)
        numbers = draws(self._seed, MEETINGS, self._run, step, 4 * size).reshape(size, 4)
        agent = (numbers[:, 0] * size).astype(np.int64)
        held = np.flatnonzero(self._degree[agent])
        numbers, agent = numbers[held], agent[held]
        place = self._starts[agent] + (numbers[:, 1] * self._degree[agent]).astype(np.int64)
        link = self._held[place]
        return Meetings(held, link, self._reverse[link], numbers[:, 2], numbers[:, 3])

    def live(self, step: int) -> Flags:
        """The links that were live in any of the step's meetings."""
        met, live = self.meetings(step), np.zeros(len(self._reverse), bool)
        for links, drawn in ((met.link, met.link_draw), (met.back, met.back_draw)):
            live[links[drawn < self._probability[links]]] = True
        return live


def live_stream(stage: Stage, seed: int, run: int) -> LinkStream | MeetingStream:
    if stage.network.traits.in_pairs:
        return MeetingStream(stage, seed, run)
    return LinkStream(stage.links.probability, seed, run, stage.timeline.codes)

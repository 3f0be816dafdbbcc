"""The order in which the kernel takes agents and links. Stages share all of it that they can."""

from typing import NamedTuple

import numpy as np

from opinion_model.basics.arrays import Flags, Ints
from opinion_model.core.scenario import Scenario
from opinion_model.core.stages import Stage, Timeline
from opinion_model.core.stream import thresholds

from .layout import LOOKAHEAD, Array

_FEW = 0.02  # the share of links that may be carried along though they are gone
_CACHE_BYTES = 1_000_000


def is_beyond_cache(agents: int) -> bool:
    return agents * 8 * 16 > _CACHE_BYTES


def _draws_by_agent(scenario: Scenario) -> bool:
    """Such draws go by the agent's number, which therefore has to stay."""

    def is_ever_set(dial: str) -> bool:
        return getattr(scenario, dial).any() or any(x.values.get(dial) for x in scenario.events)

    returns = scenario.traits.passes_on and is_ever_set("stubbornness")
    return bool(scenario.traits.draws_by_agent or returns or is_ever_set("noise"))


class Listed(NamedTuple):
    """Some links in the kernel's order. All but ``numbers`` are as in `layout.Network`."""

    numbers: Ints
    starts: Array
    speakers: Array
    codes: Array
    thresholds: Array


class Seating:
    """Sources stay last."""

    def __init__(self, timeline: Timeline) -> None:
        self._timeline, scenario = timeline, timeline.scenario
        self.order: Ints = np.arange(len(timeline.opinions))
        self._degree = np.bincount(timeline.links.listeners, minlength=len(self.order))
        numbers = timeline.order
        if is_beyond_cache(scenario.agents) and not _draws_by_agent(scenario):
            # Hubs then share cache lines, and the processor foresees each inner loop's length.
            # Each agent keeps its links' order and codes, so no run changes.
            self.order = np.argsort(-self._degree, kind="stable")
            degree, ends = self._degree[self.order], np.cumsum(self._degree)[self.order]
            numbers = numbers[np.arange(len(numbers)) + np.repeat(ends - degree.cumsum(), degree)]
        self.place = np.argsort(self.order)
        speakers = self.place.astype(np.uint32)[timeline.links.speakers[numbers]]
        self._all = Listed(
            numbers,
            self._starts(self._degree),
            np.append(speakers, np.zeros(LOOKAHEAD, np.uint32)),
            timeline.codes(len(numbers))[numbers],
            thresholds(timeline.links.probability)[numbers],
        )
        self._during: dict[bytes, Listed] = {}  # by which campaigns are off

    def _starts(self, degree: Ints) -> Array:
        return np.append(0, np.cumsum(degree[self.order])).astype(np.uint32)

    def _without(self, is_gone: Flags) -> Listed:
        if not is_gone.any():
            return self._all
        numbers, _, speakers, codes, limits = self._all
        is_kept, lost = ~is_gone[numbers], self._timeline.links.listeners[is_gone]
        starts = self._starts(self._degree - np.bincount(lost, minlength=len(self.order)))
        speakers = speakers[np.append(is_kept, np.ones(LOOKAHEAD, bool))]
        return Listed(numbers[is_kept], starts, speakers, codes[is_kept], limits[is_kept])

    def links_in(self, stage: Stage) -> Listed:
        """A few that are gone are only made never to be live, which saves a copy of the rest."""
        timeline, links = self._timeline, self._timeline.links
        if not timeline.changes_links:
            return self._all
        is_off = np.zeros(len(links.speakers), bool)
        sources = links.speakers[timeline.reserved]
        is_off[timeline.reserved] = stage.silent[sources] & (sources >= timeline.agents)
        is_closed, traits = ~(stage.is_held | is_off), timeline.scenario.traits
        # These rules pick among an agent's links by their place.
        if traits.in_pairs or traits.picks_one or is_closed.sum() > _FEW * len(is_closed):
            listed = self._without(~stage.is_held)
        else:
            if (key := stage.silent[timeline.agents :].tobytes()) not in self._during:
                self._during[key] = self._without(is_off)
            listed = self._during[key]
        is_other = is_closed | stage.is_listen_set[links.listeners]
        if not is_other.any():
            return listed
        places, limits = np.flatnonzero(is_other[listed.numbers]), listed.thresholds.copy()
        numbers = listed.numbers[places]
        limits[places] = thresholds(stage.probability_of(numbers) * stage.is_held[numbers])
        return listed._replace(thresholds=limits)

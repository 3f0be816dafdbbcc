"""Lays one stage of a scenario out for the kernel."""

import numpy as np

from opinion_model.basics.arrays import Flags, Ints, aligned_zeros
from opinion_model.core.ending import Ending
from opinion_model.core.fresh import drawn_afresh, given_opinions
from opinion_model.core.scenario import Scenario
from opinion_model.core.stages import Stage, Timeline
from opinion_model.core.stream import thresholds
from opinion_model.core.structure import reverse_links

from . import layout
from .shares import StageShares

_CACHE_BYTES = 1_000_000


def _is_beyond_cache(agents: int) -> bool:
    return agents * 8 * 16 > _CACHE_BYTES


def _draws_by_agent(scenario: Scenario) -> bool:
    """Such draws go by the agent's number, which therefore has to stay."""

    def is_ever_set(dial: str) -> bool:
        return getattr(scenario, dial).any() or any(x.values.get(dial) for x in scenario.events)

    returns = scenario.traits.passes_on and is_ever_set("stubbornness")
    return bool(scenario.traits.draws_by_agent or returns or is_ever_set("noise"))


class Seating:
    """The order of the agents, which all stages share. Sources stay last."""

    def __init__(self, timeline: Timeline) -> None:
        scenario = timeline.scenario
        links, self.order = timeline.links, np.arange(len(timeline.opinions))
        self.degree = np.bincount(links.listeners, minlength=len(self.order))
        self.numbers: Ints = timeline.order  # of all the links that it ever has, as they are seated
        if _is_beyond_cache(scenario.agents) and not _draws_by_agent(scenario):
            # Hubs then share cache lines, and the processor foresees each inner loop's length.
            # Each agent keeps its links' order and codes, so no run changes.
            self.order = np.argsort(-self.degree, kind="stable")
            degree = self.degree[self.order]
            shifts = (np.cumsum(self.degree) - self.degree)[self.order] - np.cumsum(degree) + degree
            self.numbers = self.numbers[np.arange(len(self.numbers)) + np.repeat(shifts, degree)]
        self.place = np.argsort(self.order)
        self.codes = timeline.codes(len(links.speakers))[self.numbers]
        self.speakers = self.place.astype(np.uint32)[links.speakers[self.numbers]]
        self.thresholds = thresholds(links.probability[self.numbers])


class LaidOut:
    def __init__(
        self,
        stage: Stage,
        ending: Ending,
        seating: Seating,
        ends_at: int | None,
        same_links: "LaidOut | None",
        is_shared: bool,
    ) -> None:
        """It ``ends_at`` the next stage's step, if runs get so far. Or it is one run's own."""
        self.stage, self._scenario, order = stage, stage.timeline.scenario, seating.order
        dials, in_pairs = stage.in_force, self._scenario.traits.in_pairs
        ending, agents = ending.within(stage), stage.timeline.agents
        self._links: dict[str, layout.Array] = (
            same_links._links if same_links else _links_of(stage, seating)
        )
        self.shares = None
        if is_shared and any(x.drawn and x.holds_at(stage.step) for x in stage.timeline.events):
            links = seating.numbers[stage.is_held[seating.numbers]]
            self.shares = StageShares(stage, ending.reach, order, links)
        of_shares = self.shares.dials if self.shares else set()
        # Fresh writable copies all have one Numba type, and so need one compilation.
        self.network = layout.Network(
            **self._links,
            shares=layout.NoShares(),
            first=ending.start[order],
            fresh=np.zeros((0, 0)),
            place=seating.place[:agents],
            self_weight=dials["self_weight"][order],
            stubbornness=dials["stubbornness"][order],
            confidence=ending.confidence[order],
            noise=dials["noise"][order] if ending.restless else np.zeros(0),
            thinks_again=ending.restless and not in_pairs,
            bounded=bool(np.isfinite(ending.confidence).any()) or "confidence" in of_shares,
            beyond_cache=_is_beyond_cache(agents),
        )
        has_dials = dials["stubbornness"].any() or (dials["self_weight"] != 1).any()
        self._plain = not (self.network.weighted or has_dials or of_shares)
        self._sure = not self.shares and bool((self.network.thresholds == layout.CERTAIN).all())
        self.work = len(order) + len(self.network.codes)
        if in_pairs:
            network = stage.network
            self.work, reverse = 4 * agents, reverse_links(network)
            self._sure &= bool((reverse >= 0).all())
            self._reverse = np.where(reverse < 0, network.links, reverse).astype(np.uint32)
            self._probability = np.append(network.probability, 0.0)
        self._sides = np.zeros(0)
        if self._scenario.rule == "median" and not drawn_afresh(self._scenario):
            later = np.array(given_opinions(self._scenario)) - ending.origin
            self._sides = np.unique(np.append(ending.start, later))
        self.never_rests = ending.restless or ends_at is not None or ending.opens > ending.max_steps
        members = part_starts = np.zeros(0, np.int64)
        if self.never_rests:  # one part, held to a limit that nothing meets
            part_starts = np.zeros(2, np.int64)
        elif ending.part is not None:
            members = np.argsort(ending.part[order], kind="stable")
            part_starts = np.append(0, np.cumsum(np.bincount(ending.part)))
            if stage.timeline.campaigns:  # an empty part, since the shortcut for one skips sources
                part_starts = np.append(part_starts, part_starts[-1])
        counted = self.network.place[stage.present]
        lengths = (ending.earliest, ending.max_steps) if ends_at is None else (ends_at, ends_at)
        span = stage.step, ends_at is not None, *lengths, ending.burn_in
        self.stop = layout.Stop(members, part_starts, counted, np.zeros(0), *span)

    def rule(self, lanes: int) -> layout.Rule:
        """With room to work in, which threads must not share."""
        name, no_dials = self._scenario.rule, self._plain and not self.network.bounded
        if name == "average":
            return layout.Averaging(no_dials)
        if name == "pairs":
            drawn, ends = np.zeros((64, 3), np.uint32), np.zeros(3)
            links = self._reverse, self._probability
            return layout.Pairs(*links, drawn, ends, self._plain, self._sure)
        room = aligned_zeros(2, int(np.diff(self.network.starts).max()) + 1, lanes)
        if name == "copy":
            return layout.Copying(room[0], no_dials and self._sure)
        two_sides = self._sides if no_dials and len(self._sides) == 2 else self._sides[:0]
        return layout.Median(
            room[0], room[1], two_sides, np.zeros(len(self.stage.absent), np.uint32)
        )


def _links_of(stage: Stage, seating: Seating) -> dict[str, layout.Array]:
    links, usual, degree = stage.links, stage.timeline.links, seating.degree
    held: Flags | slice = slice(None)
    if stage.timeline.changes_links:
        held = stage.is_held[seating.numbers]
        degree = degree - np.bincount(links.listeners[~stage.is_held], minlength=len(degree))
    limits, weighted = seating.thresholds[held], bool((stage.is_held & (links.weight != 1)).any())
    is_relisted = links.probability is not usual.probability
    numbers = seating.numbers[held if weighted or is_relisted else slice(0)]
    return {
        "starts": np.append(0, np.cumsum(degree[seating.order])).astype(np.uint32),
        "speakers": np.pad(seating.speakers[held], (0, layout.LOOKAHEAD)),
        "codes": seating.codes[held],
        "thresholds": thresholds(links.probability[numbers]) if is_relisted else limits,
        "weight": links.weight[numbers] if weighted else np.zeros(0),
        "weighted": weighted,
    }

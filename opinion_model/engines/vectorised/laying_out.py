"""Lays one stage of a scenario out for the kernel."""

import numpy as np

from opinion_model.basics.arrays import Ints, aligned_zeros
from opinion_model.core.ending import Ending
from opinion_model.core.fresh import drawn_afresh, given_opinions
from opinion_model.core.scenario import Scenario
from opinion_model.core.stages import Stage, Timeline
from opinion_model.core.stream import thresholds
from opinion_model.core.structure import reverse_links

from . import layout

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
        self.order: Ints = np.arange(len(timeline.opinions))
        self.is_changed = _is_beyond_cache(scenario.agents) and not _draws_by_agent(scenario)
        if self.is_changed:
            # Hubs then share cache lines, and the processor foresees each inner loop's length.
            # Each agent keeps its links' order and codes, so no run changes.
            degree = np.bincount(scenario.listeners, minlength=len(self.order))
            self.order = np.argsort(-degree, kind="stable")
        self.place = np.argsort(self.order)
        # Of all links, by number.
        self.codes = timeline.codes(len(timeline.links.speakers))
        self.speakers = self.place.astype(np.uint32)[timeline.links.speakers]
        self.thresholds = thresholds(timeline.links.probability)


class LaidOut:
    def __init__(
        self,
        stage: Stage,
        ending: Ending,
        seating: Seating,
        ends_at: int | None,
        same_links: "LaidOut | None",
    ) -> None:
        """It ``ends_at`` the next stage's step, if runs get so far."""
        self.stage, network, order = stage, stage.network, seating.order
        ending, agents = ending.within(stage), stage.timeline.agents
        self._links: dict[str, layout.Array] = (
            same_links._links if same_links else _links_of(stage, seating)
        )
        # Fresh writable copies all have one Numba type, and so need one compilation.
        self.network = layout.Network(
            **self._links,
            first=ending.start[order],
            fresh=np.zeros((0, 0)),
            place=seating.place[:agents],
            self_weight=network.self_weight[order],
            stubbornness=network.stubbornness[order],
            confidence=ending.confidence[order],
            noise=network.noise[order] if ending.restless else np.zeros(0),
            thinks_again=ending.restless and not network.traits.in_pairs,
            bounded=bool(np.isfinite(ending.confidence).any()),
            beyond_cache=_is_beyond_cache(agents),
        )
        dials = network.stubbornness.any() or (network.self_weight != 1).any()
        self._plain = not (self.network.weighted or dials)
        self._sure = bool((self.network.thresholds == layout.CERTAIN).all())
        self.work = network.agents + network.links
        if network.traits.in_pairs:
            self.work, reverse = 4 * agents, reverse_links(network)
            self._sure &= bool((reverse >= 0).all())
            self._reverse = np.where(reverse < 0, network.links, reverse).astype(np.uint32)
            self._probability = np.append(network.probability, 0.0)
        self._sides = np.zeros(0)
        if network.rule == "median" and not drawn_afresh(stage.timeline.scenario):
            later = np.array(given_opinions(stage.timeline.scenario)) - ending.origin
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
        name, no_dials = self.stage.network.rule, self._plain and not self.network.bounded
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
    links, order = stage.links, seating.order
    degree = np.bincount(stage.network.listeners, minlength=len(order))
    starts, numbers = np.append(0, np.cumsum(degree[order])), links.held
    if seating.is_changed:
        shifts = (np.cumsum(degree) - degree)[order] - starts[:-1]
        numbers = numbers[np.arange(len(numbers)) + np.repeat(shifts, degree[order])]
    is_usual = links.probability is stage.timeline.links.probability
    weighted = bool((stage.network.weight != 1).any())
    return {
        "starts": starts.astype(np.uint32),
        "speakers": np.pad(seating.speakers[numbers], (0, layout.LOOKAHEAD)),
        "codes": seating.codes[numbers],
        "thresholds": (
            seating.thresholds[numbers] if is_usual else thresholds(links.probability[numbers])
        ),
        "weight": links.weight[numbers] if weighted else np.zeros(0),
        "weighted": weighted,
    }

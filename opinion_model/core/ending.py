"""When a run ends, and what it then reports. Both engines follow this.

Where every connected part is sure to agree, a run ends once each part's opinions lie within
tolerance × the starting spread. Otherwise it ends *at rest*: when no choice of live links could
move anybody. A scenario that may never come to rest runs for a set length and is averaged over
the steps after a burn-in.
"""

from dataclasses import dataclass

import numpy as np

from opinion_model.basics.arrays import Flags, Floats, Ints
from opinion_model.basics.errors import InputError, whole_number
from opinion_model.core.scenario import Scenario
from opinion_model.core.structure import (
    Structure,
    connected_parts,
    effective_confidence,
    is_bounded,
    is_mutual,
    structure_of,
)

MAX_STEPS = 1_000_000
FLUCTUATING_STEPS = 2_000
# Neighbours can be far closer than the two ends of a network, so rest is tested more finely.
_REST_FACTOR = 1e-4


@dataclass(frozen=True)
class Ending:
    origin: float  # engines hold opinion − origin, so that opinions near 1e9 keep their digits
    start: Floats
    confidence: Floats
    acting: Flags
    consensus: bool
    part: Ints | None  # per agent, where parts agree; None where the run ends at rest
    limit: float
    may_fluctuate: bool
    max_steps: int
    burn_in: int

    @property
    def averaged_steps(self) -> int:
        return self.max_steps - self.burn_in

    def reached(self, scenario: Scenario, offsets: Floats) -> bool:
        if self.part is None:
            return self._at_rest(scenario, offsets)
        if self.consensus:
            return bool(offsets.max() - offsets.min() <= self.limit)
        lowest = np.full(len(offsets), np.inf)
        np.minimum.at(lowest, self.part, offsets)
        return bool((offsets - lowest[self.part]).max() <= self.limit)

    def in_reach(self, scenario: Scenario, offsets: Floats) -> Flags:
        """The links whose speaker is within the listener's confidence."""
        gap = offsets[scenario.speakers] - offsets[scenario.listeners]
        return abs(gap) <= self.confidence[scenario.listeners]

    def value(self, offsets: Floats) -> float:
        """The mean opinion, summed in the order that the compiled engine uses."""
        above_first = np.cumsum(offsets - offsets[0])[-1] / len(offsets)
        return float(self.origin + (offsets[0] + above_first))

    def _at_rest(self, scenario: Scenario, offsets: Floats) -> bool:
        listeners, size = scenario.listeners, scenario.agents
        gap = offsets[scenario.speakers] - offsets[listeners]
        in_reach = self.acting & (abs(gap) <= self.confidence[listeners])
        sure = np.where(in_reach & (scenario.probability == 1), scenario.weight, 0.0)
        heard = np.bincount(listeners, sure, size)
        total = np.where(heard > 0, scenario.self_weight + heard, 1.0)
        pull = np.bincount(listeners, sure * gap, size) / total
        held = scenario.stubbornness
        move = held * (self.start - offsets) + (1 - held) * pull
        openness = held + (1 - held) * (heard / total)
        by_chance = in_reach & (scenario.probability < 1)
        return bool(
            (abs(move) <= self.limit * openness).all()
            and (abs(gap - pull[listeners])[by_chance] <= self.limit).all()
        )


def ending_of(
    scenario: Scenario, max_steps: int | None = None, burn_in: int | None = None
) -> Ending:
    structure, bounded = structure_of(scenario), is_bounded(scenario)
    lowest, spread = float(scenario.opinions.min()), scenario.spread
    origin = lowest if abs(lowest) > 4 * spread else 0.0
    start = scenario.opinions - origin

    part = None if bounded else _agreeing_parts(scenario, structure)
    limit = scenario.tolerance * spread
    if part is None:
        busiest = np.bincount(scenario.listeners, minlength=1).max()
        rounding = 4 * np.finfo(float).eps * abs(start).max() * (busiest + 1)
        limit = max(limit * _REST_FACTOR, float(rounding))

    may_fluctuate = spread > 0 and _may_fluctuate(scenario, structure, bounded)
    if burn_in is not None:
        burn_in = whole_number("burn_in", burn_in, 0)
    if max_steps is None:
        max_steps = max(FLUCTUATING_STEPS, 2 * (burn_in or 0)) if may_fluctuate else MAX_STEPS
    max_steps = whole_number("max_steps", max_steps, 1)
    if burn_in is None:
        burn_in = max_steps // 2
    if burn_in >= max_steps:
        raise InputError(f"burn_in ({burn_in:,}) must be below max_steps ({max_steps:,}).")
    return Ending(
        origin=origin,
        start=start,
        confidence=effective_confidence(scenario),
        acting=structure.acting,
        consensus=structure.consensus and not bounded,
        part=part,
        limit=limit,
        may_fluctuate=may_fluctuate,
        max_steps=max_steps,
        burn_in=burn_in,
    )


def _agreeing_parts(scenario: Scenario, structure: Structure) -> Ints | None:
    if structure.anchored.any() or structure.torn.any():
        return None
    if structure.consensus:
        return np.zeros(scenario.agents, np.int32)
    acting = structure.acting
    return connected_parts(scenario.agents, scenario.speakers[acting], scenario.listeners[acting])


def _may_fluctuate(scenario: Scenario, structure: Structure, bounded: bool) -> bool:
    acting = structure.acting
    speakers, listeners = scenario.speakers[acting], scenario.listeners[acting]
    if bounded:
        # Like-minded agents with mutual ties always settle; without that, anything can happen.
        alike = (scenario.confidence == scenario.confidence[0]).all() and scenario.self_weight.all()
        mutual = is_mutual(scenario.agents, speakers, listeners)
        return not (alike and mutual and not structure.anchored.any())
    voices = np.bincount(listeners, minlength=scenario.agents) + structure.anchored
    by_chance = listeners[scenario.probability[acting] < 1]
    return bool(structure.periodic.any() or (structure.torn & (voices > 1))[by_chance].any())

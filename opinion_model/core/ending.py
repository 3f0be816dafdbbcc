"""When a run ends, and what it then reports. It is stated here, and each engine evaluates it.

Where every connected part is sure to agree, a run ends once each part's opinions lie within
tolerance × the starting spread. Otherwise it ends *at rest*: when no choice of live links could
move anybody. A scenario that may never come to rest runs for a set length and is averaged over
the steps after a burn-in.

Copying and the median only pass opinions on, so there the tolerance is 0. Where rest cannot be
foreseen, a run is taken to have ended once it has been *quiet*: nothing has moved for a long while.
Agents who read the clock may act later all the same, so their run goes on to its full length, and
ends where it fell quiet only if nothing moves again. With noise, no run comes to rest.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from opinion_model.basics.arrays import Flags, Floats, Ints
from opinion_model.basics.errors import InputError, whole_number
from opinion_model.core.fresh import drawn_afresh
from opinion_model.core.rest import Standing, at_rest
from opinion_model.core.scenario import Scenario, no_use_for_signs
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
# A run that has fallen quiet still creeps on. Up to this share of the spread, that is no new move.
_CREEP = 1e-5


class Habits(NamedTuple):
    """What may be assumed of what agents do. The defaults hold for every built-in rule."""

    foreseeable: bool = True  # only opinions change, and only by the scenario's rule and coins
    keeps_range: bool = True  # no opinion leaves the range of the starting ones
    reads_clock: bool = False  # what agents do may depend on the step


BY_RULE = Habits()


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
    fixed: bool  # the run takes exactly max_steps, and only then asks if it has converged
    restless: bool  # there is noise, so no run converges
    habits: Habits
    quiet_steps: int | None  # without a move, that end a run; None if being quiet cannot end it
    creep: float  # times the limit: what a quiet run may still move, while it is followed on

    @property
    def looks_on(self) -> bool:
        """Whether a quiet run is followed to ``max_steps``, in case something moves again."""
        return self.habits.reads_clock and self.quiet_steps is not None and not self.fixed

    @property
    def earliest(self) -> int:
        """No run is stopped before this step."""
        return self.max_steps if self.fixed or self.looks_on else 0

    def from_start(self, start: Floats) -> "Ending":
        """For a run with opinions of its own."""
        return replace(self, start=start, limit=float(self.limits(start[None])[0]))

    def limits(self, starts: Floats) -> Floats:
        """For each row of starting offsets: the tolerance is a share of that run's spread."""
        return self.limit * (np.ptp(starts, axis=1) / (np.ptp(self.start) or 1.0))

    @property
    def averaged_steps(self) -> int:
        return self.max_steps - self.burn_in

    def counted(self, converged: Flags) -> Flags:
        """The runs whose values go into the mean and sd."""
        return converged | self.fixed

    def usable(self, converged: Flags) -> Flags:
        """Those, and the ones whose value is a time average."""
        return self.counted(converged) | self.may_fluctuate

    def reached(self, scenario: Scenario, offsets: Floats) -> bool:
        if self.restless or not self.habits.foreseeable:
            return False
        if self.part is None:
            gap = offsets[scenario.speakers] - offsets[scenario.listeners]
            audible = self.acting & (abs(gap) <= self.confidence[scenario.listeners])
            return at_rest(scenario, Standing(self.start - offsets, gap, audible), self.limit)
        if self.consensus:
            return bool(offsets.max() - offsets.min() <= self.limit)
        lowest = np.full(len(offsets), np.inf)
        np.minimum.at(lowest, self.part, offsets)
        return bool((offsets - lowest[self.part]).max() <= self.limit)

    def value(self, offsets: Floats) -> float:
        """The mean opinion, summed in the order that the compiled engine uses."""
        above_first = np.cumsum(offsets - offsets[0])[-1] / len(offsets)
        return float(self.origin + (offsets[0] + above_first))


def ending_of(
    scenario: Scenario,
    max_steps: int | None = None,
    burn_in: int | None = None,
    steps: int | None = None,
    habits: Habits = BY_RULE,
) -> Ending:
    """With ``steps``, every run has exactly that length, and nothing is averaged over time."""
    foreseeable = habits.foreseeable
    if scenario.has_hostile_ties and foreseeable:
        raise InputError(no_use_for_signs(f"the rule {scenario.rule}"))
    structure, bounded = structure_of(scenario), is_bounded(scenario)
    lowest, spread = float(scenario.opinions.min()), scenario.spread
    origin = lowest if abs(lowest) > 4 * spread and not drawn_afresh(scenario) else 0.0
    start = scenario.opinions - origin

    unforeseen = bounded or not (foreseeable and scenario.traits.has_theory)
    part = None if unforeseen else _agreeing_parts(scenario, structure)
    limit = scenario.tolerance * spread
    if scenario.traits.passes_on and foreseeable:
        limit = 0.0
    elif part is None and foreseeable:
        busiest = np.bincount(scenario.listeners, minlength=1).max()
        rounding = 4 * np.finfo(float).eps * abs(start).max() * (busiest + 1)
        limit = max(limit * _REST_FACTOR, float(rounding))

    restless = bool(scenario.noise.any()) and (spread > 0 or not foreseeable)
    may_fluctuate = restless or not foreseeable
    if spread > 0 and not may_fluctuate:
        may_fluctuate = _may_fluctuate(scenario, structure, bounded) or _others_may(scenario)
    if steps is not None:
        if max_steps is not None or burn_in is not None:
            raise InputError(
                "--steps sets a run's exact length. Leave out --max-steps and --burn-in."
            )
        max_steps, burn_in, may_fluctuate = whole_number("steps", steps, 1), 0, False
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
        # Beyond the starting range, any confidence matters.
        confidence=effective_confidence(scenario) if habits.keeps_range else scenario.confidence,
        acting=structure.acting,
        consensus=structure.consensus
        and not (unforeseen or restless or scenario.has_fresh_network),
        part=part,
        limit=limit,
        may_fluctuate=may_fluctuate,
        max_steps=max_steps,
        burn_in=burn_in,
        fixed=steps is not None,
        restless=restless,
        habits=habits,
        quiet_steps=None if foreseeable or restless else _quiet_steps(scenario, max_steps),
        creep=10.0 if 10 * scenario.tolerance <= _CREEP else max(_CREEP / scenario.tolerance, 1.0),
    )


def ending_on(network: Scenario, shared: Ending) -> Ending:
    """For a run on a fresh network: its own test of the end, with the lengths that all share."""
    own = ending_of(network, shared.max_steps, habits=shared.habits)
    kept = ("origin", "may_fluctuate", "burn_in", "fixed")
    start = network.opinions - shared.origin
    return replace(own, start=start, **{name: getattr(shared, name) for name in kept})


def _quiet_steps(scenario: Scenario, max_steps: int) -> int | None:
    """Long enough for the rarest link to be live ten times, on average; if a run is that long."""
    rarest = scenario.probability[scenario.probability > 0].min(initial=1.0)
    if scenario.traits.in_pairs:
        rarest /= np.bincount(scenario.listeners, minlength=1).max() or 1
    steps = max(10 / max(float(rarest), 1e-300), 20)
    return math.ceil(steps) if steps <= max_steps else None


def is_deterministic(scenario: Scenario, ending: Ending) -> bool:
    """Whether the opinions now fix the next ones, under a rule that only passes opinions on."""
    if not (ending.habits.foreseeable and scenario.traits.passes_on) or scenario.noise.any():
        return False
    if (scenario.probability % 1).any() or (scenario.stubbornness % 1).any():
        return False
    heard = scenario.listeners[scenario.probability * scenario.weight > 0]
    voices = np.bincount(heard, minlength=scenario.agents) + (scenario.self_weight > 0)
    return not scenario.traits.picks_one or bool((voices[scenario.stubbornness < 1] <= 1).all())


def can_differ(scenario: Scenario, ending: Ending) -> bool | None:
    """False where all runs are sure to have the same value; None where only they can tell."""
    if not ending.habits.foreseeable:
        return None
    if scenario.spread and (scenario.fresh or ending.restless):
        return True
    if not scenario.spread or is_deterministic(scenario, ending):
        return False
    if not scenario.stubbornness.any() and ending.reached(scenario, ending.start):
        return False
    if not scenario.traits.in_pairs:
        by_chance = (scenario.probability > 0) & (scenario.probability < 1)
        return scenario.traits.passes_on or bool(by_chance.any())
    # Two who are alike, and sure to hear each other, keep their sum.
    dials = (scenario.weight, scenario.self_weight, scenario.confidence)
    alike = all((dial == dial[:1]).all() for dial in dials) and not scenario.stubbornness.any()
    mutual = is_mutual(scenario.agents, scenario.speakers, scenario.listeners)
    return not (alike and mutual and (scenario.probability == 1).all())


def _agreeing_parts(scenario: Scenario, structure: Structure) -> Ints | None:
    if structure.anchored.any() or structure.torn.any():
        return None
    if structure.consensus:
        return np.zeros(scenario.agents, np.int32)
    acting = structure.acting
    return connected_parts(scenario.agents, scenario.speakers[acting], scenario.listeners[acting])


def _others_may(scenario: Scenario) -> bool:
    """Whether a run on another fresh network might fluctuate, though on this one none does."""
    if not scenario.has_fresh_network:
        return False
    is_unsure = (scenario.listen > 0) & (scenario.listen < 1)
    by_chance = is_unsure.any() or scenario.traits.draws_by_agent
    unmoved = scenario.stubbornness.any() or not (scenario.listen.all() and scenario.weight.all())
    return bool((by_chance and unmoved) or not scenario.self_weight.all())


def _may_fluctuate(scenario: Scenario, structure: Structure, bounded: bool) -> bool:
    acting = structure.acting
    speakers, listeners = scenario.speakers[acting], scenario.listeners[acting]
    if not scenario.traits.has_theory:
        return True
    if bounded:
        # Like-minded agents with mutual ties always settle; without that, anything can happen.
        alike = (scenario.confidence == scenario.confidence[0]).all() and scenario.self_weight.all()
        mutual = is_mutual(scenario.agents, speakers, listeners)
        return not (alike and mutual and not structure.anchored.any())
    voices = np.bincount(listeners, minlength=scenario.agents) + structure.anchored
    by_chance = listeners[scenario.probability[acting] < 1]
    if scenario.traits.picks_one:
        by_chance = listeners
    elif scenario.traits.in_pairs:
        # Each meeting pulls toward one speaker and the start together.
        by_chance = listeners
        voices = np.bincount(scenario.listeners[scenario.probability > 0], None, scenario.agents)
    return bool(structure.periodic.any() or (structure.torn & (voices > 1))[by_chance].any())

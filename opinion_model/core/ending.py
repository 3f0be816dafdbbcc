"""When a run ends, and what it then reports. It is stated here, and each engine evaluates it.

Where every connected part is sure to agree, a run ends once each part's opinions lie within
tolerance × the starting spread. Otherwise it ends *at rest*: when no choice of live links could
move anybody. A scenario that may never come to rest runs for a set length and is averaged over
the steps after a burn-in.

Copying and the median only pass opinions on, so there the tolerance is 0. Where rest cannot be
foreseen, a run is taken to have ended once it has been *quiet*: nothing has moved for a long while.
Agents who read the clock may act later all the same, so their run goes on to its full length, and
ends where it fell quiet only if nothing moves again. With noise, no run comes to rest.

With events, all this goes by the network that the last one leaves, and by the steps after it.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from opinion_model.basics.arrays import Flags, Floats, Ints
from opinion_model.basics.errors import InputError, whole_number
from opinion_model.core.aftermath import may_agree_too_soon, with_opinions_unknown
from opinion_model.core.fresh import drawn_afresh, opinion_range
from opinion_model.core.parting import is_disturbed
from opinion_model.core.rest import Standing, at_rest
from opinion_model.core.scenario import Scenario, no_use_for_signs
from opinion_model.core.stages import Stage, stage_at, timeline_of
from opinion_model.core.structure import (
    Structure,
    connected_parts,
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
    reach: float  # a confidence that spans this is no limit
    confidence: Floats
    acting: Flags | None  # None in a stage, most of which never need it
    consensus: bool
    part: Ints | None  # per agent, where parts agree; None where the run ends at rest
    limit: float
    spread: float  # that the limit is a share of
    may_fluctuate: bool
    max_steps: int
    burn_in: int
    fixed: bool  # the run takes exactly max_steps, and only then asks if it has converged
    restless: bool  # there is noise, so no run converges
    habits: Habits
    quiet_steps: int | None  # without a move, that end a run; None if being quiet cannot end it
    creep: float  # times the limit: what a quiet run may still move, while it is followed on
    last_event: int  # its step, or 0; in a study, the last of any arm

    @property
    def looks_on(self) -> bool:
        """Whether a quiet run is followed to ``max_steps``, in case something moves again."""
        return self.habits.reads_clock and self.quiet_steps is not None and not self.fixed

    @property
    def earliest(self) -> int:
        """No run is stopped before this step."""
        return self.max_steps if self.fixed or self.looks_on else min(self.opens, self.max_steps)

    @property
    def opens(self) -> int:
        """The first step at which a run can have converged."""
        return self.last_event + 1 if self.last_event else 0

    def within(self, stage: Stage) -> "Ending":
        """With arrays for that stage's network. Only the last one can be `reached`."""
        timeline, dials = stage.timeline, stage.in_force
        if not timeline.scenario.events:
            return self
        is_varied = self.spread > 0 or not self.habits.foreseeable
        return replace(
            self,
            start=np.append(self.start, timeline.opinions[timeline.agents :] - self.origin),
            confidence=_effective(dials["confidence"], self.reach),
            acting=None,
            consensus=False,
            restless=bool(dials["noise"].any()) and is_varied,
        )

    def from_start(self, start: Floats) -> "Ending":
        """For a run with opinions of its own."""
        return replace(self, start=start, limit=float(self.limits(start[None])[0]))

    def limits(self, starts: Floats) -> Floats:
        """For each row of starting offsets: the tolerance is a share of that run's spread."""
        spreads = np.ptp(starts, axis=1)
        return self.limit * np.where(spreads, spreads / (np.ptp(self.start) or self.spread or 1), 1)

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
            acting = _acting_in(scenario) if self.acting is None else self.acting
            audible = acting & (abs(gap) <= self.confidence[scenario.listeners])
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
    last_event: int = 0,
) -> Ending:
    """With ``steps``, every run has exactly that length, and nothing is averaged over time.

    ``last_event`` may be that of another arm.
    """
    foreseeable = habits.foreseeable
    if scenario.has_hostile_ties and foreseeable:
        raise InputError(no_use_for_signs(f"the rule {scenario.rule}"))
    if steps is not None:
        if max_steps is not None or burn_in is not None:
            raise InputError(
                "--steps sets a run's exact length. Leave out --max-steps and --burn-in."
            )
        steps = whole_number("steps", steps, 1)
    if max_steps is not None:
        max_steps = whole_number("max_steps", max_steps, 1)
    last_event = max(last_event, last_event_of(scenario, max_steps, steps))
    (low, high), lowest = opinion_range(scenario), float(scenario.opinions.min())
    origin = lowest if abs(lowest) > 4 * scenario.spread and not drawn_afresh(scenario) else 0.0
    start, spread = scenario.opinions - origin, scenario.spread
    furthest, reach = abs(start).max(), high - low if habits.keeps_range else math.inf

    network, stage = scenario, None
    if is_disturbed(scenario):
        stage = stage_at(timeline_of(scenario).stages(), last_event)
        network, spread = with_opinions_unknown(stage), spread or high - low
        furthest = max(abs(low - origin), abs(high - origin))
    varies = any(x.drawn and x.holds_at(last_event) for x in scenario.events)
    structure = structure_of(network)
    bounded = bool(np.isfinite(_effective(network.confidence, high - low)).any())
    unforeseen = bounded or not (foreseeable and scenario.traits.has_theory)
    unforeseen |= stage is not None and (varies or may_agree_too_soon(network))
    part = None if unforeseen else _agreeing_parts(network, structure)
    consensus = structure.consensus
    if stage is not None and part is not None:
        consensus = not np.ptp(part[~stage.absent])
    limit = scenario.tolerance * spread
    if scenario.traits.passes_on and foreseeable:
        limit = 0.0
    elif part is None and foreseeable:
        busiest = np.bincount(network.listeners, minlength=1).max()
        rounding = 4 * np.finfo(float).eps * furthest * (busiest + 1)
        limit = max(limit * _REST_FACTOR, float(rounding))

    restless = bool(network.noise.any()) and (spread > 0 or not foreseeable)
    may_fluctuate = restless or not foreseeable
    if spread > 0 and not may_fluctuate:
        is_unsure = varies or _others_may(scenario)
        may_fluctuate = is_unsure or _may_fluctuate(network, structure, bounded)
    if steps is None:
        max_steps, burn_in = _lengths(max_steps, burn_in, may_fluctuate, last_event)
    else:
        max_steps, burn_in, may_fluctuate = steps, 0, False
    return Ending(
        origin=origin,
        start=start,
        reach=reach,
        confidence=_effective(scenario.confidence, reach),
        acting=structure.acting,
        consensus=consensus and not (unforeseen or restless or scenario.has_fresh_network),
        part=part,
        limit=limit,
        spread=spread,
        may_fluctuate=may_fluctuate,
        max_steps=max_steps,
        burn_in=burn_in,
        fixed=steps is not None,
        restless=restless,
        habits=habits,
        quiet_steps=None
        if foreseeable or restless
        else _quiet_steps(network, max_steps - last_event),
        creep=10.0 if 10 * scenario.tolerance <= _CREEP else max(_CREEP / scenario.tolerance, 1.0),
        last_event=last_event,
    )


def _acting_in(network: Scenario) -> Flags:
    if "acting in a stage" not in network._worked_out:
        acting = network.probability * network.weight > 0
        if not network.traits.in_pairs:  # there a zealot may take long to return to its start
            acting &= (network.stubbornness < 1)[network.listeners]
        network._worked_out["acting in a stage"] = acting
    return network._worked_out["acting in a stage"]


def _effective(confidence: Floats, reach: float) -> Floats:
    return np.where(confidence >= reach, np.inf, confidence)


def last_event_of(scenario: Scenario, max_steps: int | None, steps: int | None) -> int:
    """In a run of a set length, an event may last beyond the end."""
    for name, length in (("steps", steps), ("max_steps", max_steps)):
        if length is not None:
            whole_number(name, length, 1)
    for event in scenario.events:
        if steps is not None and event.at > steps:
            raise InputError(
                f"{event.name} comes at step {event.at:,}, after the last step, {steps:,}. Move "
                "it, or raise --steps."
            )
        if max_steps is not None and (step := event.until or event.at) >= max_steps:
            raise InputError(
                f"{event.name} acts at step {step:,}, which leaves no step after it, since the "
                f"last step is {max_steps:,}. Move it, or raise --max-steps."
            )
    moments = (k for event in scenario.events for k in (event.at, event.until or 0))
    return max((k for k in moments if steps is None or k <= steps), default=0)


def _lengths(
    max_steps: int | None, burn_in: int | None, may_fluctuate: bool, last_event: int
) -> tuple[int, int]:
    if burn_in is not None and whole_number("burn_in", burn_in, 0) < last_event:
        raise InputError(
            f"burn_in ({burn_in:,}) must reach the last event, at step {last_event:,}, so that "
            "time averages are of what comes after it."
        )
    if max_steps is None:
        after = max(FLUCTUATING_STEPS, 2 * ((burn_in or 0) - last_event))
        max_steps = whole_number(
            "max_steps", last_event + (after if may_fluctuate else MAX_STEPS), 1
        )
    burn_in = (last_event + max_steps) // 2 if burn_in is None else int(burn_in)
    if burn_in >= max_steps:
        raise InputError(f"burn_in ({burn_in:,}) must be below max_steps ({max_steps:,}).")
    return max_steps, burn_in


def ending_on(network: Scenario, shared: Ending) -> Ending:
    """For a run on a fresh network: its own test of the end, with the lengths that all share."""
    lengths: Any = {"steps" if shared.fixed else "max_steps": shared.max_steps}
    if not shared.fixed and shared.max_steps <= shared.last_event:  # only its first steps are made
        lengths = {}
    own = ending_of(network, **lengths, habits=shared.habits, last_event=shared.last_event)
    kept = ("origin", "may_fluctuate", "max_steps", "burn_in", "fixed")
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
    if not (ending.habits.foreseeable and scenario.traits.passes_on):
        return False
    if scenario.noise.any() or scenario.events:
        return False
    if (scenario.probability % 1).any() or (scenario.stubbornness % 1).any():
        return False
    heard = scenario.listeners[scenario.probability * scenario.weight > 0]
    voices = np.bincount(heard, minlength=scenario.agents) + (scenario.self_weight > 0)
    return not scenario.traits.picks_one or bool((voices[scenario.stubbornness < 1] <= 1).all())


def can_differ(scenario: Scenario, ending: Ending) -> bool | None:
    """False where all runs are sure to have the same value; None where only they can tell."""
    if not ending.habits.foreseeable or scenario.events:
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

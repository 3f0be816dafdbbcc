"""What the theory says about a scenario."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from opinion_model.basics.arrays import Floats
from opinion_model.core.ending import Ending
from opinion_model.core.fresh import opinion_range
from opinion_model.core.scenario import MADE_UP, Scenario
from opinion_model.core.structure import is_bounded

NO_CLOSED_FORM = "With bounded confidence no closed form exists. Simulate instead."
NO_MEDIAN_FORM = "For the median no closed form exists. Simulate instead."
NO_FRESH_FORM = "With a fresh network in every run no closed form exists. Simulate instead."
NO_DRAWN_FORM = (
    "With a share that each run draws for itself, nothing is predicted. Simulate instead."
)

FIGURES = (
    "consensus",
    "mean",
    "variance",
    "sd",
    "outcomes",
    "variance_estimate",
    "variance_estimate_error",
    "variance_floor",
    "variance_bound",
    "paper_bound_log10",
    "paper_bound_factors",
    "eigenvalues",
    "convergence_rate",
    "steps_to_settle",
    "average_opinion",
    "average_opinion_variance",
    "influence",
    "fair_start",
    "shares",
    "groups",
    "agent_means",
    "agent_variances",
    "crowd_size",
    "crowd_size_error",
)


@dataclass(frozen=True)
class Group:
    """Agents who end together. The figures are None for a periodic group, or if skipped."""

    agents: list[str]
    mean: float | None
    variance: float | None
    variance_bound: float | None
    periodic: bool


class Outcome(NamedTuple):
    value: float
    probability: float


@dataclass(repr=False, eq=False)
class Prediction:
    """A figure that does not apply, or was skipped, is None; ``notes[name]`` then says why."""

    scenario: Scenario
    consensus: bool | None = None
    mean: float | None = None
    variance: float | None = None
    variance_floor: float | None = None
    variance_bound: float | None = None
    paper_bound_log10: float | None = None
    paper_bound_factors: dict[str, float] | None = None
    eigenvalues: list[float] | None = None
    convergence_rate: float | None = None
    steps_to_settle: int | None = None
    average_opinion: float | None = None
    average_opinion_variance: float | None = None
    groups: list[Group] | None = None
    notes: dict[str, str] = field(default_factory=dict)
    _arrays: dict[str, Floats] = field(default_factory=dict)
    outcomes: list[Outcome] | None = None
    variance_estimate: float | None = None
    variance_estimate_error: float | None = None
    crowd_size: float | None = None
    crowd_size_error: float | None = None  # the 95% half-width, where it is estimated
    _rests: bool = False  # every run is known to come to rest
    _diverges: bool = False  # the note on ``mean`` says how
    _stays_agreed: bool = False  # on whatever value all may hold
    _forgets_in: int | None = None  # steps, to a factor of 2, where `steps_to_settle` is not known

    @property
    def sd(self) -> float | None:
        return None if self.variance is None else math.sqrt(self.variance)

    def array(self, figure: str) -> Floats | None:
        """A per-agent figure in the scenario's order, with NaN for None."""
        if figure not in ("influence", "fair_start", "shares", "agent_means", "agent_variances"):
            raise KeyError(f"{figure!r} is not a per-agent figure")
        return self._arrays.get(figure)

    def _by_id(self, figure: str) -> dict[str, Any] | None:
        values = self.array(figure)
        if values is None:
            return None
        pairs = zip(self.scenario.ids, values.tolist(), strict=True)
        return {name: None if math.isnan(value) else value for name, value in pairs}

    @cached_property
    def influence(self) -> dict[str, float] | None:
        """Each agent's share in the expected agreement value."""
        return self._by_id("influence")

    @cached_property
    def shares(self) -> dict[str, float] | None:
        """Each agent's share in the long-run average opinion, with or without consensus."""
        return self._by_id("shares")

    @cached_property
    def fair_start(self) -> dict[str, float] | None:
        """Starting opinions whose expected agreement value is the present plain average."""
        return self._by_id("fair_start")

    @cached_property
    def agent_means(self) -> dict[str, float | None] | None:
        return self._by_id("agent_means")

    @cached_property
    def agent_variances(self) -> dict[str, float | None] | None:
        return self._by_id("agent_variances")

    def to_dict(self) -> dict[str, Any]:
        """What ``opinion-model predict --json`` prints."""
        figures = {name: getattr(self, name) for name in FIGURES}
        if self.groups is not None:
            figures["groups"] = [dict(vars(group)) for group in self.groups]
        if self.outcomes is not None:
            figures["outcomes"] = [outcome._asdict() for outcome in self.outcomes]
        sizes = {"agents": self.scenario.agents, "links": self.scenario.links}
        return {**sizes, **figures, "notes": dict(self.notes)}

    def __repr__(self) -> str:
        return f"<Prediction consensus={self.consensus} mean={self.mean} sd={self.sd}>"


def estimated_sd(prediction: Prediction) -> float | None:
    """What stands in for the sd where that was skipped."""
    if prediction.variance is not None or prediction.variance_estimate is None:
        return None
    return math.sqrt(prediction.variance_estimate)


def value_variance(prediction: Prediction, ending: Ending) -> float | None:
    """Of what a run reports. A time average varies less than the average opinion at one step."""
    if ending.may_fluctuate and not prediction._rests:
        return None if ending.habits.foreseeable else prediction.variance
    return prediction.average_opinion_variance


def why_runs_differ_too_much(scenario: Scenario) -> str | None:
    """Whatever agents do."""
    if scenario.has_fresh_network:
        return NO_FRESH_FORM
    drawn = [x for x in scenario.events if x.drawn and (x.lasts or x.sets_opinions)]
    return NO_DRAWN_FORM if len(drawn) > 1 or any(x.lasts for x in drawn) else None


def why_no_closed_form(scenario: Scenario) -> str | None:
    """For the scenario's rule, in which a hostile voice would count with its sign reversed."""
    if scenario.model:
        return f"This is worked out for the built-in rules, not for the model {scenario.model}."
    if reason := why_runs_differ_too_much(scenario):
        return reason
    if not scenario.traits.has_theory:
        return NO_MEDIAN_FORM
    if not scenario.has_hostile_ties:
        return NO_CLOSED_FORM if is_bounded(scenario) else None
    # Distances and drawn opinions look different in the mirror.
    later = [x.values for x in scenario.events]
    confidence = min([scenario.confidence.min(), *(x.get("confidence", math.inf) for x in later)])
    if confidence < 2 * max(map(abs, opinion_range(scenario))):
        return NO_CLOSED_FORM
    if scenario.noise.any() or any(x.get("noise") for x in later) or scenario.fresh:
        return "With hostile ties, and noise or fresh starts, no closed form is known."
    return None


def known_only(prediction: Prediction) -> Prediction:
    """Without the notes on figures that it has."""
    for figure in FIGURES:
        if figure in prediction._arrays or vars(prediction).get(figure) is not None:
            prediction.notes.pop(figure, None)
    if prediction.variance is not None:
        prediction.notes.pop("sd", None)
    return prediction


def withheld(scenario: Scenario, reason: str) -> Prediction:
    notes = dict.fromkeys(FIGURES, reason)
    return Prediction(scenario, notes=notes | ({"opinions": MADE_UP} if scenario.made_up else {}))

"""Whether simulation and theory agree, in a sentence."""

import math
from dataclasses import dataclass

import numpy as np

from opinion_model.basics.arrays import Floats
from opinion_model.basics.errors import counted, quoted
from opinion_model.core.discrete import nearest_of
from opinion_model.core.tally import SpreadTally
from opinion_model.display.findings import Findings
from opinion_model.display.wording import opinion_text, small_text
from opinion_model.theory import margins
from opinion_model.theory.prediction import Outcome, estimated_sd, value_variance
from opinion_model.theory.winners import chance_of

_RUNS_FOR_MEAN, _RUNS_FOR_VARIANCE = 10, 50
_USUAL, _RARE = 0.05, 0.001  # how often chance may deny "agree", and give "disagree"


def verdict(results: Findings) -> str:
    return " ".join(filter(None, [_on_values(results), _on_camps(results)]))


def _slack(results: Findings, expected: float) -> float:
    """Runs stop just short of their end; a class's once single steps are within the tolerance."""
    scenario = results.prediction.scenario
    is_quiet = results.ending.quiet_steps and not results.ending.fixed
    steps = int(results.steps.max(initial=1)) if is_quiet else 1
    return scenario.tolerance * scenario.spread * steps + 4 * math.ulp(expected)


def _on_camps(results: Findings) -> str:
    """Two hostile camps of one size have the mean opinion 0 wherever they end."""
    prediction, scenario, runs = results.prediction, results.scenario, results.runs
    if not scenario.has_hostile_ties or prediction.mean is None or not prediction.groups:
        return ""
    camp = prediction.groups[0]
    if camp.mean is None or not camp.variance or runs < _RUNS_FOR_MEAN:
        return ""
    if "agent_means" not in results.arrays or not results.converged.all():
        return ""
    member = scenario.index(camp.agents[0])
    mean, variance = (float(results.arrays[x][member]) for x in ("agent_means", "agent_variances"))
    gap = abs(mean - camp.mean) - _slack(results, camp.mean)
    reach = float(abs(scenario.opinions).max()) + abs(camp.mean)
    judged = "a gap that chance does not explain"
    if gap <= margins.normal_margin(camp.variance, runs, _USUAL):
        judged = "the gap in the means is within chance"
    elif gap <= margins.bounded_margin(camp.variance, reach, runs, _RARE):
        judged = "chance gives such a gap about 1 time in 20"
    return (
        f"The camp of {quoted(camp.agents[0], 20)} ends at {opinion_text(mean, scenario)} (sd "
        f"{small_text(math.sqrt(variance))}), against the exact {opinion_text(camp.mean, scenario)}"
        f" (sd {small_text(math.sqrt(camp.variance))}): {judged}."
    )


def _on_values(results: Findings) -> str:
    """Compares two means: of the values, and of their squared errors."""
    prediction, values, converged = results.prediction, results.values, results.converged
    scenario, expected = prediction.scenario, prediction.average_opinion
    if expected is None and scenario.model:
        return prediction.notes["average_opinion"]
    if expected is None:
        return f"There is no prediction to compare with. {prediction.notes['average_opinion']}"
    if prediction._diverges:
        return f"No number of runs can be compared with the theory. {prediction.notes['mean']}"
    ending = results.ending
    usable = ending.usable(converged)
    tally, variance = results._summary.usable, value_variance(prediction, ending)
    doubt, is_estimated = 0.0, estimated_sd(prediction) is not None
    if is_estimated:
        variance, doubt = prediction.variance_estimate, prediction.variance_estimate_error or 0.0
    if tally.mean is None and len(values):
        return "No run converged, so there is nothing to compare with the theory."
    if tally.mean is None or (tally.count < _RUNS_FOR_MEAN and variance != 0):
        return f"Too few runs to compare with the theory yet: that takes {_RUNS_FOR_MEAN}."
    limits = results._summary.limits
    when = f" at step {ending.max_steps:,}" if ending.fixed else ""
    margin = limits.margin(tally) if variance != 0 else None
    numbers = tally.mean, expected, margin
    mean, theory, error = (opinion_text(x, scenario, margin) for x in numbers)
    facts = f"the mean of {counted(tally.count, 'run')}{when} is {mean}"
    facts += (f" ± {error} (95%)" if margin else "") + f", and the theory says {theory}"
    slack = _slack(results, expected)
    is_whole = bool(ending.counted(converged).all())
    with_variance = variance is not None and is_whole and tally.count >= _RUNS_FOR_VARIANCE
    test = _Test(values[usable], tally, limits, expected, variance, doubt, slack, with_variance)
    if variance is not None and with_variance and (variance or not test.passes_if_normal(_USUAL)):
        sd = math.sqrt(variance)
        against = f"an estimated {sd:.3g}" if is_estimated else small_text(sd)
        facts += f"; their sd is {small_text(tally.sd)}, against {against}"
    if not usable.all():
        return f"Not a fair comparison, since unfinished runs are left out: {facts}."
    if test.passes(_USUAL, prediction.outcomes):
        why = " Rare outcomes could explain the gap." if not test.passes_if_normal(_USUAL) else ""
        return f"Simulation and theory agree: {facts}.{why}"
    if results.fluctuating.any() and (prediction._forgets_in or 0) > ending.burn_in:
        stopped = f"runs were stopped at step {ending.max_steps:,}, too soon to forget their start"
        return f"Not a fair comparison, since {stopped}: {facts}."
    if test.passes(_RARE, prediction.outcomes):
        return f"Simulation and theory are close: {facts}. Chance gives such a gap 1 time in 20."
    is_shapeless = tally.count < margins.SHAPELY_RUNS and not prediction.outcomes
    if is_shapeless and test.passes_at_any_shape(_RARE):
        return f"Too few runs to tell whether this gap is chance: {facts}."
    if results._summary.left_range and test.may_have_missed_far_runs(_RARE):
        return f"Too few runs to tell, since rare ones may go very far: {facts}."
    cause = " Try a longer burn-in." if results.fluctuating.any() else ""
    return f"Simulation and theory disagree: {facts}.{cause}"


@dataclass(frozen=True)
class _Test:
    """If the theory is right, `passes` fails with at most the ``chance`` that it is given."""

    values: Floats
    tally: SpreadTally
    limits: margins.ValueLimits
    expected: float
    variance: float | None
    doubt: float  # of an estimated variance
    slack: float  # runs stop just short of agreement
    with_variance: bool

    @property
    def _gap(self) -> float:
        return abs(float(self.tally.means) - self.expected) - self.slack

    def _squares_gap(self, variance: float) -> float:
        """By how much the mean squared error is above the variance, or below it if negative."""
        gap = float(((self.values - self.expected) ** 2).mean()) - variance
        allowed = self.doubt + self.slack * (self.slack + 2 * math.sqrt(variance))
        return math.copysign(max(abs(gap) - allowed, 0), gap)

    def passes(self, chance: float, outcomes: list[Outcome] | None) -> bool:
        if outcomes:
            return self._passes_exactly(chance, outcomes)
        if self.variance is None:
            return self._gap <= (self.limits.margin(self.tally, chance) or 0)
        if self.tally.looks_normal and not self.limits.may_hide(self.tally):
            return self.passes_if_normal(chance)
        return self.passes_at_any_shape(chance)

    def passes_if_normal(self, chance: float) -> bool:
        runs, each = self.tally.count, chance / (1 + self.with_variance)
        if self.variance is None:
            return self._gap <= (self.tally.margin or 0)
        if self._gap > margins.normal_margin(self.variance + self.doubt, runs, each):
            return False
        # A sample that has missed the tails understates its own error. So that is scaled up to the
        # theory's variance, and a normal's is the least.
        squares = (self.values - self.expected) ** 2
        sd = float(squares.std()) * max(self.variance / (float(squares.mean()) or math.inf), 1)
        sd = max(sd, math.sqrt(2) * self.variance)
        limit = sd * margins.normal_margin(1, runs, each)
        return not self.with_variance or abs(self._squares_gap(self.variance)) <= limit

    def passes_at_any_shape(self, chance: float) -> bool:
        runs, each = self.tally.count, chance / (1 + self.with_variance)
        variance, reach = self.variance, self.limits.reach(self.expected)
        if variance is None:
            seen = margins.normal_margin(float(self.tally.variances), runs, each)
            jump = reach if self.limits.can_differ else 0.0
            return self._gap <= margins.score_margin(seen, jump, runs, each)
        most = variance + self.doubt
        if self._gap > margins.bounded_margin(most, reach, runs, each):
            return False
        # A squared error lies between 0 and reach², so its variance is at most variance × reach².
        gap = self._squares_gap(variance)
        farthest = reach if gap > 0 else most / (reach or 1)
        limit = reach * margins.bounded_margin(most, farthest, runs, each)
        return not self.with_variance or abs(gap) <= limit

    def may_have_missed_far_runs(self, chance: float) -> bool:
        """Without a range, only Chebyshev's inequality holds, and nothing for too small an sd."""
        if self.variance is None or self._squares_gap(self.variance) > 0:
            return False
        return self._gap <= math.sqrt(self.variance / (self.tally.count * chance))

    def _passes_exactly(self, chance: float, outcomes: list[Outcome]) -> bool:
        values, chances = np.array(outcomes).T
        winners = nearest_of(values, self.values)
        if abs(values[winners] - self.values).max() > self.slack:
            return False
        scores = [values]
        if self.with_variance and len(values) > 2:  # of two, the mean says all
            scores.append((values - self.expected) ** 2)
        return all(chance_of(x, chances, winners) > chance / len(scores) for x in scores)

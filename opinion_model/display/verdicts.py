"""Whether simulation and theory agree, in a sentence."""

import math

from opinion_model.basics.arrays import Floats
from opinion_model.basics.errors import counted
from opinion_model.core.tally import Tally
from opinion_model.display.findings import Findings
from opinion_model.display.wording import opinion_text, small_text
from opinion_model.theory.prediction import estimated_sd

_RUNS_FOR_MEAN, _RUNS_FOR_VARIANCE = 10, 50
# Standard errors that chance exceeds 1 time in 20 and in 1,000, by the number of figures tested.
_LIMITS = {1: (1.96, 3.3), 2: (2.24, 3.5)}


def verdict(results: Findings) -> str:
    """Compares means, of the values and of their squared errors, since those are near normal."""
    prediction, values, converged = results.prediction, results.values, results.converged
    scenario, expected = prediction.scenario, prediction.average_opinion
    if expected is None:
        return f"There is no prediction to compare with. {prediction.notes['average_opinion']}"
    usable = converged | results.fluctuating
    tally, variance = Tally(values[usable]), prediction.average_opinion_variance
    doubt, is_estimated = 0.0, estimated_sd(prediction) is not None
    if is_estimated:
        variance, doubt = prediction.variance_estimate, prediction.variance_estimate_error or 0.0
    if tally.mean is None and len(values):
        return "No run converged, so there is nothing to compare with the theory."
    if tally.mean is None or (tally.count < _RUNS_FOR_MEAN and variance != 0):
        return f"Too few runs to compare with the theory yet: that takes {_RUNS_FOR_MEAN}."
    slack = scenario.tolerance * scenario.spread + 4 * math.ulp(expected)
    sd = (tally.sd or 0.0) if variance is None else math.sqrt(variance)
    sd_at_most = math.hypot(sd, math.sqrt(doubt))
    distances = [_distance(abs(tally.mean - expected) - slack, sd_at_most / math.sqrt(tally.count))]
    facts = f"the mean of {counted(tally.count, 'run')} is {opinion_text(tally.mean, scenario)}"
    if tally.margin and variance != 0:
        facts += f" ± {opinion_text(tally.margin, scenario)} (95%)"
    facts += f", and the theory says {opinion_text(expected, scenario)}"
    if variance is not None and converged.all() and tally.count >= _RUNS_FOR_VARIANCE:
        distances.append(_variance_distance(values - expected, variance, slack, doubt))
        if variance or distances[-1]:
            against = f"an estimated {sd:.3g}" if is_estimated else small_text(sd)
            facts += f"; their sd is {small_text(tally.sd)}, against {against}"
    if not usable.all():
        return f"Not a fair comparison, since unfinished runs are left out: {facts}."
    usual, rare = _LIMITS[len(distances)]
    if max(distances) <= usual:
        return f"Simulation and theory agree: {facts}."
    if max(distances) <= rare:
        return f"Simulation and theory are close: {facts}. Chance gives such a gap 1 time in 20."
    cause = " Try a longer burn-in." if not converged.all() else ""
    return f"Simulation and theory disagree: {facts}.{cause}"


def _distance(gap: float, error: float) -> float:
    if gap <= 0:
        return 0.0
    return gap / error if error else math.inf


def _variance_distance(errors: Floats, variance: float, slack: float, doubt: float) -> float:
    squares = errors**2
    # A sample that has missed the tails understates its own error, so a normal's is the least.
    error = max(float(squares.std()), math.sqrt(2) * variance) / math.sqrt(len(squares))
    allowed = doubt + slack * (slack + 2 * math.sqrt(variance))
    return _distance(abs(float(squares.mean()) - variance) - allowed, error)

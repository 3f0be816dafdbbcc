"""Every agent's exact mean and standard deviation at given steps."""

from typing import NamedTuple

import numpy as np

from opinion_model.basics.arrays import Floats
from opinion_model.basics.errors import InputError, whole_number
from opinion_model.core.copies import spare_of
from opinion_model.core.scenario import Scenario
from opinion_model.theory import copying
from opinion_model.theory.course import MOST_AGENTS, Course
from opinion_model.theory.longrun import LongRun
from opinion_model.theory.prediction import NO_OWN_FORM, Prediction, why_no_theory, withheld

_WORK = 2_000_000_000  # multiplications
_SETTLING = 300  # steps in which a covariance may well stop changing


class StepMoments(NamedTuple):
    """Arrays of shape (steps + 1, agents); row k is after k steps. Unknown sds are NaN."""

    means: Floats
    sds: Floats


def predict_steps(scenario: Scenario, steps: int) -> StepMoments:
    """Give the exact mean and sd, across runs, of each opinion after each step.

    Args:
        scenario: a `Scenario`.
        steps: the last step.

    Returns:
        ``means`` and ``sds``, each with a row for steps 0 to ``steps`` and a column for each agent.
        They are NaN while an event has removed that agent.

    Example:
        >>> pair = Scenario([0.0, 1.0], links=[(0, 1), (1, 0)], listen=0.5)
        >>> means, sds = predict_steps(pair, 1)
        >>> means[1].tolist(), sds[1].tolist()
        ([0.25, 0.75], [0.25, 0.25])
    """
    whole_number("steps", steps, 0)
    if (scenario.dials or any(x.dials for x in scenario.events)) and not scenario.model:
        raise InputError(NO_OWN_FORM)
    if reason := spare_of(scenario).refusal or why_no_theory(scenario):
        raise InputError(reason)
    course, size, traits = Course(scenario), scenario.agents, scenario.traits
    if size > MOST_AGENTS and traits.averages_at_once:
        raise InputError(f"predict_steps keeps an n × n matrix, for up to {MOST_AGENTS:,} agents.")
    needs_no_matrix = traits.picks_one and not scenario.events
    means, variances = np.full((2, steps + 1, size), np.nan)
    with_covariance = course.has_covariances and not needs_no_matrix
    for step, now in enumerate(course.at(range(steps + 1), with_covariance)):
        means[step] = now.means[:size]
        if now.covariance is not None:
            variances[step] = now.covariance.diagonal()[:size]
        means[step, ~now.stage.present] = variances[step, ~now.stage.present] = np.nan
    if needs_no_matrix:
        longrun, row = LongRun(scenario), np.dtype((float, (size,)))
        variances = np.fromiter(copying.variances_by_step(longrun, means), row, steps + 1)
        variances += longrun.starts.shared
    return StepMoments(means + course.origin, np.sqrt(np.maximum(variances, 0)))


def predict_at(scenario: Scenario, step: int) -> Prediction:
    """For runs that stop at ``step``: the agents' exact means there, and their average.

    With noise, fresh opinions, balanced hostile ties or events, also the variances, unless they
    take too long.
    """
    if reason := why_no_theory(scenario):
        return withheld(scenario, reason)
    course, size = Course(scenario), scenario.agents
    [now] = course.at([step], False, step)
    is_wanted = scenario.has_fresh_opinions or scenario.has_hostile_ties or scenario.events
    if course.has_covariances and (is_wanted or (scenario.noise.any() and scenario.spread)):
        if (most := _WORK // course.cost_of_step(True)) >= min(step, _SETTLING):
            now = next(course.at([step], True, most), now)
    what = "the means" if now.covariance is None else "the means and variances"
    reason = f"The runs stop at step {step:,}, so only {what} at that step are predicted."
    prediction, present = withheld(scenario, reason), np.flatnonzero(now.stage.present)
    prediction.average_opinion = float(course.origin + now.means[present].mean())
    blanks = np.where(now.stage.present, 0.0, np.nan)
    prediction._arrays["agent_means"] = course.origin + now.means[:size] + blanks
    figures = {"average_opinion", "agent_means"}
    if now.covariance is not None:
        of_average = now.covariance[np.ix_(present, present)].mean()
        prediction.average_opinion_variance = max(float(of_average), 0)
        prediction._arrays["agent_variances"] = np.maximum(now.covariance.diagonal()[:size], blanks)
        figures |= {"average_opinion_variance", "agent_variances"}
    for figure in figures:
        del prediction.notes[figure]
    return prediction

"""Every agent's exact mean and standard deviation at given steps."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from opinion_model.basics.arrays import Floats
from opinion_model.basics.errors import InputError
from opinion_model.basics.ranges import LARGEST
from opinion_model.theory import copying
from opinion_model.theory.course import MOST_AGENTS, STEP_SECONDS, Course
from opinion_model.theory.linear_class import ClassCourse
from opinion_model.theory.longrun import LongRun
from opinion_model.theory.prediction import Prediction, withheld

_WORK = 2_000_000_000  # multiplications
_SETTLING = 300  # steps in which a covariance may well stop changing


class StepMoments(NamedTuple):
    """Arrays of shape (steps + 1, agents); row k is after k steps. Unknown sds are NaN."""

    means: Floats
    sds: Floats


def step_moments(course: Course, steps: int) -> StepMoments:
    scenario, size, traits = course.scenario, course.scenario.agents, course.scenario.traits
    is_class = isinstance(course, ClassCourse)
    if size > MOST_AGENTS and (is_class or traits.averages_at_once):
        raise InputError(f"predict_steps keeps an n × n matrix, for up to {MOST_AGENTS:,} agents.")
    needs_no_matrix = traits.picks_one and not (scenario.events or is_class)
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


def predict_at(course: Course, step: int, seconds: float = math.inf) -> Prediction:
    """For runs that stop at ``step``: the agents' exact means there, and their average.

    With a class, noise, fresh opinions, balanced hostile ties or events, also the variances, unless
    they take too long.
    """
    scenario, size = course.scenario, course.scenario.agents
    [now] = course.at([step], False, step)
    if not abs(now.means[:size]).max() <= LARGEST:
        reason = f"It diverges: by step {step:,}, opinions pass ±{LARGEST:g}."
        return replace(withheld(scenario, reason), _diverges=True)
    is_wanted = scenario.has_fresh_opinions or scenario.has_hostile_ties or scenario.events
    work = _WORK
    if isinstance(course, ClassCourse):
        is_wanted, work = True, int(min(seconds / STEP_SECONDS, 5 * _WORK))
    if course.has_covariances and (is_wanted or (scenario.noise.any() and scenario.spread)):
        if (most := work // course.cost_of_step(True)) >= min(step, _SETTLING):
            known = next(course.at([step], True, most), now)
            now = known if known.covariance is None or np.isfinite(known.covariance).all() else now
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

"""Exact figures, at each step, of any groups of agents. Those who are removed count in none."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from opinion_model.basics.arrays import Flags, Floats, Ints
from opinion_model.core.scenario import Scenario
from opinion_model.core.stages import Stage
from opinion_model.theory.course import Course


class Averages(NamedTuple):
    """A row for each step, and a column for each group."""

    means: Floats  # of the group's average opinion
    sds: Floats
    scatter: Floats  # the expected variance of opinions within it
    disagreement: Floats  # the expected mean of the squared differences across its links


def averages_at(
    scenario: Scenario,
    groups: Sequence[Ints],
    steps: Ints,
    work: float,
    with_sds: bool = True,
    means_to: int = 0,
    with_links: bool = False,
) -> Averages:
    """For ascending ``steps``. The theory must hold.

    What is unknown, or takes more multiplications than ``work``, is NaN; but means, which are
    cheap, are always followed to the step ``means_to``.
    """
    course, found = Course(scenario), Averages(*np.full((4, len(steps), len(groups)), np.nan))
    weights = {stage: _weights(stage, groups) for stage in course.timeline.stages()}
    most = max(work / course.cost_of_step(False), means_to)
    for k, now in enumerate(course.at(steps.tolist(), False, most)):
        found.means[k] = course.origin + weights[now.stage] @ now.means
    if not (with_sds and course.has_covariances):
        return found
    most = work / course.cost_of_step(True) - 1
    for k, (stage, means, covariance, _) in enumerate(
        course.at(steps.tolist(), True, most) if most >= 0 else ()
    ):
        assert covariance is not None
        ours, variances = weights[stage], covariance.diagonal()
        of_average = ((ours @ covariance) * ours).sum(axis=1)
        found.sds[k] = np.sqrt(np.maximum(of_average, 0))
        squares = variances + (means - (ours @ means)[:, None]) ** 2
        found.scatter[k] = np.maximum((ours * squares).sum(axis=1) - of_average, 0)
        if with_links:
            found.disagreement[k] = _disagreement(stage.network, ours > 0, means, covariance)
    return found


def _weights(stage: Stage, groups: Sequence[Ints]) -> Floats:
    """NaN for a group that has nobody left."""
    weights = np.zeros((len(groups), len(stage.absent)))
    for row, members in zip(weights, groups, strict=True):
        row[members] = stage.present[members]
        row /= row.sum() or np.nan
    return weights


def _disagreement(network: Scenario, members: Flags, means: Floats, covariance: Floats) -> Floats:
    audible = network.probability * network.weight > 0
    one, other, variances = (
        network.speakers[audible],
        network.listeners[audible],
        covariance.diagonal(),
    )
    apart = np.maximum(variances[one] + variances[other] - 2 * covariance[one, other], 0)
    inside = members[:, one] * members[:, other]
    counts = inside.sum(axis=1)
    return inside @ (apart + (means[one] - means[other]) ** 2) / np.where(counts, counts, np.nan)

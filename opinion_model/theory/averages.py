"""Exact figures, at each step, of any groups of agents. Those who are removed count in none."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from opinion_model.basics.arrays import Flags, Floats, Ints
from opinion_model.basics.ranges import LARGEST
from opinion_model.core.scenario import Scenario
from opinion_model.core.stages import Stage
from opinion_model.theory.course import Course, Moments


class Polynomial(NamedTuple):
    """In the variables of a course's moments."""

    constant: float
    weights: Floats
    products: sparse.coo_array | None

    def moments(self, means: Floats, covariance: Floats | None) -> tuple[float, float]:
        """Its mean and sd, as far as these tell them."""
        mean = self.constant + float(self.weights @ means)
        if covariance is None:
            return mean if self.products is None else np.nan, np.nan
        if self.products is None:
            return mean, max(float(self.weights @ covariance @ self.weights), 0) ** 0.5
        one, other = self.products.coords
        seconds = covariance[one, other] + means[one] * means[other]
        terms = np.append(self.products.data * seconds, mean)
        return float(terms.sum()) if abs(terms.sum()) > 1e-14 * abs(terms).sum() else 0.0, np.nan

    def when_agreed(self, mean: float, sd: float) -> tuple[float, float]:
        """If all its variables are one number, with this mean and sd."""
        slope = float(self.weights.sum())
        if self.products is None:
            return self.constant + slope * mean, abs(slope) * sd
        return self.constant + slope * mean + float(self.products.sum()) * (mean**2 + sd**2), np.nan


class Averages(NamedTuple):
    """A row for each step, and a column for each group."""

    means: Floats  # of the group's average opinion
    sds: Floats
    scatter: Floats  # the expected variance of opinions within it
    disagreement: Floats  # the expected mean of the squared differences across its links
    others: Floats  # for each step and each polynomial, its mean and sd


def averages_at(
    course: Course,
    groups: Sequence[Ints],
    steps: Ints,
    work: float,
    with_sds: bool = True,
    means_to: int = 0,
    with_links: bool = False,
    polynomials: Mapping[Stage, Sequence[Polynomial | None]] | None = None,
) -> Averages:
    """For ascending ``steps``.

    What is unknown, or takes more multiplications than ``work``, is NaN; but means, which are
    cheap, are always followed to the step ``means_to``.
    """
    stages, size = course.timeline.stages(), len(course.timeline.opinions)
    polynomials = polynomials or dict.fromkeys(stages, ())
    others = np.full((len(steps), len(polynomials[stages[0]]), 2), np.nan)
    found = Averages._make([*np.full((4, len(steps), len(groups)), np.nan), others])
    weights = {stage: _weights(stage, groups) for stage in stages}

    def followed(with_covariance: bool, most: float) -> Iterator[tuple[int, Moments]]:
        for k, now in enumerate(course.at(steps.tolist(), with_covariance, most)):
            if not all(x is None or abs(x).max() <= LARGEST for x in now[1:3]):  # it diverges
                return
            for place, polynomial in enumerate(polynomials[now.stage]):
                others[k, place] = polynomial.moments(*now[1:3]) if polynomial else np.nan
            yield k, now

    for k, now in followed(False, max(work / course.cost_of_step(False), means_to)):
        found.means[k] = course.origin + weights[now.stage] @ now.means[:size]
    if not (with_sds and course.has_covariances):
        return found
    most = work / course.cost_of_step(True) - 1
    for k, (stage, means, covariance, _) in followed(True, most) if most >= 0 else ():
        assert covariance is not None
        means, covariance = means[:size], covariance[:size, :size]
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

"""An agent class that is linear, as data; and its moments from step to step.

Its *variables* are every agent's opinion, then each further number that agents hold, and last a
constant 1. A step adds to each a sum of *features*, which are variables or sums of them, with
random coefficients. Those of different agents are independent, and so are those of different steps.
With s the variables and D the mean change,

    μ ← μ + D μ          K ← (I + D) K (I + D)ᵀ + N(K + μ μᵀ)

where the *noise* N is linear, and has entries only between variables of one agent.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from opinion_model.basics.arrays import Floats, Ints
from opinion_model.core.scenario import Scenario
from opinion_model.core.stages import Stage
from opinion_model.theory.course import MOST_AGENTS, OVERHEAD, Course, Moments


class Covariances(NamedTuple):
    """Each adds ``value`` × E (feature × other feature) to the covariance of two variables."""

    variable: Ints
    other_variable: Ints
    feature: Ints
    other_feature: Ints
    value: Floats


@dataclass(frozen=True)
class ClassStep:
    """Features are numbered with the variables first, and then the ``sums``."""

    change: sparse.csr_array  # a row for each variable that can move, a column for each feature
    sums: sparse.csr_array
    covariances: Covariances
    only_averages: bool  # so that nothing can grow

    def features(self, variables: Floats) -> Floats:
        return np.append(variables, self.sums @ variables)

    @cached_property
    def mean_change(self) -> sparse.csr_array:
        """D, which can be dense."""
        count = self.sums.shape[1]
        return (self.change[:, :count] + self.change[:, count:] @ self.sums).tocsr()


class Start(NamedTuple):
    """Some variables at step 0, from the starting opinions and from draws of variance 1."""

    by_opinions: sparse.csr_array
    by_draws: sparse.csr_array
    rest: Floats


@dataclass(frozen=True, eq=False)
class LinearClass:
    name: str
    origins: Mapping[str, float]  # from which each number is measured, in the variables' order
    moving: tuple[str, ...]  # the first of those; the others are the same in all runs and steps
    start: Start  # without the constant
    is_linear_in_start: bool
    keeps_start: bool  # the first opinions are the scenario's
    steps: Mapping[Stage, ClassStep]
    lacking: frozenset[str]  # what some agents do not have
    constants: Callable[[Stage, str], Floats | None]  # any other number that all agents hold


class Noise:
    """N as a vector, among some ``kept`` variables that hear no other uncertain one."""

    def __init__(self, step: ClassStep, kept: Ints) -> None:
        count, size = step.sums.shape[1], len(kept)
        local = np.full(count + step.sums.shape[0], -1)
        local[kept] = np.arange(size)
        is_kept = (local[step.covariances[0]] >= 0) & (local[step.covariances[1]] >= 0)
        columns: list[Any] = [x[is_kept] for x in step.covariances]
        one, other, left, right, value = columns
        keys, pair = np.unique(local[one] * size + local[other], return_inverse=True)
        self.rows, self.columns = np.divmod(keys, max(size, 1))
        self._step, self._size, self._terms = step, size, (pair, left, right, value)
        self._local, self._kept = local, kept

    def of_means(self, variables: Floats, in_size: bool = False) -> Floats:
        """N(μ μᵀ); or, ``in_size``, what it would be if nothing cancelled."""
        (pair, left, right, value), features = self._terms, self._step.features(variables)
        terms = value * features[left] * features[right]
        return np.bincount(pair, abs(terms) if in_size else terms, len(self.rows)).astype(float)

    @cached_property
    def _readers(self) -> tuple[Any, Any, Any]:
        """The sums S that matter, and what N takes from K and from S K."""
        (pair, left, right, value), size = self._terms, self._size
        count, sums = self._step.sums.shape[1], self._step.sums[:, self._kept]
        singles = sparse.eye_array(count, format="csr")[:, self._kept]
        features = sparse.vstack([singles, sums], format="csr")
        widths = np.diff(features.indptr) + (np.arange(features.shape[0]) >= count) / 2
        is_swapped = widths[left] < widths[right]
        left, right = np.where(is_swapped, right, left), np.where(is_swapped, left, right)
        spread = features[right].tocoo()
        term, weights = spread.row, spread.data * value[spread.row]
        is_sum = left[term] >= count
        used, row = np.unique(left[term[is_sum]] - count, return_inverse=True)

        def reader(chosen: Any, rows: Ints, height: int) -> sparse.csr_array:
            places = pair[term[chosen]], rows.astype(np.int64) * size + spread.col[chosen]
            return sparse.csr_array((weights[chosen], places), (len(self.rows), height * size))

        of_sums = reader(is_sum, row, len(used))
        return sums[used], reader(~is_sum, self._local[left[term[~is_sum]]], size), of_sums

    def of_matrix(self, covariance: Floats) -> Floats:
        sums, of_singles, of_sums = self._readers
        if sums.nnz > self._size * sums.shape[0] / 30:
            sums = sums.toarray()
        return of_singles @ covariance.ravel() + of_sums @ (sums @ covariance).ravel()

    def as_matrix(self, values: Floats) -> sparse.csr_array:
        return sparse.csr_array((values, (self.rows, self.columns)), (self._size,) * 2)


class Mover:
    """K ↦ (I + D) K (I + D)ᵀ among the ``kept`` variables."""

    def __init__(self, step: ClassStep, kept: Ints) -> None:
        count, size, change = step.sums.shape[1], len(kept), step.change[kept]
        sums = step.sums[:, kept]
        is_wide = np.diff(sums.indptr) > size / 30 + 200  # as the mean opinion, which all may read
        by_sums = change[:, count:]
        narrow, wide = np.flatnonzero(~is_wide), np.flatnonzero(is_wide)
        self._matrix: Any = (
            sparse.eye_array(size) + change[:, kept] + by_sums[:, narrow] @ sums[narrow]
        )
        self._wide = by_sums[:, wide].toarray(), sums[wide].toarray()
        self.cost = (
            2 * size * (min(self._matrix.nnz, size**2 // 30) + 8 * size + len(wide) * size // 15)
        )
        self._matrix = self._matrix.tocsr()
        if self._matrix.nnz > size**2 / 30:
            self._matrix = self._matrix.toarray()

    def _times(self, matrix: Floats) -> Floats:
        result = self._matrix @ matrix
        if len(self._wide[1]):
            result += self._wide[0] @ (self._wide[1] @ matrix)
        return result

    def __call__(self, covariance: Floats) -> Floats:
        return self._times(np.ascontiguousarray(self._times(covariance).T))


class _Step:
    def __init__(self, step: ClassStep, fixed: Floats) -> None:
        self._step, self._fixed, self._all = step, fixed, np.arange(step.change.shape[0])

    @cached_property
    def mover(self) -> Mover:
        return Mover(self._step, self._all)

    @cached_property
    def _noise(self) -> Noise:
        return Noise(self._step, self._all)

    def after(self, now: Moments, first: Moments) -> Moments:
        variables = np.append(now.means, self._fixed)
        with np.errstate(over="ignore", invalid="ignore"):
            means = now.means + self._step.change @ self._step.features(variables)
            if now.covariance is None:
                return Moments(now.stage, means)
            covariance, noise = self.mover(now.covariance), self._noise
            added = noise.of_means(variables) + noise.of_matrix(now.covariance)
            covariance[noise.rows, noise.columns] += added
        return Moments(now.stage, means, covariance)


class ClassCourse(Course):
    """Its moments are of the variables that can move, the opinions first."""

    def __init__(self, scenario: Scenario, linear: LinearClass) -> None:
        super().__init__(scenario)
        self.linear, self._side, self._opinions = linear, None, Course(scenario)
        self.origin, size = linear.origins["opinion"], len(self.timeline.opinions)
        self.origins = {name: linear.origins[name] for name in linear.moving}
        self.count = size * len(linear.moving)
        self.has_covariances = self.count <= MOST_AGENTS
        means = linear.start.by_opinions @ self._opinions.expected_start() + linear.start.rest
        means -= np.repeat(list(linear.origins.values()), size)
        self._first_means, self.fixed = means[: self.count], np.append(means[self.count :], 1.0)

    def first(self, with_covariance: bool = False) -> Moments:
        now = Moments(self.timeline.stages()[0], self._first_means.copy())
        if not with_covariance:
            return now
        by_opinions, by_draws = (x[: self.count] for x in self.linear.start[:2])
        covariance = (by_draws @ by_draws.T).toarray()
        if self.scenario.has_own_starts:
            covariance += by_opinions @ (by_opinions @ self._opinions.first(True).covariance).T
        return now._replace(covariance=covariance)

    def _new_step(self, stage: Stage) -> Any:
        return _Step(self.linear.steps[stage], self.fixed)

    def cost_of_step(self, with_covariance: bool) -> int:
        steps = self.linear.steps
        if not with_covariance:
            return OVERHEAD + 10 * max(x.change.nnz + x.sums.nnz for x in steps.values())
        entries = max(len(x.covariances.value) for x in steps.values())
        return OVERHEAD + 20 * entries + max(self._step(x).mover.cost for x in steps)

    def constant(self, stage: Stage, name: str) -> Floats | None:
        linear, size = self.linear, len(self.timeline.opinions)
        if name in linear.lacking or name in linear.moving:
            return None
        if name not in linear.origins:
            return linear.constants(stage, name)
        first = list(linear.origins).index(name) * size - self.count
        return linear.origins[name] + self.fixed[first : first + size]

    def place_of(self, name: str) -> int | None:
        return None if name in self.linear.lacking else super().place_of(name)

"""The best point of a model, and how far from it the data allow each dial to be."""

from collections.abc import Callable
from contextlib import suppress
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from opinion_model.basics.arrays import Flags, Floats, Ints
from opinion_model.fitting.models import Model, Point

Score = Callable[[Point], float]
_FINEST = 1e-4


def critical_t(counts: Ints) -> float:
    return float(special.stdtrit(max(np.count_nonzero(counts) - 1, 1), 0.975))


def gap_and_error(worse: Floats, better: Floats, counts: Ints) -> tuple[float, float]:
    """The mean difference per move, and its standard error if whole units were resampled."""
    gaps, total, units = worse - better, counts.sum(), np.count_nonzero(counts)
    gap = gaps.sum() / total
    if units < 2:
        return float(gap), np.inf
    error = np.linalg.norm(gaps - gap * counts) * (units / (units - 1)) ** 0.5 / total
    return float(gap), float(error)


def _grid(size: int) -> list[Point]:
    """The score is not smooth, so the search starts from the best of many points."""
    if size <= 4:
        places = np.linspace(0, 1, (1, 11, 6, 5, 4)[size]).tolist()
        return list(product(places, repeat=size))
    return list(map(tuple, np.random.default_rng(0).random((80 * size, size)).tolist()))


def descend(
    score: Score,
    start: Point,
    step: float,
    precision: float,
    flatness: float = np.inf,
    most: int | None = None,
) -> Point:
    """Until places agree to ``precision`` and scores to ``flatness``, or ``most`` are tried."""

    def inside(x: Floats) -> Point:
        # Mirrored at the ends: clipping would flatten the simplex against them.
        return tuple((1 - abs(1 - abs(x) % 2)).round(12).tolist())

    corners = np.vstack([start, start + step * np.eye(len(start))])
    options = {"initial_simplex": corners, "xatol": precision, "fatol": flatness, "maxfev": most}
    found = optimize.minimize(
        lambda x: score(inside(x)), start, method="Nelder-Mead", options=options
    )
    return inside(found.x)


def best_point(model: Model, units: Flags | None = None, precision: float = 1e-6) -> Point:
    """The best for these ``units``, or for all."""

    def score(point: Point) -> float:
        return float(model.sums(point).score[slice(None) if units is None else units].sum())

    size = len(model.free)
    if not size:
        return ()
    starts = sorted(_grid(size), key=score)[: size if units is None else 1]
    best = min((descend(score, start, 0.06, precision) for start in starts), key=score)
    if size > 1 and units is None:
        best = descend(score, best, 0.02, precision)
    for axis in range(size):  # an end of the range should be reported as just that
        end = moved(best, axis, float(round(best[axis])))
        best = min(end, best, key=score)
    return best


def moved(point: Point, axis: int, place: float) -> Point:
    return (*point[:axis], place, *point[axis + 1 :])


class Allowed(NamedTuple):
    low: Point
    high: Point
    traded: bool  # other dials can make up for this one


class Enough(Exception):
    """Ends a descent early."""


class Profile:
    """A dial's place is allowed if, with the others refitted, the score is not clearly worse.

    Around a smooth minimum, a rise of half the critical number of standard errors marks the ends
    of the usual cluster-robust interval. Unlike that, this also finds ridges and corners.
    """

    halvings = 5

    def __init__(self, model: Model, best: Point) -> None:
        self.model, self.best = model, best
        self._rounding = 1e-5 * float(abs(model.moves.after - model.moves.before).mean())

    def excess(self, point: Point, axis: int) -> float:
        """The rise in the score, over what is allowed."""
        model, best = self.model, self.best
        gap, error = gap_and_error(model.sums(point).score, model.sums(best).score, model.counts)
        margin = self._share(axis) * critical_t(model.counts) * error
        return gap / max(margin, self._rounding, 1e-300)

    def _share(self, axis: int) -> float:
        """The score is a staircase in the confidence, so there the whole margin is needed."""
        return 1.0 if self.model.free[axis].endswith("confidence") else 0.5

    def _refitted(self, axis: int, place: float, near: Point) -> Point:
        def whole(others: Point) -> Point:
            return (*others[:axis], place, *others[axis:])

        found = moved(near, axis, place)

        def score(others: Point) -> float:
            nonlocal found
            total = float(self.model.sums(whole(others)).score.sum())
            if total <= self.model.sums(found).score.sum():
                found = whole(others)
            if total <= self.model.sums(self.best).score.sum() + self._rounding:
                raise Enough
            return total

        if len(near) > 1:
            step = min(max(abs(place - near[axis]), 1e-3), 0.15)
            with suppress(Enough):
                descend(score, near[:axis] + near[axis + 1 :], step, step / 2000)
        return found

    def _end(self, axis: int, limit: float) -> Point:
        """Searched from the outside in, so that a rough spot near the best cannot stop it."""
        centre, outside = self.best[axis], None
        reach = limit - centre
        while self.excess(inside := self._refitted(axis, centre + reach, self.best), axis) > 1:
            outside, reach = inside, reach / 2
            if abs(reach) < _FINEST:
                return outside
        if outside is None:
            return inside
        for _ in range(self.halvings):
            middle = self._refitted(axis, (inside[axis] + outside[axis]) / 2, inside)
            if self.excess(middle, axis) > 1:
                outside = middle
            else:
                inside = middle
        return outside

    def allowed(self, axis: int) -> Allowed:
        low, high = self._end(axis, 0.0), self._end(axis, 1.0)
        alone = max(self.excess(moved(self.best, axis, x[axis]), axis) for x in (low, high))
        return Allowed(low, high, len(low) > 1 and high[axis] - low[axis] > 0.1 and alone > 5)

"""The search for an agent class, where every score costs a simulation."""

import math
from contextlib import suppress

import numpy as np

from opinion_model.basics.arrays import Flags
from opinion_model.fitting import search
from opinion_model.fitting.models import Model, Point
from opinion_model.fitting.simulated import ClassModel

_SCORES_PER_DIAL = 40  # in one descent


def best_of(model: Model, units: Flags | None = None, precision: float = 1e-6) -> Point:
    if not isinstance(model, ClassModel):
        return search.best_point(model, units, precision)

    def score(point: Point) -> float:
        return float(model.sums(point).score[slice(None) if units is None else units].sum())

    size = len(model.free)
    most = _SCORES_PER_DIAL * size
    if units is not None:  # after the search on all units, which has left many scores behind
        best = search.descend(score, min(model.tried, key=score), 0.02, 0.01, most=most)
        return _by_whole_steps(model, score, best)
    starts = sorted(_spread_out(size), key=score)[: min(size, 3)]
    best = min((search.descend(score, start, 0.1, 0.02, most=most) for start in starts), key=score)
    best = _by_whole_steps(model, score, best)
    for step in (0.05, 0.015)[: min(size, 2)]:  # starting again gets out of the draws' small dents
        best = search.descend(score, best, step, 4e-3, 1e-3 * score(best), most)
    for axis in range(size):  # an end of the range should be reported as just that
        if min(best[axis], 1 - best[axis]) < 0.1:
            best = min(search.moved(best, axis, float(round(best[axis]))), best, key=score)
    return best


def profile_of(model: Model, best: Point) -> search.Profile:
    return _Sparing(model, best) if isinstance(model, ClassModel) else search.Profile(model, best)


def _spread_out(size: int) -> list[Point]:
    """Unlike a grid, these points give each dial many different places."""
    from scipy.stats import qmc

    if size == 1:
        return [(place,) for place in np.linspace(0, 1, 11).tolist()]
    places = qmc.Halton(size, scramble=False).random(16 * size + 1)[1:]
    return list(map(tuple, places.tolist()))


def _by_whole_steps(model: ClassModel, score: search.Score, best: Point) -> Point:
    """A descent sees no slope in a dial that only takes whole numbers."""
    whole = [axis for axis in range(len(best)) if model.whole_step(axis)]
    while whole:
        steps = [(axis, way * model.whole_step(axis)) for axis in whole for way in (-1, 1)]
        near = [search.moved(best, axis, min(max(best[axis] + by, 0), 1)) for axis, by in steps]
        if len(whole) < len(best):
            near = [_others_refitted(score, x, whole) for x in near]
        if score(other := min(near, key=score)) >= score(best):
            break
        best = other
    return best


def _others_refitted(score: search.Score, point: Point, held: list[int]) -> Point:
    others = [axis for axis in range(len(point)) if axis not in held]

    def whole(places: Point) -> Point:
        given = dict(zip(others, places, strict=True))
        return tuple(given.get(axis, place) for axis, place in enumerate(point))

    start, most = tuple(point[axis] for axis in others), _SCORES_PER_DIAL * len(others)
    return whole(search.descend(lambda x: score(whole(x)), start, 0.05, 0.01, most=most))


class _Sparing(search.Profile):
    """It refits the other dials only until it is plain whether a place is allowed."""

    model: ClassModel
    halvings = 3

    def __init__(self, model: ClassModel, best: Point) -> None:
        super().__init__(model, best)
        self._shares: dict[int, float] = {}

    def _share(self, axis: int) -> float:
        """Half where the score is smooth in a dial, and all where it is a staircase.

        The standard error of a rise grows with the distance in the one case, and with its root
        in the other.
        """
        if axis not in self._shares:
            near, far = (self._error_at(axis, distance) for distance in (0.1 / 16, 0.1))
            power = math.log(far / near, 16) if 0 < near < far < math.inf else 0.5
            self._shares[axis] = 0.5 / min(max(power, 0.5), 1)
        return self._shares[axis]

    def _error_at(self, axis: int, distance: float) -> float:
        model, best = self.model, self.best
        point = search.moved(best, axis, best[axis] + math.copysign(distance, 0.5 - best[axis]))
        scores = model.sums(point).score, model.sums(best).score
        return search.gap_and_error(*scores, model.counts)[1]

    def _refitted(self, axis: int, place: float, near: Point) -> Point:
        model, found = self.model, search.moved(near, axis, place)

        def rise(point: Point) -> float:
            return float((model.sums(point).score - model.sums(self.best).score).sum())

        def score(others: Point) -> float:
            nonlocal found
            found = min(found, point := (*others[:axis], place, *others[axis:]), key=rise)
            if self.excess(found, axis) <= 1:
                raise search.Enough
            return rise(point)

        # What was found nearby, further along a ridge, is often a better start.
        beside = [x for x in model.tried if abs(x[axis] - place) <= abs(near[axis] - place)]
        found = min(found, search.moved(min(beside, key=rise, default=near), axis, place), key=rise)
        step, before = min(max(abs(place - self.best[axis]), 2e-3), 0.15), math.inf
        with suppress(search.Enough):
            while len(near) > 1 and rise(found) < before / 2:
                before, others = rise(found), found[:axis] + found[axis + 1 :]
                most = _SCORES_PER_DIAL * len(others) // 4
                search.descend(score, others, step, step, before / 5, most)
                step /= 3
        return found

    def _end(self, axis: int, limit: float) -> Point:
        """A whole number is itself allowed or not, so there the last one inside is the end."""
        if not (step := self.model.whole_step(axis)):
            return super()._end(axis, limit)
        inside, outside = round(self.best[axis] / step), round(limit / step)
        end, trial = self.best, outside
        while trial != inside:
            if self.excess(point := self._refitted(axis, min(trial * step, 1), end), axis) > 1:
                outside = trial
            else:
                inside, end = trial, point
            trial = inside + int((outside - inside) / 2)
        return end

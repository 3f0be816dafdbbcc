"""Measures over time, summed up over runs without keeping any run's course.

Runs are merged along one fixed tree: 0 with 1, 2 with 3, then those two pairs, and so on. A chunk
holds the largest whole branches within its runs. So no figure depends on how runs were chunked.

A branch is an array (3, records, measures): the count of runs where the measure is defined, their
mean, and their sum of squares about it; for a shape, also of third and fourth powers. Its
last record holds for all later steps too.
"""

from typing import Any

import numpy as np

from opinion_model.basics.arrays import Floats, Ints


def _merged(left: Any, right: Any) -> tuple[Any, ...]:
    """Chan's formula, by which equal values have no variance at all; and Pébay's after it."""
    count, gap = left[0] + right[0], right[1] - left[1]
    with np.errstate(over="ignore", invalid="ignore"):
        shift = gap * (right[0] / np.maximum(count, 1))
        added = shift * left[0] * gap
        merged = count, left[1] + shift, left[2] + right[2] + added
        if len(left) == 3:
            return merged
        a, b = (x[0] / np.maximum(count, 1) for x in (left, right))
        cubes = added * gap * (a - b) + 3 * gap * (a * right[2] - b * left[2])
        fourths = gap**2 * (added * (1 - 3 * a * b) + 6 * (a * a * right[2] + b * b * left[2]))
        fourths = fourths + 4 * gap * (a * right[3] - b * left[3])
        return *merged, left[3] + right[3] + cubes, left[4] + right[4] + fourths


def lengthened(branch: Floats, records: int) -> Floats:
    missing = records - branch.shape[1]
    return np.pad(branch, ((0, 0), (0, missing), (0, 0)), "edge") if missing > 0 else branch


def _joined(left: Floats, right: Floats) -> Floats:
    return np.array(_merged(lengthened(left, right.shape[1]), lengthened(right, left.shape[1])))


def _branch(courses: Floats, powers: int) -> Floats:
    """Of as many runs as a power of 2. Without NaN, the counts need no arrays."""
    is_defined = ~np.isnan(courses)
    level: tuple[Any, ...] = 1.0, courses, *[0.0] * (powers - 1)
    if not is_defined.all():
        level = is_defined + 0.0, np.where(is_defined, courses, 0), *level[2:]
    while len(level[1]) > 1:
        halves = ([x[k::2] if np.ndim(x) else x for x in level] for k in (0, 1))
        level = _merged(*halves)
    return np.array(np.broadcast_arrays(*level))[:, 0]


def branches(first: int, courses: Floats, powers: int = 2) -> tuple[Ints, Floats]:
    """Of (runs, records, measures) from run ``first`` on: each branch's runs, and the branches."""
    sizes, found = list[int](), []
    while len(courses):
        size = 1 << len(courses).bit_length() - 1
        size = min(size, first & -first) if first else size
        sizes.append(size)
        found.append(_branch(courses[:size], powers))
        first, courses = first + size, courses[size:]
    return np.array(sizes), np.array(found)


class CourseTally:
    """Takes the branches of runs 0, 1, 2 … in order."""

    def __init__(self) -> None:
        self._waiting: list[tuple[int, Floats]] = []

    def add(self, sizes: Ints, added: Floats) -> None:
        for size, branch in zip(sizes.tolist(), added, strict=True):
            while self._waiting and self._waiting[-1][0] == size:
                size, branch = 2 * size, _joined(self._waiting.pop()[1], branch)
            self._waiting.append((size, branch))

    def total(self) -> Floats:
        total = self._waiting[-1][1]
        for _, branch in self._waiting[-2::-1]:
            total = _joined(branch, total)
        return total

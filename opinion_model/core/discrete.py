"""Runs in which opinions are only passed on: each one's share, and cycles."""

from collections.abc import Iterable

import numpy as np

from opinion_model.basics.arrays import Floats, Ints
from opinion_model.core.fresh import drawn_afresh, given_opinions
from opinion_model.core.runs import Frame
from opinion_model.core.scenario import Scenario

_FEW = 7


def few_opinions(scenario: Scenario) -> Floats | None:
    """The only opinions that anybody will ever hold, if they are few enough to follow each."""
    if not scenario.traits.passes_on or drawn_afresh(scenario):
        return None
    values = np.unique(np.append(scenario.opinions, given_opinions(scenario)))
    return values if 1 < len(values) <= _FEW else None


def nearest_of(values: Floats, opinions: Floats) -> Ints:
    return np.searchsorted((values[1:] + values[:-1]) / 2, opinions)


def shares_of(values: Floats, opinions: Floats) -> Floats:
    """NaN stands for an agent who has been removed."""
    opinions = opinions[~np.isnan(opinions)]
    return np.bincount(nearest_of(values, opinions), minlength=len(values)) / len(opinions)


class CycleFinder:
    """Brent's method: each state is compared with the one at the last power of two."""

    def __init__(self) -> None:
        self.period: int | None = None
        self._marked: Frame | None = None

    def add(self, frame: Frame) -> None:
        marked = self._marked
        if self.period is None and marked and np.array_equal(marked.offsets, frame.offsets):
            self.period = frame.step - marked.step
        if frame.step & (frame.step - 1) == 0:
            self._marked = frame


def period_of(frames: Iterable[Frame]) -> int | None:
    finder = CycleFinder()
    for frame in frames:
        finder.add(frame)
        if finder.period:
            break
    return finder.period

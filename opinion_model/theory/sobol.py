"""Sobol's indices from the outcomes of Saltelli's design, with 95% intervals.

Each index is a ratio of two means over the sample's rows. Its standard error follows by the delta
method, as if the rows were independent; evenly spread ones tend to do better.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from opinion_model.basics.arrays import Floats


class Indices(NamedTuple):
    """An entry for each input."""

    first: Floats
    first_low: Floats
    first_high: Floats
    total: Floats
    total_low: Floats
    total_high: Floats


def _with_ends(estimates: Floats, below: Floats, above: Floats) -> tuple[Floats, ...]:
    """An index lies from 0 to 1, though its estimate may not."""
    low, high = estimates - below, estimates + above
    return (
        estimates,
        np.where(estimates < 0, low, low.clip(0)),
        np.where(estimates > 1, high, high.clip(max=1)),
    )


class Sobol:
    def __init__(self, outcomes: Floats) -> None:
        """By row, by A, each mixed point and B, and by run. Chance is the last input."""
        ends = outcomes[:, [0, -1]]
        outcomes = (outcomes - ends.mean()) / np.ptp(ends)
        outcomes /= outcomes[:, [0, -1]].std()
        a, mixed, b = outcomes[:, :1], outcomes[:, 1:-1], outcomes[:, -1:]
        self._rows, self._variances = len(outcomes), ((a**2 + b**2) / 2).mean(axis=2)
        self._firsts = (b * (mixed - a)).mean(axis=2)  # Saltelli's estimator
        self._totals = ((a - mixed) ** 2 / 2).mean(axis=2)  # Jansen's
        other_luck = mixed[:, -1:]
        self._of_means = (((mixed - other_luck) ** 2 - (a - other_luck) ** 2) / 2).mean(axis=2)
        # One row's weight in an index, were an input to matter where none was seen to.
        apart = ((a - b) ** 2 / 2).mean(axis=2)
        differing = max(int(np.count_nonzero(apart)), 1)
        self._weight = max(float((apart**2).mean()) / 3, self._rows / differing)

    def _margins(self, terms: Floats) -> tuple[Floats, Floats]:
        """What the scatter of the rows gives; and, by Wilson's idea, with rows not yet seen."""
        scatter = (terms - terms.mean(axis=0) * self._variances).std(axis=0, ddof=1)
        factor = stdtrit(self._rows - 1, 0.975) / np.sqrt(self._rows)
        half = factor**2 * self._weight / 2
        return factor * scatter, half + np.hypot(half, factor * scatter)

    @property
    def indices(self) -> Indices:
        first, total = self._firsts.mean(axis=0), self._totals.mean(axis=0)
        around, (below, above) = self._margins(self._firsts)[1], self._margins(self._totals)
        below = np.where(total > 0.5, above, below)
        return Indices(*_with_ends(first, around, around), *_with_ends(total, below, above))

    @property
    def without_chance(self) -> tuple[Floats, Floats]:
        """The interval of each total's part that is also in the mean over all runs.

        A setting that only shuffles the draws has as large a total as chance, and none of this.
        """
        part, margin = self._of_means.mean(axis=0), self._margins(self._of_means)[1]
        return part - margin, part + margin

    def is_ahead(self, one: int, other: int) -> bool:
        """Whether the first input's total is surely the larger. Their errors go together."""
        gaps = self._totals[:, [one]] - self._totals[:, [other]]
        return bool(gaps.mean() > self._margins(gaps)[1][0])

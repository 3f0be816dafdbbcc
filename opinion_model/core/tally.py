"""Running means and variances."""

import math
from typing import Any

import numpy as np

from opinion_model.basics.arrays import Floats


class Tally:
    """Adds rows strictly in order, so the result does not depend on how they were chunked."""

    _POWERS = 2

    def __init__(self, rows: Floats | None = None) -> None:
        self.count = 0
        self._first: Any = 0.0
        self._sums: Any = 0.0
        if rows is not None:
            self.add(rows)

    def add(self, rows: Floats) -> None:
        if not len(rows):
            return
        if not self.count:
            self._first = rows[0].astype(float)  # measuring from it avoids cancellation
        self._add_moved(rows - self._first)

    def _add_moved(self, moved: Floats) -> None:
        terms = np.empty((len(moved), self._POWERS, *moved.shape[1:]))
        terms[:, 0] = moved
        with np.errstate(over="ignore"):
            for power in range(2, self._POWERS + 1):
                terms[:, power - 1] = moved**power
        terms[0] += self._sums
        self._sums = terms.sum(axis=0)  # in order: NumPy adds pairwise only along the last axis
        self.count += len(moved)

    @property
    def _divisor(self) -> Any:
        return self.count

    @property
    def means(self) -> Any:
        return self._first + self._sums[0] / self._divisor

    @property
    def variances(self) -> Any:
        """Sample variances; 0 for a single row."""
        squares = self._sums[1] - self._sums[0] * (self._sums[0] / self._divisor)
        return np.maximum(squares, 0) / np.maximum(self._divisor - 1, 1)

    @property
    def mean(self) -> float | None:
        return float(self.means) if self.count else None

    @property
    def sd(self) -> float | None:
        return math.sqrt(self.variances) if self.count > 1 else None

    @property
    def margin(self) -> float | None:
        """Half the width of the mean's 95% interval, from Student's t."""
        from scipy.special import stdtrit

        if self.sd is None:
            return None
        return float(stdtrit(self.count - 1, 0.975)) * self.sd / math.sqrt(self.count)


class TallyWithGaps(Tally):
    """Each column leaves out the rows in which it is NaN. If it has no other, it gives NaN."""

    def __init__(self) -> None:
        super().__init__()
        self._first, self._counts = np.nan, np.zeros(1, int)

    def add(self, rows: Floats) -> None:
        if not len(rows):
            return
        is_there = ~np.isnan(rows)
        firsts = rows[is_there.argmax(axis=0), np.arange(rows.shape[1])]
        self._first = np.where(self._counts, self._first, firsts)
        self._counts = self._counts + is_there.sum(axis=0)
        self._add_moved(np.where(is_there, rows - self._first, 0.0))

    @property
    def _divisor(self) -> Any:
        return np.where(self._counts, self._counts, np.nan)


class SpreadTally(Tally):
    """Also keeps the third and fourth powers, which tell the values' shape."""

    _POWERS = 4

    @property
    def shape(self) -> tuple[float, float] | None:
        """Skewness and kurtosis; None if the values are equal, or their powers pass a float's."""
        if self.count < 2:
            return None
        m1, m2, m3, m4 = self._sums / self.count
        variance = m2 - m1**2
        if not 1e-150 < variance < 1e150:
            return None
        skewness = (m3 - 3 * m1 * m2 + 2 * m1**3) / variance**1.5
        return skewness, (m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4) / variance**2

    @property
    def looks_normal(self) -> bool:
        """Whether the mean can be taken as normal: the values are nearly so, or enough of them
        share in the variance. Of a rare outcome, count / kurtosis is how often it was seen."""
        if self.shape is None:
            return False
        (skewness, kurtosis), noise = self.shape, math.sqrt(6 / self.count)
        is_near = abs(skewness) <= max(0.5, 2 * noise) and kurtosis <= 4 + 4 * noise
        return bool(is_near or self.count >= 100 * kurtosis)

    @property
    def sd_interval(self) -> tuple[float, float] | None:
        """Bonett's 95% interval, which does not take the values to be normal."""
        from scipy.special import stdtrit

        if self.sd is None or self.count < 5:
            return None
        count, z = self.count, 1.959964
        if self.shape is None:
            return (0.0, 0.0) if self.sd == 0 else None
        kurtosis = self.shape[1]
        factor = count / (count - z)
        error = factor * math.sqrt(max(kurtosis - (count - 3) / count, 0) / (count - 1))
        # The heavier the tails, the less sure is the error itself.
        reach = float(stdtrit(count / max(kurtosis - 1, 1), 0.975)) * error / 2
        centre = self.sd * math.sqrt(factor)
        return centre * math.exp(-reach), centre * math.exp(reach)


def share_interval(share: Any, count: Any) -> Floats:
    """The two ends of Wilson's 95% interval."""
    extra = 1.959964**2 / count
    half = np.sqrt(extra * share * (1 - share) + extra**2 / 4)
    return np.clip((share + extra / 2 + np.array([-half, half])) / (1 + extra), 0, 1)

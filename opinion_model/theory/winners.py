"""The exact chance of a batch's mean, where the chance of every outcome is known."""

import math

import numpy as np
from scipy import fft

from opinion_model.basics.arrays import Floats, Ints

_LEVELS = 256


def chance_of(scores: Floats, chances: Floats, winners: Ints) -> float:
    """Twice the chance of a total score as far out as that of the ``winners``, on its side.

    Scores are rounded to whole levels, for the runs and the theory alike, so the test stays exact.
    The total's distribution is then a power of one run's Fourier transform.
    """
    if not np.ptp(scores):
        return 1.0
    levels = np.rint((scores - scores.min()) / np.ptp(scores) * _LEVELS).astype(np.int64)
    levels //= np.gcd.reduce(levels)
    runs, mean = len(winners), chances @ levels
    # Totals beyond this reach have no chance to speak of, so the transform may wrap them round.
    reach = math.ceil(8 * math.sqrt(runs * (chances @ (levels - mean) ** 2)) + 20 * levels.max())
    first, size = round(runs * mean) - reach, fft.next_fast_len(2 * reach + 1, real=True)
    totals = fft.irfft(fft.rfft(np.bincount(levels, chances / chances.sum()), size) ** runs, size)
    totals, place = np.roll(totals, -first), int(levels[winners].sum()) - first
    if not 0 <= place < size:
        return 0.0
    return float(np.clip(2 * min(totals[: place + 1].sum(), totals[place:].sum()), 0, 1))

"""The interval of an effect, from the differences between runs of the same number.

Student's holds where the differences look normal. But an event often changes nothing in most runs
and much in a few, and then those that were seen understate those that were not.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from opinion_model.basics.arrays import Flags, Floats

_FEW = 10  # runs that carry the variance; of fewer, neither its size nor its side is known
_MANY = 100


class Differences(NamedTuple):
    """Arrays of one shape. The sums of powers are about the mean."""

    pairs: Floats
    mean: Floats
    squares: Floats
    cubes: Floats
    fourths: Floats
    nonzero: Floats  # how many


class Margins(NamedTuple):
    below: Floats
    above: Floats
    is_widened: Flags


def _score(seen: Any, jump: Any, count: Any, z: float) -> Any:
    """Wilson's idea: were the mean δ further out, the variance could be δ × jump larger."""
    half = z * z * jump / (2 * count)
    return half + np.hypot(half, seen)


def margins(found: Differences, reach: Any, may_hide: Any, chance: float = 0.05) -> Margins:
    """``reach`` is the most that a difference can be, or 0 where it is not left to chance.

    Where one ``may_hide``, it is allowed for however ordinary the others look.
    """
    count, z = np.where(found.pairs > 1, found.pairs, np.nan), float(ndtri(1 - chance / 2))
    counts, places = np.unique(np.maximum(found.pairs, 2).ravel(), return_inverse=True)
    students = stdtrit(counts - 1, 1 - chance / 2)[places].reshape(count.shape)
    seen = students * np.sqrt(found.squares / (count - 1) / count)
    with np.errstate(all="ignore"):
        has_shape = (found.squares > 1e-24 * count * found.mean**2) & (found.fourths > 0)
        lean = np.where(has_shape, found.cubes / found.squares, 0)
        jump = np.where(has_shape, np.sqrt(found.fourths / found.squares), 0)
        carriers = np.where(has_shape, (found.squares / found.fourths) * found.squares, np.inf)
        skewness, noise = lean / np.sqrt(found.squares / count), np.sqrt(6 / count)
        is_near = (abs(skewness) <= np.maximum(0.5, 2 * noise)) & (
            count / carriers <= 4 + 4 * noise
        )
        is_rare = (found.nonzero < _FEW) & (found.nonzero < count)
        is_normal = (is_near | (carriers >= _MANY)) & ~is_rare
        # The few that were seen may all have been small ones.
        either_way = np.where(carriers < _FEW, jump * (1 + 2 / carriers**2), 0)
        either_way = np.minimum(either_way, np.maximum(reach, jump))
    unseen = np.where(may_hide | (is_rare & (found.nonzero < 3)), reach, 0)
    unseen = unseen * -np.expm1(np.log(chance / 2) / count)
    sides = [_score(seen, np.maximum(sign * lean, either_way), count, z) for sign in (-1, 1)]
    below, above = (np.maximum(np.where(is_normal, seen, x), unseen) for x in sides)
    return Margins(below, above, np.maximum(below, above) > 1.25 * seen)

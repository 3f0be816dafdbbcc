"""NumPy's functions of single numbers and of lists, where they give the same on every processor.

That leaves out exp, log, tanh and the like. A NaN, which NumPy passes on, goes to Mesa.
"""

import math
from typing import Any

import numpy as np

from .recipes import all_of, any_of, greatest, in_order, least, listed

_LANES, _BLOCK = 8, 128  # of NumPy's sum


def _checked(number: Any) -> Any:
    if number != number:
        raise ValueError
    return number


def minimum(a: Any, b: Any, /) -> Any:
    return min(_checked(a), _checked(b))


def maximum(a: Any, b: Any, /) -> Any:
    return max(_checked(a), _checked(b))


def clip(a: Any, a_min: Any, a_max: Any) -> Any:
    raised = a if a_min is None else maximum(a, a_min)
    return raised if a_max is None else minimum(raised, a_max)


def sign(x: Any, /) -> int:
    return 1 if _checked(x) > 0 else -1 if x < 0 else 0


def square(x: Any, /) -> Any:
    return x * x


def floor(x: Any, /) -> Any:
    return math.floor(x) if x else 0.0  # whether a whole number stays one depends on the version


def ceil(x: Any, /) -> Any:
    return math.ceil(x) if x else 0.0


def rounded(a: Any, decimals: int = 0) -> Any:
    if not 0 <= decimals <= 15:
        raise ValueError
    scale = 1
    for _ in range(decimals):
        scale *= 10
    return round(a * scale) / scale if decimals else round(a)


def total(a: Any) -> Any:
    """Halves are added up apart until they are short. A size of −1 joins the last two sums."""
    sums, waiting = [0], [(0, len(a))]
    while waiting:
        first, size = waiting.pop()
        if size < 0:
            sums.append(sums.pop() + sums.pop())
        elif size <= _BLOCK:
            sums.append(_short_total(a, first, size))
        else:
            half = size // 2 // _LANES * _LANES
            waiting += [(0, -1), (first + half, size - half), (first, half)]
    return sums[1]


def _short_total(a: Any, first: int, size: int) -> Any:
    result, end = 0, first + size // _LANES * _LANES
    if size >= _LANES:
        lanes = [0] * _LANES
        for k in range(first, end):
            lanes[k % _LANES] += a[k]
        result = (lanes[0] + lanes[1]) + (lanes[2] + lanes[3])
        result += (lanes[4] + lanes[5]) + (lanes[6] + lanes[7])
    for k in range(end, first + size):
        result += a[k]
    return result


def mean(a: Any) -> float:
    return total(a) / len(a)


def average(a: Any, *, weights: Any = None) -> float:
    if weights is None:
        return mean(a)
    return total([float(x) * w for x, w in zip(a, weights, strict=True)]) / total(weights)


def variance(a: Any, *, ddof: int = 0) -> float:
    middle = mean(a)
    return total([square(x - middle) for x in a]) / max(len(a) - ddof, 0)


def deviation(a: Any, *, ddof: int = 0) -> float:
    return math.sqrt(variance(a, ddof=ddof))


def median(a: Any) -> float:
    ordered, middle = in_order(_checked(float(x)) for x in a), len(a) // 2
    return ordered[middle] if len(a) % 2 else (ordered[middle - 1] + ordered[middle]) / 2


def lowest(a: Any) -> Any:
    return least(_checked(x) for x in a)


def highest(a: Any) -> Any:
    return greatest(_checked(x) for x in a)


def argmin(a: Any) -> int:
    return listed(a).index(lowest(a))


def argmax(a: Any) -> int:
    return listed(a).index(highest(a))


OF_NUMBERS: dict[Any, Any] = {
    **{getattr(np, x.__name__): x for x in (minimum, maximum, clip, sign, square, floor, ceil)},
    **{getattr(np, name): getattr(math, name) for name in ("sqrt", "isnan", "isinf", "isfinite")},
    np.abs: abs,
    np.fabs: math.fabs,
    np.round: rounded,
    np.around: rounded,
}
OF_LISTS: dict[Any, Any] = {
    **{getattr(np, x.__name__): x for x in (mean, average, median, argmin, argmax)},
    np.sum: total,
    np.var: variance,
    np.std: deviation,
    np.any: any_of,
    np.all: all_of,
    np.min: lowest,
    np.amin: lowest,
    np.max: highest,
    np.amax: highest,
}
NEVER_FLOAT = (math.isnan, math.isinf, math.isfinite, argmin, argmax, any_of, all_of)

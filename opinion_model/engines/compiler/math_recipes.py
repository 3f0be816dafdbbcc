"""What ``math`` and ``statistics`` do not leave to the C library, as recipes.

Python rounds these correctly, so any way of reaching the exact result gives the same.
"""

import math
import statistics
from typing import Any

from .recipes import in_order, listed


def _split_sum(a: float, b: float) -> tuple[float, float]:
    """The rounded sum, and what was lost."""
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


def _split_product(a: float, b: float) -> tuple[float, float]:
    if abs(a) > 1e140 or 0 < abs(a) < 1e-140:
        raise OverflowError
    a_high, b_high = _high_half(a), _high_half(b)
    a_low, b_low, product = a - a_high, b - b_high, a * b
    return product, ((a_high * b_high - product) + a_high * b_low + a_low * b_high) + a_low * b_low


def _high_half(number: float) -> float:
    spread = number * 134217729.0
    return spread - (spread - number)


def fsum(items: Any) -> float:
    """Shewchuk's method: the exact sum is kept as parts that do not overlap, smallest first."""
    parts: list[float] = []
    for item in items:
        carried, kept = float(item), []
        for part in parts:
            carried, lost = _split_sum(carried, part)
            if lost:
                kept.append(lost)
        if not math.isfinite(carried):
            raise OverflowError
        kept.append(carried)
        parts = kept
    total, lost, left = 0.0, 0.0, len(parts)
    while left and not lost:
        left -= 1
        total, lost = _split_sum(total, parts[left])
    # Exactly halfway, the parts still left decide.
    is_beyond = left > 0 and (lost < 0) == (parts[left - 1] < 0)
    return total + 2 * lost if is_beyond and (total + 2 * lost) - total == 2 * lost else total


def fmean(data: Any) -> float:
    items = listed(data)
    return fsum(items) / len(items)


def mean(data: Any) -> float:
    items = listed(data)
    rough = fsum(items) / len(items)
    product, lost = _split_product(rough, float(len(items)))
    result = rough + fsum([*items, -product, -lost]) / len(items)
    return result if result else 0  # as in Python, it may be a whole number


def median(data: Any) -> Any:
    ordered = in_order(data)
    middle = len(ordered) // 2
    return ordered[middle] if len(ordered) % 2 else (ordered[middle - 1] + ordered[middle]) / 2


def length_of(sides: Any) -> float:
    total, lost = 0.0, 0.0
    for side in sides:
        square, small = _split_product(float(side), float(side))
        total, rounding = _split_sum(total, square)
        lost += small + rounding
    rough = math.sqrt(total)
    square, small = _split_product(rough, rough)
    return rough + ((total - square) - small + lost) / (2 * rough) if rough else 0.0


def dist(p: Any, q: Any) -> float:
    return length_of(float(a) - float(b) for a, b in zip(p, q, strict=True))


def prod(items: Any, *, start: Any = 1) -> Any:
    for item in items:
        start = start * item
    return start


def factorial(n: int) -> int:
    if n < 0:
        raise ValueError
    return prod(range(1, n + 1))


def comb(n: int, k: int) -> int:
    if n < 0 or k < 0:
        raise ValueError
    ways = int(k <= n)
    for chosen in range(min(k, n - k)):
        ways = ways * (n - chosen) // (chosen + 1)
    return ways


def isclose(a: float, b: float, *, rel_tol: float = 1e-9, abs_tol: float = 0.0) -> bool:
    if rel_tol < 0 or abs_tol < 0:
        raise ValueError
    if a == b or math.isinf(a) or math.isinf(b):
        return a == b
    gap = abs(b - a)
    return gap <= abs(rel_tol * b) or gap <= abs(rel_tol * a) or gap <= abs_tol


RECIPES: dict[Any, Any] = {
    **{getattr(math, x.__name__): x for x in (fsum, dist, prod, factorial, comb, isclose)},
    **{getattr(statistics, x.__name__): x for x in (mean, fmean, median)},
}

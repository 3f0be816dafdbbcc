"""Points spread over ranges, from a seed.

They are Sobol's sequence, scrambled as Owen does: each binary digit is flipped by a coin of the
digits before it. The coins are from our own stream, since SciPy's may change between versions.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from opinion_model.basics.arrays import Ints
from opinion_model.basics.errors import InputError, quoted
from opinion_model.basics.numerals import parse_number
from opinion_model.core.stream import DESIGNS, child

_BITS = 30
_DIGITS = 6  # that are kept within a range, so that a point can be typed


def spread_points(count: int, dimensions: int, seed: int) -> Ints:
    """Whole numbers below 2³⁰. A larger count begins with the same points."""
    from scipy.stats import qmc

    plain = qmc.Sobol(dimensions, scramble=False, bits=_BITS).random_base2((count - 1).bit_length())
    words = (plain[:count] * 2**_BITS).astype(np.uint64)
    keys = child(child(seed, DESIGNS), np.arange(dimensions, dtype=np.uint64))
    flips = np.zeros_like(words)
    for before in range(_BITS):
        coins = child(keys, words >> (_BITS - before) | 1 << before)
        flips = flips << 1 | coins >> 63
    return (words ^ flips).astype(np.int64)


class Span(NamedTuple):
    """All numbers from ``low`` to ``high``; or with a ``stride``, every so-manyth whole one."""

    low: Any
    high: Any
    stride: int = 0

    def __str__(self) -> str:
        return f"{self.low!r}:{self.high!r}"

    def at(self, words: Ints) -> list[Any]:
        if self.stride:
            count = (self.high - self.low) // self.stride + 1
            return [self.low + self.stride * (word * count >> _BITS) for word in words.tolist()]
        width = self.high - self.low
        digits = _DIGITS - math.floor(math.log10(width))
        values = (self.low + width * ((words + 0.5) / 2**_BITS)).tolist()
        return [min(max(round(x, digits), self.low), self.high) for x in values]


def picked(choices: Span | list[Any], words: Ints) -> list[Any]:
    if isinstance(choices, Span):
        return choices.at(words)
    return [choices[k] for k in Span(0, len(choices) - 1, 1).at(words)]


def ends_of(given: Any) -> list[str] | None:
    """Of LOW:HIGH, or of a tuple of two numbers."""
    if isinstance(given, tuple) and len(given) == 2:
        ends = list(map(str, given))
        return ends if all(parse_number(x) is not None for x in ends) else None
    is_range = isinstance(given, str) and given.count(":") == 1 and "," not in given
    return [x.strip() for x in given.split(":")] if is_range else None


def span_of(name: str, ends: list[str], check: Callable[[str, Any], Any], is_whole: bool) -> Span:
    numbers: list[Any] = [parse_number(x) for x in ends]
    if None in numbers or not 0 < numbers[1] - numbers[0] < math.inf:
        raise InputError(
            f"the range {quoted(':'.join(ends))} of {name} must be LOW:HIGH, two finite numbers "
            "with the lower first."
        )
    low, high = (x[0] if isinstance(x, list) else x for x in (check(name, end) for end in ends))
    if name == "neighbours" and isinstance(low, int):  # as many on each side
        return Span(low + low % 2, max(high, low + low % 2), 2)
    return Span(int(low), int(high), 1) if is_whole or isinstance(low, int) else Span(low, high)

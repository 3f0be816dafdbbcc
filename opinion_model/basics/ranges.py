"""The values that each quantity of the model may take."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from opinion_model.basics.arrays import Flags, Floats
from opinion_model.basics.errors import InputError, quoted

# Keeps sums of squares and of weighted opinions far from overflow.
LARGEST = 1e100
AGENT_DEFAULTS = {
    "listen": 0.5,
    "self_weight": 1.0,
    "stubbornness": 0.0,
    "confidence": math.inf,
    "noise": 0.0,
}

# What a side needs to outweigh the rest: half, with a margin so that 0.1 + 0.2 ties with 0.3.
MAJORITY = 0.5 + 1e-12

_Range = tuple[Callable[[Floats], Flags], str]
_SHARE: _Range = (lambda x: (x >= 0) & (x <= 1), "a number from 0 to 1")
_PROBABILITY: _Range = (
    lambda x: (x == 0) | ((x >= 1 / LARGEST) & (x <= 1)),
    "a probability from 0 to 1",
)
_WEIGHT: _Range = (
    lambda x: (x == 0) | ((x >= 1 / LARGEST) & (x <= LARGEST)),
    "0 or a positive number (1e-100 to 1e100)",
)
RANGES: dict[str, _Range] = {
    "opinion": (lambda x: abs(x) <= LARGEST, "a finite number (within ±1e100)"),
    "listen": _PROBABILITY,
    "probability": _PROBABILITY,
    "stubbornness": _SHARE,
    "noise": _PROBABILITY,
    "self_weight": _WEIGHT,
    "weight": _WEIGHT,
    "trust": _WEIGHT,
    "sign": (lambda x: abs(x) == 1, "1, or -1 for a hostile tie"),
    "confidence": (lambda x: x >= 0, "0 or more (inf for no limit)"),
    "tolerance": (lambda x: (x >= 1e-14) & (x < 1), "at least 1e-14 and below 1"),
}


def in_range(quantity: str, values: Any, describe: Callable[[int], str] | None = None) -> Floats:
    """``values`` as new floats, checked. ``describe(k)`` names entry k in the message."""
    allowed, wanted = RANGES[quantity]
    try:
        if np.iscomplexobj(values):
            raise TypeError
        numbers = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{quantity} must be {wanted}, not {quoted(values)}.") from None
    wrong = np.flatnonzero(~allowed(numbers))
    if wrong.size:
        subject = describe(int(wrong[0])) if describe else quantity
        raise InputError(f"{subject} must be {wanted}, not {numbers.flat[wrong[0]]:.15g}.")
    return numbers

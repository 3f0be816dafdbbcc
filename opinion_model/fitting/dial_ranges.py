"""Where to look for a dial of an agent class that has no range of its own."""

import math

from opinion_model.engines.dials import Dial

_FURTHEST = 100  # times the default


def usual_range(dial: Dial, is_whole: bool) -> tuple[float, float]:
    """Finite ends, as a slider needs. Those that the dial has are kept."""
    default = dial.default
    if is_whole:
        reach = max(10, 3 * abs(default))
        low, high = min(default, 1) if default >= 0 else -reach, reach
    else:
        reach = 1 if default == 0 or 0.05 <= abs(default) < 1 else _rounded_up(3 * abs(default))
        low, high = 0 if default > 0 else -reach, reach
    low = dial.low if math.isfinite(dial.low) else low
    high = dial.high if math.isfinite(dial.high) else high
    if low == high:
        low -= reach
    return (math.ceil(low), math.floor(high)) if is_whole else (low, high)


def _rounded_up(size: float) -> float:
    unit = 10.0 ** math.floor(math.log10(size))
    return next(float(f"{k * unit:.1g}") for k in (1, 2, 5, 10) if k * unit >= size)


def value_at(dial: Dial, is_whole: bool, place: float) -> float:
    """From a place between 0 and 1. Toward an open end, the steps grow ever longer."""
    if is_whole:
        low, high = usual_range(dial, True)
        return float(round(low + place * (high - low)))
    low = 0 if dial.low == -math.inf and dial.default > 0 else dial.low
    if math.isfinite(low) and math.isfinite(dial.high):
        return float(min(low + place * (dial.high - low), dial.high))
    if math.isfinite(low):
        return low + (dial.default - low or 1) * _stretched(place)
    if math.isfinite(dial.high):
        return dial.high - (dial.high - dial.default or 1) * _stretched(1 - place)
    return (abs(dial.default) or 1) * math.copysign(_stretched(abs(2 * place - 1)), place - 0.5)


def _stretched(place: float) -> float:
    return _FURTHEST * place / (_FURTHEST * (1 - place) + place)

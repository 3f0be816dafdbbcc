"""Bars for a measure at the end of many runs, on the page and in figures."""

import math

import numpy as np

from opinion_model.basics.arrays import Floats
from opinion_model.core.scenario import Scenario

_BARS, _PLACES = 20, 400


def edges_for(values: Floats, is_share: bool, scenario: Scenario) -> Floats:
    """Whole numbers get bars of their own, and so do a share's 0 and 100%, within 2.5 points.

    On any grid, all bars are open to equally many values, or the heights would show false dips.
    """
    lowest, highest = float(values.min()), float(values.max())
    size = max(abs(lowest), abs(highest))
    # Runs that end alike still differ by what the tolerance leaves.
    unsettled = min(scenario.tolerance, 1e-6) * min(size, scenario.spread)
    is_one = highest - lowest <= max(1e-12 * size, unsettled)
    gap = None if is_one else _grid_of(values)
    if is_share and lowest >= 0 and highest <= 1 and not 0 < highest - lowest < 0.3:
        if gap is None or gap > 1 / _BARS:
            return (np.arange(_BARS + 2) - 0.5) / _BARS
        each = max(int(1 / gap + 1e-6) // _BARS, 1)
        return _on_grid(lowest - (int(lowest / gap + 1e-6) + (each - 1) // 2) * gap, 1, gap, each)
    if not is_share and (values % 1 == 0).all() and size < 1e12:
        gap = 1.0
    elif is_one:
        return lowest + np.array([-0.005, 0.005]) * (size or 1.0)
    if gap is None:
        return np.linspace(lowest, highest, int(np.clip(2 * len(values) ** (1 / 3), 10, 40)) + 1)
    places = round((highest - lowest) / gap) + 1
    return _on_grid(lowest, highest, gap, math.ceil(places / (2 * _BARS)))


def _grid_of(values: Floats) -> float | None:
    """The spacing, if all are on one of some hundreds of even places."""
    distinct = np.unique(values)
    span, gaps = distinct[-1] - distinct[0], np.diff(distinct)
    gap = float(gaps[gaps > 1e-9 * span].min())
    places = (distinct - distinct[0]) / gap
    return gap if places[-1] <= _PLACES and np.allclose(places, places.round(), 0, 1e-6) else None


def _on_grid(first: float, last: float, gap: float, each: int) -> Floats:
    """With ``each`` places of the grid in a bar."""
    bars = int((last - first) / gap + 1e-6) // each + 1
    return first + (each * np.arange(bars + 1) - 0.5) * gap

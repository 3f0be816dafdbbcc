"""Bars for a measure at the end of many runs, on the page and in figures."""

import math

import numpy as np

from opinion_model.basics.arrays import Floats

_BARS = 20


def edges_for(values: Floats, is_share: bool) -> Floats:
    """Whole numbers get bars of their own, and so do a share's 0 and 100%, within 2.5 points."""
    lowest, highest = float(values.min()), float(values.max())
    if is_share and lowest >= 0 and highest <= 1 and not 0 < highest - lowest < 0.3:
        return (np.arange(_BARS + 2) - 0.5) / _BARS
    if not is_share and (values % 1 == 0).all() and max(-lowest, highest) < 1e12:
        width = math.ceil((highest - lowest + 1) / (2 * _BARS))
        return np.arange(lowest, highest + width + 1, width) - 0.5
    size = max(abs(lowest), abs(highest))
    if highest - lowest <= 1e-12 * size:
        return lowest + np.array([-0.005, 0.005]) * (size or 1.0)
    distinct = np.unique(values)
    gap = np.diff(distinct).min()
    places = (distinct - lowest) / gap
    # Values on a grid get a bar each, or bars would hold one value and two by turns.
    if places[-1] < 2 * _BARS and np.allclose(places, places.round(), atol=1e-6):
        return lowest + (np.arange(round((highest - lowest) / gap) + 2) - 0.5) * gap
    return np.linspace(lowest, highest, int(np.clip(2 * len(values) ** (1 / 3), 10, 40)) + 1)

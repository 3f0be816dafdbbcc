"""Patterns of starting opinions."""

import numpy as np

from opinion_model.basics.arrays import Flags, Floats
from opinion_model.basics.errors import InputError
from opinion_model.core.fresh import as_pattern
from opinion_model.core.stream import OPINIONS, Uniforms


def ramp(size: int) -> Floats:
    """Agent k of n, counting from 1, starts at k/n."""
    return np.arange(1, size + 1) / size


def _even(size: int) -> Floats:
    return np.arange(size) / max(size - 1, 1)


def starting_opinions(pattern: str, leaders: Flags, seed: int) -> Floats:
    size = len(leaders)
    match pattern:
        case "ramp":
            return ramp(size)
        case "even":
            return _even(size)
        case "camps":
            return (np.arange(size) >= size / 2).astype(float)
        case "uniform" | "normal":
            return as_pattern(pattern, Uniforms(seed, OPINIONS).take(size))
    if not leaders.any():
        raise InputError(f"opinions {pattern!r} needs leaders. Choose some with --leaders K.")
    if pattern == "leaders":
        return leaders.astype(float)
    opinions = np.full(size, 0.5)
    opinions[leaders] = _even(int(leaders.sum()))
    return opinions

"""The stream of `core.stream`, in compiled code."""

from typing import Any

import numpy as np

from opinion_model.core import stream

from .compiling import inner
from .differing import shows_live
from .lanes import load
from .layout import Chunk, Network, Width

_GAMMA = np.uint64(stream.GAMMA)
_FIRST, _SECOND = np.uint64(stream.FIRST_MULTIPLIER), np.uint64(stream.SECOND_MULTIPLIER)
_EVEN = np.uint64(2**64 - 2)


@inner
def _mix(word: Any) -> Any:
    word = (word ^ (word >> 30)) * _FIRST
    word = (word ^ (word >> 27)) * _SECOND
    return word ^ (word >> 31)


@inner
def child(key: Any, index: int) -> Any:
    return _mix(key + np.uint64(index + 1) * _GAMMA)


@inner
def link_words(width: Width, state: Chunk) -> Any:
    """The mask and the multiplier of the step that has just been counted."""
    step = load(width, state.step, 0)
    counter = load(width, state.key, 0) + (step + step) * _GAMMA
    return _mix(counter - _GAMMA) & _EVEN, _mix(counter) | 1


@inner
def is_live(width: Width, network: Network, mask: Any, factor: Any, agent: int, link: Any) -> Any:
    word = (mask ^ network.codes[link]) * factor
    return shows_live(network.shares, width, network, agent, link, word)


@inner
def draw_keys(width: Width, state: Chunk) -> Any:
    """Their children are that step's draws."""
    return _mix(load(width, state.key, 1) + load(width, state.step, 0) * _GAMMA)


@inner
def noise_keys(width: Width, state: Chunk) -> Any:
    return _mix(load(width, state.key, 2) + load(width, state.step, 0) * _GAMMA)


@inner
def first_keys(state: Chunk) -> Any:
    """Of the first lane: for the rule's draws, and for the noise."""
    counted = state.step[0] * _GAMMA
    return _mix(state.key[1, 0] + counted), _mix(state.key[2, 0] + counted)


@inner
def draw(key: Any, index: int) -> float:
    return np.int64(child(key, index) >> np.uint64(12)) * 2.0**-52

"""Weighted opinions, as copying and the median count them."""

from typing import NamedTuple


class Voice(NamedTuple):
    opinion: float
    weight: float


def total_weight(voices: list[Voice]) -> float:
    total = 0.0
    for voice in voices:  # sum() rounds differently from Python 3.12 on
        total += voice.weight
    return total


def first_past(voices: list[Voice], mark: float, otherwise: float) -> float:
    """The opinion at which the running total of the weights first exceeds ``mark``."""
    total = 0.0
    for voice in voices:
        total += voice.weight
        if total > mark:
            return voice.opinion
    return otherwise

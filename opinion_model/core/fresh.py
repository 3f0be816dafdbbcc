"""The starting opinions of each run, where every run has its own."""

import numpy as np

from opinion_model.basics.arrays import Floats
from opinion_model.core.scenario import Scenario
from opinion_model.core.stream import FRESH_OPINIONS, child

NORMAL_MEAN, NORMAL_SD = 0.5, 0.15
# The mean and variance of one opinion, for each pattern that is drawn.
DRAWN = {"uniform": (0.5, 1 / 12), "normal": (NORMAL_MEAN, NORMAL_SD**2)}


def as_pattern(pattern: str, uniforms: Floats) -> Floats:
    if pattern == "uniform":
        return uniforms
    from scipy.special import ndtri

    # Rounding hides last-digit differences between versions of the quantile function.
    return np.round(NORMAL_MEAN + NORMAL_SD * ndtri(uniforms), 10)


def drawn_afresh(scenario: Scenario) -> str | None:
    """The pattern from which each run draws its opinions; None if they are shuffled, or stay."""
    return scenario.drawn if scenario.has_fresh_opinions else None


def opinion_range(scenario: Scenario) -> tuple[float, float]:
    """The lowest and the highest opinion that any run can start with, or is given by an event."""
    ends = [float(scenario.opinions.min()), float(scenario.opinions.max())]
    if pattern := drawn_afresh(scenario):
        ends = as_pattern(pattern, np.array([2.0**-53, 1 - 2.0**-53])).tolist()
    ends += given_opinions(scenario)
    return min(ends), max(ends)


def given_opinions(scenario: Scenario) -> list[float]:
    """By events."""
    events = (x for x in scenario.events if x.sets_opinions or x.lasts)
    return [x.values["opinion"] for x in events if "opinion" in x.values]


def fresh_opinions(scenario: Scenario, seed: int, first: int, count: int) -> Floats:
    """A row for each of the runs ``first`` … ``first + count − 1``."""
    rows = _before_events(scenario, seed, first, count)
    for event in (x for x in scenario.events if x.sets_opinions and not x.at):
        event.put(event.values["opinion"], rows, seed, range(first, first + count))
    return rows


def _before_events(scenario: Scenario, seed: int, first: int, count: int) -> Floats:
    if not scenario.has_fresh_opinions:
        return np.tile(scenario.opinions, (count, 1))
    keys = child(child(seed, FRESH_OPINIONS), np.arange(first, first + count, dtype=np.uint64))
    words = child(keys[:, None], np.arange(scenario.agents, dtype=np.uint64))
    if scenario.drawn:
        return as_pattern(scenario.drawn, ((words >> 12) + 0.5) / 2.0**52)
    return scenario.opinions[words.argsort(axis=1)]  # no two words of a run are equal

"""Whether no choice of live links could move anybody, for each rule."""

from typing import NamedTuple

import numpy as np

from opinion_model.basics.arrays import Flags, Floats
from opinion_model.basics.ranges import MAJORITY
from opinion_model.core.scenario import Scenario


class Standing(NamedTuple):
    """Per agent, how far it is from its start; per link, the gap and whether it can be heard."""

    homeward: Floats
    gap: Floats
    audible: Flags


def at_rest(scenario: Scenario, standing: Standing, limit: float) -> bool:
    """A move of up to ``limit`` counts as none, under the rules that never quite arrive."""
    if scenario.traits.averages_at_once:
        return _averaging_rests(scenario, standing, limit)
    if scenario.traits.in_pairs:
        return _meetings_rest(scenario, standing, limit)
    if standing.homeward[scenario.stubbornness > 0].any():
        return False
    if scenario.traits.picks_one:
        return not standing.gap[standing.audible].any()
    return not any(_can_win(scenario, standing, side) for side in (1, -1))


def _averaging_rests(scenario: Scenario, standing: Standing, limit: float) -> bool:
    listeners, size = scenario.listeners, scenario.agents
    homeward, gap, audible = standing
    sure = np.where(audible & (scenario.probability == 1), scenario.weight, 0.0)
    heard = np.bincount(listeners, sure, size)
    total = np.where(heard > 0, scenario.self_weight + heard, 1.0)
    pull = np.bincount(listeners, sure * gap, size) / total
    held = scenario.stubbornness
    move = held * homeward + (1 - held) * pull
    openness = held + (1 - held) * (heard / total)
    by_chance = audible & (scenario.probability < 1)
    is_held = (abs(move) <= limit * openness).all()
    return bool(is_held and (abs(gap - pull[listeners])[by_chance] <= limit).all())


def _meetings_rest(scenario: Scenario, standing: Standing, limit: float) -> bool:
    listeners, weight = scenario.listeners[standing.audible], scenario.weight[standing.audible]
    held = scenario.stubbornness[listeners]
    share = weight / (scenario.self_weight[listeners] + weight)
    taken = (1 - held) * share
    move = held * standing.homeward[listeners] + taken * standing.gap[standing.audible]
    return bool((abs(move) <= limit * (held + taken)).all())


def _can_win(scenario: Scenario, standing: Standing, side: int) -> bool:
    """At best, all on that side are heard, and of the others only those who always are."""
    weight = np.where(standing.audible, scenario.weight, 0.0)
    on_side = side * standing.gap > 0
    heard = on_side | (scenario.probability == 1)
    votes = np.bincount(scenario.listeners, weight * on_side, scenario.agents)
    total = np.bincount(scenario.listeners, weight * heard, scenario.agents)
    return bool((votes > MAJORITY * (total + scenario.self_weight)).any())

"""The rule `pairs` without confidence. Means are exact; nothing else has a closed form.

In one meeting, i hears j with chance r_ij = p_ij (1/d_i + [i → j is a link]/d_j)/n, and then moves
by the share a_ij = w_ij/(w_ii + w_ij) of the gap, before its stubbornness pulls it back.
"""

import numpy as np

from opinion_model.basics.arrays import Floats
from opinion_model.basics.ranges import LARGEST
from opinion_model.core.scenario import Scenario, replaced
from opinion_model.core.structure import reverse_links, structure_of
from opinion_model.theory.longrun import LongRun


def _chances_and_shares(scenario: Scenario) -> tuple[Floats, Floats]:
    degree = np.maximum(np.bincount(scenario.listeners, minlength=scenario.agents), 1)
    drawn = (
        1 / degree[scenario.listeners] + (reverse_links(scenario) >= 0) / degree[scenario.speakers]
    )
    total = scenario.self_weight[scenario.listeners] + scenario.weight
    return scenario.probability * drawn / scenario.agents, scenario.weight / np.where(
        total, total, 1
    )


def expected_long_run(scenario: Scenario) -> LongRun:
    """That of the rule without chance whose fixed point is the same as the expected meeting's."""
    chances, shares = _chances_and_shares(scenario)
    listeners, size = scenario.listeners, scenario.agents
    # Stubbornness acts only in an agent's own meetings, so its row is taken given one of those.
    meets = np.bincount(listeners, chances, size)
    given = np.where(scenario.stubbornness > 0, meets, 2.0)[listeners]
    weight = chances * shares / np.where(given, given, 1)
    own = 1 - np.bincount(listeners, weight, size)
    weight = np.where(weight > 0, np.maximum(weight, 1 / LARGEST), 0)
    expected = replaced(
        scenario, probability=1.0, weight=weight, self_weight=np.maximum(own, 1 / LARGEST)
    )
    return LongRun(expected, structure_of(scenario))


def means_by_step(scenario: Scenario, start: Floats, steps: int) -> Floats:
    """A step is the expected meeting n times over. A last, constant agent carries the starts."""
    chances, shares = _chances_and_shares(scenario)
    listeners, size, held = scenario.listeners, scenario.agents, scenario.stubbornness
    meeting = np.zeros((size + 1, size + 1))
    meeting[listeners, scenario.speakers] = chances * shares * (1 - held[listeners])
    returns = held * np.bincount(listeners, chances, size)
    meeting += np.diag(1 - meeting.sum(axis=1) - np.append(returns, 0))
    meeting[:size, size] = returns * start
    step, means = np.linalg.matrix_power(meeting, size), [np.append(start, 1.0)]
    for _ in range(steps):
        means.append(step @ means[-1])
    return np.array(means)[:, :size]

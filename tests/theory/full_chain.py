"""Noise and fresh opinions the slow way: list every way in which each agent's step can go.

Each agent has a frozen twin that holds its starting opinion, so every step is a stochastic matrix.
"""

from itertools import permutations, product

import numpy as np

from opinion_model.core.fresh import DRAWN


def _ways(scenario, i):
    """Each (chance, row) of agent i."""
    n, links = scenario.agents, np.flatnonzero(scenario.listeners == i)
    unit, held, noise = np.eye(2 * n), scenario.stubbornness[i], scenario.noise[i]
    yield from ((noise / n, unit[n + j]) for j in range(n))
    for live in product((0, 1), repeat=len(links)):
        p, row = scenario.probability[links], scenario.self_weight[i] * unit[i]
        row[scenario.speakers[links]] = live * scenario.weight[links]
        row = row / row.sum() if row.any() else unit[i]
        row, chance = (1 - held) * row + held * unit[n + i], np.where(live, p, 1 - p).prod()
        if scenario.rule == "copy":
            yield from zip((1 - noise) * chance * row, unit, strict=True)
        else:
            yield (1 - noise) * chance, row


def _starts(scenario):
    """E x and E x xᵀ."""
    n = scenario.agents
    if scenario.has_fresh_opinions and scenario.drawn:
        mean, variance = DRAWN[scenario.drawn]
        return np.full(n, mean), mean**2 + variance * np.eye(n)
    orders = permutations(scenario.opinions) if scenario.has_fresh_opinions else [scenario.opinions]
    starts = np.array(list(orders))
    return starts.mean(axis=0), starts.T @ starts / len(starts)


def moments(scenario, doublings):
    """The means and the covariance matrix after 2 ** doublings steps."""
    n, size = scenario.agents, 2 * scenario.agents
    first, ways = np.eye(size), [list(_ways(scenario, i)) for i in range(n)]
    first[:n] = [sum(chance * row for chance, row in each) for each in ways]
    second = np.kron(first, first)
    for i, each in enumerate(ways):
        second[i * size + i] = sum(chance * np.kron(row, row) for chance, row in each)
    for _ in range(doublings):
        first, second = (m @ m / (m @ m).sum(axis=1, keepdims=True) for m in (first, second))
    mean, squares = _starts(scenario)
    means = (first @ np.tile(mean, 2))[:n]
    squares = (second @ np.tile(squares, (2, 2)).ravel()).reshape(size, size)[:n, :n]
    return means, squares - np.outer(means, means)

"""Copying, the median and meetings, written out case by case. They share no product code."""

from collections import Counter
from fractions import Fraction
from itertools import product
from math import prod

import numpy as np


def voices_of(scenario, opinions, agent, live):
    voices = [(opinions[agent], scenario.self_weight[agent])]
    for link in np.flatnonzero((scenario.listeners == agent) & live):
        other = opinions[scenario.speakers[link]]
        if abs(other - opinions[agent]) <= scenario.confidence[agent]:
            voices.append((other, scenario.weight[link]))
    return voices


def median_of(scenario, opinions, agent, live):
    """Of the points with the least weighted distance to the voices, the nearest one's own."""
    voices = [(Fraction(x), Fraction(w)) for x, w in voices_of(scenario, opinions, agent, live)]
    ranked = [(sum(w * abs(x - y) for y, w in voices), abs(x - voices[0][0]), x) for x, _ in voices]
    return float(min(ranked)[2])


def next_opinions(scenario, opinions, agent):
    chances, held = Counter(), scenario.stubbornness[agent]
    links = np.flatnonzero(scenario.listeners == agent)
    for pattern in product((False, True), repeat=len(links)):
        live = np.zeros(scenario.links, bool)
        live[links] = pattern
        chance = np.where(live, scenario.probability, 1 - scenario.probability)[links].prod()
        voices = voices_of(scenario, opinions, agent, live)
        if scenario.rule == "median":
            voices = [(median_of(scenario, opinions, agent, live), 1)]
        elif not any(weight for _, weight in voices):
            voices = [(opinions[agent], 1)]
        for opinion, weight in voices:
            chances[opinion] += (1 - held) * chance * weight / sum(w for _, w in voices)
    chances[scenario.opinions[agent]] += held
    return [(opinion, chance) for opinion, chance in chances.items() if chance]


def next_states(scenario, state):
    each = [next_opinions(scenario, state, agent) for agent in range(scenario.agents)]
    return {tuple(x for x, _ in picks): prod(p for _, p in picks) for picks in product(*each)}


def markov_chain(scenario):
    """All states, the transition matrix, and the starting distribution."""
    states = list(product(np.unique(scenario.opinions).tolist(), repeat=scenario.agents))
    number = {state: k for k, state in enumerate(states)}
    matrix = np.zeros((len(states),) * 2)
    for state in states:
        for following, chance in next_states(scenario, state).items():
            matrix[number[state], number[following]] = chance
    return np.array(states), matrix, np.eye(len(states))[number[tuple(scenario.opinions)]]


def expected_meeting(scenario):
    """On the agents, followed by a frozen copy of each that holds its start."""
    size = scenario.agents
    pairs = zip(scenario.speakers.tolist(), scenario.listeners.tolist(), strict=True)
    number = {pair: k for k, pair in enumerate(pairs)}
    change = np.zeros((2 * size, 2 * size))
    for speaker, drawn in number:
        chance = 1 / size / (scenario.listeners == drawn).sum()
        for j, i in ((speaker, drawn), (drawn, speaker)):
            if (link := number.get((j, i))) is not None:
                held, weight = scenario.stubbornness[i], scenario.weight[link]
                share = weight / (weight + scenario.self_weight[i])
                row = [(1 - held) * (1 - share) - 1, (1 - held) * share, held]
                change[i, [i, j, size + i]] += chance * scenario.probability[link] * np.array(row)
    return np.eye(2 * size) + change

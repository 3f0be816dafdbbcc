"""The rule `pairs`. Each run has its own meetings, so there is only one lane."""

from typing import Any

import numpy as np

from .compiling import inner
from .drawing import draw, first_keys
from .lanes import filled, prefetch
from .layout import Array, Chunk, Network, Pairs, Stop, Width
from .starts import first_in_lane


@inner
def _averaged(network: Network, agent: int, link: int, own: float, other: float) -> float:
    own_weight, held = network.self_weight[agent], network.stubbornness[agent]
    weight = network.weight[link] if network.weighted else 1.0
    total = own_weight + weight
    average = (own_weight * own + weight * other) / total if total else own
    return held * first_in_lane(network, agent, 0) + (1 - held) * average


@inner
def _think_again(network: Network, new: Array, agent: int, drawn: float) -> None:
    if drawn < network.noise[agent]:
        place = np.int64(drawn / network.noise[agent] * len(network.place))
        new[agent, 0] = first_in_lane(network, place, 0)


@inner
def step(rule: Pairs, width: Width, network: Network, state: Chunk, old: Array, new: Array) -> Any:
    size, (key, noise_key), links = len(network.place), first_keys(state), len(rule.reverse)
    for agent in range(len(network.first)):
        new[agent, 0] = old[agent, 0]
    for batch in range(0, size, len(rule.drawn)):
        count = min(len(rule.drawn), size - batch)
        for k in range(count):
            caller = np.uint64(np.int64(draw(key, 4 * (batch + k)) * size))
            degree = network.starts[caller + np.uint64(1)] - network.starts[caller]
            link = network.starts[caller] + np.int64(draw(key, 4 * (batch + k) + 1) * degree)
            rule.drawn[k, 0], rule.drawn[k, 1] = caller, link if degree else links
        for k in range(count):
            rule.drawn[k, 2] = network.speakers[rule.drawn[k, 1]]
            prefetch(width, new, rule.drawn[k, 0])
            prefetch(width, new, rule.drawn[k, 2])
        for k in range(count):
            agent, link, partner = rule.drawn[k, 0], rule.drawn[k, 1], rule.drawn[k, 2]
            if link == links:
                continue
            own, other = new[agent, 0], new[partner, 0]
            hears = is_heard = True
            if not rule.sure:
                hears = draw(key, 4 * (batch + k) + 2) < rule.probability[link]
                is_heard = draw(key, 4 * (batch + k) + 3) < rule.probability[rule.reverse[link]]
            if network.bounded:
                hears &= abs(other - own) <= network.confidence[agent]
                is_heard &= abs(other - own) <= network.confidence[partner]
            if rule.plain:
                # Looking the result up spares the processor a branch that it cannot foresee.
                rule.ends[0], rule.ends[1], rule.ends[2] = own, (own + other) * 0.5, other
                new[agent, 0], new[partner, 0] = rule.ends[+hears], rule.ends[2 - is_heard]
            else:
                if hears:
                    new[agent, 0] = _averaged(network, agent, link, own, other)
                if is_heard:
                    new[partner, 0] = _averaged(network, partner, rule.reverse[link], other, own)
            if len(network.noise):
                # No noise is above a draw of 1 or more, which stands for not having heard.
                meeting = 2 * (batch + k)
                _think_again(network, new, agent, draw(noise_key, meeting) + (not hears))
                _think_again(network, new, partner, draw(noise_key, meeting + 1) + (not is_heard))
    if network.bounded:
        return filled(width, np.inf)  # these runs end at rest, so nobody reads the spread
    lowest, highest = np.inf, -np.inf
    for agent in range(size):
        lowest, highest = min(lowest, new[agent, 0]), max(highest, new[agent, 0])
    return filled(width, highest - lowest)


@inner
def at_rest(rule: Pairs, width: Width, network: Network, stop: Stop, now: Array, lanes: int) -> int:
    for agent in range(len(network.first)):
        own, held = now[agent, 0], network.stubbornness[agent]
        for link in range(network.starts[agent], network.starts[agent + 1]):
            gap = now[network.speakers[link], 0] - own
            weight = network.weight[link] if network.weighted else 1.0
            if rule.probability[link] and weight and abs(gap) <= network.confidence[agent]:
                taken = (1 - held) * (weight / (network.self_weight[agent] + weight))
                move = held * (first_in_lane(network, agent, 0) - own) + taken * gap
                if abs(move) > stop.limits[0] * (held + taken):
                    return 0
    return lanes

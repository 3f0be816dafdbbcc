"""Going back to a starting opinion: one's own when stubborn, and anybody's under noise."""

from typing import Any

import numpy as np

from .compiling import inner
from .differing import noise_in_lane, noise_of
from .drawing import child, draw, noise_keys
from .lanes import bits, filled, first_lane, load, store, unit
from .layout import Array, Chunk, Network, Width


@inner
def first_of(width: Width, network: Network, agent: int) -> Any:
    if len(network.fresh):
        return load(width, network.fresh, agent)
    return filled(width, network.first[agent])


@inner
def first_in_lane(network: Network, agent: int, lane: int) -> float:
    at = np.uint64(agent)
    return network.fresh[at, lane] if len(network.fresh) else network.first[at]


@inner
def think_again(width: Width, network: Network, state: Chunk, new: Array) -> None:
    """It first lists who does so in any lane, since a branch on that could not be foreseen."""
    keys, size, found = noise_keys(width, state), len(network.place), 0
    store(state.noise_keys, 0, keys)
    for agent in range(size):
        lanes = bits(unit(child(keys, agent)) < noise_of(network.shares, width, network, agent))
        state.thinkers[found, 0], state.thinkers[found, 1] = agent, lanes
        found += lanes != 0
    for k in range(found):
        agent, lanes = state.thinkers[k, 0], state.thinkers[k, 1]
        while lanes:
            lane, lanes = first_lane(lanes), lanes & (lanes - 1)
            noise = noise_in_lane(network.shares, network, agent, lane)
            place = draw(state.noise_keys[lane], agent) / noise * size
            new[agent, lane] = first_in_lane(network, np.int64(place), lane)

"""Going back to a starting opinion: one's own when stubborn, and anybody's under noise."""

from typing import Any

import numpy as np

from opinion_model.engines.compiled.compiling import inner
from opinion_model.engines.compiled.drawing import child, noise_keys
from opinion_model.engines.compiled.lanes import bits, filled, load, store, unit
from opinion_model.engines.compiled.layout import Array, Network, State, Width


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
def think_again(width: Width, network: Network, state: State, new: Array) -> None:
    keys, size = noise_keys(width, state), len(network.first)
    for agent in range(size):
        drawn = unit(child(keys, agent))
        if not bits(drawn < network.noise[agent]):
            continue
        store(state.places, 0, drawn / network.noise[agent] * float(size))
        for lane in range(len(width)):  # in all of them, since no branch could be foreseen
            place = state.places[lane]
            first = first_in_lane(network, np.int64(min(place, size - 1.0)), lane)
            new[agent, lane] = first if place < size else new[agent, lane]

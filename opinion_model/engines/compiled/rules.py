"""One step of each network, in every lane. Each repeats `agents`' arithmetic in the same order."""

from typing import Any

import numpy as np

from opinion_model.engines.compiled.compiling import inner
from opinion_model.engines.compiled.lanes import (
    filled,
    load,
    magnitude,
    prefetch,
    store,
    where,
)
from opinion_model.engines.compiled.layout import (
    LOOKAHEAD,
    Array,
    Network,
    Width,
)


@inner
def _step_plain(
    width: Width, network: Network, mask: Any, factor: Any, old: Array, new: Array
) -> Any:
    """The paper's rule. Returns each lane's spread."""
    lowest, highest = filled(width, np.inf), filled(width, -np.inf)
    for agent in range(len(network.first)):
        total, count = load(width, old, agent), filled(width, 1.0)
        for link in range(network.starts[agent], network.starts[agent + 1]):
            at = np.uint64(link)
            if network.beyond_cache:
                prefetch(width, old, network.speakers[at + np.uint64(LOOKAHEAD)])
            live = (mask ^ network.codes[at]) * factor <= network.thresholds[at]
            total = where(live, total + load(width, old, network.speakers[at]), total)
            count = where(live, count + 1.0, count)
        if network.starts[agent + 1] - network.starts[agent] == 1:
            # Division is the slowest part for a follower with one link, and halving is as exact.
            opinion = where(count > 1.0, total * 0.5, total)
        else:
            opinion = total / count
        store(new, agent, opinion)
        lowest = where(lowest < opinion, lowest, opinion)
        highest = where(highest > opinion, highest, opinion)
    return highest - lowest


@inner
def _step_general(
    width: Width, network: Network, mask: Any, factor: Any, old: Array, new: Array
) -> Any:
    """The rule with all four dials. Returns each lane's spread."""
    lowest, highest = filled(width, np.inf), filled(width, -np.inf)
    for agent in range(len(network.first)):
        own, confidence = load(width, old, agent), network.confidence[agent]
        total, count = own * network.self_weight[agent], filled(width, network.self_weight[agent])
        for link in range(network.starts[agent], network.starts[agent + 1]):
            at = np.uint64(link)
            if network.beyond_cache:
                prefetch(width, old, network.speakers[at + np.uint64(LOOKAHEAD)])
            heard = (mask ^ network.codes[at]) * factor <= network.thresholds[at]
            other = load(width, old, network.speakers[at])
            if network.bounded:
                heard = heard & (magnitude(other - own) <= confidence)
            weight = network.weight[at] if network.weighted else 1.0
            total = where(heard, total + other * weight, total)
            count = where(heard, count + weight, count)
        held = network.stubbornness[agent]
        opinion = where(count > 0.0, total / count, own) * (1 - held) + held * network.first[agent]
        store(new, agent, opinion)
        lowest = where(lowest < opinion, lowest, opinion)
        highest = where(highest > opinion, highest, opinion)
    return highest - lowest


@inner
def take_step(
    width: Width, network: Network, mask: Any, factor: Any, old: Array, new: Array
) -> Any:
    """Returns each lane's spread."""
    if network.plain:
        return _step_plain(width, network, mask, factor, old, new)
    return _step_general(width, network, mask, factor, old, new)

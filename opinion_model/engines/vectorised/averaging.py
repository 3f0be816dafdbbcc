"""The rule `average`, in every lane."""

from typing import Any

import numpy as np

from .compiling import inner
from .differing import chances_of, dials_of, present_in, weight_of
from .drawing import is_live, link_words
from .lanes import bits, filled, flags, load, magnitude, prefetch, store, where
from .layout import LOOKAHEAD, Array, Averaging, Chunk, Network, Stop, Width
from .starts import first_of

_AGENTS_AHEAD = 16


@inner
def _step_plain(
    width: Width, network: Network, mask: Any, factor: Any, old: Array, new: Array
) -> Any:
    """The paper's rule. Returns each lane's spread."""
    lowest, highest = filled(width, np.inf), filled(width, -np.inf)
    for agent in range(len(network.first)):
        if network.beyond_cache:
            prefetch(width, new, agent + _AGENTS_AHEAD)
            prefetch(width, old, agent + _AGENTS_AHEAD)
        total, count = load(width, old, agent), filled(width, 1.0)
        for link in range(network.starts[agent], network.starts[agent + 1]):
            at = np.uint64(link)
            if network.beyond_cache:
                prefetch(width, old, network.speakers[at + np.uint64(LOOKAHEAD)])
            live = is_live(width, network, mask, factor, agent, at)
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
        count, held, confidence = dials_of(network.shares, width, network, agent)
        own = load(width, old, agent)
        total = own * count
        for link in range(network.starts[agent], network.starts[agent + 1]):
            at = np.uint64(link)
            if network.beyond_cache:
                prefetch(width, old, network.speakers[at + np.uint64(LOOKAHEAD)])
            heard = is_live(width, network, mask, factor, agent, at)
            other = load(width, old, network.speakers[at])
            if network.bounded:
                heard = heard & (magnitude(other - own) <= confidence)
            weight = weight_of(network.shares, width, network, at)
            total = where(heard, total + other * weight, total)
            count = where(heard, count + weight, count)
        kept = first_of(width, network, agent) * held
        opinion = where(count > 0.0, total / count, own) * (1 - held) + kept
        store(new, agent, opinion)
        lowest = where(lowest < opinion, lowest, opinion)
        highest = where(highest > opinion, highest, opinion)
    return highest - lowest


@inner
def step(
    rule: Averaging, width: Width, network: Network, state: Chunk, old: Array, new: Array
) -> Any:
    mask, factor = link_words(width, state)
    if rule.plain:
        return _step_plain(width, network, mask, factor, old, new)
    return _step_general(width, network, mask, factor, old, new)


@inner
def at_rest(
    rule: Averaging, width: Width, network: Network, stop: Stop, now: Array, lanes: int
) -> int:
    """Those of ``lanes`` in which no choice of live links could move anybody."""
    limit = load(width, stop.limits, 0)
    for agent in range(len(network.first)):
        self_weight, held, confidence = dials_of(network.shares, width, network, agent)
        free = bits(held < 1.0) & present_in(network.shares, agent)
        if not free:
            continue
        own = load(width, now, agent)
        heard, pull = filled(width, 0.0), filled(width, 0.0)
        lowest, highest = filled(width, np.inf), filled(width, -np.inf)
        for link in range(network.starts[agent], network.starts[agent + 1]):
            gap = load(width, now, network.speakers[link]) - own
            in_reach = magnitude(gap) <= confidence
            may, must = chances_of(network.shares, width, network, agent, link)
            if must:
                weight = weight_of(network.shares, width, network, link)
                is_sure = in_reach & flags(width, must)
                heard = where(is_sure, heard + weight, heard)
                pull = where(is_sure, pull + gap * weight, pull)
            if may & ~must:
                by_chance = in_reach & flags(width, may & ~must)
                lowest = where(by_chance & (gap < lowest), gap, lowest)
                highest = where(by_chance & (gap > highest), gap, highest)
        total = where(heard > 0.0, heard + self_weight, 1.0)
        pull = pull / total
        move = (first_of(width, network, agent) - own) * held + pull * (1 - held)
        lanes &= ~free | bits(magnitude(move) <= ((heard / total) * (1 - held) + held) * limit)
        lanes &= ~free | bits((highest - pull <= limit) & (pull - lowest <= limit))
        if not lanes:
            break
    return lanes

"""The rule `median`, in every lane. Lanes cannot sort, so the median is found by halving."""

from typing import Any

import numpy as np

from opinion_model.basics.ranges import MAJORITY

from .compiling import inner
from .differing import chances_of, dials_of, present_in, weight_of
from .drawing import child, draw_keys, is_live, link_words
from .lanes import bits, filled, flags, load, magnitude, prefetch, store, unit, where
from .layout import LOOKAHEAD, Array, Chunk, Median, Network, Stop, Width
from .starts import first_of


@inner
def _narrowed(rule: Median, width: Width, voices: int, low: Any, high: Any, needed: Any) -> Any:
    """The lowest voice from ``low`` to ``high`` that has at most ``needed`` weight above it."""
    while bits(low < high):
        middle = (low + high) * 0.5
        middle = where(middle < high, middle, low)
        above, next_up, next_down = filled(width, 0.0), high, low
        for voice in range(voices):
            opinion = load(width, rule.opinions, voice)
            is_above = opinion > middle
            above = where(is_above, above + load(width, rule.weights, voice), above)
            next_up = where(is_above & (opinion < next_up), opinion, next_up)
            next_down = where((opinion <= middle) & (opinion > next_down), opinion, next_down)
        low, high = where(above > needed, next_up, low), where(above > needed, high, next_down)
    return low


@inner
def _step_by_count(
    rule: Median, width: Width, network: Network, state: Chunk, old: Array, new: Array
) -> None:
    """With two opinions, it is enough to know which has more voices."""
    mask, factor = link_words(width, state)
    low, high = rule.two_sides[0], rule.two_sides[1]
    for agent in range(len(network.first)):
        rule.is_high[agent] = bits(load(width, old, agent) > low)
    for agent in range(len(network.first)):
        lead = where(flags(width, rule.is_high[agent]), 1.5, -1.5)  # its own voice, and a tie
        for link in range(network.starts[agent], network.starts[agent + 1]):
            at = np.uint64(link)
            live = is_live(width, network, mask, factor, agent, at)
            vote = where(flags(width, rule.is_high[network.speakers[at]]), 1.0, -1.0)
            lead = lead + where(live, vote, 0.0)
        store(new, agent, where(lead > 0.0, high, low))


@inner
def step(rule: Median, width: Width, network: Network, state: Chunk, old: Array, new: Array) -> Any:
    if len(rule.two_sides):
        _step_by_count(rule, width, network, state, old, new)
    else:
        _step_general(rule, width, network, state, old, new)
    return filled(width, np.inf)  # these runs end at rest, so nobody reads the spread


@inner
def _step_general(
    rule: Median, width: Width, network: Network, state: Chunk, old: Array, new: Array
) -> None:
    mask, factor = link_words(width, state)
    keys = draw_keys(width, state)
    for agent in range(len(network.first)):
        start, end = network.starts[agent], network.starts[agent + 1]
        total, held, confidence = dials_of(network.shares, width, network, agent)
        own = load(width, old, agent)
        store(rule.opinions, end - start, own)
        store(rule.weights, end - start, total)
        above, below, low, high = filled(width, 0.0), filled(width, 0.0), own, own
        for link in range(start, end):
            at = np.uint64(link)
            if network.beyond_cache:
                prefetch(width, old, network.speakers[at + np.uint64(LOOKAHEAD)])
            heard = is_live(width, network, mask, factor, agent, at)
            other = load(width, old, network.speakers[at])
            if network.bounded:
                heard = heard & (magnitude(other - own) <= confidence)
            weight = where(heard, weight_of(network.shares, width, network, at), 0.0)
            other = where(heard, other, own)
            store(rule.opinions, link - start, other)
            store(rule.weights, link - start, weight)
            total = total + weight
            above = above + where(other > own, weight, 0.0)
            below = below + where(other < own, weight, 0.0)
            low, high = where(low < other, low, other), where(high > other, high, other)
        half = total * MAJORITY
        rises, falls = above > half, below > half
        low, high = where(falls, low, own), where(rises, high, own)
        needed = where(rises, half, total - half)
        opinion = _narrowed(rule, width, end - start + 1, low, high, needed)
        if bits(held > 0.0):
            returns = unit(child(keys, 2 * agent + 1)) < held
            opinion = where(returns, first_of(width, network, agent), opinion)
        store(new, agent, opinion)


@inner
def at_rest(
    rule: Median, width: Width, network: Network, stop: Stop, now: Array, lanes: int
) -> int:
    if not len(rule.two_sides):
        return _nobody_outvoted(width, network, now, lanes, False)
    # Such runs mostly end unanimous. Until then, whoever can still move is mostly a dissenter.
    divided, first = 0, load(width, now, 0)
    for agent in range(len(network.first)):
        divided |= bits(magnitude(load(width, now, agent) - first) > 0.0) & lanes
        if divided == lanes:
            break
    unsure = _nobody_outvoted(width, network, now, divided, True)
    return lanes & ~divided | _nobody_outvoted(width, network, now, unsure, False)


@inner
def _nobody_outvoted(
    width: Width, network: Network, now: Array, lanes: int, only_dissenters: bool
) -> int:
    first = load(width, now, 0)
    for agent in range(len(network.first) if lanes else 0):
        self_weight, held, confidence = dials_of(network.shares, width, network, agent)
        own, free = load(width, now, agent), bits(held < 1.0) & present_in(network.shares, agent)
        if not free or (only_dissenters and not bits(magnitude(own - first) > 0.0) & lanes):
            continue
        strays = magnitude(own - first_of(width, network, agent)) > 0.0
        lanes &= ~(free & bits(strays & (held > 0.0)))
        above, below = filled(width, 0.0), filled(width, 0.0)
        against_rise = against_fall = self_weight
        for link in range(network.starts[agent], network.starts[agent + 1]):
            may, must = chances_of(network.shares, width, network, agent, link)
            gap = load(width, now, network.speakers[link]) - own
            in_reach = (magnitude(gap) <= confidence) & flags(width, may)
            weight = where(in_reach, weight_of(network.shares, width, network, link), 0.0)
            above = above + where(gap > 0.0, weight, 0.0)
            below = below + where(gap < 0.0, weight, 0.0)
            if must:
                weight = where(flags(width, must), weight, 0.0)
                against_rise = against_rise + where(gap > 0.0, 0.0, weight)
                against_fall = against_fall + where(gap < 0.0, 0.0, weight)
        lanes &= ~free | bits(above <= (above + against_rise) * MAJORITY)
        lanes &= ~free | bits(below <= (below + against_fall) * MAJORITY)
        if not lanes:
            break
    return lanes

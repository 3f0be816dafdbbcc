"""The rule `copy`, in every lane."""

from typing import Any

import numpy as np

from .compiling import inner
from .differing import chances_of, dials_of, present_in, weight_of
from .drawing import child, draw_keys, is_live, link_words
from .lanes import bits, filled, load, magnitude, prefetch, store, unit, where
from .layout import LOOKAHEAD, Array, Chunk, Copying, Network, Stop, Width
from .starts import first_of


@inner
def _step_sure(
    rule: Copying, width: Width, network: Network, state: Chunk, old: Array, new: Array
) -> Any:
    """Every voice is as likely, so the draw names the link and the others are never read."""
    keys = draw_keys(width, state)
    for agent in range(len(network.first)):
        start = np.int64(network.starts[agent])
        voices = network.starts[agent + 1] - start + 1.0
        store(rule.running, 0, unit(child(keys, 2 * agent)) * voices)
        for lane in range(len(width)):
            voice = np.int64(rule.running[0, lane])
            speaker = network.speakers[np.uint64(start + voice - (voice > 0))]
            new[agent, lane] = old[np.uint64(speaker if voice else np.uint32(agent)), lane]
    lowest, highest = filled(width, np.inf), filled(width, -np.inf)
    for agent in range(len(network.first)):
        opinion = load(width, new, agent)
        lowest = where(lowest < opinion, lowest, opinion)
        highest = where(highest > opinion, highest, opinion)
    return highest - lowest


@inner
def step(
    rule: Copying, width: Width, network: Network, state: Chunk, old: Array, new: Array
) -> Any:
    if rule.sure:
        return _step_sure(rule, width, network, state, old, new)
    mask, factor = link_words(width, state)
    keys = draw_keys(width, state)
    lowest, highest = filled(width, np.inf), filled(width, -np.inf)
    for agent in range(len(network.first)):
        start, end = network.starts[agent], network.starts[agent + 1]
        total, held, confidence = dials_of(network.shares, width, network, agent)
        own = load(width, old, agent)
        for link in range(start, end):
            at = np.uint64(link)
            if network.beyond_cache:
                prefetch(width, old, network.speakers[at + np.uint64(LOOKAHEAD)])
            heard = is_live(width, network, mask, factor, agent, at)
            if network.bounded:
                gap = load(width, old, network.speakers[at]) - own
                heard = heard & (magnitude(gap) <= confidence)
            store(rule.running, link - start, total)
            total = where(heard, total + weight_of(network.shares, width, network, at), total)
        # The last link that begins at or below the draw has some weight, so it was heard.
        drawn = where(total > 0.0, unit(child(keys, 2 * agent)) * total, -1.0)
        opinion = own
        for link in range(start, end):
            other = load(width, old, network.speakers[np.uint64(link)])
            opinion = where(load(width, rule.running, link - start) <= drawn, other, opinion)
        if bits(held > 0.0):
            returns = unit(child(keys, 2 * agent + 1)) < held
            opinion = where(returns, first_of(width, network, agent), opinion)
        store(new, agent, opinion)
        lowest = where(lowest < opinion, lowest, opinion)
        highest = where(highest > opinion, highest, opinion)
    return highest - lowest


@inner
def at_rest(
    rule: Copying, width: Width, network: Network, stop: Stop, now: Array, lanes: int
) -> int:
    for agent in range(len(network.first)):
        _, held, confidence = dials_of(network.shares, width, network, agent)
        own = load(width, now, agent)
        free = bits(held < 1.0) & present_in(network.shares, agent)
        if not free:
            continue
        strays = magnitude(own - first_of(width, network, agent)) > 0.0
        lanes &= ~(free & bits(strays & (held > 0.0)))
        for link in range(network.starts[agent], network.starts[agent + 1]):
            may = chances_of(network.shares, width, network, agent, link)[0]
            gap = magnitude(load(width, now, network.speakers[link]) - own)
            lanes &= ~(free & may & bits((gap > 0.0) & (gap <= confidence)))
        if not lanes:
            break
    return lanes

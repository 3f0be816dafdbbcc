"""The built-in measures of a tape, with a moment in each lane."""

from typing import Any

import numpy as np

from opinion_model.engines.protocol import BLOCK
from opinion_model.engines.vectorised.compiling import announced, cached, inner
from opinion_model.engines.vectorised.lanes import filled, load, store, where

Array = Any  # a NumPy array, inside compiled code
MEAN, VARIANCE, LOWEST, HIGHEST, SQUARED_GAPS, CLUSTERS = range(6)
BUCKETS = 2048
_WIDTH = (0,) * BLOCK


@inner
def _spread_out(block: Array, members: Array, found: Array) -> None:
    first = load(_WIDTH, block, members[0])
    total, squares, lowest, highest = filled(_WIDTH, 0.0), filled(_WIDTH, 0.0), first, first
    for agent in members:
        offset = load(_WIDTH, block, agent)
        above = offset - first
        total, squares = total + above, squares + above * above
        lowest = where(lowest < offset, lowest, offset)
        highest = where(highest > offset, highest, offset)
    count = float(len(members))
    store(found, MEAN, first + total / count)
    store(found, VARIANCE, (squares - total * (total / count)) / count)
    store(found, LOWEST, lowest)
    store(found, HIGHEST, highest)


@inner
def _squared_gap(block: Array, ends: Array, link: int) -> Any:
    gap = load(_WIDTH, block, ends[link, 0]) - load(_WIDTH, block, ends[link, 1])
    return gap * gap


@inner
def _squared_gaps(block: Array, ends: Array) -> Any:
    """Two at a time, so that one addition need not wait for the last."""
    total = filled(_WIDTH, 0.0)
    for pair in range(len(ends) // 2):
        total = total + (
            _squared_gap(block, ends, 2 * pair) + _squared_gap(block, ends, 2 * pair + 1)
        )
    return total + _squared_gap(block, ends, len(ends) - 1) if len(ends) % 2 else total


@inner
def _clusters(
    block: Array, members: Array, found: Array, lane: int, gap: float, room: Array
) -> float:
    """Without sorting: buckets narrower than the gap have none inside. NaN if it takes too many."""
    lowest, spread = found[LOWEST, lane], found[HIGHEST, lane] - found[LOWEST, lane]
    if spread <= gap:
        return 1.0
    scale = 1.000001 / gap
    if not spread * scale < BUCKETS - 1:
        return np.nan
    last = np.uint64(spread * scale)
    for bucket in range(last + np.uint64(1)):
        room[bucket, 0], room[bucket, 1] = np.inf, -np.inf
    for agent in members:
        offset = block[agent, lane]
        own = np.uint64(np.int64((offset - lowest) * scale))
        least, most = room[own, 0], room[own, 1]
        room[own, 0] = least if least < offset else offset
        room[own, 1] = most if most > offset else offset
    count, below = 1, lowest
    for bucket in range(last + np.uint64(1)):
        least, most = room[bucket, 0], room[bucket, 1]
        count += (least - below > gap) & (least <= most)
        below = below if below > most else most
    return float(count)


@announced("the measures")
@cached
def sum_up(
    offsets: Array, members: Array, ends: Array, gaps: Array, room: Array, found: Array
) -> None:
    """Fills ``found``, which is (blocks, 6, BLOCK). Clusters are counted where a gap is given."""
    for k in range(len(found)):
        block = offsets[k]
        _spread_out(block, members, found[k])
        store(found[k], SQUARED_GAPS, _squared_gaps(block, ends))
        for lane in range(BLOCK):
            if gaps[k * BLOCK + lane] >= 0:
                gap = gaps[k * BLOCK + lane]
                found[k, CLUSTERS, lane] = _clusters(block, members, found[k], lane, gap, room)

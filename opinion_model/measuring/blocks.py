"""What the built-in measures need of a tape, with a moment in each lane."""

from typing import Any, NamedTuple

import numpy as np

from opinion_model.engines.protocol import BLOCK
from opinion_model.engines.vectorised.compiling import announced, cached, inner
from opinion_model.engines.vectorised.lanes import bits, filled, load, prefetch, store, where

Array = Any  # a NumPy array, inside compiled code
MEAN, VARIANCE, LOWEST, HIGHEST, SQUARED_GAPS, CLUSTERS = range(6)
BUCKETS = 1024
_WIDTH = (0,) * BLOCK


class Gap(NamedTuple):
    """`cluster_gap` is the lesser of ``share`` × the run's spread, and ``most``."""

    share: float  # 0 if clusters are not counted
    most: float
    usual_spread: float  # for a run that has none


@inner
def _is_there(offset: Any) -> Any:
    return offset <= np.inf


@inner
def _spread_out(block: Array, members: Array, found: Array) -> None:
    """An opinion of NaN is that of somebody who has been removed from that run."""
    first = filled(_WIDTH, np.nan)
    for k in range(len(members)):
        first = where(_is_there(first), first, load(_WIDTH, block, members[k]))
        if bits(_is_there(first)) == 2**BLOCK - 1:
            break
    total = squares = count = filled(_WIDTH, 0.0)
    lowest = highest = first
    for k in range(len(members)):
        offset = load(_WIDTH, block, members[k])
        above = where(_is_there(offset), offset - first, 0.0)
        total, squares = total + above, squares + above * above
        count = where(_is_there(offset), count + 1.0, count)
        lowest = where(offset < lowest, offset, lowest)
        highest = where(offset > highest, offset, highest)
    store(found, MEAN, first + total / count)
    store(found, VARIANCE, (squares - total * (total / count)) / count)
    store(found, LOWEST, lowest)
    store(found, HIGHEST, highest)


@inner
def _squared_gap(block: Array, ends: Array, link: int) -> Any:
    at = np.uint64(2 * link)
    gap = load(_WIDTH, block, ends[at]) - load(_WIDTH, block, ends[at + np.uint64(1)])
    return gap * gap


@inner
def _squared_gaps(block: Array, ends: Array) -> Any:
    """Two at a time, so that one addition need not wait for the last. Meanwhile the next block
    is fetched."""
    total, links = filled(_WIDTH, 0.0), len(ends) // 2
    for k in range(0, links - 1, 2):
        prefetch(_WIDTH, block, len(block) + min(k // 2, len(block)))
        total = total + (_squared_gap(block, ends, k) + _squared_gap(block, ends, k + 1))
    return total + _squared_gap(block, ends, links - 1) if links % 2 else total


@inner
def _count_clusters(block: Array, members: Array, found: Array, room: Array) -> None:
    """Without sorting: buckets narrower than the gap have none inside. The row CLUSTERS holds
    the gaps at first, and NaN at last where there would be too many buckets."""
    gap, lowest = load(_WIDTH, found, CLUSTERS), load(_WIDTH, found, LOWEST)
    spread = load(_WIDTH, found, HIGHEST) - lowest
    last = spread * (1.000001 / gap)
    is_counted = (spread > gap) & (last < BUCKETS - 1.0)
    store(found, CLUSTERS, where(spread <= gap, 1.0, np.nan))
    if not bits(is_counted):
        return
    scale, places, buckets = 1.000001 / gap, room[:BLOCK], room[BLOCK:]
    store(places, 0, where(is_counted, last, 0.0))
    used = 1
    for lane in range(BLOCK):
        used = max(used, 1 + int(places[lane]))
    for bucket in range(used):
        store(buckets, 2 * bucket, filled(_WIDTH, np.inf))
        store(buckets, 2 * bucket + 1, filled(_WIDTH, -np.inf))
    for k in range(len(members)):
        row = block[members[k]]
        offsets = load(_WIDTH, row, 0)
        store(places, 0, where(is_counted & _is_there(offsets), (offsets - lowest) * scale, 0.0))
        for lane in range(BLOCK):
            low = np.uint64(2 * BLOCK * np.int64(places[lane]) + lane)
            high, offset = low + np.uint64(BLOCK), row[lane]
            least, most = buckets[low], buckets[high]
            buckets[low] = offset if offset < least else least
            buckets[high] = offset if offset > most else most
    count, below = filled(_WIDTH, 1.0), lowest
    for bucket in range(used):
        least, most = load(_WIDTH, buckets, 2 * bucket), load(_WIDTH, buckets, 2 * bucket + 1)
        count = where((least - below > gap) & (least <= most), count + 1.0, count)
        below = where(below > most, below, most)
    store(found, CLUSTERS, where(is_counted, count, load(_WIDTH, found, CLUSTERS)))


@announced("the measures")
@cached
def sum_up(
    offsets: Array, spreads: Array, members: Array, ends: Array, gap: Gap, room: Array, found: Array
) -> None:
    """Fills ``found``, which is (blocks, 6, BLOCK). ``ends`` has two entries for each link."""
    for k in range(len(found)):
        _spread_out(offsets[k], members, found[k])
        store(found[k], SQUARED_GAPS, _squared_gaps(offsets[k], ends))
        if gap.share:
            spread = load(_WIDTH, spreads, k)
            own = where(spread > 0.0, spread, gap.usual_spread) * gap.share
            store(found[k], CLUSTERS, where(own < gap.most, own, gap.most))
            _count_clusters(offsets[k], members, found[k], room)

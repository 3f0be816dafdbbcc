"""The tests of `ending`, in every lane."""

import numpy as np

from opinion_model.engines.compiled.compiling import inner
from opinion_model.engines.compiled.lanes import bits, filled, load, magnitude, where
from opinion_model.engines.compiled.layout import Array, Network, Stop, Width

_CERTAIN = np.uint64(2**64 - 1)


@inner
def parts_agree(width: Width, stop: Stop, now: Array, lanes: int) -> int:
    """Those of ``lanes`` in which every part agrees."""
    for part in range(len(stop.part_starts) - 1):
        lowest, highest = filled(width, np.inf), filled(width, -np.inf)
        for member in range(stop.part_starts[part], stop.part_starts[part + 1]):
            opinion = load(width, now, stop.members[member])
            lowest = where(lowest < opinion, lowest, opinion)
            highest = where(highest > opinion, highest, opinion)
        lanes &= bits(highest - lowest <= stop.limit)
        if not lanes:
            break
    return lanes


@inner
def at_rest(width: Width, network: Network, stop: Stop, now: Array, lanes: int) -> int:
    """Those of ``lanes`` in which no choice of live links could move anybody."""
    for agent in range(len(network.first)):
        held = network.stubbornness[agent]
        if held == 1:
            continue
        own, confidence = load(width, now, agent), network.confidence[agent]
        heard, pull = filled(width, 0.0), filled(width, 0.0)
        lowest, highest = filled(width, np.inf), filled(width, -np.inf)
        for link in range(network.starts[agent], network.starts[agent + 1]):
            gap = load(width, now, network.speakers[link]) - own
            in_reach = magnitude(gap) <= confidence
            weight = network.weight[link] if network.weighted else 1.0
            if network.thresholds[link] == _CERTAIN:
                heard = where(in_reach, heard + weight, heard)
                pull = where(in_reach, pull + gap * weight, pull)
            elif network.thresholds[link] and weight:
                lowest = where(in_reach & (gap < lowest), gap, lowest)
                highest = where(in_reach & (gap > highest), gap, highest)
        total = where(heard > 0.0, heard + network.self_weight[agent], 1.0)
        pull = pull / total
        move = (network.first[agent] - own) * held + pull * (1 - held)
        lanes &= bits(magnitude(move) <= ((heard / total) * (1 - held) + held) * stop.limit)
        lanes &= bits((highest - pull <= stop.limit) & (pull - lowest <= stop.limit))
        if not lanes:
            break
    return lanes

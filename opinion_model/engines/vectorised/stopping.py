"""Whether the parts agree, in every lane."""

import numpy as np

from .compiling import inner
from .lanes import bits, filled, load, where
from .layout import Array, Stop, Width


@inner
def parts_agree(width: Width, stop: Stop, now: Array, lanes: int) -> int:
    """Those of ``lanes`` in which every part agrees."""
    for part in range(len(stop.part_starts) - 1):
        lowest, highest = filled(width, np.inf), filled(width, -np.inf)
        for member in range(stop.part_starts[part], stop.part_starts[part + 1]):
            opinion = load(width, now, stop.members[member])
            lowest = where(lowest < opinion, lowest, opinion)
            highest = where(highest > opinion, highest, opinion)
        lanes &= bits(highest - lowest <= load(width, stop.limits, 0))
        if not lanes:
            break
    return lanes

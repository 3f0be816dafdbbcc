"""The small functions that a translation calls."""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from opinion_model.basics.ranges import LARGEST
from opinion_model.engines.vectorised.compiling import inlined, inner

from .world import (
    CONFIDENCE,
    FIRST_OFFSET,
    MASK,
    MEETING,
    MULTIPLIER,
    NEXT_OFFSET,
    STEP,
    HandOver,
    HeapFull,
    World,
)

Pointer = Any


def _pointer_to(item: Any) -> Any:
    @intrinsic
    def pointer(_: Any, array: Any) -> Any:
        """Indexing an array would allow for negative indices each time."""
        result = types.CPointer(item or array.dtype)

        def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            data = context.make_array(array)(context, builder, arguments[0]).data
            return builder.bitcast(data, context.get_value_type(result))

        return result(array), write

    return pointer


pointer, as_reals, as_words = map(_pointer_to, (None, types.float64, types.uint64))


@inlined
def require(condition: bool) -> None:
    if not condition:
        raise HandOver


@inlined
def choose(condition: bool, one: Any, other: Any) -> Any:
    return one if condition else other


@inlined
def exact(number: Any) -> Any:
    if not abs(number) < 9007199254740992:
        raise HandOver
    return number


@inlined
def finite(number: float) -> float:
    if not abs(number) < math.inf:
        raise HandOver
    return number


@inlined
def not_nan(number: float) -> float:
    if number != number:
        raise HandOver
    return number


@inlined
def nonzero(number: Any) -> Any:
    if number == 0:
        raise HandOver
    return number


@inlined
def plain_zero(number: float) -> float:
    if number == 0 and math.copysign(1.0, number) < 0:
        raise HandOver
    return number


@inlined
def position(index: int, length: int) -> int:
    place = index + length if index < 0 else index
    if not 0 <= place < length:
        raise HandOver
    return place


@inner
def to_digits(number: float, digits: int, may_be_numpys: bool) -> float:
    """Python's round, which goes by the exact product. NumPy's goes by the rounded one."""
    require(0 <= digits <= 15)
    scale = float(10**digits)
    scaled = number * scale
    require(abs(scaled) < 2.0**51)
    if scaled - np.floor(scaled) == 0.5:
        (a, b), (c, d) = _halves(number), _halves(scale)
        lost = ((a * c - scaled) + a * d + b * c) + b * d  # Dekker's product
        require(not may_be_numpys or np.rint(scaled + 0.25 * np.sign(lost)) == np.rint(scaled))
        scaled += 0.25 * np.sign(lost)
    return np.rint(scaled) / scale


@inner
def _halves(number: float) -> tuple[float, float]:
    spread = number * 134217729.0
    high = spread - (spread - number)
    return high, number - high


@inlined
def new_list(ints: Pointer, top: int, end: int, room: int, width: int) -> int:
    """Makes one at ``top``, and gives the new top."""
    if room > end or top + 3 + room * width > end:
        raise HeapFull
    ints[top], ints[top + 1], ints[top + 2] = top + 3, 0, room
    return top + 3 + room * width


@inlined
def lengthen(ints: Pointer, items: int, top: int, end: int, width: int) -> int:
    length = ints[items + 1]
    if length == ints[items + 2]:
        top = _moved(ints, items, top, end, width)
    ints[items + 1] = length + 1
    return top


@inner
def _moved(ints: Pointer, items: int, top: int, end: int, width: int) -> int:
    room = 2 * ints[items + 1] + 4
    if room > end or top + room * width > end:
        raise HeapFull
    for k in range(ints[items + 1] * width):
        ints[top + k] = ints[ints[items] + k]
    ints[items], ints[items + 2] = top, room
    return top + room * width


@inlined
def hear(world: World, agent: int, top: int) -> int:
    """`Listener.heard`, without a branch that depends on a coin."""
    ints, starts, live = pointer(world.heap), pointer(world.starts), pointer(world.live)
    first, last = starts[agent], starts[agent + 1]
    after, place = new_list(ints, top, world.heap_end, last - first, 1), top + 3
    for link in range(first, last):
        ints[place] = link
        place += live[link] & (not world.bounded or _is_near(world, agent, link))
    ints[top + 1] = place - top - 3
    return after


@inlined
def hear_listed(world: World, agent: int, top: int, needs_copy: bool) -> int:
    """The same, where the agent's live links are a stretch of the list of all."""
    ints, starts, before = pointer(world.heap), pointer(world.starts), pointer(world.live_before)
    first, last = before[starts[agent]], before[starts[agent + 1]]
    if not (needs_copy or world.bounded):
        after = new_list(ints, top, world.heap_end, 0, 1)
        ints[top], ints[top + 1] = world.heap_end + first, last - first
        return after
    after, place = new_list(ints, top, world.heap_end, last - first, 1), top + 3
    for k in range(first, last):
        link = ints[place] = ints[world.heap_end + k]
        place += not world.bounded or _is_near(world, agent, link)
    ints[top + 1] = place - top - 3
    return after


@inlined
def _is_near(world: World, agent: int, link: int) -> bool:
    state = pointer(world.state)
    gap = state[pointer(world.speakers)[link]] - state[agent]
    return abs(gap) <= state[CONFIDENCE * world.agents + agent]


@inlined
def set_weight(world: World, link: int, weight: float) -> None:
    require(abs(weight) <= LARGEST)
    world.weight[link] = weight


@inlined
def set_probability(world: World, link: int, chance: float) -> None:
    """`Model.link_changed`."""
    require(0 <= chance <= 1)
    world.probability[link] = chance
    threshold = np.uint64(chance * 2.0**64) if chance < 1 else ~np.uint64(0)
    world.thresholds[link] = threshold
    if world.counters[STEP] > 0 and not world.in_pairs:
        coin = (world.codes[link] ^ world.words[MASK]) * world.words[MULTIPLIER]
        world.live[link] = coin <= threshold
    for side in range(2):
        if world.counters[MEETING + side] == link:
            world.live[link] = world.meeting_draws[side] < chance


@inlined
def mean_opinion(world: World) -> float:
    if math.isnan(world.mean[0]):
        world.mean[0] = world.origin + mean_offset(world)
    return world.mean[0]


@inner
def mean_offset(world: World) -> float:
    """As in `Ending.value`."""
    offsets, first, above_first, count = pointer(world.state), 0, 0.0, 0
    while is_removed(world, first):
        first += 1
    for agent in range(world.counted):
        if not is_removed(world, agent):
            above_first += offsets[agent] - offsets[first]
            count += 1
    return offsets[first] + above_first / count


@inlined
def is_removed(world: World, agent: int) -> bool:
    return world.has_removed and world.absent[agent]


@inlined
def pin_sources(world: World) -> None:
    """`Model._pin_sources`."""
    state, agents = pointer(world.state), world.agents
    for source in range(world.counted, agents):
        state[source] = state[NEXT_OFFSET * agents + source] = state[FIRST_OFFSET * agents + source]


@inner
def sort(
    ints: Pointer,
    reals: Pointer,
    top: int,
    end: int,
    keys: int,
    width: int,
    compared: int,
    floats: int,
    reverse: bool,
) -> int:
    """Makes the list of the keys' places, in a stable order, by merging ever longer stretches.

    The first ``compared`` slots of a key count; bit k of ``floats`` says that slot k is a float.
    """
    size, start = ints[keys + 1], ints[keys]
    after = new_list(ints, top, end, 2 * size, 1)
    source, target = top + 3, top + 3 + size
    for k in range(size):
        ints[source + k] = k
    stretch = 1
    while stretch < size:
        for low in range(0, size, 2 * stretch):
            middle, high = min(low + stretch, size), min(low + 2 * stretch, size)
            left, right = low, middle
            for place in range(low, high):
                takes_right = left == middle
                if left < middle and right < high:
                    one, other = ints[source + right], ints[source + left]
                    one, other = start + one * width, start + other * width
                    order = _compared(ints, reals, one, other, compared, floats)
                    require(order != 0 or compared == width)  # Python would go on to the rest
                    takes_right = order > 0 if reverse else order < 0
                ints[target + place] = ints[source + (right if takes_right else left)]
                left, right = left + (not takes_right), right + takes_right
        source, target, stretch = target, source, 2 * stretch
    ints[top], ints[top + 1], ints[top + 2] = source, size, size
    return after


@inlined
def _compared(ints: Pointer, reals: Pointer, one: int, other: int, slots: int, floats: int) -> int:
    for k in range(slots):
        a = not_nan(reals[one + k]) if floats >> k & 1 else float(ints[one + k])
        b = not_nan(reals[other + k]) if floats >> k & 1 else float(ints[other + k])
        if a != b:
            return -1 if a < b else 1
    return 0

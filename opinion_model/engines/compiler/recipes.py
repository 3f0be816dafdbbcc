"""Python's built-in functions and draws, in plain Python. They are translated like a user's code.

Each does its steps in the order that CPython does, so that rounding and draws are the same. What
is raised is never seen: Mesa makes the run again, and raises the real error.
"""

import math
import sys
from typing import Any

WHOLE, EITHER, FLOAT = range(3)
_NO_DEFAULT: Any = object()
_COMPENSATES_WHOLE = sys.version_info >= (3, 14)
_NORMAL_RATIO = 4 * math.exp(-0.5) / math.sqrt(2.0)


# The translator knows these by name. Their bodies say what it does.


def shorten(items: Any, length: int) -> None:
    del items[length:]


def floatness(number: float) -> int:
    """EITHER where compiled code cannot tell 2 from 2.0."""
    return FLOAT if isinstance(number, float) else WHOLE


def is_always_whole(number: float) -> bool:
    return isinstance(number, int)


def is_lazy(items: Any) -> bool:
    return iter(items) is items


def matches(one: Any, other: Any) -> bool:
    return one is other or one == other


def standard_normal(random: Any) -> float:
    return random.gauss(0.0, 1.0)


def order_of(keys: Any, reverse: bool) -> list[int]:
    return sorted(range(len(keys)), key=keys.__getitem__, reverse=reverse)


KNOWN_BY_NAME = (shorten, floatness, is_always_whole, is_lazy, matches, standard_normal, order_of)


# Built-in functions


def plain_sum(items: Any, /, start: Any = 0) -> Any:
    for item in items:
        start = start + item
    return start


def compensated_sum(items: Any, /, start: Any = 0) -> Any:
    """From Python 3.12, what is lost in adding one float to another is added at the end."""
    total, lost, so_far = start, 0.0, floatness(start)
    for item in items:
        after = total + item
        if not is_always_whole(after):
            error = (total - after) + item if abs(total) >= abs(item) else (item - after) + total
            both = so_far if _COMPENSATES_WHOLE else min(so_far, floatness(item))
            if both == EITHER and error:
                raise ValueError
            lost += error if both == FLOAT else 0.0
            so_far = max(so_far, floatness(item))
        total = after
    if not is_always_whole(total) and lost and math.isfinite(lost):
        return total + lost
    return total


def least(items: Any, *, key: Any = None, default: Any = _NO_DEFAULT) -> Any:
    return _extreme(items, key, default, lambda new, old: new < old)


def greatest(items: Any, *, key: Any = None, default: Any = _NO_DEFAULT) -> Any:
    return _extreme(items, key, default, lambda new, old: new > old)


def _extreme(items: Any, key: Any, default: Any, beats: Any) -> Any:
    best = None
    for item in items:
        rank = item if key is None else key(item)
        if best is None or beats(rank, best[0]):
            best = rank, item
    if best is not None:
        return best[1]
    if default is _NO_DEFAULT:
        raise ValueError
    return default


def any_of(items: Any) -> bool:
    for item in items:  # noqa: SIM110
        if item:
            return True
    return False


def all_of(items: Any) -> bool:
    return not any_of(not item for item in items)


def first_of(items: Any, default: Any = _NO_DEFAULT) -> Any:
    for item in items:
        return item
    if default is _NO_DEFAULT:
        raise StopIteration
    return default


def listed(items: Any = ()) -> Any:
    return [item for item in items]  # noqa: C416


def mapped(function: Any, items: Any) -> Any:
    return (function(item) for item in items)


def backwards(items: Any) -> Any:
    last = len(items) - 1
    return (items[last - k] for k in range(last + 1))


def in_order(items: Any, *, key: Any = None, reverse: bool = False) -> Any:
    copy = listed(items)
    keys = copy if key is None else [key(item) for item in copy]
    return [copy[k] for k in order_of(keys, reverse)]


def stepped(start: int, stop: int, step: int) -> Any:
    return [start + k * step for k in range(-((start - stop) // step))]


def quotient_and_rest(number: float, divisor: float) -> Any:
    return number // divisor, number % divisor


# Operators


def contains(items: Any, wanted: Any) -> bool:
    return any_of(matches(item, wanted) for item in items)


def joined(one: Any, other: Any) -> Any:
    return [*one, *other]


def repeated(items: Any, times: int) -> Any:
    return [item for _ in range(times) for item in items]


def sliced(items: Any, start: Any, stop: Any, step: Any) -> Any:
    size, stride = len(items), 1 if step is None else step
    lowest, highest = (0, size) if stride > 0 else (-1, size - 1)
    first, last = (lowest, highest) if stride > 0 else (highest, lowest)
    if start is not None:
        first = min(max(start + size if start < 0 else start, lowest), highest)
    if stop is not None:
        last = min(max(stop + size if stop < 0 else stop, lowest), highest)
    return [items[first + k * stride] for k in range(-((first - last) // stride))]


def lists_are_equal(one: Any, other: Any) -> bool:
    return len(one) == len(other) and all_of(matches(one[k], other[k]) for k in range(len(one)))


def links_are_equal(one: Any, other: Any) -> bool:
    ends = one.speaker is other.speaker and one.listener is other.listener
    alike = one.probability == other.probability and one.weight == other.weight
    return ends and alike and one.is_live == other.is_live and one.sign == other.sign


# Methods of lists


def extend(items: Any, more: Any) -> None:
    for item in more if is_lazy(more) else listed(more):
        items.append(item)


def index(items: Any, wanted: Any) -> int:
    return first_of(k for k in range(len(items)) if matches(items[k], wanted))


def count(items: Any, wanted: Any) -> int:
    return plain_sum(1 for item in items if matches(item, wanted))


def pop(items: Any, place: int = -1, /) -> Any:
    item = items[place]
    for k in range(place % len(items), len(items) - 1):
        items[k] = items[k + 1]
    shorten(items, len(items) - 1)
    return item


def remove(items: Any, wanted: Any) -> None:
    pop(items, index(items, wanted))


def insert(items: Any, place: int, item: Any) -> None:
    size = len(items)
    place = min(max(place + size if place < 0 else place, 0), size)
    items.append(item)
    for k in range(size - place):
        items[size - k] = items[size - k - 1]
    items[place] = item


def _overwrite(items: Any, new: Any) -> None:
    for k in range(len(new)):
        items[k] = new[k]


def sort(items: Any, *, key: Any = None, reverse: bool = False) -> None:
    if key is None:
        return _overwrite(items, in_order(items, reverse=reverse))
    copy = listed(items)
    clear(items)  # as a key such as items.count finds it
    ordered = in_order(copy, key=key, reverse=reverse)
    if items:
        raise ValueError
    return extend(items, ordered)


def reverse(items: Any) -> None:
    _overwrite(items, listed(backwards(items)))


def clear(items: Any) -> None:
    shorten(items, 0)


LIST_METHODS: dict[str, Any] = {
    "copy": listed,
    **{x.__name__: x for x in (extend, index, count, pop, remove, insert, sort, reverse, clear)},
}


# Draws


def uniform(random: Any, a: float, b: float) -> float:
    return a + (b - a) * random.random()


def randrange(random: Any, start: int, stop: Any = None) -> int:
    if stop is None:
        return random._randbelow(start)
    return start + random._randbelow(stop - start)


def randint(random: Any, a: int, b: int) -> int:
    return a + random._randbelow(b + 1 - a)


def choice(random: Any, seq: Any) -> Any:
    return seq[random._randbelow(len(seq))]


def shuffle(random: Any, x: Any) -> None:
    for done in range(1, len(x)):
        last = len(x) - done
        other = random._randbelow(last + 1)
        x[last], x[other] = x[other], x[last]


def sample(random: Any, population: Any, k: int) -> Any:
    """Python deals from a copy while that takes less room than a set of k would."""
    size, table, result = len(population), 1, []
    if not 0 <= k <= size:
        raise ValueError
    while table < 3 * k:
        table *= 4
    if size <= 21 + table * (k > 5):
        pool = listed(population)
        for dealt in range(k):
            place = random._randbelow(size - dealt)
            result.append(pool[place])
            pool[place] = pool[size - dealt - 1]
        return result
    taken: list[int] = []
    while len(taken) < k:
        place = random._randbelow(size)
        if place not in taken:
            taken.append(place)
            result.append(population[place])
    return result


def choices(random: Any, population: Any, weights: Any = None, *, k: int = 1) -> Any:
    size = len(population)
    if weights is None:
        return [population[math.floor(random.random() * size)] for _ in range(k)]
    running, total = [], 0.0
    for weight in weights:
        total += weight
        running.append(total)
    if len(running) != size or not 0 < total < math.inf:
        raise ValueError
    return [population[_first_above(running, random.random() * total)] for _ in range(k)]


def _first_above(rising: Any, mark: float) -> int:
    low, high = 0, len(rising) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if mark < rising[middle] else (middle + 1, high)
    return low


def gauss(random: Any, mu: float = 0.0, sigma: float = 1.0) -> float:
    return mu + standard_normal(random) * sigma


def normalvariate(random: Any, mu: float = 0.0, sigma: float = 1.0) -> float:
    while True:
        first, second = random.random(), 1.0 - random.random()
        ratio = _NORMAL_RATIO * (first - 0.5) / second
        if ratio * ratio / 4.0 <= -math.log(second):
            return mu + ratio * sigma


def expovariate(random: Any, lambd: float) -> float:
    return -math.log(1.0 - random.random()) / lambd


_DRAWS = (uniform, randrange, randint, choice, choices, shuffle, sample)
DRAWS: dict[str, Any] = {x.__name__: x for x in (*_DRAWS, gauss, normalvariate, expovariate)}


def set_opinion(agent: Any, opinion: Any) -> None:
    """Without the checks of `OpinionHolder`: a step that ends out of range goes to Mesa."""
    agent.offset = agent.next_offset = opinion - agent.model.zero


def set_next_opinion(agent: Any, opinion: Any) -> None:
    agent.next_offset = opinion - agent.model.zero


def advance(agent: Any) -> None:
    agent.offset = agent.next_offset

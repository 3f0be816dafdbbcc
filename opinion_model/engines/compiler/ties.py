"""`Wiring`, in compiled code.

An agent's links are a list in the state, and so are its untied ones. Neither list ever changes: a
new one takes its place.
"""

import numpy as np

from opinion_model.engines.vectorised.compiling import inlined, inner

from .runtime import Pointer, new_list, pointer, set_probability
from .world import DORMANT, LINKS, RELINKED, STEP, TIED, LinksFull, Plan, World


@inner
def _with(ints: Pointer, items: int, item: int, top: int, end: int) -> int:
    """Makes the longer list at ``top``. It shares the items, if there is room behind them."""
    start, length, room = ints[items], ints[items + 1], ints[items + 2]
    after = new_list(ints, top, end, 0 if length < room else 2 * length + 2, 1)
    if length < room:
        ints[top], ints[top + 2] = start, room
    else:
        for k in range(length):
            ints[top + 3 + k] = ints[start + k]
    ints[ints[top] + length], ints[top + 1] = item, length + 1
    return after


@inner
def _without(ints: Pointer, items: int, item: int, top: int, end: int) -> int:
    after = new_list(ints, top, end, ints[items + 1], 1)
    for k in range(ints[items], ints[items] + ints[items + 1]):
        ints[top + 3 + ints[top + 1]] = ints[k]
        ints[top + 1] += ints[k] != item
    return after


@inlined
def _move(world: World, link: int, source: int, target: int, top: int) -> int:
    """From the list in one cell of the state, unless that is −1, to the list in another."""
    ints, state = pointer(world.heap), pointer(world.state)
    if source >= 0:
        items, state[source] = np.int64(state[source]), top
        top = _without(ints, items, link, top, world.heap_end)
    items, state[target] = np.int64(state[target]), top
    world.counters[RELINKED] = 1
    return _with(ints, items, link, top, world.heap_end)


@inner
def tie(world: World, row: int, listener: int, speaker: int, top: int) -> int:
    """These two give the new top, which is the old one if nothing was to be done."""
    ints, state, counters = pointer(world.heap), pointer(world.state), world.counters
    held, untied = row * world.agents + listener, (row + 1) * world.agents + listener
    items, is_tied = np.int64(state[held]), speaker == listener
    for k in range(ints[items], ints[items] + ints[items + 1]):
        is_tied |= world.speakers[ints[k]] == speaker
    if is_tied or world.silent[speaker] or world.absent[listener]:
        return top
    items, link = np.int64(state[untied]), counters[LINKS]
    for k in range(ints[items], ints[items] + ints[items + 1]):
        if world.untied_at[ints[k]] < counters[STEP] and world.signs[ints[k]] > 0:
            if not world.reserved[0] <= ints[k] < world.reserved[1]:
                link = min(link, ints[k])
    is_new = link == counters[LINKS]
    if link == len(world.speakers):
        raise LinksFull
    counters[LINKS] += is_new
    world.speakers[link], world.listeners[link] = speaker, listener
    world.weight[link], world.signs[link] = 1.0, 1
    world.live[link], world.untied_at[link] = 0, TIED
    set_probability(world, link, world.listen[listener])
    return _move(world, link, -1 if is_new else untied, held, top)


@inner
def untie(world: World, row: int, listener: int, speaker: int, top: int) -> int:
    ints, held = pointer(world.heap), row * world.agents + listener
    items = np.int64(world.state[held])
    for k in range(ints[items], ints[items] + ints[items + 1]):
        link = ints[k]
        if world.speakers[link] == speaker:
            set_probability(world, link, 0.0)
            world.live[link], world.untied_at[link] = 0, world.counters[STEP]
            top = _move(world, link, held, held + world.agents, top)
    return top


@inner
def list_links(world: World, top: int) -> int:
    """``model.links``."""
    ints = pointer(world.heap)
    after = new_list(ints, top, world.heap_end, world.counters[LINKS], 1)
    for link in range(world.counters[LINKS]):
        ints[top + 3 + ints[top + 1]] = link
        ints[top + 1] += world.untied_at[link] == TIED
    return after


@inner
def first_ties(world: World, plan: Plan, top: int) -> int:
    ints, starts, row = pointer(world.heap), pointer(world.starts), plan.ties_row
    for link in range(plan.first_links):
        world.untied_at[link] = DORMANT
    for agent in range(world.agents):
        world.state[row * world.agents + agent] = items = top
        world.state[(row + 1) * world.agents + agent] = 0
        top = new_list(ints, top, world.heap_end, starts[agent + 1] - starts[agent], 1)
        for k in range(starts[agent], starts[agent + 1]):
            link = plan.listed[k] if len(plan.listed) else k
            ints[items + 3 + ints[items + 1]], world.untied_at[link] = link, TIED
            ints[items + 1] += 1
    return top

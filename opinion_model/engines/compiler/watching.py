"""What happens around the agents' turns, whatever their class. It repeats `Model` and `Watch`."""

import math

import numpy as np

from opinion_model.basics.ranges import LARGEST
from opinion_model.engines.protocol import Output
from opinion_model.engines.vectorised.compiling import cached, inlined, inner
from opinion_model.engines.vectorised.drawing import child, draw

from . import twister
from . import world as at
from .runtime import as_words, mean_offset, pointer, require
from .ties import first_ties
from .world import Array, HeapFull, Plan, World

_MINUS_ZERO = np.uint64(1 << 63)


@inner
def _copy(source: Array, target: Array) -> None:
    first, second = pointer(source), pointer(target)
    for k in range(len(source)):
        second[k] = first[k]


@cached
def begin_run(world: World, plan: Plan) -> None:
    counters, live = world.counters, pointer(world.live)
    _copy(plan.first_state, world.state)
    for agent in range(plan.fresh.shape[1]):
        for row in (at.OFFSET, at.NEXT_OFFSET, at.FIRST_OFFSET):
            world.state[row * world.agents + agent] = plan.fresh[counters[at.RUN], agent]
    _copy(plan.first_speakers, world.speakers)
    _copy(plan.first_weight, world.weight)
    _copy(plan.first_probability, world.probability)
    _copy(plan.first_thresholds, world.thresholds)
    for link in range(len(world.live)):
        live[link] = 0
    for link in range(len(world.live_before)):
        world.live_before[link] = 0
    counters[at.STEP] = counters[at.MOVED_AT] = counters[at.RESTED_AT] = 0
    counters[at.RELINKED] = counters[at.HAS_TOSSED] = 0
    _copy(plan.first_heap, world.heap)
    counters[at.TOP], counters[at.LINKS] = len(plan.first_heap), plan.first_links
    if plan.ties_row:
        counters[at.TOP] = first_ties(world, plan, len(plan.first_heap))
    world.mean[0] = math.nan
    counters[at.MEETING] = counters[at.MEETING_BACK] = -1
    if plan.draws:
        seed = np.int64(plan.keys[counters[at.RUN], at.TWISTER_SEED])
        twister.seed_twister(pointer(world.twister), seed)
        world.spare_normal[0] = math.nan


@inner
def keep_as_first(world: World, plan: Plan) -> None:
    """The opinions that ``start`` has changed. The anchor holds those from before."""
    for agent in range(world.counted):
        if world.state[agent] != plan.anchor[agent]:
            world.state[at.FIRST_OFFSET * world.agents + agent] = world.state[agent]


@inlined
def _list_live(world: World) -> None:
    live, listed = pointer(world.live), pointer(world.heap[world.heap_end :])
    before, count = pointer(world.live_before), 0
    for link in range(world.counters[at.LINKS]):
        listed[count] = link
        count += live[link]
        before[link + 1] = count


@cached
def begin_step(world: World, plan: Plan) -> None:
    agents, run, step = world.agents, world.counters[at.RUN], world.counters[at.STEP]
    state, live = pointer(world.state), pointer(world.live)
    world.counters[at.STEP] += 1
    world.mean[0] = math.nan
    if world.in_pairs:
        for link in range(len(world.live)):
            live[link] = 0
        return
    mask = world.words[at.MASK] = child(plan.keys[run, at.LINK_KEY], 2 * step) & ~np.uint64(1)
    multiplier = child(plan.keys[run, at.LINK_KEY], 2 * step + 1) | np.uint64(1)
    world.words[at.MULTIPLIER] = multiplier
    codes, thresholds = pointer(world.codes), pointer(world.thresholds)
    are_known = plan.coins == at.LISTED and plan.are_coins_sure and world.counters[at.HAS_TOSSED]
    if plan.coins != at.NO_COINS and not are_known:
        for link in range(world.counters[at.LINKS]):
            live[link] = (codes[link] ^ mask) * multiplier <= thresholds[link]
        if plan.coins == at.LISTED:
            _list_live(world)
        world.counters[at.HAS_TOSSED] = 1
    if plan.passes_on:
        key = child(plan.keys[run, at.DRAW_KEY], step)
        for agent in range(world.counted):
            state[at.CHOICE_DRAW * agents + agent] = draw(key, 2 * agent)
            state[at.RETURN_DRAW * agents + agent] = draw(key, 2 * agent + 1)
    key, order = child(plan.keys[run, at.TURN_KEY], step), pointer(plan.order)
    for k in range(len(plan.order)):
        place = np.int64(draw(key, k) * (k + 1))
        order[k] = order[place]
        order[place] = k


@inner
def think_again(world: World, plan: Plan, agent: int, index: int) -> None:
    """With the noise's draw number ``index`` of this step."""
    key = child(plan.keys[world.counters[at.RUN], at.NOISE_KEY], world.counters[at.STEP] - 1)
    drawn, agents, state = draw(key, index), world.agents, world.state
    if drawn < plan.noise[agent]:
        anybody = np.int64(drawn / plan.noise[agent] * world.counted)
        first = state[at.FIRST_OFFSET * agents + anybody]
        state[agent] = state[at.NEXT_OFFSET * agents + agent] = first
        world.mean[0] = math.nan


@inner
def is_heard(world: World, link: int) -> bool:
    if link < 0 or not world.live[link]:
        return False
    listener, state = world.listeners[link], world.state
    gap = state[world.speakers[link]] - state[listener]
    return abs(gap) <= state[at.CONFIDENCE * world.agents + listener]


@inner
def _spread(offsets: Array, agents: int) -> float:
    lowest = highest = offsets[0]
    for agent in range(agents):
        lowest, highest = min(lowest, offsets[agent]), max(highest, offsets[agent])
    return highest - lowest


@inlined
def _digest(words: Array, first: int, count: int, salt: int) -> np.uint64:
    total = np.uint64(0)
    for k in range(count):
        word = np.uint64(words[first + k])
        total += child(np.uint64(0) if word == _MINUS_ZERO else word, salt + k)
    return total


@cached
def digest_of_rest(world: World, plan: Plan) -> np.uint64:
    """Of state and ties, and never 0. Two that differ have the same one once in 2⁶³ times."""
    agents, state, heap = world.agents, as_words(world.state), pointer(world.heap)
    total, salt = np.uint64(0), len(world.state)
    for row in plan.watched:
        total += _digest(state, row * agents, agents, row * agents)
    links, has_ties = world.counters[at.LINKS], plan.ties_row > 0
    if has_ties or len(plan.first_speakers):
        total += _digest(pointer(world.speakers), 0, links, salt)
    if has_ties or len(plan.first_weight):
        total += _digest(as_words(world.weight), 0, links, salt + (1 << 40))
    if has_ties or len(plan.first_probability):
        total += _digest(as_words(world.probability), 0, links, salt + (2 << 40))
    for k in range(len(plan.list_rows)):
        row, width = plan.list_rows[k, 0], plan.list_rows[k, 1]
        for cell in range(row * agents, (row + 1) * agents):
            if not math.isnan(world.state[cell]):
                items = np.int64(world.state[cell])
                inside = _digest(as_words(world.heap), heap[items], heap[items + 1] * width, 0)
                total += child(inside, cell)
    return total | np.uint64(1)


@inner
def _tangles(world: World, plan: Plan) -> int:
    """`Links.tangles`."""
    heap, seen, count = pointer(world.heap), pointer(plan.seen), 0
    for agent in range(len(plan.seen)):
        seen[agent] = -1
    for agent in range(len(plan.seen)):
        first, last, seen[agent] = world.starts[agent], world.starts[agent + 1], agent
        if plan.ties_row:
            items = np.int64(world.state[plan.ties_row * world.agents + agent])
            first, last = heap[items], heap[items] + heap[items + 1]
        for k in range(first, last):
            link = heap[k] if plan.ties_row else k
            if world.probability[link] > 0 and world.weight[link] != 0:
                count += seen[world.speakers[link]] == agent
                seen[world.speakers[link]] = agent
    return count


@cached
def take_stock(world: World, plan: Plan, output: Output) -> None:
    """After the start, and after each step."""
    agents, counters, offsets = world.counted, world.counters, pointer(world.state)
    run, step, anchor = counters[at.RUN], counters[at.STEP], pointer(plan.anchor)
    if step == 0 and len(plan.forced):
        for agent in range(agents):
            offsets[agent] = offsets[world.agents + agent] = plan.forced[agent]
        counters[at.STEP] = plan.max_steps - 1
        return
    if step == 0:
        output.spreads[run] = _spread(offsets, agents)
    moved, wild, limit = 0, 0, plan.limits[run] * (plan.creep if counters[at.RESTED_AT] else 1.0)
    for agent in range(agents):
        moved += abs(offsets[agent] - anchor[agent]) > limit
        wild += not abs(offsets[agent]) <= LARGEST
    require(wild == 0)
    before = world.words[at.DIGEST]  # 0 while opinions move, as in `Watch`
    digest = np.uint64(0) if moved and step else digest_of_rest(world, plan)
    world.words[at.DIGEST] = digest
    drawn = world.twister[twister.RENEWALS] * twister.WORDS + world.twister[twister.USED]
    relinked, counters[at.RELINKED] = counters[at.RELINKED], 0
    if moved or relinked or step <= plan.last_event or (before != 0 and digest != before):
        for agent in range(agents):
            anchor[agent] = offsets[agent]
        counters[at.MOVED_AT], counters[at.RESTED_AT] = step, 0
    elif step == counters[at.MOVED_AT] + 1:
        counters[at.DRAWN] = drawn
    if step > plan.burn_in:
        sums, squares = pointer(output.sums[run, 0]), pointer(output.sums[run, 1])
        start = pointer(plan.start)
        for agent in range(output.sums.shape[2]):
            drift = offsets[agent] - start[agent]
            sums[agent] += drift
            squares[agent] += drift * drift
    is_quiet = step - counters[at.MOVED_AT] >= plan.quiet_steps
    if is_quiet and plan.looks_on and not counters[at.RESTED_AT]:
        for agent in range(agents):
            anchor[agent] = offsets[agent]
        counters[at.RESTED_AT] = step
    if step >= plan.max_steps or (is_quiet and step >= plan.earliest):
        if counters[at.RESTED_AT]:  # `Model.go_back`
            step, counters[at.RESTED_AT] = counters[at.RESTED_AT], 0
            for agent in range(agents):
                offsets[agent] = offsets[world.agents + agent] = anchor[agent]
        output.values[run] = world.origin + mean_offset(world)
        output.tangles[run] = _tangles(world, plan)
        output.steps[run], output.converged[run] = step, is_quiet
        output.paused[run] = (
            is_quiet and plan.earliest < plan.max_steps and drawn != counters[at.DRAWN]
        )
        for agent in range(output.final.shape[1]):
            output.final[run, agent] = offsets[agent]
        counters[at.RUN], counters[at.STEP] = run + 1, -1


@cached
def tidy_heap(world: World, plan: Plan) -> None:
    """Keeps only the lists that agents hold. Two who share one go on sharing it."""
    heap, spare, top = pointer(world.heap), pointer(plan.spare_heap), at.HEAP_START
    for k in range(len(plan.list_rows)):
        row, width = plan.list_rows[k, 0], plan.list_rows[k, 1]
        for cell in range(row * world.agents, (row + 1) * world.agents):
            if world.state[cell] > 0:
                old = np.int64(world.state[cell])
                if heap[old + 2] >= 0:  # else it has been moved, and that is minus its new place
                    length = heap[old + 1]
                    spare[top], spare[top + 1], spare[top + 2] = top + 3, length, length
                    for slot in range(length * width):
                        spare[top + 3 + slot] = heap[heap[old] + slot]
                    heap[old + 2], top = -top, top + 3 + length * width
                world.state[cell] = -heap[old + 2]
    if top > world.heap_end // 4:
        raise HeapFull
    for place in range(at.HEAP_START, top):
        heap[place] = spare[place]
    world.counters[at.TOP] = top

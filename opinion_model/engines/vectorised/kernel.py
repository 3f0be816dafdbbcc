"""The compiled loop. Each lane carries one run, and takes the next run when its own ends.

It repeats the arithmetic of `agents`, `stream` and `ending` in the same order, so that runs equal
the Mesa model's bit for bit.
"""

from typing import Any

import numpy as np

from opinion_model.engines.protocol import BLOCK, Output, Tape

from .compiling import announced, cached, inner
from .differing import may_rest, present_in, put_back_removed, take_share
from .lanes import bits, filled, load, store, where
from .layout import BUSY, FINISHED, SIDE, STARTED, Array, Chunk, Network, Rule, Stop, Width
from .rules import at_rest, take_step
from .starts import think_again

_BLOCK_WIDTH = (0,) * BLOCK


@inner
def _add_to_sums(width: Width, network: Network, state: Chunk, now: Array, counts: Any) -> None:
    sums, squares = state.sums[0], state.sums[1]
    for agent in range(len(sums)):
        drift = where(counts, load(width, now, agent) - network.first[agent], 0.0)
        store(sums, agent, load(width, sums, agent) + drift)
        store(squares, agent, load(width, squares, agent) + drift * drift)


@inner
def _start_run(network: Network, stop: Stop, state: Chunk, now: Array, lane: int) -> None:
    run = state.counters[STARTED]
    state.counters[STARTED] += 1
    state.counters[BUSY] |= 1 << lane
    state.slot[lane], state.step[lane] = run, stop.first_step
    stop.limits[lane] = state.run_limits[run]
    for purpose in range(len(state.key)):
        state.key[purpose, lane] = state.run_keys[purpose, run]
    take_share(network.shares, run, lane)
    for agent in range(len(network.fresh)):
        now[agent, lane] = network.fresh[agent, lane] = state.run_starts[run, agent]
    if stop.first_step:
        for agent in range(len(network.first)):
            now[agent, lane] = state.carried[run, agent]
    elif not len(network.fresh):
        for agent in range(len(network.first)):
            now[agent, lane] = network.first[agent]
    for agent in range(state.sums.shape[1]):
        state.sums[0, agent, lane] = state.sums[1, agent, lane] = 0.0


@inner
def _finish_run(
    network: Network,
    stop: Stop,
    state: Chunk,
    output: Output,
    now: Array,
    lane: int,
    converged: bool,
) -> None:
    state.counters[FINISHED] += 1
    state.counters[BUSY] &= ~(1 << lane)
    run, place = state.slot[lane], network.place
    if stop.goes_on:
        for agent in range(len(now)):
            state.carried[run, agent] = now[agent, lane]
        return
    first, above_first, count = 0.0, 0.0, 0
    for agent in stop.counted:
        if present_in(network.shares, agent) >> lane & 1:
            first = first if count else now[agent, lane]
            above_first, count = above_first + (now[agent, lane] - first), count + 1
    output.values[run] = first + above_first / count
    output.steps[run], output.converged[run] = state.step[lane], converged
    for agent in range(output.final.shape[1]):
        output.final[run, agent] = now[place[agent], lane]
    for agent in range(output.sums.shape[2]):
        output.sums[run, 0, agent] = state.sums[0, place[agent], lane]
        output.sums[run, 1, agent] = state.sums[1, place[agent], lane]


@inner
def _parts_agree(width: Width, stop: Stop, now: Array, lanes: int) -> int:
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


@inner
def _record(
    width: Width,
    place: Array,
    state: Chunk,
    output: Output,
    tape: Tape,
    now: Array,
    lanes: int,
    is_there: bool,
) -> None:
    """Neighbouring lanes are copied along as gaps, which is faster than picking ``lanes`` out."""
    side_by_side = min(len(width), BLOCK)
    parts = len(width) // side_by_side
    for part in range(parts):
        if not lanes >> part * BLOCK & (1 << BLOCK) - 1:
            continue
        first = tape.used[0]
        block = tape.offsets[first // BLOCK]
        for agent in range(0 if is_there else len(place)):
            if side_by_side == 1:
                block[agent, first % BLOCK] = now[place[agent], 0]
            else:
                store(block, agent, load(_BLOCK_WIDTH, now, place[agent] * parts + part))
        for k in range(side_by_side):
            lane = part * BLOCK + k
            tape.runs[first + k] = state.slot[lane] if lanes >> lane & 1 else -1
            tape.steps[first + k] = state.step[lane]
            tape.spreads[first + k] = output.spreads[state.slot[lane]]
        tape.used[0] += side_by_side


@inner
def _are_due(width: Width, state: Chunk, every: int) -> int:
    lanes = 0
    for lane in range(len(width)):
        if np.int64(state.step[lane]) % every == 0:
            lanes |= 1 << lane
    return lanes


@announced("the engine")
@cached
def advance(
    rule: Rule,
    width: Width,
    network: Network,
    stop: Stop,
    state: Chunk,
    output: Output,
    tape: Tape,
    steps: int,
) -> None:
    """Take up to ``steps`` steps in every lane, or fewer if the tape is full."""
    counters, runs = state.counters, len(output.values)
    new, is_on_tape = state.opinions[counters[SIDE]], False
    # A step that writes straight onto the tape waits for no copy to reach it.
    writes_on_tape = tape.every == 1 and len(width) == BLOCK and not network.beyond_cache
    writes_on_tape &= len(network.first) == len(network.place)
    for _ in range(steps):
        if tape.every and tape.used[0] + len(width) > len(tape.runs):
            break
        old, new = new, state.opinions[1 - counters[SIDE]]
        if counters[STARTED] - counters[FINISHED] < len(width):
            for lane in range(len(width)):
                if counters[STARTED] < runs and not counters[BUSY] >> lane & 1:
                    _start_run(network, stop, state, old, lane)
        busy = counters[BUSY]
        if not busy:
            return
        if tape.every:
            due = _are_due(width, state, tape.every) & busy
            _record(width, network.place, state, output, tape, old, due, is_on_tape)
            is_on_tape = writes_on_tape and tape.used[0] < len(tape.runs)
            if is_on_tape:
                new = tape.offsets[tape.used[0] // BLOCK]
        step = load(width, state.step, 0) + 1
        store(state.step, 0, step)
        spread = take_step(rule, width, network, state, old, new)
        if network.thinks_again:
            think_again(width, network, state, new)
        put_back_removed(network.shares, width, old, new)
        counters[SIDE] ^= 1

        if state.sums.shape[1] and bits(step > stop.burn_in) & busy:
            _add_to_sums(width, network, state, new, step > stop.burn_in)
        if not busy & ~bits(step < stop.earliest):
            continue
        if len(stop.part_starts) == 2:
            converged = bits(spread <= load(width, stop.limits, 0)) & busy
        elif len(stop.part_starts):
            converged = _parts_agree(width, stop, new, busy)
        else:
            converged = at_rest(rule, width, network, stop, new, busy & may_rest(network.shares))
        ended = converged | (busy & ~bits(step < stop.max_steps))
        if ended and stop.earliest:
            ended &= ~bits(step < stop.earliest)
        if ended:
            for lane in range(len(width)):
                if ended >> lane & 1:
                    has_converged = (converged >> lane & 1) == 1
                    _finish_run(network, stop, state, output, new, lane, has_converged)
    for agent in range(len(new) if is_on_tape else 0):
        store(state.opinions[counters[SIDE]], agent, load(width, new, agent))

"""The compiled loop. Each lane carries one run, and takes the next run when its own ends.

It repeats the arithmetic of `agents`, `stream` and `ending` in the same order, so that runs equal
the Mesa model's bit for bit. Numba's cache notices changes to this file only: touch it after
changing `lanes`.
"""

from typing import Any, NamedTuple

import numpy as np

from opinion_model.core import stream
from opinion_model.engines.compiled.compiling import cached, inner
from opinion_model.engines.compiled.lanes import (
    bits,
    filled,
    load,
    magnitude,
    prefetch,
    store,
    where,
)

Array = Any  # a NumPy array, inside compiled code
Width = tuple[int, ...]

_GAMMA = np.uint64(stream.GAMMA)
_FIRST, _SECOND = np.uint64(stream.FIRST_MULTIPLIER), np.uint64(stream.SECOND_MULTIPLIER)
_CERTAIN = np.uint64(2**64 - 1)
_EVEN = np.uint64(2**64 - 2)
LOOKAHEAD = 24  # links between asking for a speaker's opinions and needing them
STARTED, FINISHED, BUSY, SIDE = range(4)


class Rule(NamedTuple):
    """Agent i's links are starts[i] … starts[i + 1]. Arrays of unused dials are empty."""

    starts: Array
    speakers: Array  # with LOOKAHEAD spare entries
    codes: Array
    thresholds: Array
    weight: Array
    first: Array
    self_weight: Array
    stubbornness: Array
    confidence: Array
    plain: bool
    weighted: bool
    bounded: bool
    beyond_cache: bool


class Stop(NamedTuple):
    """Part k's agents are members[part_starts[k] : part_starts[k + 1]]; no parts means at rest."""

    members: Array
    part_starts: Array
    limit: float
    max_steps: int
    burn_in: int


class State(NamedTuple):
    """Where a chunk stands between calls. Opinions and sums have one column per lane."""

    opinions: Array  # (2, agents, lanes): this step's and the next
    sums: Array  # (2, agents, lanes): of opinion − first, and of its square; or no agents
    run_keys: Array  # per run
    slot: Array  # per lane: its run
    key: Array
    step: Array
    counters: Array  # STARTED and FINISHED runs, a bit per BUSY lane, the SIDE that is current


class Output(NamedTuple):
    values: Array
    steps: Array
    converged: Array
    final: Array  # (runs, agents); or no agents
    sums: Array  # (runs, 2, agents); or no agents


@inner
def _mix(word: Any) -> Any:
    word = (word ^ (word >> 30)) * _FIRST
    word = (word ^ (word >> 27)) * _SECOND
    return word ^ (word >> 31)


@inner
def _step_plain(width: Width, rule: Rule, mask: Any, factor: Any, old: Array, new: Array) -> Any:
    """The paper's rule. Returns each lane's spread."""
    lowest, highest = filled(width, np.inf), filled(width, -np.inf)
    for agent in range(len(rule.first)):
        total, count = load(width, old, agent), filled(width, 1.0)
        for link in range(rule.starts[agent], rule.starts[agent + 1]):
            at = np.uint64(link)
            if rule.beyond_cache:
                prefetch(width, old, rule.speakers[at + np.uint64(LOOKAHEAD)])
            live = (mask ^ rule.codes[at]) * factor <= rule.thresholds[at]
            total = where(live, total + load(width, old, rule.speakers[at]), total)
            count = where(live, count + 1.0, count)
        if rule.starts[agent + 1] - rule.starts[agent] == 1:
            # Division is the slowest part for a follower with one link, and halving is as exact.
            opinion = where(count > 1.0, total * 0.5, total)
        else:
            opinion = total / count
        store(new, agent, opinion)
        lowest = where(lowest < opinion, lowest, opinion)
        highest = where(highest > opinion, highest, opinion)
    return highest - lowest


@inner
def _step_general(width: Width, rule: Rule, mask: Any, factor: Any, old: Array, new: Array) -> Any:
    """The rule with all four dials. Returns each lane's spread."""
    lowest, highest = filled(width, np.inf), filled(width, -np.inf)
    for agent in range(len(rule.first)):
        own, confidence = load(width, old, agent), rule.confidence[agent]
        total, count = own * rule.self_weight[agent], filled(width, rule.self_weight[agent])
        for link in range(rule.starts[agent], rule.starts[agent + 1]):
            at = np.uint64(link)
            if rule.beyond_cache:
                prefetch(width, old, rule.speakers[at + np.uint64(LOOKAHEAD)])
            heard = (mask ^ rule.codes[at]) * factor <= rule.thresholds[at]
            other = load(width, old, rule.speakers[at])
            if rule.bounded:
                heard = heard & (magnitude(other - own) <= confidence)
            weight = rule.weight[at] if rule.weighted else 1.0
            total = where(heard, total + other * weight, total)
            count = where(heard, count + weight, count)
        held = rule.stubbornness[agent]
        opinion = where(count > 0.0, total / count, own) * (1 - held) + held * rule.first[agent]
        store(new, agent, opinion)
        lowest = where(lowest < opinion, lowest, opinion)
        highest = where(highest > opinion, highest, opinion)
    return highest - lowest


@inner
def _parts_agree(width: Width, stop: Stop, now: Array, lanes: int) -> int:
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
def _at_rest(width: Width, rule: Rule, stop: Stop, now: Array, lanes: int) -> int:
    """Those of ``lanes`` in which no choice of live links could move anybody."""
    for agent in range(len(rule.first)):
        held = rule.stubbornness[agent]
        if held == 1:
            continue
        own, confidence = load(width, now, agent), rule.confidence[agent]
        heard, pull = filled(width, 0.0), filled(width, 0.0)
        lowest, highest = filled(width, np.inf), filled(width, -np.inf)
        for link in range(rule.starts[agent], rule.starts[agent + 1]):
            gap = load(width, now, rule.speakers[link]) - own
            in_reach = magnitude(gap) <= confidence
            weight = rule.weight[link] if rule.weighted else 1.0
            if rule.thresholds[link] == _CERTAIN:
                heard = where(in_reach, heard + weight, heard)
                pull = where(in_reach, pull + gap * weight, pull)
            elif rule.thresholds[link] and weight:
                lowest = where(in_reach & (gap < lowest), gap, lowest)
                highest = where(in_reach & (gap > highest), gap, highest)
        total = where(heard > 0.0, heard + rule.self_weight[agent], 1.0)
        pull = pull / total
        move = (rule.first[agent] - own) * held + pull * (1 - held)
        lanes &= bits(magnitude(move) <= ((heard / total) * (1 - held) + held) * stop.limit)
        lanes &= bits((highest - pull <= stop.limit) & (pull - lowest <= stop.limit))
        if not lanes:
            break
    return lanes


@inner
def _add_to_sums(width: Width, rule: Rule, state: State, now: Array, counts: Any) -> None:
    sums, squares = state.sums[0], state.sums[1]
    for agent in range(len(rule.first)):
        drift = where(counts, load(width, now, agent) - rule.first[agent], 0.0)
        store(sums, agent, load(width, sums, agent) + drift)
        store(squares, agent, load(width, squares, agent) + drift * drift)


@inner
def _start_run(rule: Rule, state: State, now: Array, lane: int) -> None:
    run = state.counters[STARTED]
    state.counters[STARTED] += 1
    state.counters[BUSY] |= 1 << lane
    state.slot[lane], state.key[lane], state.step[lane] = run, state.run_keys[run], 0
    for agent in range(len(rule.first)):
        now[agent, lane] = rule.first[agent]
    for agent in range(state.sums.shape[1]):
        state.sums[0, agent, lane] = state.sums[1, agent, lane] = 0.0


@inner
def _finish_run(state: State, output: Output, now: Array, lane: int, converged: bool) -> None:
    run, above_first = state.slot[lane], 0.0
    for agent in range(len(now)):
        above_first += now[agent, lane] - now[0, lane]
    output.values[run] = now[0, lane] + above_first / len(now)
    output.steps[run], output.converged[run] = state.step[lane], converged
    for agent in range(output.final.shape[1]):
        output.final[run, agent] = now[agent, lane]
    for agent in range(output.sums.shape[2]):
        output.sums[run, 0, agent] = state.sums[0, agent, lane]
        output.sums[run, 1, agent] = state.sums[1, agent, lane]
    state.counters[FINISHED] += 1
    state.counters[BUSY] &= ~(1 << lane)


@cached
def advance(width: Width, rule: Rule, stop: Stop, state: State, output: Output, steps: int) -> None:
    """Take up to ``steps`` steps in every lane, so that the caller can stay responsive."""
    counters, runs = state.counters, len(state.run_keys)
    for _ in range(steps):
        old, new = state.opinions[counters[SIDE]], state.opinions[1 - counters[SIDE]]
        if counters[STARTED] - counters[FINISHED] < len(width):
            for lane in range(len(width)):
                if counters[STARTED] < runs and not counters[BUSY] >> lane & 1:
                    _start_run(rule, state, old, lane)
        busy = counters[BUSY]
        if not busy:
            return
        step = load(width, state.step, 0) + 1
        store(state.step, 0, step)
        counter = load(width, state.key, 0) + (step + step) * _GAMMA
        mask, factor = _mix(counter - _GAMMA) & _EVEN, _mix(counter) | 1
        if rule.plain:
            spread = _step_plain(width, rule, mask, factor, old, new)
        else:
            spread = _step_general(width, rule, mask, factor, old, new)
        counters[SIDE] ^= 1

        if state.sums.shape[1] and bits(step > stop.burn_in) & busy:
            _add_to_sums(width, rule, state, new, step > stop.burn_in)
        if len(stop.part_starts) == 2:
            converged = bits(spread <= stop.limit) & busy
        elif len(stop.part_starts):
            converged = _parts_agree(width, stop, new, busy)
        else:
            converged = _at_rest(width, rule, stop, new, busy)
        ended = converged | (busy & ~bits(step < stop.max_steps))
        if ended:
            for lane in range(len(width)):
                if ended >> lane & 1:
                    _finish_run(state, output, new, lane, (converged >> lane & 1) == 1)

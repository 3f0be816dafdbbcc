"""Each move's new opinion X as a distribution, and its score CRPS = E|X − y| − ½ E|X − X′|.

With few voices, every set that could be heard is listed. With many, the number heard is still
summed over exactly, which keeps the score smooth in `listen`; the first k of a fixed random order
stand for the sets of k. X and X′ come from different orders, so the score has no bias.
Noise mixes in a draw from the group's first answers, and that part is exact.
"""

import math
from typing import Any, NamedTuple

import numba
import numpy as np

from opinion_model.basics.ranges import MAJORITY
from opinion_model.engines.vectorised.compiling import announced, cached, inner
from opinion_model.engines.vectorised.drawing import draw

Array = Any
AVERAGE, COPY, MEDIAN = range(3)
SCORE, SQUARED_ERROR, STAYS, PULL, LOWEST, HIGHEST = range(6)
_LISTED = 6  # voices, up to which every set is listed
_ORDERS = 12
_NEGLIGIBLE = 1e-7


class Dials(NamedTuple):
    """An entry for each move; ``weights`` has one for each voice."""

    listen: Array
    self_weight: Array
    stubbornness: Array
    confidence: Array
    noise: Array
    weights: Array


class Room(NamedTuple):
    """One move at a time. Opinions are measured from the person's own."""

    voices: Array
    weights: Array
    order: Array
    rank: Array  # a voice is among the first k if its rank is below k
    shares: Array  # per voice: its expected share of the weight
    values: Array  # (orders, outcomes)
    chances: Array  # per outcome
    totals: Array


def room_for(most_voices: int) -> Room:
    size = max(most_voices + 2, 2**_LISTED + 1)
    voices, weights, shares, chances, totals = np.zeros((5, size))
    order, rank = np.zeros((2, size), np.int64)
    return Room(voices, weights, order, rank, shares, np.zeros((_ORDERS, size)), chances, totals)


@numba.njit(fastmath={"reassoc"}, nogil=True, _nrt=False)  # type: ignore[call-overload]
def _distance(values: Array, chances: Array, count: int, point: float) -> float:
    total = 0.0
    for k in range(count):
        total += chances[k] * abs(values[k] - point)
    return total


@inner
def _median(room: Room, voices: int, heard: int, own: float, total: float) -> float:
    for way in (1, -1):
        voice, passed = (0 if way == 1 else voices - 1), 0.0
        while 0 <= voice < voices and way * room.voices[voice] < 0:
            passed += room.weights[voice] * (room.rank[voice] < heard)
            if passed > MAJORITY * (total + own):
                return room.voices[voice]
            voice += way
    return 0.0


@inner
def _listed(rule: int, room: Room, voices: int, listen: float, own: float) -> tuple[int, float]:
    """Returns the number of outcomes, and the expected share of the others."""
    values, chances, totals = room.values[0], room.chances, room.totals
    values[0], chances[0], totals[0], count = 0.0, 1.0, 0.0, 1
    for voice in range(voices):
        for k in range(count):
            values[count + k] = values[k] + room.weights[voice] * room.voices[voice]
            totals[count + k] = totals[k] + room.weights[voice]
            chances[count + k], chances[k] = chances[k] * listen, chances[k] * (1 - listen)
        count *= 2
    pull = 0.0
    for k in range(1, count):
        each = 1 / (totals[k] + own)
        values[k] *= each
        pull += chances[k] * totals[k] * each
        if rule != AVERAGE:
            for voice in range(voices):
                room.rank[voice] = 1 - (k >> voice & 1)
                room.shares[voice] += (k >> voice & 1) * chances[k] * room.weights[voice] * each
        if rule == MEDIAN:
            values[k] = _median(room, voices, 1, own, totals[k])
    return count, pull


@inner
def _likely_counts(room: Room, voices: int, listen: float) -> tuple[int, int]:
    """The least number heard that matters, and how many do; their chances go in the room."""
    if listen == 1:
        room.chances[0] = 1.0
        return voices, 1
    least, count, total = 0, 0, 0.0
    log_chance, log_odds = voices * math.log1p(-listen), math.log(listen / (1 - listen))
    for heard in range(voices + 1):
        chance = math.exp(log_chance)
        if chance > _NEGLIGIBLE:
            room.chances[count], count, total = chance, count + 1, total + chance
        elif count:
            break
        else:
            least += 1
        log_chance += log_odds + math.log((voices - heard) / (heard + 1))
    for k in range(count):
        room.chances[k] /= total
    return least, count


@inner
def _sampled(
    rule: int, room: Room, voices: int, listen: float, own: float, key: Any, orders: int
) -> tuple[int, float]:
    least, count = _likely_counts(room, voices, listen)
    pull = 0.0
    for row in range(orders):
        for voice in range(voices):
            room.order[voice], room.rank[voice] = voice, voices
        summed, total = 0.0, 0.0
        for heard in range(least + count):
            if heard:
                k = heard - 1
                other = k + int(draw(key, row * voices + k) * (voices - k))
                voice, room.order[other] = room.order[other], room.order[k]
                room.order[k], room.rank[voice] = voice, k
                summed += room.weights[voice] * room.voices[voice]
                total += room.weights[voice]
            room.totals[heard] = 0.0
            if heard >= least:
                each = 1 / (total + own) if total else 0.0
                value = (
                    _median(room, voices, heard, own, total) if rule == MEDIAN else summed * each
                )
                room.values[row, heard - least] = value
                room.totals[heard] = room.chances[heard - least] * each / orders
                pull += room.totals[heard] * total
        later = 0.0
        for heard in range(least + count - 1 if rule == COPY else 0, 0, -1):
            later += room.totals[heard]
            room.shares[room.order[heard - 1]] += later * room.weights[room.order[heard - 1]]
    return count, pull


@inner
def _copied(room: Room, voices: int, pull: float) -> int:
    """The outcomes are the voices themselves. Equal weights have exactly equal shares."""
    alike = True
    for voice in range(voices):
        alike &= room.weights[voice] == room.weights[0]
    for voice in range(voices):
        room.values[0, voice] = room.voices[voice]
        room.chances[voice] = pull / voices if alike else room.shares[voice]
    room.values[0, voices], room.chances[voices] = 0.0, 1 - pull
    return voices + 1


@inner
def _reach(rule: int, room: Room, voices: int, own: float, way: int) -> float:
    """The furthest move down (1) or up (−1) that any set of voices gives."""
    furthest, summed, total = 0.0, 0.0, own
    for k in range(voices):
        voice = k if way == 1 else voices - 1 - k
        summed += room.weights[voice] * room.voices[voice]
        total += room.weights[voice]
        if rule == AVERAGE:
            furthest = min(furthest, way * summed / total)
        elif rule == COPY or total - own > MAJORITY * total:
            furthest = min(furthest, way * room.voices[voice])
    return way * furthest


@inner
def _judge(room: Room, orders: int, count: int, seen: float, out: Array) -> None:
    chances, miss, spread, stays, error, last = room.chances, 0.0, 0.0, 0.0, 0.0, 0.0
    for row in range(-1, orders):
        values, others, off = room.values[row % orders], room.values[(row + 1) % orders], -seen
        for k in range(count):
            off += chances[k] * values[k]
        if row >= 0:
            error += off * last
            miss += _distance(values, chances, count, seen)
            for k in range(count):
                spread += chances[k] * _distance(others, chances, count, values[k])
                stays += chances[k] * (abs(values[k]) < 1e-12)
        last = off
    out[SCORE], out[SQUARED_ERROR] = (miss - spread / 2) / orders, error / orders
    out[STAYS] = stays / orders


@inner
def _pooled_below(pools: Any, group: int, point: float) -> int:
    low, high = pools.starts[group], pools.starts[group + 1]
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if pools.answers[middle] < point else (low, middle)
    return int(low)


@inner
def _pooled_distance(pools: Any, group: int, point: float) -> float:
    """The mean distance from ``point`` to the group's first answers, which sum to 0."""
    begin, end = pools.starts[group], pools.starts[group + 1]
    split = _pooled_below(pools, group, point)
    below = pools.sums[split] - pools.sums[begin]
    return float((point * (2 * split - begin - end) - 2 * below) / (end - begin))


@inner
def _mix_in_noise(
    room: Room, orders: int, count: int, moves: Any, move: int, noise: float, out: Array
) -> None:
    """With Y the rule's result and Z the draw, the mixture's score is that of each in proportion,
    less noise × (1 − noise) × (E|Y − Z| − ½ E|Y − Y′| − ½ E|Z − Z′|)."""
    pools, group, kept = moves.pools, moves.group[move], 1 - noise
    begin, end = pools.starts[group], pools.starts[group + 1]
    own, seen = moves.before[move] - pools.centres[group], moves.after[move] - moves.before[move]
    across, miss, off = 0.0, 0.0, -seen
    for row in range(orders):
        for k in range(count):
            value, chance = room.values[row, k], room.chances[k] / orders
            across += chance * _pooled_distance(pools, group, own + value)
            miss += chance * abs(value - seen)
            off += chance * value
    apart = across - (miss - out[SCORE]) - pools.spreads[group] / 2
    drawn = _pooled_distance(pools, group, own + seen) - pools.spreads[group] / 2
    out[SCORE] = kept * out[SCORE] + noise * drawn - noise * kept * apart
    drawn_off = -own - seen
    out[SQUARED_ERROR] *= kept**2
    out[SQUARED_ERROR] += noise * drawn_off * (2 * kept * off + noise * drawn_off)
    same = _pooled_below(pools, group, own + 1e-12) - _pooled_below(pools, group, own - 1e-12)
    out[STAYS] = kept * out[STAYS] + noise * same / (end - begin)
    lowest, highest = pools.answers[begin] - own, pools.answers[end - 1] - own
    out[LOWEST] = min(out[LOWEST], lowest) if kept else lowest
    out[HIGHEST] = max(out[HIGHEST], highest) if kept else highest


@announced("the scores")
@cached
def forecast(
    rule: int, moves: Any, dials: Dials, keys: Array, room: Room, out: Array, begin: int, end: int
) -> None:
    """Fills the rows ``begin`` … ``end`` of ``out``."""
    for move in range(begin, end):
        before, listen, own = moves.before[move], dials.listen[move], dials.self_weight[move]
        held, home, voices = dials.stubbornness[move], moves.first[move] - before, 0
        for link in range(moves.starts[move], moves.starts[move + 1] if listen else 0):
            gap = moves.voices[link] - before
            if abs(gap) <= dials.confidence[move] and dials.weights[link]:
                room.voices[voices], room.weights[voices] = gap, dials.weights[link]
                room.shares[voices], voices = 0.0, voices + 1
        orders = 1
        if voices <= _LISTED and listen < 1:
            count, pull = _listed(rule, room, voices, listen, own)
        else:
            orders = 1 if listen == 1 else _ORDERS
            count, pull = _sampled(rule, room, voices, listen, own, keys[move], orders)
        if rule == COPY:
            count, orders = _copied(room, voices, pull), 1
        lowest, highest = _reach(rule, room, voices, own, 1), _reach(rule, room, voices, own, -1)
        if listen == 1 and rule != COPY:
            lowest = highest = room.values[0, 0]
        if held and rule == AVERAGE:
            lowest, highest = held * home + (1 - held) * lowest, held * home + (1 - held) * highest
            for row in range(orders):
                for k in range(count):
                    room.values[row, k] = held * home + (1 - held) * room.values[row, k]
        elif held:
            lowest, highest = min(lowest, home), max(highest, home)
            for k in range(count):
                room.chances[k] *= 1 - held
            for row in range(orders):
                room.values[row, count] = home
            room.chances[count], count = held, count + 1
        _judge(room, orders, count, moves.after[move] - before, out[move])
        out[move, PULL], out[move, LOWEST], out[move, HIGHEST] = pull, lowest, highest
        if dials.noise[move]:
            _mix_in_noise(room, orders, count, moves, move, dials.noise[move], out[move])

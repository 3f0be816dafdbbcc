"""A rule with some dials left free. A *point* gives each of those a place from 0 to 1."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import NamedTuple

import numpy as np

from opinion_model.basics.arrays import Floats
from opinion_model.basics.errors import InputError, unknown
from opinion_model.core.copies import with_agent_values
from opinion_model.core.scenario import Scenario
from opinion_model.core.stream import CHOICES, child
from opinion_model.fitting import forecasts
from opinion_model.fitting.panel import Moves

Point = tuple[float, ...]
_RULES = {"average": forecasts.AVERAGE, "copy": forecasts.COPY, "median": forecasts.MEDIAN}
_DIALS = ("listen", "self_weight", "stubbornness", "confidence", "noise")
FREE = (*(role + x for role in ("", "leader_", "follower_") for x in _DIALS), "leader_trust")
_VOICES_PER_THREAD = 20_000


def checked_free(
    names: Sequence[str], people: Scenario, moves: Moves, own: Sequence[str] = ()
) -> tuple[str, ...]:
    """``own`` are the dials of an agent class, whose names are taken to the letter."""
    spelled = (x if x in own else x.lower().replace("-", "_") for x in map(str.strip, names))
    free = tuple(dict.fromkeys(spelled))
    if people.traits.in_pairs:
        raise InputError(
            f"rounds do not show who met whom, so the rule {people.rule} cannot be fitted."
        )
    if not free:
        raise InputError("--free needs a dial, such as listen.")
    leads = people.leaders[moves.person]
    for name in (name for name in free if name not in own):
        role, dial = split(name)
        if name in ("trust", "follower_trust"):
            raise InputError("only relative trust matters. Free leader_trust or self_weight.")
        if name not in FREE:
            raise unknown("dial for --free", name, [*own, *FREE])
        if role and dial in free:
            raise InputError(f"free {dial} for everybody or by role, not both.")
        concerned = moves.from_leader if dial == "trust" else leads == (role == "leader")
        if role and not concerned.any():
            raise InputError(f"{name} needs {role}s among the people. See --leaders and --agents.")
    return free


def split(name: str) -> tuple[str, str]:
    """The role, if any, and the dial."""
    role, _, dial = name.partition("_")
    return (role, dial) if role in ("leader", "follower") else ("", name)


def with_dials(people: Scenario, dials: Mapping[str, float]) -> Scenario:
    columns: dict[str, Floats] = {}
    for name, value in dials.items():
        role, dial = split(name)
        concerned = (people.leaders == (role == "leader")) | (not role)
        columns[dial] = np.where(concerned, value, columns.get(dial, np.nan))
    return with_agent_values(people, columns)


class Sums(NamedTuple):
    """Over the moves of each unit."""

    score: Floats
    squared_error: Floats


class Model:
    """Dials that are not ``free`` are ``fixed``, or else as ``people`` have them."""

    def __init__(
        self,
        people: Scenario,
        moves: Moves,
        free: Sequence[str],
        seed: int,
        tick: Callable[[], object],
        rule: str | None = None,
        fixed: Mapping[str, float] | None = None,
    ) -> None:
        self.people, self.moves, self.free, self.seed, self.tick = people, moves, free, seed, tick
        self.rule, self._fixed = rule or people.rule, fixed or {}
        self.counts = np.bincount(moves.unit)  # of the moves in each unit
        self._known: dict[Point, Sums] = {}
        self._keys = child(child(seed, CHOICES), np.arange(len(moves.unit), dtype=np.uint64))

    @cached_property
    def _gaps(self) -> Floats:
        """A confidence is placed by the share of the voices that it lets through."""
        moves, counts = self.moves, np.diff(self.moves.starts)
        gaps = abs(moves.voices - np.repeat(moves.before, counts)) * np.repeat(moves.scale, counts)
        return np.quantile(gaps, np.linspace(0, 1, 201))

    def dials(self, point: Point) -> dict[str, float]:
        return {name: self._value(name, x) for name, x in zip(self.free, point, strict=True)}

    def listening_in(self, when: int, point: Point) -> "Model":
        """Of one revision alone, with `listen` free and the other dials as at ``point``."""
        moves = self.moves.only(self.moves.when == when)
        fixed = {name: x for name, x in self.dials(point).items() if not name.endswith("listen")}
        return Model(self.people, moves, ["listen"], self.seed, self.tick, fixed=fixed)

    def _value(self, name: str, place: float) -> float:
        dial = split(name)[1]
        if dial == "confidence":
            among = np.linspace(0, 1, len(self._gaps))
            return math.inf if place == 1 else float(np.interp(place, among, self._gaps))
        return place / (1 - 0.999 * place) if dial in ("self_weight", "trust") else place

    def forecast(self, point: Point) -> Floats:
        """A row for each move, with the columns that `forecasts` names."""
        moves, count = self.moves, len(self.moves.unit)
        columns = {dial: getattr(self.people, dial)[moves.person] for dial in _DIALS}
        weights, leads = moves.weights, self.people.leaders[moves.person]
        for name, value in {**self._fixed, **self.dials(point)}.items():
            role, dial = split(name)
            if dial == "trust":
                weights = np.where(moves.from_leader, value * weights, weights)
            else:
                columns[dial][(leads == (role == "leader")) | (not role)] = value
        columns["confidence"] *= (1 + 1e-12) / moves.scale  # scaling must not push a gap outside
        dials, out = forecasts.Dials(weights=weights, **columns), np.empty((count, 6))

        def fill(begin: int, end: int) -> None:
            room = forecasts.room_for(int(np.diff(moves.starts).max()))
            forecasts.forecast(_RULES[self.rule], moves, dials, self._keys, room, out, begin, end)

        threads = min(os.cpu_count() or 1, len(weights) // _VOICES_PER_THREAD)
        if threads < 2:
            fill(0, count)
        else:
            ends = np.linspace(0, count, threads + 1).astype(int).tolist()
            with ThreadPoolExecutor(threads) as pool:
                list(pool.map(fill, ends[:-1], ends[1:]))
        return out

    def sums(self, point: Point) -> Sums:
        if point not in self._known:
            self.tick()
            self._known[point] = self._summed(self.forecast(point))
        return self._known[point]

    def _summed(self, out: Floats) -> Sums:
        score, squared_error = out[:, forecasts.SCORE], out[:, forecasts.SQUARED_ERROR]
        return Sums(self.by_unit(score), self.by_unit(squared_error))

    def by_unit(self, per_move: Floats) -> Floats:
        return np.bincount(self.moves.unit, per_move).astype(float)


class TowardTheMean(Model):
    """No network: everybody goes a share of the way to the group's mean."""

    def forecast(self, point: Point) -> Floats:
        moves, share = self.moves, point[0] if point else 0.0
        miss = moves.before + share * (moves.group_mean - moves.before) - moves.after
        return np.column_stack([abs(miss), miss**2])

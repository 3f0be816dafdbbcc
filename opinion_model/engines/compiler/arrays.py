"""Lays a scenario out for a program."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from opinion_model.basics.arrays import Floats
from opinion_model.core import stream
from opinion_model.core.ending import Ending
from opinion_model.core.fresh import fresh_opinions
from opinion_model.core.scenario import Scenario
from opinion_model.core.structure import reverse_links
from opinion_model.engines.class_code import takes_turns
from opinion_model.engines.dials import dials_of

from . import twister
from .fields import ABSENT, on_class
from .kinds import Maybe
from .labels import is_label
from .program import Program
from .world import COUNTERS, LISTED, ROWS, STEP, TWISTER_SEED, Plan, World


class Layout:
    """What all runs share is made once. Each thread takes its own `world` and `plan`."""

    def __init__(
        self, scenario: Scenario, ending: Ending, program: Program, dials: Mapping[str, Floats]
    ) -> None:
        self.scenario, self.ending, self.program = scenario, ending, program
        degree = np.bincount(scenario.listeners, minlength=scenario.agents)
        self.heap_size = 2**13 + 16 * int(degree.max())
        self.room_for_links = scenario.links
        # Fresh writable copies all have one Numba type, and so need one compilation.
        self._starts = np.append(0, np.cumsum(degree))
        self._codes = stream.link_codes(scenario.links)
        self._ties = {
            "speakers": scenario.speakers.astype(np.int32),
            "listeners": scenario.listeners.astype(np.int32),
            "weight": np.array(scenario.weight),
            "probability": np.array(scenario.probability),
            "thresholds": stream.thresholds(scenario.probability),
            "signs": scenario.sign.astype(np.int8),
        }
        self.changing = {name for name in self._ties if program.has("tie", name.removesuffix("s"))}
        self.changing |= {"thresholds"} if "probability" in self.changing else set()
        self._listen = np.zeros(0)
        if program.ties_row:
            self.changing, self._listen = set(self._ties), np.array(scenario.listen)
            self.room_for_links = 3 * scenario.links + 2 * scenario.agents
            self.heap_size += 8 * (self.room_for_links + 6 * scenario.agents)
        self._reverse = reverse_links(scenario) if scenario.traits.in_pairs else np.zeros(0)
        self._state = self._first_state(dials)
        self._plan = self._shared_plan()

    def _first_state(self, dials: Mapping[str, Floats]) -> Floats:
        scenario, ending, fields = self.scenario, self.ending, self.program.fields
        rows = max(row + max(len(kind.slots), 1) for row, kind in fields.values())
        state = np.full((rows, scenario.agents), np.nan)
        own = scenario.self_weight, scenario.stubbornness, ending.confidence
        for row, values in enumerate((ending.start, ending.start, ending.start, 0, 0, *own)):
            state[row] = values
        classes = self.program.classes
        members: Any = [scenario.leaders, ~scenario.leaders] if len(classes) > 1 else [slice(None)]
        for agent_class, who in zip(classes, members, strict=True):
            for name, (row, kind) in fields.items():
                if name in ROWS or (value := on_class(agent_class, name)) is ABSENT:
                    continue
                if name in dials and name in dials_of(agent_class):
                    value = np.where(np.isnan(dials[name]), value, dials[name])[who]
                state[row : row + max(len(kind.slots), 1), who] = 0
                if is_label(value):
                    value = self.program.facts.labels.number(value)
                if value is not None:
                    state[row, who] = 1
                    state[row + isinstance(kind, Maybe), who] = value
        return state.ravel()

    def world(self) -> World:
        scenario, counters = self.scenario, np.zeros(COUNTERS, np.int64)
        counters[STEP], heap_size, room = -1, self.heap_size, self.room_for_links
        listed = scenario.links + 1 if self.program.coins == LISTED else 0
        ties = {
            name: np.pad(self._ties[name], (0, room - scenario.links)) for name in self.changing
        }
        return World(
            agents=scenario.agents,
            origin=float(self.ending.origin),
            one=1.0,
            bounded=bool(
                np.isfinite(self.ending.confidence).any()
                or self.program.has("assigned", "confidence")
            ),
            in_pairs=scenario.traits.in_pairs,
            leads=np.array(scenario.leaders),
            starts=self._starts,
            listen=self._listen,
            codes=stream.link_codes(room) if room > scenario.links else self._codes,
            **self._ties | ties,
            live=np.zeros(room, np.uint8),
            live_before=np.zeros(listed, np.int32),
            untied_at=np.zeros(room if self.program.ties_row else 0, np.int64),
            state=np.empty_like(self._state),
            heap=np.zeros(heap_size + listed, np.int64),
            heap_end=heap_size,
            twister=np.zeros(twister.SIZE, np.int64),
            spare_normal=np.zeros(1),
            mean=np.zeros(1),
            counters=counters,
            words=np.zeros(3, np.uint64),
            meeting_draws=np.zeros(2),
        )

    def plan(self, seed: int, first: int, count: int, heap_size: int) -> Plan:
        plan, limits = self._plan, np.full(count, float(self.ending.limit))
        if self.scenario.has_fresh_opinions:
            fresh = fresh_opinions(self.scenario, seed, first, count) - self.ending.origin
            plan, limits = plan._replace(fresh=fresh), self.ending.limits(fresh)
        spare_heap = np.zeros(heap_size if len(plan.list_rows) else 0, np.int64)
        room = {name: getattr(plan, name).copy() for name in ("order", "anchor", "seen")}
        keys = self._keys(seed, first, count)
        return plan._replace(limits=limits, keys=keys, spare_heap=spare_heap, **room)

    def _shared_plan(self) -> Plan:
        scenario, ending, program = self.scenario, self.ending, self.program
        lists = program.list_fields()
        watched = [
            row + k
            for name, (row, kind) in program.state_fields.items()
            for k in range(max(len(kind.slots), 1))
            if name not in lists or row + k != lists[name][0]
        ]
        return Plan(
            first_state=self._state,
            **{
                f"first_{name}": x if name in self.changing else x[:0]
                for name, x in self._ties.items()
                if name not in ("listeners", "signs")
            },
            ties_row=program.ties_row,
            coins=program.coins,
            are_coins_sure=bool((scenario.probability % 1 == 0).all()),
            seen=np.zeros(scenario.agents if program.has("tie", "speaker") else 0, np.int64),
            reverse=self._reverse.astype(np.int64, copy=False),
            order=np.zeros(scenario.agents if takes_turns(program.classes) else 0, np.int64),
            passes_on=scenario.traits.passes_on,
            draws=program.has("draws"),
            watched=np.array(watched, np.int64),
            list_rows=np.array(list(lists.values()), np.int64).reshape(-1, 2),
            start=np.array(ending.start),
            fresh=np.zeros((0, 0)),
            noise=np.array(scenario.noise if ending.restless else []),
            anchor=np.zeros(scenario.agents),
            forced=np.zeros(0),
            creep=ending.creep,
            looks_on=ending.looks_on,
            quiet_steps=ending.quiet_steps or ending.max_steps + 1,
            earliest=ending.earliest,
            max_steps=ending.max_steps,
            burn_in=ending.burn_in,
            **dict.fromkeys(("spare_heap", "limits", "keys")),
        )

    def _keys(self, seed: int, first: int, count: int) -> Any:
        runs = np.arange(first, first + count, dtype=np.uint64) if count > 1 else first
        keys = np.zeros((count, TWISTER_SEED + 1), np.uint64)
        drawing = stream.MEETINGS if self.scenario.traits.in_pairs else stream.CHOICES
        for column, purpose in enumerate((stream.RUNS, drawing, stream.TURNS, stream.NOISE)):
            keys[:, column] = stream.child(stream.child(seed, purpose), runs)
        if self.program.has("draws"):
            keys[:, TWISTER_SEED] = [_twister_seed(seed, first + k) for k in range(count)]
        return keys


@lru_cache(maxsize=2**15)  # a fit asks for the same ones again and again
def _twister_seed(seed: int, run: int) -> int:
    """How Mesa seeds ``model.random`` from the generator that `Model` gives it."""
    return int(np.random.default_rng([seed, run]).integers(np.iinfo(np.int32).max))

"""Lays a scenario out for a program."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from opinion_model.basics.arrays import Floats, Ints
from opinion_model.core import stream
from opinion_model.core.fresh import fresh_opinions
from opinion_model.core.stages import Stage
from opinion_model.core.structure import reverse_links
from opinion_model.engines.class_code import takes_turns
from opinion_model.engines.dials import BUILT_IN, dials_of
from opinion_model.engines.mesa_engine import MesaEngine
from opinion_model.engines.state import column

from . import twister
from .fields import ABSENT, on_class
from .kinds import Maybe
from .labels import is_label
from .program import Program
from .values import Values
from .world import COUNTERS, HEAP_START, LISTED, ROWS, STEP, TOP, TWISTER_SEED, Plan, World

_LINK_ARRAYS = ("speakers", "listeners", "weight", "probability", "thresholds", "signs")


class StageArrays(NamedTuple):
    """The fields of the world and the plan that differ between stages, and what is set as one
    begins: places in the state, and their values."""

    world: dict[str, Any]
    plan: dict[str, Any]
    cells: Ints
    values: Floats


class Layout:
    """What all runs share is made once. Each thread takes its own `world` and `plan`.

    Where agents hold lists of links, these keep their numbers. Otherwise each stage numbers its
    own from 0, and the class runs on the same code with events as without.
    """

    def __init__(self, mesa: MesaEngine, program: Program) -> None:
        self.scenario, self.ending, self.program = mesa.scenario, mesa.ending, program
        self.timeline, self._mesa = mesa.timeline, mesa
        links, self._size = self.timeline.links, len(self.timeline.opinions)
        self.heap_size = 2**13 + 16 * int(np.bincount(links.listeners, minlength=1).max())
        self.room_for_links = len(links.speakers)
        self._codes = self.timeline.codes(self.room_for_links)
        self.changing = {x for x in _LINK_ARRAYS if program.has("tie", x.removesuffix("s"))}
        self.changing |= {"thresholds"} if "probability" in self.changing else set()
        if program.ties_row:
            self.changing = set(_LINK_ARRAYS)
            self.room_for_links = 3 * len(links.speakers) + 2 * self._size
            self.heap_size += 8 * (self.room_for_links + 6 * self._size)
        first = self.timeline.stages()[0]
        self._ties, self._first_links = self._ties_of(first), first.links
        self._first_heap, self._known = np.zeros(HEAP_START, np.int64), dict[Stage, StageArrays]()
        self._sources: Floats | None = None
        self._first = self.arrays_of(first)
        if mesa.sources:
            self._sources, self._known = self._state_of_sources(first), {}
            self._first = self.arrays_of(first)
        self._plan = self._shared_plan()

    def arrays_of(self, stage: Stage) -> StageArrays:
        if (arrays := self._known.get(stage)) is None:
            state = self._first_state(stage)
            if self._sources is not None:
                state[:, self.scenario.agents :] = self._sources
            arrays = self._arrays_of(stage, state)
            if not self.timeline.is_drawn:
                self._known[stage] = arrays
        return arrays

    def _ties_of(self, stage: Stage) -> dict[str, Any]:
        """Fresh writable copies all have one Numba type, and so need one compilation."""
        links = stage.links._asdict() if self.program.ties_row else stage.link_arrays
        return {
            "speakers": links["speakers"].astype(np.int32),
            "listeners": links["listeners"].astype(np.int32),
            "weight": np.array(links["weight"]),
            "probability": np.array(links["probability"]),
            "thresholds": stream.thresholds(links["probability"]),
            "signs": links["sign"].astype(np.int8),
        }

    def _arrays_of(self, stage: Stage, state: Floats) -> StageArrays:
        network, ending, has_lists = stage.network, self.ending.within(stage), self.program.ties_row
        ties = self._ties if stage.links is self._first_links else self._ties_of(stage)
        world = {name: ties[name] for name in ties.keys() - self.changing} | {
            "starts": np.append(0, np.cumsum(np.bincount(network.listeners, minlength=self._size))),
            "listen": np.array(stage.values["listen"]),
            "silent": stage.silent,
            "absent": stage.absent,
            "has_removed": not stage.present.all(),
            "bounded": bool(
                np.isfinite(ending.confidence).any() or self.program.has("assigned", "confidence")
            ),
        }
        is_relisted = self.timeline.changes_links
        if is_relisted and not has_lists:
            world["codes"] = self._codes[stage.links.held]
        reverse: Ints = np.zeros(0, int)
        if network.traits.in_pairs:
            reverse = stage.reverse if has_lists else reverse_links(network)
        plan = {
            f"first_{name}": ties[name] if name in self.changing else ties[name][:0]
            for name in ("speakers", "weight", "probability", "thresholds")
        } | {
            "first_state": state.ravel(),
            "first_links": len(ties["speakers"]),
            "listed": stage.links.held[: None if is_relisted and has_lists else 0].astype(np.int64),
            "are_coins_sure": bool((ties["probability"] % 1 == 0).all()),
            "reverse": reverse.astype(np.int64, copy=False),
            "noise": np.array(network.noise[: self.scenario.agents] if ending.restless else []),
        }
        cells = self._touched_cells(stage)
        return StageArrays(world, plan, cells, state.ravel()[cells])

    def _roles(self) -> list[tuple[type, Any]]:
        classes, leaders = self.program.classes, self.timeline.leaders
        members: Any = [leaders, ~leaders] if len(classes) > 1 else [slice(None)]
        return list(zip(classes, members, strict=True))

    def _touched_cells(self, stage: Stage) -> Ints:
        cells = [np.zeros(0, int)]
        for agent_class, who in self._roles():
            touched = {x: stage.touched[x] for x in stage.touched.keys() & {*BUILT_IN}}
            own = stage.touched_dials.keys() & dials_of(agent_class) & self.program.fields.keys()
            for name, flags in (touched | {x: stage.touched_dials[x] for x in own}).items():
                (row, kind), agents = (
                    self.program.fields[name],
                    np.arange(self._size)[who][flags[who]],
                )
                cells += [(row + k) * self._size + agents for k in range(len(kind.slots) or 1)]
        return np.concatenate(cells)

    def _first_state(self, stage: Stage) -> Floats:
        ending, fields = self.ending.within(stage), self.program.fields
        rows = max(row + max(len(kind.slots), 1) for row, kind in fields.values())
        state, dials = np.full((rows, self._size), np.nan), stage.dials_over(self._mesa.dials)
        own = stage.values["self_weight"], stage.values["stubbornness"], ending.confidence
        for row, values in enumerate((ending.start, ending.start, ending.start, 0, 0, *own)):
            state[row] = values
        for agent_class, who in self._roles():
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
        return state

    def _state_of_sources(self, stage: Stage) -> Floats:
        """Their columns. Their lists go into the first heap."""
        world, agents = self.world(), self.scenario.agents
        world.state[:], world.counters[TOP] = self._first.plan["first_state"], HEAP_START
        values = Values(self.program, world, stage.links)
        for k, held in enumerate(self._mesa.sources):
            values.write({name: column([x]) for name, x in held.items()}, agents + k)
        self._first_heap = world.heap[: world.counters[TOP]].copy()
        return world.state.reshape(-1, self._size)[:, agents:].copy()

    def world(self) -> World:
        scenario, counters, links = self.scenario, np.zeros(COUNTERS, np.int64), len(self._codes)
        counters[STEP], heap_size, room = -1, self.heap_size, self.room_for_links
        listed = links + 1 if self.program.coins == LISTED else 0
        ties = {name: np.pad(self._ties[name], (0, room - links)) for name in self.changing}
        codes: Any = {"codes": self.timeline.codes(room) if room > links else self._codes}
        return World(
            agents=self._size,
            counted=scenario.agents,
            reserved=(self.timeline.reserved.start, self.timeline.reserved.stop),
            origin=float(self.ending.origin),
            one=1.0,
            in_pairs=scenario.traits.in_pairs,
            leads=np.array(self.timeline.leaders),
            **codes | ties | self._first.world,
            live=np.zeros(room, np.uint8),
            live_before=np.zeros(listed, np.int32),
            untied_at=np.zeros(room if self.program.ties_row else 0, np.int64),
            state=np.empty_like(self._first.plan["first_state"]),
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
        if self.scenario.has_own_starts:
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
        for_each_batch: Any = dict.fromkeys(("spare_heap", "limits", "keys"))
        return Plan(
            **self._first.plan,
            first_heap=self._first_heap,
            ties_row=program.ties_row,
            coins=program.coins,
            seen=np.zeros(self._size if program.has("tie", "speaker") else 0, np.int64),
            order=np.zeros(scenario.agents if takes_turns(program.classes) else 0, np.int64),
            passes_on=scenario.traits.passes_on,
            draws=program.has("draws"),
            watched=np.array(watched, np.int64),
            list_rows=np.array(list(lists.values()), np.int64).reshape(-1, 2),
            start=np.array(ending.start),
            fresh=np.zeros((0, 0)),
            anchor=np.zeros(scenario.agents),
            forced=np.zeros(0),
            creep=ending.creep,
            looks_on=ending.looks_on,
            quiet_steps=ending.quiet_steps or ending.max_steps + 1,
            earliest=ending.earliest,
            max_steps=ending.max_steps,
            burn_in=ending.burn_in,
            last_event=ending.last_event,
            **for_each_batch,
        )

    def _keys(self, seed: int, first: int, count: int) -> Any:
        runs = np.arange(first, first + count, dtype=np.uint64) if count > 1 else first
        keys = np.zeros((count, TWISTER_SEED + 1), np.uint64)
        drawing = stream.MEETINGS if self.scenario.traits.in_pairs else stream.CHOICES
        for place, purpose in enumerate((stream.RUNS, drawing, stream.TURNS, stream.NOISE)):
            keys[:, place] = stream.child(stream.child(seed, purpose), runs)
        if self.program.has("draws"):
            keys[:, TWISTER_SEED] = [_twister_seed(seed, first + k) for k in range(count)]
        return keys


@lru_cache(maxsize=2**15)  # a fit asks for the same ones again and again
def _twister_seed(seed: int, run: int) -> int:
    """How Mesa seeds ``model.random`` from the generator that `Model` gives it."""
    return int(np.random.default_rng([seed, run]).integers(np.iinfo(np.int32).max))

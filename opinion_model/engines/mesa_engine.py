"""Runs of the Mesa model, and their state taken out of its objects and put back."""

import math
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from copy import deepcopy
from functools import cache, cached_property
from operator import attrgetter
from types import BuiltinMethodType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opinion_model.basics.arrays import Floats
from opinion_model.core.ending import Ending, ending_of
from opinion_model.core.links import Links
from opinion_model.core.scenario import Scenario
from opinion_model.core.stages import Stage, stage_at
from opinion_model.engines.class_files import neighbours
from opinion_model.engines.dials import dials_of
from opinion_model.engines.dynamics import RULE, Dynamics
from opinion_model.engines.mistakes import blaming
from opinion_model.engines.model import Model
from opinion_model.engines.protocol import Engine, Pause, Run, no_pause
from opinion_model.engines.sources import source_states
from opinion_model.engines.state import (
    BOOKKEEPING,
    GIVEN,
    PLAIN,
    UNSET,
    Draws,
    Ref,
    State,
    column,
)


class MesaEngine(Engine):
    name, compiles, pace = "mesa", False, 5e-4

    def __init__(
        self,
        scenario: Scenario,
        ending: Ending,
        dynamics: Dynamics = RULE,
        dials: Mapping[str, Floats] | None = None,
    ) -> None:
        """``dials`` go before the scenario's."""
        super().__init__(scenario, ending)
        self.dynamics, self.dials = dynamics, {**scenario.dials, **(dials or {})}
        self.notes = list(dynamics.unused_methods)
        self.moves_speakers = "speaker" in dynamics.assigned
        self.may_use_global_generators = True  # so that a draw from them may be the agents'
        self._collects = "datacollector" in dynamics.names_used
        self._values: dict[int, tuple[Stage, dict[str, NDArray[Any]]]] = {}  # by step

    @cached_property
    def sources(self) -> list[dict[str, Any]]:
        with self.guard():
            return source_states(self.scenario, self.dynamics, self.dials)

    def first_values(self, stage: Stage) -> dict[str, NDArray[Any]]:
        """Of the dials, and of the state that begins with a value on the class."""
        known = self._values.get(stage.step)
        if known is None or known[0] is not stage:
            known = self._values[stage.step] = stage, self._first_values(stage)
        return known[1]

    def _first_values(self, stage: Stage) -> dict[str, NDArray[Any]]:
        dynamics, found, given_dials = self.dynamics, {}, stage.dials_over(self.dials)
        kinds = [
            dynamics.leader if x else dynamics.follower for x in self.timeline.leaders.tolist()
        ]
        for name in sorted({name for each in dynamics.defaults.values() for name in each}):
            values = [dynamics.defaults.get(kind, {}).get(name, UNSET) for kind in kinds]
            dials = {kind: dials_of(kind).get(name) for kind in dynamics.classes}
            for k, given in enumerate(given_dials[name].tolist() if name in given_dials else ()):
                if (dial := dials.get(kinds[k])) and not math.isnan(given):
                    values[k] = dial.as_read(given)
            found[name] = column(values)
        return found

    def guard(self) -> AbstractContextManager[None]:
        files = [*self.dynamics.files, *map(str, neighbours())]
        return blaming(*files) if self.dynamics.classes else nullcontext()

    def begin(self, seed: int, run: int, state: State | None = None) -> "MesaRun":
        options: Any = {"dials": self.dials, "collect": self._collects, **self.dynamics.roles()}
        options |= {"starts": state is None, "is_stateless": self.dynamics.is_stateless}
        options["sources"] = self.sources
        with self.guard():
            model = Model(self.scenario, self.ending, seed, run, **options)
        model._watch.sees_global_generators = self.may_use_global_generators
        return MesaRun(self, model, state)

    def chunk_size(self, share: int) -> int:
        return 4

    def moves(self, seed: int, count: int, opinions: Floats, step: int) -> Floats:
        after = np.empty((count, len(opinions)))
        for run in range(count):
            model = self.begin(seed, run).model
            for agent, opinion in zip(model.population, opinions.tolist(), strict=True):
                agent.opinion = opinion
            model.steps = step
            with self.guard():
                Model.step(model)  # not Mesa's wrapper, which would count the step
            after[run] = model.opinions
        return after


class MesaRun(Run):
    engine: MesaEngine
    _links: Links | None

    def __init__(self, engine: MesaEngine, model: Model, state: State | None) -> None:
        self.engine, self.model, self.stages = engine, model, model._stages
        if state is not None:
            self._take_on(state)
        self.go_to(0)

    def go_to(self, step: int, pause: Pause = no_pause) -> Run:
        model, self._links = self.model, None
        while model.running and model.steps < step:
            pause()
            try:
                model.step()
            except (Exception, SystemExit):
                with self.engine.guard():  # entering it in every step would be slow
                    raise
        self.step, self.converged = model.steps, model.converged
        self.is_paused, self.rested_at = model.may_have_paused, model._watch.rested_at
        self.first_spread, self.sums = model._watch.first_spread, model._watch.sums
        return self

    def offsets(self) -> Floats:
        return self.model.offsets

    def confidence(self) -> Floats:
        return np.array([agent.confidence for agent in self.model._everybody])

    def links(self) -> Links:
        if self._links is None:  # several may ask at one step
            self._links = self.model._wiring.arrays()
        return self._links

    def _find(self, ref: Ref) -> Any:
        if ref == UNSET or ref.part == "model":
            return UNSET if ref == UNSET else self.model
        if ref.part == "list of links" and ref.number is not None:
            return self.model._everybody[ref.number].links
        if ref.part == "population" and ref.number is not None:
            return self.model._everybody[ref.number]
        if ref.part == "links" and ref.number is not None:
            return self.model._wiring.numbered[ref.number]
        part = attrgetter(ref.part)(self.model)
        return part if ref.number is None else part[ref.number]

    def _refs(self) -> dict[Any, Any]:
        """A memo for deepcopy, with which it puts a `Ref` for each part of the model."""
        model, agents = self.model, range(len(self.model._everybody))
        refs = [Ref(x) for x in ("model", "population", "links", "agents", "random", "rng")]
        refs += [Ref(part, k) for part in ("population", "list of links") for k in agents]
        refs += [Ref("links", k) for k in range(len(model._wiring.numbered))]
        if model._graph is not None:
            refs.append(Ref("graph"))
        return {id(self._find(ref)): ref for ref in refs}

    def agents(self, memo: dict[Any, Any] | None = None) -> dict[str, NDArray[Any]]:
        names = {*BOOKKEEPING, *(name for agent in self.model._everybody for name in vars(agent))}
        names, memo = names - {*GIVEN, "offset"}, memo or {}
        columns = {name: self._column(name, memo) for name in sorted(names)}
        return self.engine.first_values(self.stage) | columns

    def held(self, name: str) -> NDArray[Any] | None:
        agents = self.model._everybody
        if name not in BOOKKEEPING and not any(name in vars(agent) for agent in agents):
            return self.engine.first_values(self.stage).get(name)
        return self._column(name, {})

    def _column(self, name: str, memo: dict[Any, Any]) -> NDArray[Any]:
        """An empty ``memo`` is filled once it is needed."""
        values = [getattr(agent, name, UNSET) for agent in self.model._everybody]
        if not PLAIN.issuperset(map(type, values)):
            memo.update({} if memo else self._refs())
            values = [_copy(value, memo) for value in values]
        return column(values)

    def state(self) -> State:
        model, shared = self.model, sorted(vars(self.model).keys() - _ours())
        memo = self._refs() if shared else {}
        _, twister, spare = model.random.getstate()
        spare = math.nan if spare is None else spare
        return State(
            step=self.step,
            converged=self.converged,
            offsets=model.offsets,
            first_spread=self.first_spread,
            sums=self.sums.copy(),
            agents=self.agents(memo),
            shared={name: _copy(vars(model)[name], memo) for name in shared},
            links=self.links(),
            draws=Draws(np.array(twister), spare, model.rng.bit_generator.state),
            stillness=model._watch.stillness(model),
        )

    def _take_on(self, state: State) -> None:
        model, agents = self.model, self.model._everybody
        for stage in (x for x in self.stages if 0 < x.step <= state.step):
            model._enter(stage)
        links, first = state.links or stage_at(self.stages, state.step).links, self.stages[0].links
        if links is not first:
            model._wiring.take_on(links, first)
            model._keep_whole()
        for agent, offset in zip(model.population, state.offsets.tolist(), strict=True):
            agent.offset = agent.next_offset = offset
        memo = {"find": self._find}
        for name, values in state.agents.items():
            for agent, value in zip(agents, values.tolist(), strict=True):
                if isinstance(value, Ref) and value == UNSET:
                    agent.__dict__.pop(name, None)
                else:
                    agent.__dict__[name] = _copy(value, memo)
        model.__dict__.update({name: _copy(value, memo) for name, value in state.shared.items()})
        if state.draws is not None:
            twister, spare, numpys = state.draws
            waiting = None if math.isnan(spare) else spare
            model.random.setstate((3, tuple(twister.tolist()), waiting))
            model.rng.bit_generator.state = numpys or model.rng.bit_generator.state
        model.steps, model.converged = state.step, state.converged
        model.running = not state.converged and state.step < model.ending.max_steps
        model._watch.take_on(model, state)


@cache
def _ours() -> set[str]:
    """The attributes that every model has."""
    alone = Scenario([0.0])
    return set(vars(Model(alone, ending_of(alone), 0, 0)))


def _copy(value: Any, memo: dict[Any, Any]) -> Any:
    """What cannot be copied, such as a generator, is handed over as it is."""
    if type(value) in PLAIN:
        return value
    ref = memo.get(id(value.__self__)) if isinstance(value, BuiltinMethodType) else None
    if isinstance(ref, Ref):
        return Ref(f"{ref.part}.{value.__name__}")  # as after self.draw = self.random.random
    try:
        return deepcopy(value, memo)
    except Exception:  # a class's own way of copying may raise anything
        return value

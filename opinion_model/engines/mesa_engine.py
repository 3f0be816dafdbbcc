"""Runs of the Mesa model, offered in the same form as the compiled engine's."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext

import numpy as np

from opinion_model.basics.arrays import Floats
from opinion_model.basics.errors import InputError, quoted
from opinion_model.basics.ranges import LARGEST
from opinion_model.core.ending import Ending
from opinion_model.core.runs import Frame
from opinion_model.core.scenario import Scenario
from opinion_model.engines.dials import BUILT_IN, dials_of
from opinion_model.engines.model import Model
from opinion_model.engines.own_rules import OwnRule, assigned_names, blaming
from opinion_model.engines.protocol import Final, OwnOutput, TiesNow
from opinion_model.engines.records import Record, engine_output
from opinion_model.engines.state import final_ties, state_columns, state_of, ties_now


class MesaEngine:
    name = "mesa"

    def __init__(
        self,
        scenario: Scenario,
        ending: Ending,
        own_rule: OwnRule | None = None,
        dials: Mapping[str, Floats] | None = None,
        keeps_state: bool = False,
    ) -> None:
        self.scenario, self.ending, self.own_rule = scenario, ending, own_rule
        self._dials, self.keeps_state = dials, keeps_state
        self._files = own_rule.files if own_rule else []
        self.notes = own_rule.unused_methods() if own_rule else []
        self._roles = own_rule.roles() if own_rule else {}

    def _guard(self) -> AbstractContextManager[None]:
        return blaming(*self._files) if self.own_rule else nullcontext()

    def _frame(self, model: Model) -> Frame:
        offsets = model.offsets
        if self.own_rule and not (abs(offsets) <= LARGEST).all():
            agent = model.population[int((abs(offsets) <= LARGEST).argmin())]
            raise InputError(
                f"under {self.own_rule.name}, agent {quoted(agent.name)} has the opinion "
                f"{agent.opinion:g} in step {model.steps:,}. Keep it within ±{LARGEST:g}."
            )
        return Frame(model.steps, offsets, model.converged)

    def model(self, seed: int, run: int) -> Model:
        with self._guard():
            return Model(
                self.scenario,
                self.ending,
                seed,
                run,
                dials=self._dials,
                collect=False,
                **self._roles,
            )

    def _frames(self, model: Model, every: int) -> Iterator[Frame]:
        yield self._frame(model)
        while model.running:
            with self._guard():
                model.step()
            frame = self._frame(model)
            if model.steps % every == 0 or not model.running:
                yield frame

    def trace(self, seed: int, run: int, every: int = 1) -> Iterator[Frame]:
        yield from self._frames(self.model(seed, run), every)

    def trace_ties(self, seed: int, run: int) -> Iterator[tuple[Frame, TiesNow]]:
        model, scenario = self.model(seed, run), self.scenario
        place, links = {agent: k for k, agent in enumerate(model.population)}, model.links[:]
        for frame in self._frames(model, 1):
            held = {id(link) for agent in place for link in agent.links}
            rows = [(place[x.speaker], x.probability * (id(x) in held), x.weight) for x in links]
            speakers, probability, weight = np.array(rows).reshape(-1, 3).T[:, : scenario.links]
            same = [agent.confidence for agent in place] == self.ending.confidence.tolist()
            same &= len(model.links) == scenario.links
            yield frame, ties_now(scenario, speakers, probability, weight, same)

    def run(
        self, seed: int, first: int, count: int, keep_final: bool, pause: Callable[[], None]
    ) -> OwnOutput:
        records, paused, finals = [Record(self.ending) for _ in range(count)], [], []
        for run, record in enumerate(records, first):
            model = self.model(seed, run)
            for frame in self._frames(model, 1):
                pause()
                record.add(*frame)
            paused.append(model.may_have_paused)
            if self.keeps_state:
                finals.append(self._final(model))
        return OwnOutput(*engine_output(records), np.array(paused), finals)

    def moves(self, seed: int, count: int, opinions: Floats, step: int) -> Floats:
        after = np.empty((count, len(opinions)))
        for run in range(count):
            model = self.model(seed, run)
            for agent, opinion in zip(model.population, opinions.tolist(), strict=True):
                agent.opinion = opinion
            model.steps = step
            with self._guard():
                Model.step(model)  # not Mesa's wrapper, which would count the step
            after[run] = self.ending.origin + self._frame(model).offsets
        return after

    def _final(self, model: Model) -> Final:
        agents = model.population
        classes = set(map(type, agents))
        dials = {*BUILT_IN, *(name for kind in classes for name in dials_of(kind))}
        assigned = {name for kind in classes for name in assigned_names(kind)}
        names = {name for agent in agents for name in state_of(agent)} - dials | dials & assigned
        state = {name: [getattr(agent, name, None) for agent in agents] for name in names}
        position = {agent: k for k, agent in enumerate(agents)}
        links = [link for agent in agents for link in agent.links]
        speakers, listeners, probability, weight = (
            np.array(
                [
                    (position[x.speaker], position[x.listener], x.probability, x.weight)
                    for x in links
                ]
            )
            .reshape(-1, 4)
            .T
        )
        sign = np.array([link.sign for link in links])
        ties = final_ties(self.scenario, speakers, listeners, probability, weight, sign)
        return Final(state_columns(state), ties)

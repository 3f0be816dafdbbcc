"""Runs of the Mesa model, offered in the same form as the compiled engine's."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext

from opinion_model.basics.errors import InputError, quoted
from opinion_model.basics.ranges import LARGEST
from opinion_model.core.ending import Ending
from opinion_model.core.runs import Frame
from opinion_model.core.scenario import Scenario
from opinion_model.engines.model import Model
from opinion_model.engines.own_rules import OwnRule, blaming
from opinion_model.engines.protocol import Output
from opinion_model.engines.records import Record, engine_output


class MesaEngine:
    def __init__(self, scenario: Scenario, ending: Ending, own_rule: OwnRule | None = None) -> None:
        self.scenario, self.ending, self.own_rule = scenario, ending, own_rule
        self._roles = own_rule.roles() if own_rule else {}

    def _guard(self) -> AbstractContextManager[None]:
        return blaming(self.own_rule.file) if self.own_rule else nullcontext()

    def _frame(self, model: Model) -> Frame:
        offsets = model.offsets
        if self.own_rule and not (abs(offsets) <= LARGEST).all():
            agent = model.population[int((abs(offsets) <= LARGEST).argmin())]
            raise InputError(
                f"under {self.own_rule.name}, agent {quoted(agent.name)} has the opinion "
                f"{agent.opinion:g} in step {model.steps:,}. Keep it within ±{LARGEST:g}."
            )
        return Frame(model.steps, offsets, model.converged)

    def trace(self, seed: int, run: int, every: int = 1) -> Iterator[Frame]:
        with self._guard():
            model = Model(self.scenario, self.ending, seed, run, collect=False, **self._roles)
        yield self._frame(model)
        while model.running:
            with self._guard():
                model.step()
            if model.steps % every == 0 or not model.running:
                yield self._frame(model)

    def run(
        self, seed: int, first: int, count: int, keep_final: bool, pause: Callable[[], None]
    ) -> Output:
        records = [Record(self.ending) for _ in range(count)]
        for run, record in enumerate(records, first):
            for state in self.trace(seed, run):
                pause()
                record.add(*state)
        return engine_output(records)

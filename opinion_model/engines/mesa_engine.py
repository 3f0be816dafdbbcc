"""Runs of the Mesa model, offered in the same form as the compiled engine's."""

from collections.abc import Callable, Iterator

from opinion_model.core.ending import Ending
from opinion_model.core.runs import Frame
from opinion_model.core.scenario import Scenario
from opinion_model.engines.model import Model
from opinion_model.engines.protocol import Output
from opinion_model.engines.records import Record, engine_output


class MesaEngine:
    def __init__(self, scenario: Scenario, ending: Ending) -> None:
        self.scenario, self.ending = scenario, ending

    def trace(self, seed: int, run: int, every: int = 1) -> Iterator[Frame]:
        model = Model(self.scenario, self.ending, seed, run, collect=False)
        yield Frame(0, model.offsets, model.converged)
        while model.running:
            model.step()
            if model.steps % every == 0 or not model.running:
                yield Frame(model.steps, model.offsets, model.converged)

    def run(
        self, seed: int, first: int, count: int, keep_final: bool, pause: Callable[[], None]
    ) -> Output:
        records = [Record(self.ending) for _ in range(count)]
        for run, record in enumerate(records, first):
            for state in self.trace(seed, run):
                pause()
                record.add(*state)
        return engine_output(records)

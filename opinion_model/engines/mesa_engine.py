"""Runs of the Mesa model, offered in the same form as the compiled engine's."""

from collections.abc import Callable, Iterator

from opinion_model.basics.arrays import Floats
from opinion_model.core.ending import Ending
from opinion_model.core.scenario import Scenario
from opinion_model.engines.model import OpinionModel
from opinion_model.engines.records import Record, engine_output


class MesaEngine:
    def __init__(self, scenario: Scenario, ending: Ending) -> None:
        self.scenario, self.ending = scenario, ending

    def trace(self, seed: int, run: int, every: int = 1) -> Iterator[tuple[int, Floats, bool]]:
        """(step, offsets, converged) at step 0, every ``every``-th step and the last."""
        model = OpinionModel(
            self.scenario, seed=seed, run=run, max_steps=self.ending.max_steps, collect=False
        )
        yield 0, model.offsets, model.converged
        while model.running:
            model.step()
            if model.steps % every == 0 or not model.running:
                yield model.steps, model.offsets, model.converged

    def run(
        self, seed: int, first: int, count: int, keep_final: bool, pause: Callable[[], None]
    ) -> tuple[Floats, ...]:
        """Values, steps, convergence, final offsets and sums. ``pause`` may raise to stop."""
        records = [Record(self.ending) for _ in range(count)]
        for run, record in enumerate(records, first):
            for state in self.trace(seed, run):
                pause()
                record.add(*state)
        return engine_output(records)

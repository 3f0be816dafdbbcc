"""Runs of the Mesa model, offered in the same form as the compiled engine's."""

from collections.abc import Callable, Iterator

import numpy as np

from opinion_model.arrays import Floats
from opinion_model.ending import Ending
from opinion_model.model import OpinionModel
from opinion_model.scenario import Scenario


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
        ending, rows = self.ending, []
        for run in range(first, first + count):
            sums = np.zeros((2, self.scenario.agents if ending.may_fluctuate else 0))
            for last in self.trace(seed, run):
                pause()
                if ending.may_fluctuate and last[0] > ending.burn_in:
                    drift = last[1] - ending.start
                    sums += drift, drift * drift
            step, offsets, converged = last
            final = offsets if keep_final else np.zeros(0)
            rows.append((ending.value(offsets), step, converged, final, sums))
        return tuple(np.array(column) for column in zip(*rows, strict=True))

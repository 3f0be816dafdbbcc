"""Runs on fresh networks: each is made by an engine of its own."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from opinion_model.building.fresh_networks import on_network_of_run
from opinion_model.core.ending import Ending, ending_on
from opinion_model.core.runs import Frame
from opinion_model.core.scenario import Scenario
from opinion_model.engines.protocol import Engine, Output, OwnOutput
from opinion_model.engines.state import audible_ties


class FreshNetworks:
    def __init__(
        self, scenario: Scenario, ending: Ending, engine_for: Callable[[Scenario, Ending], Engine]
    ) -> None:
        self._scenario, self._ending, self._engine_for = scenario, ending, engine_for
        example = engine_for(scenario, ending)
        self.name: str = getattr(example, "name", "batch")
        self.notes: list[str] = getattr(example, "notes", [])

    def _engine(self, seed: int, run: int) -> tuple[Engine, Scenario, Ending]:
        network = on_network_of_run(self._scenario, seed, run)
        ending = ending_on(network, self._ending)
        return self._engine_for(network, ending), network, ending

    def trace(self, seed: int, run: int, every: int = 1) -> Iterator[Frame]:
        return self._engine(seed, run)[0].trace(seed, run, every)

    def run(
        self, seed: int, first: int, count: int, keep_final: bool, pause: Callable[[], None]
    ) -> Output | OwnOutput:
        outputs = [self._one(seed, run, keep_final, pause) for run in range(first, first + count)]
        return type(outputs[0])(*map(_joined, zip(*outputs, strict=True)))

    def _one(
        self, seed: int, run: int, keep_final: bool, pause: Callable[[], None]
    ) -> Output | OwnOutput:
        engine, network, ending = self._engine(seed, run)
        output = engine.run(seed, run, 1, keep_final, pause)
        self.notes[:] = dict.fromkeys([*self.notes, *getattr(engine, "notes", [])])
        if ending.may_fluctuate:
            # Opinions that go by role differ between networks, and sums count from the start.
            shift, (sums, squares) = ending.start - self._ending.start, output.sums[0]
            squares += shift * (2 * sums + ending.averaged_steps * shift)
            sums += ending.averaged_steps * shift
        if isinstance(output, OwnOutput):  # ties that have not changed are still this run's own
            ties = audible_ties(
                network.speakers, network.listeners, network.probability, network.weight
            )
            output.finals[:] = [
                x._replace(ties=ties) if x.ties is None else x for x in output.finals
            ]
        return output


def _joined(parts: tuple[Any, ...]) -> Any:
    if isinstance(parts[0], list):
        return [item for part in parts for item in part]
    return np.concatenate(parts)

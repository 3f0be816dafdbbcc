"""Runs on fresh networks: each is made by an engine of its own."""

from collections.abc import Callable

from opinion_model.building.fresh_networks import on_network_of_run
from opinion_model.core.ending import Ending, ending_on
from opinion_model.core.scenario import Scenario
from opinion_model.engines.protocol import Engine, Output, Run
from opinion_model.engines.state import State


class FreshNetworks(Engine):
    def __init__(
        self, scenario: Scenario, ending: Ending, engine_for: Callable[[Scenario, Ending], Engine]
    ) -> None:
        super().__init__(scenario, ending)
        self._engine_for, self._example = engine_for, engine_for(scenario, ending)
        self.name, self.pace, self.notes = (
            self._example.name,
            self._example.pace,
            self._example.notes,
        )

    def begin(self, seed: int, run: int, state: State | None = None) -> Run:
        network = on_network_of_run(self.scenario, seed, run)
        return self._engine_for(network, ending_on(network, self.ending)).begin(seed, run, state)

    def chunk_size(self, share: int) -> int:
        return self._example.chunk_size(share)

    def output_of(self, run: Run) -> Output:
        output, ending = run.output(), run.engine.ending
        self.notes[:] = dict.fromkeys([*self.notes, *run.engine.notes])
        if ending.may_fluctuate:
            # Opinions that go by role differ between networks, and sums count from the start.
            shift, (sums, squares) = ending.start - self.ending.start, output.sums[0]
            squares += shift * (2 * sums + ending.averaged_steps * shift)
            sums += ending.averaged_steps * shift
        return output

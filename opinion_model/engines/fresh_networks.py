"""Runs on fresh networks: each is made by an engine of its own."""

from collections.abc import Callable

from opinion_model.building.fresh_networks import on_network_of_run
from opinion_model.core.ending import Ending, ending_on
from opinion_model.core.scenario import Scenario
from opinion_model.engines.protocol import NO_STOPS, Engine, Output, Pause, Run, Stops, joined
from opinion_model.engines.state import State


class FreshNetworks(Engine):
    def __init__(
        self, scenario: Scenario, ending: Ending, engine_for: Callable[[Scenario, Ending], Engine]
    ) -> None:
        super().__init__(scenario, ending)
        self._engine_for, self._example = engine_for, engine_for(scenario, ending)
        self.name, self.pace = self._example.name, self._example.pace
        self.compiles, self.miscompiled = self._example.compiles, self._example.miscompiled
        self.notes, self.moves_speakers = self._example.notes, self._example.moves_speakers

    def _engine(self, seed: int, run: int) -> Engine:
        network = on_network_of_run(self.scenario, seed, run)
        return self._engine_for(network, ending_on(network, self.ending))

    def begin(self, seed: int, run: int, state: State | None = None) -> Run:
        return self._engine(seed, run).begin(seed, run, state)

    def is_compiling(self) -> bool:
        return self._example.is_compiling()

    def foresee(self, runs: int) -> None:
        self._example.foresee(runs)

    def chunk_size(self, share: int) -> int:
        return self._example.chunk_size(share)

    def run(
        self, seed: int, runs: range, keep_final: bool, pause: Pause, stops: Stops = NO_STOPS
    ) -> Output:
        engines = ((run, self._engine(seed, run)) for run in runs)
        made = ((x.run(seed, range(k, k + 1), keep_final, pause, stops), x) for k, x in engines)
        return joined(self._ours(output, engine) for output, engine in made)

    def output_of(self, run: Run) -> Output:
        return self._ours(run.output(), run.engine)

    def _ours(self, output: Output, engine: Engine) -> Output:
        self.note(*engine.notes)
        self.name = self.name if engine.name == "mesa" else engine.name
        self.miscompiled = self.miscompiled or engine.miscompiled
        if self.ending.may_fluctuate:
            # Opinions that go by role differ between networks, and sums count from the start.
            shift, (sums, squares) = engine.ending.start - self.ending.start, output.sums[0]
            squares += shift * (2 * sums + self.ending.averaged_steps * shift)
            sums += self.ending.averaged_steps * shift
        return output

"""Begins in Mesa, and goes on in compiled code once that pays. The runs are the same either way."""

import time
from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

from opinion_model.basics.arrays import Floats
from opinion_model.core.links import Links
from opinion_model.engines.mesa_engine import MesaEngine
from opinion_model.engines.protocol import (
    NO_STOPS,
    CompiledEngine,
    Engine,
    Output,
    Pause,
    Run,
    Stops,
    joined,
    no_pause,
)
from opinion_model.engines.state import State
from opinion_model.engines.translations import Translation


class _Overtaken(Exception):
    """Compiled code makes the run again, in a hundredth of the time that it has taken."""


class MesaFirst(CompiledEngine):
    def __init__(self, mesa: MesaEngine, translation: Translation) -> None:
        super().__init__(mesa.scenario, mesa.ending)
        self.name, self.notes, self.moves_speakers = mesa.name, mesa.notes, mesa.moves_speakers
        self._mesa, self._translation, self._waiting = mesa, translation, translation.waiting
        self._later: Engine | None = None

    def is_compiling(self) -> bool:
        return self._waiting.is_compiling

    def foresee(self, runs: int) -> None:
        self._waiting.foresee(runs)
        self._translation.checks.renew()

    def later(self) -> Engine:
        with self._waiting.turn:
            if self._later is None:
                self._later = self._translation.engine(self._mesa)
                self.name, self.miscompiled = self._later.name, self._later.miscompiled
        return self._later

    def timed(self, run: Run, step: int, pause: Pause, since: float) -> Run:
        """As ``run.go_to``, which has been worked on ``since`` then."""
        steps, waiting, name = run.step, self._waiting, self._mesa.dynamics.name

        def look() -> None:
            nonlocal since, steps
            pause()
            now, share = time.perf_counter(), steps / self.ending.max_steps
            waiting.spend(now - since, share, name)
            since, steps = now, steps + 1
            if waiting.is_over:
                raise _Overtaken

        run = run.go_to(step, look)
        if not run.has_ended:  # the last step counts too, or short stretches would never add up
            waiting.spend(time.perf_counter() - since, run.step / self.ending.max_steps, name)
        return run

    def begin(self, seed: int, run: int, state: State | None = None) -> Run:
        if self._waiting.is_over:
            return self.later().begin(seed, run, state)
        return _Run(self, self._mesa.begin(seed, run, state), lambda x: x.begin(seed, run, state))

    def run(
        self, seed: int, runs: range, keep_final: bool, pause: Pause, stops: Stops = NO_STOPS
    ) -> Output:
        made = self._in_mesa(seed, runs, pause, stops)
        if rest := runs[len(made) :]:
            made.append(self.later().run(seed, rest, keep_final, pause, stops))
        return joined(x if keep_final else x._replace(final=x.final[:, :0]) for x in made)

    def _in_mesa(self, seed: int, runs: range, pause: Pause, stops: Stops) -> list[Output]:
        """As many of the runs as end before the wait does."""
        made, waiting, since = list[Output](), self._waiting, 0.0

        def go_to(run: Run, step: int) -> Run:
            nonlocal since
            run, since = self.timed(run, step, pause, since), time.perf_counter()
            return run

        while not waiting.turn.acquire(timeout=0.05):
            pause()
        try:
            while len(made) < len(runs) and not waiting.is_over:
                since, number = time.perf_counter(), runs[len(made)]
                run = stops.follow(number, self._mesa.begin(seed, number), go_to)
                made.append(run.output())
                waiting.count_run()
                if stops.at_end:
                    stops.at_end(number, run)
        except _Overtaken:
            pass
        finally:
            waiting.turn.release()
        return made


class _Run(Run):
    """Mesa's run, for as long as the wait lasts."""

    engine: MesaFirst

    def __init__(self, engine: MesaFirst, mesas: Run, again: Callable[[Engine], Run]) -> None:
        self.engine, self._mesas, self._again = engine, mesas, again
        self.stages = mesas.stages
        self.go_to(mesas.step)

    def go_to(self, step: int, pause: Pause = no_pause) -> Run:
        try:
            self.engine.timed(self._mesas, step, pause, time.perf_counter())
        except _Overtaken:
            return self._again(self.engine.later()).go_to(step, pause)
        for name in ("step", "converged", "first_spread", "sums", "is_paused", "rested_at"):
            setattr(self, name, getattr(self._mesas, name))
        return self

    def offsets(self) -> Floats:
        return self._mesas.offsets()

    def state(self) -> State:
        return self._mesas.state()

    def agents(self) -> dict[str, NDArray[Any]]:
        return self._mesas.agents()

    def held(self, name: str) -> NDArray[Any] | None:
        return self._mesas.held(name)

    def links(self) -> Links:
        return self._mesas.links()

    def confidence(self) -> Floats:
        return self._mesas.confidence()

"""What every engine offers. For one seed and run, all give the same numbers to the last bit."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from opinion_model.basics.arrays import Flags, Floats, Ints, aligned_zeros
from opinion_model.core.ending import Ending
from opinion_model.core.links import Links
from opinion_model.core.scenario import Scenario
from opinion_model.core.stages import Stage, stage_at, timeline_of
from opinion_model.engines.state import State

Pause = Callable[[], None]  # called often, and may raise to stop the work
Look = Callable[[int, "Run"], None]  # is given a run's number, and may read its agents and links
BLOCK = 8  # moments that lie side by side on a tape


class Miscompiled(Exception):
    """A compiled run differed from Mesa's, so none of that class may be reported."""


def no_pause() -> None:
    pass


class Output(NamedTuple):
    """A row for each run. Opinions are offsets from the ending's origin."""

    values: Floats
    steps: Ints
    converged: Flags
    paused: Flags  # stopped for being quiet, though its agents were still drawing
    final: Floats  # (runs, agents); or no agents
    sums: Floats  # (runs, 2, agents): of offset − start and its square, after the burn-in
    spreads: Floats  # of the opinions at step 0
    tangles: Ints  # `Links.tangles` at the end


def empty_output(ending: Ending, runs: int, keep_final: bool) -> Output:
    agents = len(ending.start)
    return Output(
        values=np.zeros(runs),
        steps=np.zeros(runs, np.int64),
        converged=np.zeros(runs, bool),
        paused=np.zeros(runs, bool),
        final=np.zeros((runs, agents if keep_final else 0)),
        sums=np.zeros((runs, 2, agents if ending.may_fluctuate else 0)),
        spreads=np.zeros(runs),
        tangles=np.zeros(runs, np.int64),
    )


def joined(outputs: Iterable[Output]) -> Output:
    return Output(*map(np.concatenate, zip(*outputs, strict=True)))


class Tape(NamedTuple):
    """The opinions at many moments, so that compiled code need not stop for each of them."""

    every: int  # steps; 0 if nothing is recorded
    offsets: Floats  # (blocks, agents, BLOCK): moment k is [k // BLOCK, :, k % BLOCK]
    runs: Ints  # for each moment: its run's place in the chunk, or −1 for a gap
    steps: Ints
    spreads: Floats  # of that run's opinions at step 0
    used: Ints  # one number: of moments so far

    @staticmethod
    def blank(every: int, agents: int) -> "Tape":
        """With room for a step in every lane. One that fills slowly is kept within the cache."""
        blocks = min(max(2**15 // (agents * min(every, 4)), 1), 512) if every else 0
        offsets, size = aligned_zeros(blocks, agents, BLOCK), blocks * BLOCK
        runs, steps, used = (np.zeros(length, np.int64) for length in (size, size, 1))
        return Tape(every, offsets, runs, steps, np.zeros(size), used)


NO_TAPE = Tape.blank(0, 1)


class Stops(NamedTuple):
    """Who looks at runs on their way. A run that is begun again shows its steps again."""

    every: int = 0
    at_step: Look | None = None  # at step 0 and every so-manyth, before the last
    at_end: Look | None = None
    tape: Tape = NO_TAPE  # an engine that only moves opinions may fill this, in place of at_step
    empty_tape: Callable[[], None] = no_pause

    def also_at_end(self, look: Callable[["Run"], None]) -> "Stops":
        def at_end(number: int, run: "Run") -> None:
            look(run)
            if self.at_end:
                self.at_end(number, run)

        return self._replace(at_end=at_end)

    def follow(self, number: int, run: "Run", go_to: Callable[["Run", int], "Run"]) -> "Run":
        """To its end."""
        while self.at_step and not run.has_ended:
            self.at_step(number, run)
            run = go_to(run, (run.step // self.every + 1) * self.every)
        return go_to(run, run.engine.ending.max_steps)


NO_STOPS = Stops()


class Run(ABC):
    """One run on its way."""

    engine: "Engine"
    stages: list[Stage]
    step: int
    converged: bool
    first_spread: float
    sums: Floats
    is_paused = False
    rested_at: int | None = None  # while it is only followed on: the step at which it would end

    @property
    def has_ended(self) -> bool:
        return self.converged or self.step >= self.engine.ending.max_steps

    @property
    def stage(self) -> Stage:
        return stage_at(self.stages, self.step) if len(self.stages) > 1 else self.stages[0]

    @property
    def is_rewired(self) -> bool:
        """By its agents."""
        return not self.links().equal(self.stage.links)

    @abstractmethod
    def go_to(self, step: int, pause: Pause = no_pause) -> "Run":
        """Or to its end, if that comes first. Go on with what is returned: it may be another's."""

    @abstractmethod
    def offsets(self) -> Floats: ...

    @abstractmethod
    def state(self) -> State:
        """From which any engine of the same dynamics can go on."""

    def output(self) -> Output:
        """Once it has ended."""
        offsets = self.offsets()
        value = self.engine.ending.value(offsets[self.stage.present])
        ending = value, self.step, self.converged, self.is_paused
        tangles = self.links().tangles if self.engine.moves_speakers else 0
        row = *ending, offsets, self.sums, self.first_spread, tangles
        return Output._make(np.array([x]) for x in row)

    def agents(self) -> dict[str, NDArray[Any]]:
        """These two are as in `State`."""
        return {}

    def links(self) -> Links:
        return self.stage.links

    def held(self, name: str) -> NDArray[Any] | None:
        """One entry of `agents`, if there is one of that name."""
        return self.agents().get(name)

    def confidence(self) -> Floats:
        return self.engine.ending.within(self.stage).confidence


class Engine(ABC):
    name = "batch"  # or mesa: which is making the runs by now
    compiles = True  # now or later
    miscompiled = ""  # the reason, if that is why it is Mesa
    pace = 1.0  # roughly, as a share of the fastest engine's
    moves_speakers = False  # whether agents may point a link at somebody else

    def __init__(self, scenario: Scenario, ending: Ending) -> None:
        self.scenario, self.ending, self.timeline = scenario, ending, timeline_of(scenario)
        self.notes: list[str] = []  # such as why a class was not compiled

    @abstractmethod
    def begin(self, seed: int, run: int, state: State | None = None) -> Run:
        """At step 0; or from a ``state`` that this run has been in."""

    @abstractmethod
    def chunk_size(self, share: int) -> int:
        """Runs in a piece of work: about ``share``, but little memory, and little to lose."""

    def run(
        self, seed: int, runs: range, keep_final: bool, pause: Pause, stops: Stops = NO_STOPS
    ) -> Output:
        outputs = []
        for number in runs:
            run = stops.follow(number, self.begin(seed, number), lambda x, k: x.go_to(k, pause))
            outputs.append(self.output_of(run))
            if stops.at_end:
                stops.at_end(number, run)
        return joined(outputs)

    def note(self, *notes: str) -> None:
        """Each once, and in the same list: engines that work together share it."""
        self.notes[:] = dict.fromkeys([*self.notes, *notes])

    def is_compiling(self) -> bool:
        return False

    def foresee(self, runs: int) -> None:  # noqa: B027
        """A batch of so many runs begins, of which this engine may make only some."""

    def output_of(self, run: Run) -> Output:
        return run.output()


class CompiledEngine(Engine):
    """Of a class that is compiled, or may be soon."""

    pace = 0.02

    def chunk_size(self, share: int) -> int:
        return max(1, min(4096, 10**6 // (self.scenario.agents + self.scenario.links), share))

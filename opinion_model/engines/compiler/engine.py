"""Drives a compiled class, and hands to Mesa any run that the compiled code gives up on."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from opinion_model.basics.arrays import Floats
from opinion_model.core.runs import Frame
from opinion_model.engines.compiler.arrays import Layout
from opinion_model.engines.compiler.cache import compiled
from opinion_model.engines.compiler.program import Program
from opinion_model.engines.compiler.world import CONFIDENCE, RUN, STEP, HandOver, HeapFull
from opinion_model.engines.mesa_engine import MesaEngine
from opinion_model.engines.protocol import Final, Output, OwnOutput, TiesNow
from opinion_model.engines.state import final_ties, state_columns, ties_now

_WORK_PER_CALL = 5_000_000  # agents and links; a few hundredths of a second between pauses
_LARGEST_HEAP = 2**27
_HANDED_OVER = (
    "Some runs were made in Mesa, which is slower: they met a NaN, an infinity, a whole number "
    "beyond 2^53 or another case in which compiled code might have differed from Python."
)


class _Runs:
    """Consecutive runs on their way, with arrays of their own."""

    def __init__(self, layout: Layout, seed: int, first: int, count: int, keep_final: bool) -> None:
        agents, self._layout = layout.scenario.agents, layout
        self.world = layout.world(layout.heap_size)
        self.plan = layout.plan(seed, first, count, len(self.world.heap))
        self.output = Output(
            values=np.zeros(count),
            steps=np.zeros(count, np.int64),
            converged=np.zeros(count, bool),
            final=np.zeros((count, agents * keep_final)),
            sums=np.zeros((count, 2, agents * layout.ending.may_fluctuate)),
            spreads=np.zeros(count),
        )
        self.paused = np.zeros(count, bool)

    @property
    def run(self) -> int:
        return int(self.world.counters[RUN])

    def arguments(self, steps: int, last: int) -> tuple[object, ...]:
        return self.world, self.plan, self.output, self.paused, steps, last

    def again_with_more_room(self) -> None:
        size = 4 * len(self.world.heap)
        if size > _LARGEST_HEAP:
            raise HandOver
        self._layout.heap_size = size
        self.world = self.world._replace(heap=np.zeros(size, np.int64))
        self.plan = self.plan._replace(
            spare_heap=np.zeros(size * bool(len(self.plan.list_rows)), np.int64)
        )
        self.world.counters[STEP], self.output.sums[self.run] = -1, 0

    def skip(self) -> None:
        self.world.counters[RUN], self.world.counters[STEP] = self.run + 1, -1


class ClassEngine:
    name = "batch"

    def __init__(
        self, program: Program, mesa: MesaEngine, dials: Mapping[str, Floats], title: str
    ) -> None:
        self.notes = list(mesa.notes)
        self._mesa, self._layout = mesa, Layout(mesa.scenario, mesa.ending, program, dials)
        self._steps = max(1, _WORK_PER_CALL // (mesa.scenario.agents + mesa.scenario.links))
        example = _Runs(self._layout, 0, 0, 1, False).arguments(0, 0)
        self._proceed = compiled(program.source, title, example)

    def _advance(self, runs: _Runs, steps: int, last: int) -> None:
        try:
            self._proceed(*runs.arguments(steps, last))
        except HeapFull:
            runs.again_with_more_room()

    def _note_hand_over(self) -> None:
        self.notes[:] = dict.fromkeys([*self.notes, _HANDED_OVER])

    def run(
        self, seed: int, first: int, count: int, keep_final: bool, pause: Callable[[], None]
    ) -> OwnOutput:
        runs, finals = _Runs(self._layout, seed, first, count, keep_final), list[Final]()
        keeps_state = self._mesa.keeps_state
        while runs.run < count:
            pause()
            try:
                self._advance(runs, self._steps, runs.run + 1 if keeps_state else count)
                if keeps_state and runs.run > len(finals):
                    finals.append(self._final(runs))
            except HandOver:
                made = self._mesa.run(seed, first + runs.run, 1, keep_final, pause)
                for ours, theirs in zip((*runs.output, runs.paused), list[Any](made), strict=False):
                    ours[runs.run] = theirs[0] if ours.size else 0
                finals += made.finals
                runs.skip()
                self._note_hand_over()
        return OwnOutput(*runs.output, runs.paused, finals)

    def _final(self, runs: _Runs) -> Final:
        world, scenario = runs.world, self._mesa.scenario
        ties = final_ties(
            scenario, world.speakers, world.listeners, world.probability, world.weight, world.signs
        )
        return Final(state_columns(self._layout.state(world)), ties)

    def trace(self, seed: int, run: int, every: int = 1) -> Iterator[Frame]:
        shown = -1
        try:
            for frame in self.compiled_trace(seed, run, every):
                shown = frame.step
                yield frame
        except HandOver:
            yield from (x for x in self._mesa.trace(seed, run, every) if x.step > shown)

    def trace_ties(self, seed: int, run: int) -> Iterator[tuple[Frame, TiesNow]]:
        runs, shown, mesa = _Runs(self._layout, seed, run, 1, False), -1, self._mesa
        try:
            for frame in self._frames(runs, 1):
                shown, world = frame.step, runs.world
                confidence = world.state.reshape(-1, world.agents)[CONFIDENCE]
                same = np.array_equal(confidence, mesa.ending.confidence)
                ties = world.speakers, world.probability, world.weight
                yield frame, ties_now(mesa.scenario, *ties, same)
        except HandOver:
            yield from (x for x in mesa.trace_ties(seed, run) if x[0].step > shown)

    def compiled_trace(self, seed: int, run: int, every: int) -> Iterator[Frame]:
        return self._frames(_Runs(self._layout, seed, run, 1, False), every)

    def _frames(self, runs: _Runs, every: int) -> Iterator[Frame]:
        wanted = 0
        while not runs.run:
            self._advance(runs, min(self._steps, wanted - int(runs.world.counters[STEP])), 1)
            step = int(runs.output.steps[0] if runs.run else runs.world.counters[STEP])
            if step == wanted or runs.run:
                offsets = runs.world.state[: runs.world.agents].copy()
                yield Frame(step, offsets, bool(runs.output.converged[0]))
                wanted += every

    def moves(self, seed: int, count: int, opinions: Floats, step: int) -> Floats:
        runs, origin = _Runs(self._layout, seed, 0, count, True), self._mesa.ending.origin
        runs.plan = runs.plan._replace(
            forced=opinions - origin, max_steps=step, burn_in=step, fixed=True
        )
        try:
            while runs.run < count:
                self._advance(runs, self._steps, count)
        except HandOver:
            return self._mesa.moves(seed, count, opinions, step)
        return origin + runs.output.final

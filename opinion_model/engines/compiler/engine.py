"""Drives a compiled class, and hands to Mesa any run that the compiled code gives up on."""

import time
from typing import Any

from numpy.typing import NDArray

from opinion_model.basics.arrays import Floats
from opinion_model.core.links import Links
from opinion_model.engines.mesa_engine import MesaEngine
from opinion_model.engines.protocol import (
    NO_STOPS,
    CompiledEngine,
    Output,
    Pause,
    Run,
    Stops,
    no_pause,
)
from opinion_model.engines.state import Draws, State, Stillness

from . import spot_checks, twister, watching
from .arrays import Layout
from .batches import Batch
from .cache import Kernel
from .program import Program
from .spot_checks import Allowance
from .world import (
    CONFIDENCE,
    DIGEST,
    DRAWN,
    MOVED_AT,
    RESTED_AT,
    RUN,
    STEP,
    HandOver,
    HeapFull,
    LinksFull,
)

_WORK_PER_CALL = 5_000_000  # agents and links; a few hundredths of a second between pauses
HANDED_OVER = (
    "Some runs were made in Mesa, which is slower: they met a NaN, an infinity, a whole number "
    "beyond 2^53 or another case in which compiled code might have differed from Python."
)


def example_arguments(layout: Layout) -> tuple[Any, ...]:
    example = Batch(layout, 0, 0, 1, False)
    return example.world, example.plan, example.output, 0, 0


class ClassEngine(CompiledEngine):
    def __init__(self, program: Program, mesa: MesaEngine, checks: Allowance | None = None) -> None:
        """Without an allowance for ``checks``, it makes none."""
        super().__init__(mesa.scenario, mesa.ending)
        self.notes, self.mesa, self._checks = mesa.notes, mesa, checks
        self.moves_speakers = mesa.moves_speakers
        self.layout = Layout(mesa, program)
        self._work = self.scenario.agents + self.scenario.links
        self._steps_per_call = max(1, _WORK_PER_CALL // self._work)
        kernel = Kernel(program.source)
        self._proceed = kernel.load(mesa.dynamics.name, example_arguments(self.layout))

    def advance(self, batch: Batch, last: int, steps: int | None = None) -> None:
        """For a short while, or up to ``steps`` steps, in the runs before ``last``."""
        steps = self._steps_per_call if steps is None else min(steps, self._steps_per_call)
        try:
            if batch.has_events:
                self._through_stages(batch, steps)
            else:
                self._proceed(batch.world, batch.plan, batch.output, steps, last)
        except (HeapFull, LinksFull) as lacking:
            batch.again_with_more_room(lacking)

    def _through_stages(self, batch: Batch, steps: int) -> None:
        """Of one run."""
        counters, last = batch.world.counters, batch.done + 1
        if counters[STEP] < 0:
            batch.prepare_run()
        goal = int(counters[STEP]) + steps
        while batch.done < last and (left := goal - int(counters[STEP])):
            self._proceed(batch.world, batch.plan, batch.output, left, last)
            if batch.awaits_events:
                batch.act_on_events()
                watching.take_stock(batch.world, batch.plan, batch.output)

    def foresee(self, runs: int) -> None:
        if self._checks:
            self._checks.renew()

    def in_mesa(self, seed: int, run: int, state: State | None = None) -> Run:
        self.note(HANDED_OVER)
        return self.mesa.begin(seed, run, state)

    def begin(self, seed: int, run: int, state: State | None = None) -> Run:
        batch = Batch(self.layout, seed, run, 1, False)
        return ClassRun(self, batch, seed, run, state).go_to(state.step if state else 0)

    def run(
        self, seed: int, runs: range, keep_final: bool, pause: Pause, stops: Stops = NO_STOPS
    ) -> Output:
        batch = Batch(self.layout, seed, runs.start, len(runs), keep_final)
        checks, wait = self._checks, None  # the steps before the next check
        while (done := batch.done) < len(runs):
            pause()
            if checks and wait is None:
                wait = checks.steps_to_next(self._work, self._steps_per_call)
            run: Run = ClassRun(self, batch, index=done)
            try:
                if checks and wait == 0:
                    with checks.spending(self._work):
                        self._check(batch, seed, runs[done], stops)
                else:
                    start = time.perf_counter()
                    if stops.at_step or stops.at_end:
                        self._advance_one(batch, runs[done], stops, wait or self._steps_per_call)
                    else:
                        self.advance(batch, len(runs), wait)
                    if checks:
                        checks.earn(time.perf_counter() - start)
            except HandOver:
                number = runs[batch.done]
                run = stops.follow(
                    number, self.in_mesa(seed, number), lambda x, k: x.go_to(k, pause)
                )
                for ours, theirs in zip(batch.output, list[Any](run.output()), strict=True):
                    ours[batch.done] = theirs[0] if ours.size else 0
                batch.world.counters[[RUN, STEP]] = batch.done + 1, -1
            wait = 0 if wait else None
            if stops.at_end and batch.done > done:
                stops.at_end(runs[done], run.looked_at() if isinstance(run, ClassRun) else run)
        return batch.output

    def _advance_one(self, batch: Batch, number: int, stops: Stops, steps: int) -> None:
        """Up to ``steps`` steps in the run that the batch is in, with the stops on the way."""
        index, restarts, left = batch.done, batch.restarts, min(steps, self._steps_per_call)
        if not stops.at_step:
            return self.advance(batch, index + 1, left)
        run, step = ClassRun(self, batch, index=index), int(batch.world.counters[STEP])
        while left:
            stretch = min(left, stops.every - step % stops.every)
            self.advance(batch, index + 1, stretch)
            if batch.done > index or batch.restarts > restarts:
                break
            left, step = left - stretch, step + stretch
            if step % stops.every == 0:
                stops.at_step(number, run.looked_at())
        return None

    def _check(self, batch: Batch, seed: int, number: int, stops: Stops) -> None:
        """The next few steps of the run that the batch is in."""
        index, restarts = batch.done, batch.restarts
        run, first = ClassRun(self, batch, index=index), int(batch.world.counters[STEP])
        before = run.looked_at().state() if first >= 0 else None
        steps = min(spot_checks.STRETCH, self._steps_per_call)
        self._advance_one(batch, number, stops, steps)
        if batch.restarts == restarts:  # else it has begun again, with more room
            spot_checks.compare(self.mesa, seed, number, before, run.looked_at(), first + steps)

    def moves(self, seed: int, count: int, opinions: Floats, step: int) -> Floats:
        """In each of ``count`` runs: start, take on ``opinions``, and make that step (from 1)."""
        batch, origin = Batch(self.layout, seed, 0, count, True), self.ending.origin
        lengths: Any = dict.fromkeys(("earliest", "max_steps", "burn_in"), step)
        batch.plan = batch.plan._replace(forced=opinions - origin, **lengths)
        try:
            while batch.done < count:
                self.advance(batch, count)
        except HandOver:
            return self.mesa.moves(seed, count, opinions, step)
        return origin + batch.output.final


class ClassRun(Run):
    """Where compiled code gives up, Mesa makes the run again from where this one began."""

    engine: ClassEngine
    _links: Links | None = None

    def __init__(self, engine: ClassEngine, batch: Batch, *began: Any, index: int = 0) -> None:
        """``began`` are the arguments of `begin`. Without them, the run can only be looked at."""
        self.engine, self._batch, self._began, self._index = engine, batch, began, index

    def go_to(self, step: int, pause: Pause = no_pause) -> Run:
        batch, state = self._batch, self._began[2]
        while (now := int(batch.world.counters[STEP])) < step and not batch.done:
            pause()
            try:
                if now < 0 and state is not None:
                    self._take_on(state)
                else:
                    self.engine.advance(batch, 1, step - now)
            except HandOver:
                return self.engine.in_mesa(*self._began).go_to(step, pause)
        return self.looked_at()

    def looked_at(self) -> "ClassRun":
        counters, output, k = self._batch.world.counters, self._batch.output, self._index
        self.step = int(output.steps[k] if self._batch.done > k else counters[STEP])
        self.converged, self.is_paused = bool(output.converged[k]), bool(output.paused[k])
        self.first_spread, self.sums = float(output.spreads[k]), output.sums[k]
        self.rested_at, self._links = int(counters[RESTED_AT]) or None, None
        self.stages = self._batch.stages
        return self

    def output(self) -> Output:
        rows = Output._make(x[self._index : self._index + 1].copy() for x in self._batch.output)
        return rows._replace(final=self.offsets()[None])

    def offsets(self) -> Floats:
        return self._batch.world.state[: self.engine.scenario.agents].copy()

    def confidence(self) -> Floats:
        return self._batch.world.state.reshape(-1, self._batch.world.agents)[CONFIDENCE].copy()

    def links(self) -> Links:
        if self._links is None:  # several may ask at one step
            self._links = self._batch.links()
        return self._links

    def agents(self) -> dict[str, NDArray[Any]]:
        return self.engine.mesa.first_values(self.stage) | self._batch.values().read()

    def held(self, name: str) -> NDArray[Any] | None:
        found = self._batch.values().read_one(name)
        return self.engine.mesa.first_values(self.stage).get(name) if found is None else found

    def state(self) -> State:
        world, plan = self._batch.world, self._batch.plan
        moved_at, words = int(world.counters[MOVED_AT]), world.twister
        drawn = words[twister.RENEWALS] * twister.WORDS + words[twister.USED]
        has_drawn = bool(self.step > moved_at and drawn != world.counters[DRAWN])
        watched = moved_at, self.rested_at, bool(world.words[DIGEST]), has_drawn
        draws = Draws(words[: twister.USED + 1].copy(), float(world.spare_normal[0]))
        return State(
            *(self.step, self.converged, self.offsets(), self.first_spread, self.sums.copy()),
            agents=self.agents(),
            links=self.links(),
            draws=draws if plan.draws else None,
            stillness=Stillness(plan.anchor.copy(), *watched),
        )

    def _take_on(self, state: State) -> None:
        batch = self._batch
        try:
            batch.prepare_run()
            watching.begin_run(batch.world, batch.plan)
            for stage in (x for x in batch.stages if 0 < x.step <= state.step):
                batch.enter(stage)
            world, plan, output = batch.world, batch.plan, batch.output
            world.state.reshape(-1, world.agents)[:2, : world.counted] = state.offsets
            batch.values().write(state.agents)
            if state.links is not None or batch.stage.step:
                batch.take_on_links(state.links or batch.stage.links)
        except (HeapFull, LinksFull) as lacking:
            return self._batch.again_with_more_room(lacking)
        if state.draws is not None:
            world.twister[: twister.USED + 1], world.spare_normal[0], _ = state.draws
            world.twister[twister.TEMPERED :] = twister.tempered.py_func(state.draws[0][:-1])
        just_moved = Stillness(state.offsets, state.step, None, False, False)
        anchor, moved_at, rested_at, was_looked_at, has_drawn = state.stillness or just_moved
        drawn = world.twister[twister.RENEWALS] * twister.WORDS + world.twister[twister.USED]
        plan.anchor[:] = anchor
        world.words[DIGEST] = watching.digest_of_rest(world, plan) if was_looked_at else 0
        world.counters[[STEP, MOVED_AT, RESTED_AT]] = state.step, moved_at, rested_at or 0
        world.counters[DRAWN] = -1 if has_drawn else drawn
        output.spreads[0], output.sums[0] = state.first_spread, state.sums
        if state.converged or state.step >= plan.max_steps:
            world.counters[RUN] = 1
            output.steps[0], output.converged[0] = state.step, state.converged
            output.paused[0] = state.converged and has_drawn and plan.earliest < plan.max_steps
            output.values[0] = self.engine.ending.value(state.offsets[batch.stage.present])
            output.tangles[0] = batch.links().tangles if self.engine.moves_speakers else 0
        return None

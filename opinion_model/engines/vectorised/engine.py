"""Drives the kernel. All runs of a chunk go through one stage, and then through the next."""

import numpy as np

from opinion_model.basics.arrays import Flags, Floats, aligned_zeros
from opinion_model.core.ending import Ending
from opinion_model.core.events import share_of
from opinion_model.core.fresh import fresh_opinions
from opinion_model.core.scenario import Scenario
from opinion_model.core.stages import Stage
from opinion_model.core.stream import CHOICES, MEETINGS, NOISE, RUNS, child
from opinion_model.engines.protocol import (
    NO_STOPS,
    NO_TAPE,
    Engine,
    Output,
    Pause,
    Run,
    Stops,
    empty_output,
    no_pause,
)
from opinion_model.engines.state import State

from . import kernel, layout
from .laying_out import LaidOut
from .seating import Seating
from .shares import can_share_layout

_TRIALS_PER_CALL = 50_000_000  # a few hundredths of a second between looks at Ctrl-C


def lanes_for(agents: int, runs: int) -> int:
    """Wide only while the opinions fit the nearest caches and there are runs to fill them."""
    if runs == 1:
        return 1
    return 32 if runs > 24 and agents <= 500 else 8


class VectorisedEngine(Engine):
    def __init__(self, scenario: Scenario, ending: Ending) -> None:
        super().__init__(scenario, ending)
        self.agents, self._is_fresh = scenario.agents, scenario.has_own_starts
        self._seating = Seating(self.timeline)
        self._shared = []
        if can_share_layout(self.timeline):
            self._shared = self._lay_out(self.timeline.fullest_stages(), is_shared=True)
        self._starts_alike = not (self._is_fresh or self.timeline.is_drawn)
        self._ends_at_once = False
        if self._starts_alike:
            self._ends_at_once = self._has_ended(self._shared[0].stage, ending.start)

    def _lay_out(self, stages: list[Stage], is_shared: bool = False) -> list[LaidOut]:
        steps = [x.step for x in stages[1:] if x.step <= self.ending.max_steps]
        laid: list[LaidOut] = []
        for stage, ends_at in zip(stages, [*steps, None], strict=False):
            same_links = laid[-1] if stage.same_links else None
            laid.append(LaidOut(stage, self.ending, self._seating, ends_at, same_links, is_shared))
        return laid

    def chunk_size(self, share: int) -> int:
        """Enough to keep the lanes full."""
        most = min(8192, 10**7 // (self.agents + self.scenario.links), 10**6 // self.agents)
        size = min(most, max(share, 64 if self.agents <= 500 else 8))
        return -(-size // 32) * 32 if size > 32 else max(8, size // 8 * 8)

    def _has_ended(self, stage: Stage, start: Floats) -> bool:
        """At step 0."""
        if self.ending.earliest:
            return False
        ending = (self.ending.from_start(start) if self._is_fresh else self.ending).within(stage)
        return ending.reached(stage.network, ending.start)

    def _starts(self, seed: int, first: int, count: int) -> Floats:
        """A row for each run, or one for all."""
        if not self._is_fresh:
            return self.ending.start[None]
        return fresh_opinions(self.scenario, seed, first, count) - self.ending.origin

    def _seated(self, rows: Floats) -> Floats:
        """In the kernel's order, and with the sources."""
        sources = self.timeline.opinions[self.agents :] - self.ending.origin
        if len(sources):
            rows = np.hstack([rows, np.tile(sources, (len(rows), 1))])
        return rows.take(self._seating.order, axis=1)

    def _prepare(
        self, seed: int, runs: range, starts: Floats, lanes: int, keep_final: bool
    ) -> tuple[layout.Chunk, Output]:
        size, count = len(self._seating.order), len(runs)
        numbers = np.arange(runs.start, runs.stop, dtype=np.uint64)
        purposes = (RUNS, MEETINGS if self.scenario.traits.in_pairs else CHOICES, NOISE)
        has_events = len(self.timeline.steps) > 1
        state = layout.Chunk(
            opinions=aligned_zeros(2, size, lanes),
            sums=aligned_zeros(2, self.agents if self.ending.may_fluctuate else 0, lanes),
            run_keys=np.array([child(child(seed, purpose), numbers) for purpose in purposes]),
            run_starts=self._seated(starts) if self._is_fresh else np.zeros((0, 0)),
            run_limits=np.zeros(count),
            carried=np.empty((count, size if has_events else 0)),
            slot=np.zeros(lanes, np.int64),
            key=np.zeros((len(purposes), lanes), np.uint64),
            noise_keys=np.zeros(lanes, np.uint64),
            thinkers=np.empty((size, 2), np.int64),
            step=np.zeros(lanes, np.uint64),
            counters=np.zeros(4, np.int64),
        )
        output = empty_output(self.ending, count, keep_final)
        output.spreads[:] = np.ptp(starts, axis=1)
        return state, output

    def _enter(
        self, laid: LaidOut, state: layout.Chunk, starts: Floats, seed: int, runs: range
    ) -> tuple[layout.Rule, tuple[int, ...], layout.Network, layout.Stop]:
        """The kernel's first arguments."""
        lanes, state.counters[:] = len(state.slot), 0
        state.run_limits[:] = -np.inf if laid.never_rests else self.ending.limits(starts)
        network = laid.network._replace(fresh=aligned_zeros(state.run_starts.shape[1], lanes))
        if laid.shares:
            network = network._replace(shares=laid.shares.of_runs(seed, runs))
        return laid.rule(lanes), (0,) * lanes, network, laid.stop._replace(limits=np.zeros(lanes))

    def _set_opinions(self, step: int, seed: int, runs: range, carried: Floats) -> None:
        for event in self.timeline.setting_opinions(step):
            offset, place = event.values["opinion"] - self.ending.origin, self._seating.place
            if event.drawn:
                rows, members = share_of(event.drawn, self.agents, seed, runs).nonzero()
                carried[rows, place[members]] = offset
            else:
                carried[:, place[event.members]] = offset

    def run(
        self, seed: int, runs: range, keep_final: bool, pause: Pause, stops: Stops = NO_STOPS
    ) -> Output:
        if stops.at_end or (stops.at_step and not stops.tape.every) or not self._shared:
            return super().run(seed, runs, keep_final, pause, stops)
        lanes = 1 if self.scenario.traits.in_pairs else lanes_for(self.agents, len(runs))
        starts, first = self._starts(seed, runs.start, len(runs)), self._shared[0].stage
        state, output = self._prepare(seed, runs, starts, lanes, keep_final)
        if self._ends_at_once:
            self._end_at(0, first.present, self.ending.start, output, slice(None))
            return output
        for laid in self._shared:
            self._set_opinions(laid.stage.step, seed, runs, state.carried)
            if laid.stage.step == self.ending.max_steps:
                step, rows = laid.stage.step, state.carried[:, laid.network.place]
                for run, present in enumerate(self.timeline.present_at(step, seed, runs)):
                    self._end_at(step, present, rows[run], output, run)
                return output
            arguments = self._enter(laid, state, starts, seed, runs)
            steps = max(1, _TRIALS_PER_CALL // (laid.work * max(lanes, 8)))
            while state.counters[layout.FINISHED] < len(runs):
                pause()
                kernel.advance(*arguments, state, output, stops.tape, steps)
                stops.empty_tape()
        output.values[:] += self.ending.origin
        # The kernel first looks after a step, and a start of its own may not have needed one.
        are_brief = (output.steps == 1) & output.converged & (not self._starts_alike)
        for run in np.flatnonzero(are_brief).tolist():
            first, start = self.timeline.stages(seed, runs[run])[0], starts[run % len(starts)]
            if self._has_ended(first, start):
                self._end_at(0, first.present, start, output, run)
        return output

    def _end_at(
        self, step: int, present: Flags, offsets: Floats, output: Output, runs: int | slice
    ) -> None:
        """As a stage begins: either converged from the start, or at the last step."""
        output.values[runs] = self.ending.value(offsets[present])
        output.steps[runs], output.converged[runs] = step, not step
        output.final[runs] = offsets[: output.final.shape[1]]

    def begin(self, seed: int, run: int, state: State | None = None) -> Run:
        return _LaneRun(self, seed, run, state)


class _LaneRun(Run):
    """A batch of one, which stands in the only lane."""

    engine: VectorisedEngine

    def __init__(self, engine: VectorisedEngine, seed: int, run: int, state: State | None) -> None:
        self.engine, self._seed, self._runs = engine, seed, range(run, run + 1)
        self.stages, self._starts = engine.timeline.stages(seed, run), engine._starts(seed, run, 1)
        self._laid = engine._shared or engine._lay_out(self.stages)
        self._lanes, self._output = engine._prepare(seed, self._runs, self._starts, 1, False)
        if state is None:
            start, is_done = self._starts[0], engine._ends_at_once
            if not engine._starts_alike:
                is_done = engine._has_ended(self.stages[0], start)
            state = State(0, is_done, start, self._output.spreads[0], self._output.sums[0])
        self.step, self.converged = state.step, state.converged
        self.first_spread, self.sums = state.first_spread, state.sums
        self._take_on(engine._seated(state.offsets[None])[0])
        if state.sums.size:
            self._lanes.sums[:, self._now.network.place, 0] = state.sums

    def _take_on(self, seated: Floats) -> None:
        """What the kernel does as a lane takes on a run, but from any step."""
        lanes, self._now = self._lanes, self._laid[self.stages.index(self.stage)]
        self._arguments = self.engine._enter(self._now, lanes, self._starts, self._seed, self._runs)
        network, stop = self._arguments[2:]
        lanes.counters[layout.STARTED] = lanes.counters[layout.BUSY] = 1
        lanes.step[0], lanes.key[:], stop.limits[:] = self.step, lanes.run_keys, lanes.run_limits
        lanes.opinions[0, :, 0], network.fresh[:, 0] = seated, lanes.run_starts.ravel()

    def go_to(self, step: int, pause: Pause = no_pause) -> Run:
        lanes, output = self._lanes, self._output
        while self.step < step and not self.has_ended:
            pause()
            steps = min(max(1, _TRIALS_PER_CALL // (self._now.work * 8)), step - self.step)
            kernel.advance(*self._arguments, lanes, output, NO_TAPE, steps)
            self.step, self.converged = int(lanes.step[0]), bool(output.converged[0])
            if self._now.stop.goes_on and lanes.counters[layout.FINISHED]:
                self.engine._set_opinions(self.step, self._seed, self._runs, lanes.carried)
                self._take_on(lanes.carried[0])
        if self.sums.size:
            self.sums = lanes.sums[:, self._now.network.place, 0]
        return self

    def offsets(self) -> Floats:
        return self._lanes.opinions[self._lanes.counters[layout.SIDE], self._now.network.place, 0]

    def state(self) -> State:
        return State(self.step, self.converged, self.offsets(), self.first_spread, self.sums)

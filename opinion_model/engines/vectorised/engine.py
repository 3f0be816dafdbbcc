"""Lays a scenario out for the kernel, and drives it."""

import numpy as np

from opinion_model.basics.arrays import Floats, Ints, aligned_zeros
from opinion_model.core.ending import Ending
from opinion_model.core.fresh import drawn_afresh, fresh_opinions
from opinion_model.core.scenario import Scenario
from opinion_model.core.stream import CHOICES, MEETINGS, NOISE, RUNS, child, link_codes, thresholds
from opinion_model.core.structure import reverse_links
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

_TRIALS_PER_CALL = 50_000_000  # a few hundredths of a second between looks at Ctrl-C
_CACHE_BYTES = 1_000_000


def lanes_for(agents: int, runs: int) -> int:
    """Wide only while the opinions fit the nearest caches and there are runs to fill them."""
    if runs == 1:
        return 1
    return 32 if runs > 24 and agents <= 500 else 8


def _busiest_first(degree: Ints) -> Ints:
    """Hubs then share cache lines, and the processor foresees the length of each inner loop.

    Each agent keeps its links' order and codes, so no run changes.
    """
    return np.argsort(-degree, kind="stable")


def _draws_by_agent(scenario: Scenario) -> bool:
    """Such draws go by the agent's number, which therefore has to stay."""
    traits = scenario.traits
    returns = traits.passes_on and scenario.stubbornness.any()
    return bool(traits.draws_by_agent or returns or scenario.noise.any())


class VectorisedEngine(Engine):
    def __init__(self, scenario: Scenario, ending: Ending) -> None:
        super().__init__(scenario, ending)
        self.agents = scenario.agents
        self._work = scenario.agents + scenario.links
        self._is_fresh = scenario.has_fresh_opinions
        self._ends_at_once = not self._is_fresh and self._has_ended(ending)
        weighted = bool((scenario.weight != 1).any())
        bounded = bool(np.isfinite(ending.confidence).any())
        dials = scenario.stubbornness.any() or (scenario.self_weight != 1).any()
        degree = np.bincount(scenario.listeners, minlength=scenario.agents)
        beyond_cache = scenario.agents * 8 * 16 > _CACHE_BYTES
        order: Ints = np.arange(scenario.agents)
        if beyond_cache and not _draws_by_agent(scenario):
            order = _busiest_first(degree)
        place, starts = np.argsort(order), np.append(0, np.cumsum(degree[order]))
        shifts = (np.cumsum(degree) - degree)[order] - starts[:-1]
        links = np.arange(scenario.links) + np.repeat(shifts, degree[order])
        speakers = place.astype(np.uint32)[scenario.speakers[links]]
        # Fresh writable copies all have one Numba type, and so need one compilation.
        self._network = layout.Network(
            starts=starts.astype(np.uint32),
            speakers=np.pad(speakers, (0, layout.LOOKAHEAD)),
            codes=link_codes(scenario.links)[links],
            thresholds=thresholds(scenario.probability[links]),
            weight=scenario.weight[links] if weighted else np.zeros(0),
            first=ending.start[order],
            fresh=np.zeros((0, 0)),
            place=place,
            self_weight=scenario.self_weight[order],
            stubbornness=scenario.stubbornness[order],
            confidence=ending.confidence[order],
            noise=scenario.noise[order] if ending.restless else np.zeros(0),
            thinks_again=ending.restless and not scenario.traits.in_pairs,
            weighted=weighted,
            bounded=bounded,
            beyond_cache=beyond_cache,
        )
        self._order = order
        self._rule_name, self._most_links = scenario.rule, int(degree.max())
        self._in_pairs = scenario.traits.in_pairs
        self._plain = not (weighted or dials)
        self._sure = bool((scenario.probability == 1).all())
        if scenario.traits.in_pairs:
            self._work = 4 * scenario.agents
            reverse = reverse_links(scenario)
            self._sure &= bool((reverse >= 0).all())
            self._reverse = np.where(reverse < 0, scenario.links, reverse).astype(np.uint32)
            self._probability = np.append(scenario.probability, 0.0)
        members = part_starts = np.zeros(0, np.int64)
        if ending.restless:  # one part, held to a limit that nothing meets
            part_starts = np.zeros(2, np.int64)
        elif ending.part is not None:
            members = np.argsort(ending.part[order], kind="stable")
            part_starts = np.append(0, np.cumsum(np.bincount(ending.part)))
        lengths = ending.earliest, ending.max_steps, ending.burn_in
        self._stop = layout.Stop(members, part_starts, np.zeros(0), *lengths)

    def chunk_size(self, share: int) -> int:
        """Enough to keep the lanes full."""
        most = min(8192, 10**7 // (self.agents + self.scenario.links), 10**6 // self.agents)
        size = min(most, max(share, 64 if self.agents <= 500 else 8))
        return -(-size // 32) * 32 if size > 32 else max(8, size // 8 * 8)

    def _has_ended(self, ending: Ending) -> bool:
        return not ending.fixed and ending.reached(self.scenario, ending.start)

    def _starts(self, seed: int, first: int, count: int) -> Floats:
        """A row for each run, or one for all."""
        if not self._is_fresh:
            return self.ending.start[None]
        return fresh_opinions(self.scenario, seed, first, count) - self.ending.origin

    def _rule(self, lanes: int) -> layout.Rule:
        """With room to work in, which threads must not share."""
        no_dials = self._plain and not self._network.bounded
        if self._rule_name == "average":
            return layout.Averaging(no_dials)
        if self._rule_name == "pairs":
            drawn, ends = np.zeros((64, 3), np.uint32), np.zeros(3)
            links = self._reverse, self._probability
            return layout.Pairs(*links, drawn, ends, self._plain, self._sure)
        room = aligned_zeros(2, self._most_links + 1, lanes)
        if self._rule_name == "copy":
            return layout.Copying(room[0], no_dials and self._sure)
        sides = np.unique(self.ending.start)
        are_two = len(sides) == 2 and not drawn_afresh(self.scenario)
        two_sides = sides if no_dials and are_two else sides[:0]
        return layout.Median(room[0], room[1], two_sides, np.zeros(self.agents, np.uint32))

    def _prepare(
        self, seed: int, first: int, count: int, starts: Floats, lanes: int, keep_final: bool
    ) -> tuple[layout.Network, layout.Stop, layout.Chunk, Output]:
        averaged = self.agents if self.ending.may_fluctuate else 0
        runs = np.arange(first, first + count, dtype=np.uint64)
        purposes = (RUNS, MEETINGS if self._in_pairs else CHOICES, NOISE)
        limits = -np.inf if self.ending.restless else self.ending.limits(starts)
        state = layout.Chunk(
            opinions=aligned_zeros(2, self.agents, lanes),
            sums=aligned_zeros(2, averaged, lanes),
            run_keys=np.array([child(child(seed, purpose), runs) for purpose in purposes]),
            run_starts=starts.take(self._order, axis=1) if self._is_fresh else np.zeros((0, 0)),
            run_limits=np.full(count, limits),
            slot=np.zeros(lanes, np.int64),
            key=np.zeros((len(purposes), lanes), np.uint64),
            noise_keys=np.zeros(lanes, np.uint64),
            thinkers=np.zeros((self.agents if self.ending.restless else 0, 2), np.int64),
            step=np.zeros(lanes, np.uint64),
            counters=np.zeros(4, np.int64),
        )
        output = empty_output(self.ending, count, keep_final)
        output.spreads[:] = np.ptp(starts, axis=1)
        fresh = aligned_zeros(self.agents if self._is_fresh else 0, lanes)
        network = self._network._replace(fresh=fresh)
        return network, self._stop._replace(limits=np.zeros(lanes)), state, output

    def run(
        self, seed: int, runs: range, keep_final: bool, pause: Pause, stops: Stops = NO_STOPS
    ) -> Output:
        if stops.at_end or (stops.at_step and not stops.tape.every):
            return super().run(seed, runs, keep_final, pause, stops)
        first, count = runs.start, len(runs)
        lanes = 1 if self._in_pairs else lanes_for(self.agents, count)
        rule, starts = self._rule(lanes), self._starts(seed, first, count)
        network, stop, state, output = self._prepare(seed, first, count, starts, lanes, keep_final)
        if self._ends_at_once:
            self._end_at(self.ending.start, output, slice(None))
            return output
        steps = max(1, _TRIALS_PER_CALL // (self._work * max(lanes, 8)))
        while state.counters[layout.FINISHED] < count:
            pause()
            kernel.advance(rule, (0,) * lanes, network, stop, state, output, stops.tape, steps)
            stops.empty_tape()
        output.values[:] += self.ending.origin
        # The kernel first looks after a step, and a fresh start may not have needed one.
        for run in np.flatnonzero((output.steps == 1) & output.converged & self._is_fresh):
            if self._has_ended(self.ending.from_start(starts[run])):
                self._end_at(starts[run], output, int(run))
        return output

    def _end_at(self, start: Floats, output: Output, runs: int | slice) -> None:
        output.values[runs], output.converged[runs] = self.ending.value(start), True
        output.steps[runs], output.final[runs] = 0, start[: output.final.shape[1]]

    def begin(self, seed: int, run: int, state: State | None = None) -> Run:
        return _LaneRun(self, seed, run, state)


class _LaneRun(Run):
    """A batch of one, which stands in the only lane."""

    engine: VectorisedEngine

    def __init__(self, engine: VectorisedEngine, seed: int, run: int, state: State | None) -> None:
        self.engine, self._rule, starts = engine, engine._rule(1), engine._starts(seed, run, 1)
        self._arrays = engine._prepare(seed, run, 1, starts, 1, keep_final=False)
        network, stop, lanes, output = self._arrays
        if state is None:
            is_done = engine._ends_at_once
            if engine._is_fresh:
                is_done = engine._has_ended(engine.ending.from_start(starts[0]))
            state = State(0, is_done, starts[0], output.spreads[0], output.sums[0])
        self.step, self.converged = state.step, state.converged
        self.first_spread, self.sums = state.first_spread, state.sums
        # What the kernel does as a lane takes on a run, but from any step.
        lanes.counters[layout.STARTED] = lanes.counters[layout.BUSY] = 1
        lanes.step[0], lanes.key[:], stop.limits[:] = state.step, lanes.run_keys, lanes.run_limits
        lanes.opinions[0, :, 0] = state.offsets[engine._order]
        network.fresh[:, 0] = lanes.run_starts.ravel()
        if state.sums.size:
            lanes.sums[:, network.place, 0] = state.sums

    def go_to(self, step: int, pause: Pause = no_pause) -> Run:
        network, _, lanes, output = self._arrays
        most = max(1, _TRIALS_PER_CALL // (self.engine._work * 8))
        while self.step < step and not self.has_ended:
            pause()
            kernel.advance(self._rule, (0,), *self._arrays, NO_TAPE, min(most, step - self.step))
            self.step, self.converged = int(lanes.step[0]), bool(output.converged[0])
        if self.sums.size:
            self.sums = lanes.sums[:, network.place, 0]
        return self

    def offsets(self) -> Floats:
        network, _, lanes, _ = self._arrays
        return lanes.opinions[lanes.counters[layout.SIDE], network.place, 0]

    def state(self) -> State:
        return State(self.step, self.converged, self.offsets(), self.first_spread, self.sums)

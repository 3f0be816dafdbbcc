"""Lays a scenario out for the kernel, and drives it."""

from collections.abc import Callable, Iterator

import numpy as np

from opinion_model.basics.arrays import Floats, Ints
from opinion_model.core.ending import Ending
from opinion_model.core.runs import Frame
from opinion_model.core.scenario import Scenario
from opinion_model.core.stream import CHOICES, MEETINGS, RUNS, child, link_codes, thresholds
from opinion_model.core.structure import reverse_links
from opinion_model.engines.compiled import kernel, layout
from opinion_model.engines.protocol import Output

_TRIALS_PER_CALL = 50_000_000  # a few hundredths of a second between looks at Ctrl-C
_CACHE_BYTES = 1_000_000


def _aligned_zeros(*shape: int) -> Floats:
    """Starts on a cache line, so that no vector load has to touch two."""
    size = int(np.prod(shape))
    spare = np.zeros(size + 8)
    skip = -spare.ctypes.data % 64 // 8
    return spare[skip : skip + size].reshape(shape)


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
    return traits.draws_by_agent or (traits.passes_on and bool(scenario.stubbornness.any()))


class CompiledEngine:
    def __init__(self, scenario: Scenario, ending: Ending) -> None:
        self.ending, self.agents = ending, scenario.agents
        self._work = scenario.agents + scenario.links
        self._ends_at_once = not ending.fixed and ending.reached(scenario, ending.start)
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
            place=place,
            self_weight=scenario.self_weight[order],
            stubbornness=scenario.stubbornness[order],
            confidence=ending.confidence[order],
            weighted=weighted,
            bounded=bounded,
            beyond_cache=beyond_cache,
        )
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
        if ending.part is not None:
            members = np.argsort(ending.part[order], kind="stable")
            part_starts = np.append(0, np.cumsum(np.bincount(ending.part)))
        self._stop = layout.Stop(
            members,
            part_starts,
            float(ending.limit),
            ending.max_steps,
            ending.burn_in,
            ending.fixed,
        )

    def _rule(self, lanes: int) -> layout.Rule:
        """With room to work in, which threads must not share."""
        no_dials = self._plain and not self._network.bounded
        if self._rule_name == "average":
            return layout.Averaging(no_dials)
        if self._rule_name == "pairs":
            drawn, ends = np.zeros((64, 3), np.uint32), np.zeros(3)
            return layout.Pairs(
                self._reverse, self._probability, drawn, ends, self._plain, self._sure
            )
        room = _aligned_zeros(2, self._most_links + 1, lanes)
        if self._rule_name == "copy":
            return layout.Copying(room[0], no_dials and self._sure)
        sides = np.unique(self.ending.start)
        two_sides = sides if no_dials and len(sides) == 2 else sides[:0]
        return layout.Median(room[0], room[1], two_sides, np.zeros(self.agents, np.uint32))

    def _prepare(
        self, seed: int, first: int, count: int, lanes: int, keep_final: bool
    ) -> tuple[layout.State, Output]:
        averaged = self.agents if self.ending.may_fluctuate else 0
        runs = np.arange(first, first + count, dtype=np.uint64)
        purposes = (RUNS, MEETINGS if self._in_pairs else CHOICES)
        state = layout.State(
            opinions=_aligned_zeros(2, self.agents, lanes),
            sums=_aligned_zeros(2, averaged, lanes),
            run_keys=np.array([child(child(seed, purpose), runs) for purpose in purposes]),
            slot=np.zeros(lanes, np.int64),
            key=np.zeros((2, lanes), np.uint64),
            step=np.zeros(lanes, np.uint64),
            counters=np.zeros(4, np.int64),
        )
        output = Output(
            values=np.zeros(count),
            steps=np.zeros(count, np.int64),
            converged=np.zeros(count, bool),
            final=np.zeros((count, self.agents if keep_final else 0)),
            sums=np.zeros((count, 2, averaged)),
        )
        return state, output

    def run(
        self,
        seed: int,
        first: int,
        count: int,
        keep_final: bool,
        pause: Callable[[], None],
        lanes: int | None = None,
    ) -> Output:
        lanes = 1 if self._in_pairs else lanes or lanes_for(self.agents, count)
        rule = self._rule(lanes)
        state, output = self._prepare(seed, first, count, lanes, keep_final)
        if self._ends_at_once:
            output.values[:], output.converged[:] = self.ending.value(self.ending.start), True
            output.final[:] = self.ending.start[: output.final.shape[1]]
            return output
        steps = max(1, _TRIALS_PER_CALL // (self._work * max(lanes, 8)))
        while state.counters[layout.FINISHED] < count:
            pause()
            kernel.advance(rule, (0,) * lanes, self._network, self._stop, state, output, steps)
        output.values[:] += self.ending.origin
        return output

    def trace(self, seed: int, run: int, every: int = 1) -> Iterator[Frame]:
        yield Frame(0, self.ending.start, self._ends_at_once)
        state, output = self._prepare(seed, run, 1, 1, keep_final=False)
        rule = self._rule(1)
        most, step = max(1, _TRIALS_PER_CALL // (self._work * 8)), 0
        while not (self._ends_at_once or state.counters[layout.FINISHED]):
            steps = min(most, every - step % every)
            kernel.advance(rule, (0,), self._network, self._stop, state, output, steps)
            step = int(state.step[0])
            if step % every == 0 or state.counters[layout.FINISHED]:
                offsets = state.opinions[state.counters[layout.SIDE], self._network.place, 0]
                yield Frame(step, offsets, bool(output.converged[0]))

"""Takes a plan's measures while an engine makes a chunk's runs."""

import numpy as np

from opinion_model.basics.arrays import Floats, Ints
from opinion_model.core.courses import branches
from opinion_model.core.ending import Ending
from opinion_model.core.runs import Chunk
from opinion_model.core.scenario import Scenario
from opinion_model.engines.dynamics import Dynamics
from opinion_model.engines.protocol import BLOCK, NO_STOPS, Output, Run, Stops, Tape
from opinion_model.measuring.built_in import OF_LINKS
from opinion_model.measuring.functions import may_need_run
from opinion_model.measuring.meter import Meter, Rows
from opinion_model.measuring.plan import Measure, Plan
from opinion_model.measuring.tapes import TapeReader, rows_of


def _needs_run(measure: Measure) -> bool:
    if isinstance(measure.taken, str):
        return measure.taken in OF_LINKS or not measure.is_built_in
    return may_need_run(measure.taken)


class Recorder:
    """Built-in measures on the way go by a tape, whichever engine fills it, and those at the end
    never do. So all engines give the same figures to the last bit."""

    def __init__(
        self,
        plan: Plan,
        scenario: Scenario,
        ending: Ending,
        dynamics: Dynamics,
        seed: int,
        runs: range,
    ) -> None:
        self._plan, self._scenario, self._runs = plan, scenario, runs
        self._origin, self._every = ending.origin, plan.every or 0
        self._of_meters = plan.groups(scenario), dynamics, seed, ending.origin
        self._meter = Meter(plan, scenario, *self._of_meters)
        self._readers: dict[int, TapeReader] = {}
        measures = dict(enumerate(plan.measures))
        self._taped = {k: str(x.taken) for k, x in measures.items() if x.is_built_in}
        self._of_links = [k for k, name in self._taped.items() if name in OF_LINKS]
        self._others = [k for k in measures if k not in self._taped]
        self._needs_runs = scenario.has_fresh_network or (
            bool(dynamics.name) and any(map(_needs_run, plan.measures))
        )
        self._ends: Floats = np.full((len(runs), *self._meter.shape), np.nan)
        self._found: list[tuple[Ints, Ints, Floats]] = []  # runs, steps and values
        self._tape = Tape.blank(self._every, scenario.agents)
        self._pending: Floats = np.full((len(self._tape.runs), *self._meter.shape), np.nan)
        self._is_relinked = np.zeros(len(self._tape.runs), bool)

    @property
    def stops(self) -> Stops:
        """Unless it stops at each end, `chunk` needs the final opinions."""
        at_end = self._at_end if self._needs_runs else None
        if not self._every:
            return NO_STOPS._replace(at_end=at_end)
        return Stops(self._every, self._at_step, at_end, self._on_tape)

    def meter_of(self, run: Run) -> Meter:
        if self._scenario.has_fresh_network and run.engine.scenario is not self._meter.scenario:
            self._empty_tape()
            self._meter, self._readers = (
                Meter(self._plan, run.engine.scenario, *self._of_meters),
                {},
            )
        return self._meter

    def _at_end(self, number: int, run: Run) -> None:
        self._ends[number - self._runs.start] = self.meter_of(run).read(Rows.of(number, run))[0]

    def _at_step(self, number: int, run: Run) -> None:
        meter, tape = self.meter_of(run), self._tape
        k = int(tape.used[0])
        tape.offsets[k // BLOCK, :, k % BLOCK] = run.offsets()
        tape.runs[k], tape.steps[k] = number - self._runs.start, run.step
        tape.spreads[k], tape.used[0] = run.first_spread, k + 1
        if self._needs_runs:
            is_relinked = bool(self._of_links) and not run.links().equal(run.engine.links)
            self._is_relinked[k] = is_relinked
            if which := self._others + (self._of_links if is_relinked else []):
                meter.fill(self._pending[k : k + 1], Rows.of(number, run), which)
        if k + 1 == len(tape.runs):
            self._empty_tape()

    def _empty_tape(self) -> None:
        if self._tape.used[0]:
            self._on_tape(self._tape)
            self._tape.used[0], self._pending[:] = 0, np.nan

    def _on_tape(self, tape: Tape) -> None:
        moments = np.flatnonzero(tape.runs[: tape.used[0]] >= 0)
        runs, steps, values = tape.runs[moments], tape.steps[moments], self._pending[moments]
        if self._others and not self._needs_runs:
            rows = Rows(
                rows_of(tape, moments), self._runs.start + runs, steps, tape.spreads[moments]
            )
            self._meter.fill(values, rows, self._others)
        for column, group in self._meter.groups.items() if self._taped else ():
            if column not in self._readers:
                self._readers[column] = TapeReader(group, self._origin)
            found = self._readers[column].read(tape, moments, self._taped.values())
            for k, name in self._taped.items():
                kept = self._is_relinked[moments] if name in OF_LINKS else False
                values[:, k, column] = np.where(kept, values[:, k, column], found[name])
        self._found.append((runs, steps, values))

    def courses(self, output: Output) -> Floats:
        """(runs, records, names). A run that has ended keeps its last value, and the last record
        is after all have."""
        self._empty_tape()
        ends = self._ends
        if not self._needs_runs:
            rows = Rows(output.final, np.array(self._runs), output.steps, output.spreads)
            ends = self._meter.read(rows)
        records = 1 + (-(-int(output.steps.max()) // self._every) if self._every else 0)
        courses = np.repeat(ends[:, None], records, axis=1)
        while self._found:
            runs, steps, values = self._found.pop()
            is_kept = steps < output.steps[runs]  # a quiet run may have been followed further
            courses[runs[is_kept], steps[is_kept] // self._every] = values[is_kept]
        return courses.reshape(len(ends), records, -1)

    def chunk(self, output: Output) -> Chunk:
        courses = self.courses(output)
        names = np.array(self._plan.names(self._scenario))
        chunk: Chunk = {"measure_names": names, "measured": courses[:, -1].copy()}
        if self._every:
            chunk["course_sizes"], chunk["courses"] = branches(self._runs.start, courses)
        return chunk

"""Takes a plan's measures while an engine makes a chunk's runs."""

from typing import NamedTuple

import numpy as np

from opinion_model.basics.arrays import Flags, Floats, Ints
from opinion_model.core.courses import branches
from opinion_model.core.runs import Chunk
from opinion_model.engines.protocol import BLOCK, NO_STOPS, Output, Run, Stops
from opinion_model.measuring.meter import Meter, Rows
from opinion_model.measuring.tapes import rows_of

_TAPES_AT_ONCE = 64


class _Read(NamedTuple):
    """What is kept of a tape. Each has a row for every moment, and for every gap."""

    runs: Ints
    steps: Ints
    spreads: Floats
    values: Floats  # of the measures that do not go by the tape
    is_relinked: Flags  # so that those of links do not either
    sums: list[Floats]  # for each group


class Recorder:
    """Built-in measures on the way go by a tape, whichever engine fills it, and those at the end
    never do. So all engines give the same figures to the last bit."""

    def __init__(self, meter: Meter, runs: range) -> None:
        self._meter, self._runs, self._every = meter, runs, meter.plan.every or 0
        self._usual, self._stage = meter, meter.stage  # each stage has a meter of its own
        self._ends: Floats = np.full((len(runs), *meter.shape), np.nan)
        self._tape, self._room = meter.borrow_tape()
        self._values: Floats = np.full((len(self._tape.runs), *meter.shape), np.nan)
        self._is_relinked = np.zeros(len(self._tape.runs), bool)
        self._read: dict[Meter, list[_Read]] = {}
        self._removed: dict[int, Ints] = {}  # by the share's size: each run's places in a block
        self._found: list[tuple[Ints, Ints, Floats]] = []  # runs, steps and values

    @property
    def stops(self) -> Stops:
        """Unless it stops at each end, `chunk` needs the final opinions."""
        at_end = self._at_end if self._usual.needs_runs else None
        if not self._every:
            return NO_STOPS._replace(at_end=at_end)
        return Stops(self._every, self._at_step, at_end, self._tape, self._empty_tape)

    def _meter_of(self, run: Run) -> Meter:
        if run.stage is not self._stage:
            self._empty_tape()
            self._stage, self._meter = run.stage, self._usual.in_stage(run.stage)
        return self._meter

    def _at_end(self, number: int, run: Run) -> None:
        self._ends[number - self._runs.start] = self._meter_of(run).read(Rows.of(number, run))[0]

    def _at_step(self, number: int, run: Run) -> None:
        meter, tape = self._meter_of(run), self._tape
        k = int(tape.used[0])
        tape.offsets[k // BLOCK, :, k % BLOCK] = run.offsets()
        tape.runs[k], tape.steps[k] = number - self._runs.start, run.step
        tape.spreads[k], tape.used[0] = run.first_spread, k + 1
        if self._usual.needs_runs:
            is_relinked = bool(meter.of_links) and run.is_rewired
            self._is_relinked[k] = is_relinked
            if which := meter.others + (meter.of_links if is_relinked else []):
                meter.fill(self._values[k : k + 1], Rows.of(number, run), which)
        if k + 1 == len(tape.runs):
            self._empty_tape()

    def _empty_tape(self) -> None:
        meter, tape = self._meter, self._tape
        if not (used := int(tape.used[0])):
            return
        runs, steps = tape.runs[:used].copy(), tape.steps[:used].copy()
        if meter.scenario.events and not self._usual.needs_runs and (runs >= 0).any():
            meter = self._usual.at_step(int(steps[runs >= 0][0]))  # a tape holds one stage
        spreads, values = tape.spreads[:used].copy(), self._values[:used].copy()
        if meter.others and not self._usual.needs_runs:
            moments = np.flatnonzero(runs >= 0)
            where = self._runs.start + runs[moments], steps[moments], spreads[moments]
            values[moments] = meter.read(Rows(rows_of(tape, moments), *where), meter.others)
        if meter.removed:
            self._blank_out(meter, runs)
        sums = [reader.sums(tape, self._room)[:used] for reader in meter.readers.values()]
        read = _Read(runs, steps, spreads, values, self._is_relinked[:used].copy(), sums)
        self._read.setdefault(meter, []).append(read)
        tape.used[0], self._values[:used] = 0, np.nan
        if sum(map(len, self._read.values())) == _TAPES_AT_ONCE:
            self._catch_up()

    def _blank_out(self, meter: Meter, runs: Ints) -> None:
        """Those whom the run of each moment on the tape has lost."""
        if (removed := self._removed.get(meter.removed)) is None:
            removed = meter.removed_in(self._runs).nonzero()[1].reshape(len(self._runs), -1)
            self._removed[meter.removed] = removed = removed * BLOCK
        moments, offsets = np.flatnonzero(runs >= 0), self._tape.offsets
        starts = moments // BLOCK * offsets[0].size + moments % BLOCK
        offsets.reshape(-1)[starts[:, None] + removed[runs[moments]]] = np.nan

    def _catch_up(self) -> None:
        self._empty_tape()
        while self._read:
            self._sum_up(*self._read.popitem())

    def _sum_up(self, meter: Meter, read: list[_Read]) -> None:
        *parts, all_sums = zip(*read, strict=True)
        is_moment = np.concatenate(parts[0]) >= 0
        runs, steps, spreads, values, is_relinked = (np.concatenate(x)[is_moment] for x in parts)
        taped = list(meter.built_in)
        is_taken = is_relinked[:, None] & np.isin(taped, meter.of_links)
        for (column, reader), sums in zip(
            meter.readers.items(), zip(*all_sums, strict=True), strict=True
        ):
            figures = reader.figures(np.concatenate(sums)[is_moment], spreads)
            values[:, taped, column] = np.where(is_taken, values[:, taped, column], figures)
        self._found.append((runs, steps, values))

    def courses(self, output: Output) -> Floats:
        """(runs, records, names). A run that has ended keeps its last value, and the last record
        is after all have."""
        self._catch_up()
        self._usual.spare_tapes.append((self._tape, self._room))
        ends = self._ends
        if not self._usual.needs_runs:
            rows = Rows(output.final, np.array(self._runs), output.steps, output.spreads)
            ends = self._usual.at_step(int(output.steps[0])).read(rows)
        records = 1 + (-(-int(output.steps.max()) // self._every) if self._every else 0)
        courses = np.repeat(ends[:, None], records, axis=1)
        while self._found:
            runs, steps, values = self._found.pop()
            is_kept = steps < output.steps[runs]  # a quiet run may have been followed further
            courses[runs[is_kept], steps[is_kept] // self._every] = values[is_kept]
        return courses.reshape(len(ends), records, -1)

    def chunk(self, courses: Floats, earlier: int) -> Chunk:
        """So many ``earlier`` runs are summed up with these."""
        names = np.array(self._usual.names)
        chunk: Chunk = {"measure_names": names, "measured": courses[:, -1].copy()}
        if self._every:
            chunk["course_sizes"], chunk["courses"] = branches(earlier, courses)
        return chunk

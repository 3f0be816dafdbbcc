"""A tab's runs made again, to take measures on the way that nobody had asked for before."""

import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from opinion_model.app.background import Pause
from opinion_model.app.measures import ends_view
from opinion_model.app.wire import Message
from opinion_model.basics.arrays import Floats, Ints
from opinion_model.batch.chunks import Job
from opinion_model.core.measures import MeasureTable, measure_and_group
from opinion_model.core.runs import Chunk
from opinion_model.display.measure_summary import MeasureSummary
from opinion_model.measuring.exact import with_theory
from opinion_model.measuring.plan import Measure
from opinion_model.theory.offer import Theory

_FEWEST_RUNS = 50
_RUNS_IN_MESA = 4
_CLOSER = 16  # times
_DRAWN = ("mean", "sd", "predicted_mean", "predicted_sd")


class Effort(NamedTuple):
    records: int  # at most, in the longest run
    moments: int  # of a group, where each goes through Python

    def every(self, steps: Ints) -> int:
        """A power of 2, so that it seldom changes as runs are added."""
        return 1 << (max(int(steps.max()) - 1, 0) // self.records).bit_length()


LIVE, RECORDED = Effort(256, 120_000), Effort(32, 6_000)


def pieces(
    job: Job, count: Callable[[], int], target: int, pause: Pause
) -> Iterator[tuple[int, Chunk]]:
    """Each chunk with its first run, until ``count``, which others may raise too, is ``target``."""
    runs = max(target - count(), 0)
    job.prepare(runs)
    while (first := count()) < target:
        size = job.chunk_size(runs, pieces=16)
        if job.engine.name == "mesa":  # only a few, so that the first show at once
            size = min(size, _RUNS_IN_MESA)
        yield first, job.chunk(first, min(size, target - first), pause)


class Study:
    """Where long runs are recorded only now and then, their first steps are made a second time and
    recorded closely, since that is where most measures move."""

    def __init__(self, job: Job, measures: Sequence[Measure], every: int, effort: Effort) -> None:
        plan = replace(job.plan, measures=tuple(measures), every=every)
        self.job, self._lock = replace(job, plan=plan, detailed=False), threading.Lock()
        self._summary, self._ends = MeasureSummary(), list[Floats]()
        self._effort, self._early = effort, MeasureSummary()
        self._early_job: Job | None = None
        if every > 1:
            closely = max(every // _CLOSER, 1)
            last = min(closely * effort.records, job.ending.max_steps)
            ending = replace(job.ending, max_steps=last, burn_in=0)
            self._early_job = replace(self.job, plan=replace(plan, every=closely), ending=ending)

    @property
    def count(self) -> int:
        return self._summary.runs

    def extend(self, steps: Ints, pause: Pause) -> None:
        """To the runs that took these ``steps``; or fewer, if each moment goes through Python."""
        job, early, runs = self.job, self._early_job, len(steps)
        if job.dynamics.name or job.scenario.has_fresh_network or job.meter.others:
            records = 1 + float(steps.mean()) / (job.plan.every or 1)
            if early:
                lengths = np.minimum(steps, early.ending.max_steps)
                records += float(lengths.mean()) / (early.plan.every or 1)
            affordable = int(self._effort.moments / (records * job.meter.shape[1]))
            runs = min(runs, max(1, affordable // _FEWEST_RUNS) * _FEWEST_RUNS)
        for first, chunk in pieces(job, lambda: self.count, runs, pause):
            begun = early.chunk(first, len(chunk["steps"]), pause) if early else {}
            with self._lock:
                if first == self.count:
                    self._early.add(begun)
                    self._summary.add(chunk)
                    self._ends.append(chunk["measured"])

    def _table(self) -> MeasureTable:
        table = self._summary.table(self.job.plan.titles, self.job.plan.every)
        if self._early_job is None:
            return table
        early = self._early.table(self.job.plan.titles, self._early_job.plan.every)
        later = int(np.searchsorted(table.steps, early.steps[-1], side="right"))
        figures = {
            name: np.concatenate([early.figures[name][:-1], rows[later:]])
            for name, rows in table.figures.items()
        }
        return MeasureTable(table.names, np.append(early.steps, table.steps[later:]), figures)

    def views(self, theory: Theory | None) -> dict[str, Message]:
        """By measure: its ends, and a course for everybody and for each group."""
        with self._lock:
            table, ends = self._table(), np.concatenate(self._ends)
        if theory:
            # All have ended by then, and the theory need not be followed any further.
            ending = self.job.ending
            last = min(ending.max_steps, int(table.steps[-1]) + (self.job.plan.every or 0))
            ending = replace(ending, max_steps=last)
            table = with_theory(table, self.job.plan, theory, ending, False, None)
        return {
            name: {
                "ends": ends_view(ends[:, table.names.index(name)], title, self.job.scenario),
                "steps": table.steps.astype(float),
                "courses": [
                    _course(table, x) for x in table.names if measure_and_group(x)[0] == name
                ],
            }
            for name, title in self.job.plan.titles.items()
        }


def _course(table: MeasureTable, name: str) -> Message:
    """With the end as a last entry, which holds from there on."""
    figures = {x: table.figures[x][:, table.names.index(name)].copy() for x in _DRAWN}
    return {x: values for x, values in figures.items() if np.isfinite(values).any()}

"""Runs summed up as they come in: for a batch, a point of a sweep, a precision, or the page."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np

from opinion_model.core.ending import Ending, can_differ
from opinion_model.core.fresh import opinion_range
from opinion_model.core.measures import measure_and_group
from opinion_model.core.runs import CLUSTER_COLUMNS, Chunk
from opinion_model.core.scenario import Scenario
from opinion_model.core.tally import SpreadTally, Tally
from opinion_model.display.measure_summary import MeasureSummary
from opinion_model.theory.margins import ValueLimits


class Summary:
    """It keeps little, since a sweep may have very many, and asks the theory only for intervals."""

    def __init__(
        self,
        scenario: Scenario,
        ending: Ending,
        limits: ValueLimits | Callable[[], ValueLimits],
        asked: Collection[str] = (),
    ) -> None:
        """A precision is held against the measures that were ``asked`` for, or else the value."""
        self.measures, self._asked = MeasureSummary(), asked
        self.runs = self.converged = self.united = 0
        self.values = SpreadTally()  # of the runs that are counted
        # Of those, and the ones whose value is a time average.
        self.usable = SpreadTally() if ending.may_fluctuate else self.values
        self.others: dict[str, Tally] = defaultdict(Tally)  # of steps, time averages and clusters
        self.can_differ = can_differ(scenario, ending)
        self._limits, self._spread = limits, scenario.spread or 1.0
        self._start = self._seen = opinion_range(scenario)
        self._ends = set[tuple[float, int]]()  # value and length, until two differ

    def add(self, chunk: Chunk, ending: Ending) -> None:
        values, steps, converged = chunk["values"], chunk["steps"], chunk["converged"]
        self.runs += len(values)
        self.converged += int(converged.sum())
        self.values.add(values[counted := ending.counted(converged)])
        self.measures.add(chunk)
        self.others["mean_steps"].add(steps[counted])
        if ending.may_fluctuate:
            self.usable.add(values)
            if not converged.all():
                self.others["time_average"].add(values[~converged])
        for name in chunk.keys() & {*CLUSTER_COLUMNS}:
            self.others[name].add(chunk[name])
        if "clusters" in chunk:
            self.united += int((chunk["clusters"] == 1).sum())
        if self.can_differ is None and len(self._ends) < 2:
            self._ends |= {(values.min(), steps.min()), (values.max(), steps.max())}
        if not ending.habits.keeps_range:
            self._widen_range(chunk)

    def _widen_range(self, chunk: Chunk) -> None:
        values = chunk["values"]
        seen = [values, chunk.get("cluster_positions", values), np.array(self._seen)]
        if "cluster_positions" not in chunk and "polarisation" in chunk:
            # Only their variance is kept, and no range holds an sd above half its width.
            sds = self._spread * np.sqrt(chunk["polarisation"]) / 2
            wide = sds > (1 + 1e-9) * (self._start[1] - self._start[0]) / 2
            seen += [(values - sds)[wide], (values + sds)[wide]]
        ends = np.concatenate(seen)
        self._seen = float(ends.min()), float(ends.max())

    @property
    def left_range(self) -> bool:
        (low, high), (lowest, highest) = self._seen, self._start
        rounding = 1e-9 * self._spread + 64 * math.ulp(max(abs(low), abs(high)))
        return max(lowest - low, high - highest) > rounding

    @property
    def limits(self) -> ValueLimits:
        if callable(self._limits):
            self._limits = self._limits()
        if self._seen == self._start:
            return self._limits
        lowest, highest = self._seen
        return replace(self._limits, lowest=lowest, highest=highest, was_left=self.left_range)

    @property
    def is_identical(self) -> bool:
        """Whether the runs must have one value or, if nobody knows, had one value and length."""
        return self.runs > 1 and (self.can_differ is False or len(self._ends) == 1)

    def _least_sure(self) -> str | None:
        names = [x for x in self.measures.ends if measure_and_group(x)[0] in self._asked]
        return max(names, key=lambda x: self.measures.cautious_margin(x) or 0, default=None)

    @property
    def margin(self) -> float | None:
        """What a precision is held against."""
        name = self._least_sure()
        return (
            self.limits.margin(self.usable) if name is None else self.measures.cautious_margin(name)
        )

    @property
    def plain_margin(self) -> float | None:
        """The same, with nothing allowed for outcomes not yet seen."""
        name = self._least_sure()
        return (self.usable if name is None else self.measures.ends[name]).margin

    def shortfall(self, precision: float | None) -> str | None:
        if precision is None or ((margin := self.margin) is not None and margin <= precision):
            return None
        reached = "no interval" if margin is None else f"only ±{margin:.3g}"
        name = self._least_sure()
        return f"{self.runs:,} runs give {reached}" + (f" for {name}" if name else "")

    def mean_of(self, name: str) -> float | None:
        """None unless every run has that column, which those of an earlier release may lack."""
        tally = self.others.get(name, Tally())
        return tally.mean if tally.count == self.runs or name not in CLUSTER_COLUMNS else None

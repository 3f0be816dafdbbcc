"""The measures of a run that is watched."""

from collections.abc import Sequence

import numpy as np

from opinion_model.basics.arrays import Floats
from opinion_model.batch.chunks import Job
from opinion_model.core.runs import Frame
from opinion_model.engines.protocol import Run
from opinion_model.measuring.meter import Rows


class Readings:
    """What opinions alone tell is worked out for many frames at once, and the rest step by step."""

    def __init__(self, job: Job, number: int) -> None:
        self._meter, self._number, self._spread = job.meter, number, 0.0
        meter = self._meter
        self._by_step = meter.others + meter.of_links if meter.needs_runs else []
        self._at_once = [k for k in range(meter.shape[0]) if k not in self._by_step]
        self._waiting: dict[int, Floats] = {}
        self.at_end = np.zeros(0)  # of the last frame so far

    def look(self, run: Run) -> None:
        if not run.step and self._meter.scenario.has_fresh_network:
            self._meter = self._meter.on_network(run.engine.scenario)
        self._spread = run.first_spread
        if self._by_step:
            self._waiting[run.step] = self._meter.read(Rows.of(self._number, run), self._by_step)[0]

    def of(self, frames: Sequence[Frame]) -> Floats:
        """A row for each, with the groups of one measure after another."""
        count, meter = len(frames), self._meter
        if not count:
            return np.zeros((0, len(meter.names)))
        values = np.full((count, *meter.shape), np.nan)
        if self._by_step:
            values[:] = [self._waiting.pop(frame.step) for frame in frames]
        steps, offsets = (np.array(x) for x in list(zip(*frames, strict=True))[:2])
        rows = Rows(offsets, np.full(count, self._number), steps, np.full(count, self._spread))
        meter.fill(values, rows, self._at_once)
        self.at_end = values[-1].ravel()
        return values.reshape(count, -1)

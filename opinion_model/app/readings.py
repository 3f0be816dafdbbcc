"""The measures of a run that is watched."""

from collections.abc import Callable, Sequence
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from opinion_model.basics.arrays import Floats
from opinion_model.basics.library import MODELS
from opinion_model.batch.chunks import Job
from opinion_model.core.runs import Frame
from opinion_model.engines.protocol import Run
from opinion_model.measuring.meter import Meter, Rows


class Readings:
    """What opinions alone tell is worked out for many frames at once, and the rest step by step."""

    def __init__(self, job: Job, number: int, is_shown: Callable[[int], bool]) -> None:
        """Of a step that is not shown, and not the last, the figures mean nothing."""
        self._is_shown = is_shown
        self._meter, self._number, self._spread = job.meter, number, 0.0
        self._by_step = job.meter.others if job.meter.needs_runs else []
        self._waiting: dict[
            int, tuple[list[int], Floats]
        ] = {}  # which were taken, and their values
        self._meters = {0: job.meter}  # by the first step of their stage
        self._ringing = MODELS[job.dynamics.model].ringed if job.dynamics.model else ()
        self.ringed: NDArray[np.uint8] | None = None  # whom a model picks out in this run
        self.at_end = np.zeros(0)  # of the last frame so far

    def look(self, run: Run) -> None:
        self._meter = self._meters[run.stage.step] = self._meter.in_stage(run.stage)
        meter, self._spread = self._meter, run.first_spread
        if run.step == 0 and self._ringing and (held := run.held(self._ringing[0])) is not None:
            self.ringed = held.astype(np.uint8)
        if not (run.has_ended or self._is_shown(run.step)):
            return
        is_relinked = meter.needs_runs and run.is_rewired
        if which := self._by_step + (meter.of_links if is_relinked else []):
            self._waiting[run.step] = which, meter.read(Rows.of(self._number, run), which)[0]

    def of(self, frames: Sequence[Frame]) -> Floats:
        """A row for each, with the groups of one measure after another."""
        stages = groupby(frames, lambda frame: max(k for k in self._meters if k <= frame.step))
        rows = [self._in_stage(list(some), self._meters[step]) for step, some in stages]
        return np.concatenate([np.zeros((0, len(self._meter.names))), *rows])

    def _in_stage(self, frames: Sequence[Frame], meter: Meter) -> Floats:
        count = len(frames)
        values = np.full((count, *meter.shape), np.nan)
        steps, offsets = np.array([x.step for x in frames]), np.array([x.offsets for x in frames])
        rows = Rows(offsets, np.full(count, self._number), steps, np.full(count, self._spread))
        meter.fill(values, rows, [k for k in range(meter.shape[0]) if k not in self._by_step])
        for row, frame in zip(values, frames, strict=True):
            which, taken = self._waiting.pop(frame.step, ([], row))
            row[which] = taken[which]
        self.at_end = values[-1].ravel()
        return values.reshape(count, -1)

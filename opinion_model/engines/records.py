"""What the kernel reports about a run, worked out from a run that is followed step by step."""

from collections.abc import Sequence

import numpy as np

from opinion_model.basics.arrays import Floats
from opinion_model.core.ending import Ending
from opinion_model.engines.protocol import Output


class Record:
    def __init__(self, ending: Ending) -> None:
        self.ending = ending
        self.step, self.offsets, self.converged = 0, ending.start, False
        self.spread = np.ptp(ending.start)
        self.sums = np.zeros((2, len(ending.start) if ending.may_fluctuate else 0))

    def add(self, step: int, offsets: Floats, converged: bool) -> None:
        self.step, self.offsets, self.converged = step, offsets, converged
        if step == 0:
            self.spread = np.ptp(offsets)
        if self.ending.may_fluctuate and step > self.ending.burn_in:
            drift = offsets - self.ending.start
            self.sums += drift, drift * drift

    @property
    def ended(self) -> bool:
        return self.converged or self.step >= self.ending.max_steps


def engine_output(records: Sequence[Record]) -> Output:
    return Output(
        values=np.array([record.ending.value(record.offsets) for record in records]),
        steps=np.array([record.step for record in records]),
        converged=np.array([record.converged for record in records]),
        final=np.array([record.offsets for record in records]),
        sums=np.array([record.sums for record in records]),
        spreads=np.array([record.spread for record in records]),
    )

"""What the kernel reports about a run, worked out from a run that is followed step by step."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from opinion_model.basics.arrays import Floats
from opinion_model.core.ending import Ending


class Record:
    def __init__(self, ending: Ending) -> None:
        self.ending = ending
        self.step, self.offsets, self.converged = 0, ending.start, False
        self.sums = np.zeros((2, len(ending.start) if ending.may_fluctuate else 0))

    def add(self, step: int, offsets: Floats, converged: bool) -> None:
        self.step, self.offsets, self.converged = step, offsets, converged
        if self.ending.may_fluctuate and step > self.ending.burn_in:
            drift = offsets - self.ending.start
            self.sums += drift, drift * drift

    @property
    def ended(self) -> bool:
        return self.converged or self.step >= self.ending.max_steps


def engine_output(records: Iterable[Record]) -> tuple[Any, ...]:
    """Values, steps, convergence, final offsets and sums, with a row for each run."""
    rows = [(x.ending.value(x.offsets), x.step, x.converged, x.offsets, x.sums) for x in records]
    return tuple(np.array(column) for column in zip(*rows, strict=True))

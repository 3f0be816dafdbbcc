"""Finished runs, as plain data."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from opinion_model.basics.arrays import Floats
from opinion_model.core.ending import Ending
from opinion_model.core.measures import MEASURES
from opinion_model.core.tally import Tally

# Always values, steps and converged. Where clusters are counted, the MEASURES. For a job that is
# ``detailed``, also cluster_positions and cluster_sizes, and without consensus each run's
# agent_means (as offsets) and agent_variances. `batch.remarks` and `batch.finals` add their own.
Chunk = dict[str, NDArray[Any]]
_JOINED = {"values", "steps", "converged", "cluster_positions", "cluster_sizes"}


class Frame(NamedTuple):
    step: int
    offsets: Floats
    converged: bool


class Gathering:
    """Joins chunks into one. Per-agent rows are reduced on the way, so they never pile up."""

    def __init__(self, ending: Ending) -> None:
        self._ending = ending
        self._parts: dict[str, list[Any]] = defaultdict(list)
        self._between, self._within = Tally(), Tally()

    def add(self, chunk: Chunk) -> None:
        if "agent_means" in chunk:
            usable = self._ending.usable(chunk["converged"])
            self._between.add(chunk["agent_means"][usable])
            self._within.add(chunk["agent_variances"][usable])
        for name in chunk.keys() & {*_JOINED, *MEASURES}:
            self._parts[name].append(chunk[name])

    def joined(self) -> Chunk:
        joined = {name: np.concatenate(arrays) for name, arrays in self._parts.items()}
        if self._between.count:
            joined["agent_means"] = self._ending.origin + self._between.means
            joined["agent_variances"] = self._between.variances + self._within.means
        return joined


def run_columns(chunk: Chunk, first: int = 0) -> dict[str, Any]:
    """The columns of runs.csv."""
    return {
        "run": np.arange(first, first + len(chunk["values"])),
        "value": chunk["values"],
        "steps": chunk["steps"],
        "converged": chunk["converged"],
        **{name: chunk[name] for name in MEASURES if name in chunk},
    }

"""Finished runs, as plain data."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from opinion_model.basics.arrays import Floats
from opinion_model.core.ending import Ending
from opinion_model.core.tally import TallyWithGaps

# Always values, steps and converged. Where clusters are counted, the CLUSTER_COLUMNS. If the job is
# ``detailed``, also cluster_positions and cluster_sizes, and without consensus each run's
# agent_means (as offsets) and agent_variances, which are NaN for the removed. With measures:
# measure_names, measured (a row for each run), and over time courses and course_sizes.
# `batch.remarks` and `batch.finals` add more.
Chunk = dict[str, NDArray[Any]]
CLUSTER_COLUMNS = ("clusters", "polarisation", "large_clusters")
_JOINED = {"values", "steps", "converged", "cluster_positions", "cluster_sizes", "measured"}


class Frame(NamedTuple):
    step: int
    offsets: Floats
    converged: bool


class Gathering:
    """Joins chunks into one. Per-agent rows are reduced on the way, so they never pile up."""

    def __init__(self, ending: Ending) -> None:
        self._ending = ending
        self._parts: dict[str, list[Any]] = defaultdict(list)
        self._between, self._within = TallyWithGaps(), TallyWithGaps()

    def add(self, chunk: Chunk) -> None:
        if "agent_means" in chunk:
            usable = self._ending.usable(chunk["converged"])
            self._between.add(chunk["agent_means"][usable])
            self._within.add(chunk["agent_variances"][usable])
        for name in chunk.keys() & {*_JOINED, *CLUSTER_COLUMNS}:
            self._parts[name].append(chunk[name])
        if "measure_names" in chunk:
            self._parts["measure_names"] = [chunk["measure_names"]]

    def joined(self) -> Chunk:
        joined = {name: np.concatenate(arrays) for name, arrays in self._parts.items()}
        if self._between.count:
            joined["agent_means"] = self._ending.origin + self._between.means
            joined["agent_variances"] = self._between.variances + self._within.means
        return joined


def run_columns(chunk: Chunk, first: int = 0) -> dict[str, Any]:
    """The columns of runs.csv."""
    columns = {
        "run": np.arange(first, first + len(chunk["values"])),
        "value": chunk["values"],
        "steps": chunk["steps"],
        "converged": chunk["converged"],
        **{name: chunk[name] for name in CLUSTER_COLUMNS if name in chunk},
    }
    return columns | {name: x for name, x in measured(chunk).items() if name not in columns}


def measured(chunk: Chunk) -> dict[str, Floats]:
    """Each measure at the end of each run."""
    if "measured" not in chunk:
        return {}
    return dict(zip(chunk["measure_names"].tolist(), chunk["measured"].T, strict=True))

"""Finished runs, as plain data."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from opinion_model.basics.arrays import Flags, Floats, Ints
from opinion_model.core.clusters import Cluster, large_clusters
from opinion_model.core.ending import Ending
from opinion_model.core.scenario import Scenario
from opinion_model.core.tally import Tally

# Always values, steps and converged. Where clusters are counted, the DIVISION. For a job that is
# ``detailed``, also cluster_positions and cluster_sizes, and without consensus each run's
# agent_means (as offsets) and agent_variances. `batch.remarks` and `batch.finals` add their own.
Chunk = dict[str, NDArray[Any]]
DIVISION = ("clusters", "polarisation", "large_clusters")
_JOINED = {
    "values",
    "steps",
    "converged",
    "clusters",
    "polarisation",
    "cluster_positions",
    "cluster_sizes",
}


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
        for name in chunk.keys() & _JOINED:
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
        **{name: chunk[name] for name in DIVISION if name in chunk},
    }


class Runs:
    def __init__(self, scenario: Scenario, ending: Ending, seed: int, arrays: Chunk) -> None:
        if "cluster_sizes" in arrays:
            large = large_clusters(arrays["clusters"], arrays["cluster_sizes"], scenario.agents)
            arrays = {**arrays, "large_clusters": large}
        self.scenario, self.ending, self.seed, self.arrays = scenario, ending, seed, arrays
        self.values: Floats = arrays["values"]
        self.steps: Ints = arrays["steps"]
        self.converged: Flags = arrays["converged"]
        self.fluctuating: Flags = ~self.converged & ending.may_fluctuate
        self.polarisation: Floats | None = arrays.get("polarisation")
        self.runs = len(self.values)
        agreed = Tally(self.values[ending.counted(self.converged)])
        self.mean, self.sd = agreed.mean, agreed.sd

    @property
    def time_average(self) -> dict[str, Any] | None:
        """For the runs that keep fluctuating: the steps averaged, and the values' mean and sd."""
        tally, ending = Tally(self.values[self.fluctuating]), self.ending
        if not tally.count:
            return None
        span = {"burn_in": ending.burn_in, "steps": ending.averaged_steps}
        return {**span, "mean": tally.mean, "sd": tally.sd}

    def _by_id(self, name: str) -> dict[str, float] | None:
        if name not in self.arrays:
            return None
        return dict(zip(self.scenario.ids, self.arrays[name].tolist(), strict=True))

    @property
    def agent_means(self) -> dict[str, float] | None:
        """Without consensus: where each agent ended, on average over runs (and over time)."""
        return self._by_id("agent_means")

    @property
    def agent_variances(self) -> dict[str, float] | None:
        return self._by_id("agent_variances")

    def _each_clusters(self) -> Iterator[list[Cluster]]:
        start, arrays = 0, self.arrays
        for count in arrays["clusters"].tolist():
            span, start = slice(start, start + count), start + count
            positions, sizes = arrays["cluster_positions"][span], arrays["cluster_sizes"][span]
            yield list(map(Cluster, positions.tolist(), sizes.tolist()))

    @cached_property
    def clusters(self) -> list[list[Cluster]] | None:
        """Under bounded confidence: each run's (position, size) pairs, lowest first."""
        return list(self._each_clusters()) if "clusters" in self.arrays else None

    def cluster_summary(self) -> dict[str, Any] | None:
        if self.polarisation is None:
            return None
        counts, runs = np.unique(self.arrays["clusters"], return_counts=True)
        large, large_runs = np.unique(self.arrays["large_clusters"], return_counts=True)
        first = next(self._each_clusters())
        return {
            "mean_count": float(self.arrays["clusters"].mean()),
            "runs_by_count": dict(zip(map(str, counts), runs.tolist(), strict=True)),
            "first_run": [cluster._asdict() for cluster in first],
            "mean_large_count": float(self.arrays["large_clusters"].mean()),
            "runs_by_large_count": dict(zip(map(str, large), large_runs.tolist(), strict=True)),
        }

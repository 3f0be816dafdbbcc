"""The outcome of many runs of one scenario."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from opinion_model.basics.arrays import Flags, Floats, Ints
from opinion_model.basics.errors import whole_number
from opinion_model.batch.chunks import Chunk, Job
from opinion_model.core.clusters import Cluster
from opinion_model.core.tally import Tally
from opinion_model.display.verdicts import verdict
from opinion_model.display.wording import describe_results, run_notes
from opinion_model.theory.prediction import Prediction
from opinion_model.theory.predictor import predict

if TYPE_CHECKING:
    import pandas as pd


class Trajectory(NamedTuple):
    steps: Ints
    opinions: Floats  # one row per entry of steps


def trajectory_of(job: Job, run: int, every: int) -> Trajectory:
    trace = job.engine.trace(job.seed, whole_number("run", run, 0), whole_number("every", every, 1))
    steps, offsets, _ = zip(*trace, strict=True)
    return Trajectory(np.array(steps), job.ending.origin + np.array(offsets))


class Gathering:
    """Joins chunks into one. Per-agent rows are reduced on the way, so they never pile up."""

    def __init__(self, job: Job) -> None:
        self._ending = job.ending
        self._parts: dict[str, list[Any]] = defaultdict(list)
        self._between, self._within = Tally(), Tally()

    def add(self, chunk: Chunk) -> None:
        if "agent_means" in chunk:
            usable = chunk["converged"] | self._ending.may_fluctuate
            self._between.add(chunk["agent_means"][usable])
            self._within.add(chunk["agent_variances"][usable])
        for name in chunk.keys() - {"agent_means", "agent_variances"}:
            self._parts[name].append(chunk[name])

    def joined(self) -> Chunk:
        joined = {name: np.concatenate(arrays) for name, arrays in self._parts.items()}
        if self._between.count:
            joined["agent_means"] = self._ending.origin + self._between.means
            joined["agent_variances"] = self._between.variances + self._within.means
        return joined


def gather(job: Job, chunks: Iterable[Chunk]) -> Chunk:
    gathering = Gathering(job)
    for chunk in chunks:
        gathering.add(chunk)
    return gathering.joined()


def run_columns(chunk: Chunk, first: int = 0) -> dict[str, Any]:
    """The columns of runs.csv."""
    return {
        "run": np.arange(first, first + len(chunk["values"])),
        "value": chunk["values"],
        "steps": chunk["steps"],
        "converged": chunk["converged"],
        **{name: chunk[name] for name in ("clusters", "polarisation") if name in chunk},
    }


class Results:
    """What `simulate` returns. ``values``, ``steps`` and ``converged`` have an entry per run.

    A value is the mean opinion at the run's end or, if the run keeps fluctuating, its time average
    after the burn-in. ``mean``, ``sd`` and ``interval`` cover the converged runs only.
    """

    def __init__(
        self,
        job: Job,
        arrays: Chunk,
        *,
        precision: float | None = None,
        every: int | None = None,
        exact: bool | None = None,
    ) -> None:
        self._job, self._arrays, self._every, self._exact = job, arrays, every, exact
        self._precision = precision
        self.scenario, self.seed = job.scenario, job.seed
        self.values: Floats = arrays["values"]
        self.steps: Ints = arrays["steps"]
        self.converged: Flags = arrays["converged"]
        self.fluctuating: Flags = ~self.converged & job.ending.may_fluctuate
        self.polarisation: Floats | None = arrays.get("polarisation")
        self.runs = len(self.values)
        self._agreed = Tally(self.values[self.converged])
        self.mean, self.sd = self._agreed.mean, self._agreed.sd

    @staticmethod
    def load(folder: str | PathLike[str]) -> Results:
        """The results that ``run --out`` or ``simulate(out=…)`` saved."""
        from opinion_model.batch.outputs import read_results

        return read_results(folder)

    @cached_property
    def prediction(self) -> Prediction:
        return predict(self.scenario, exact=self._exact)

    @property
    def interval(self) -> tuple[float, float] | None:
        """The 95% confidence interval of the mean."""
        margin = self._agreed.margin
        if self.mean is None or margin is None:
            return None
        return self.mean - margin, self.mean + margin

    @property
    def time_average(self) -> dict[str, Any] | None:
        """For the runs that keep fluctuating: the steps averaged, and the values' mean and sd."""
        tally, ending = Tally(self.values[self.fluctuating]), self._job.ending
        if not tally.count:
            return None
        span = {"burn_in": ending.burn_in, "steps": ending.averaged_steps}
        return {**span, "mean": tally.mean, "sd": tally.sd}

    def _by_id(self, name: str) -> dict[str, float] | None:
        if name not in self._arrays:
            return None
        return dict(zip(self.scenario.ids, self._arrays[name].tolist(), strict=True))

    @property
    def agent_means(self) -> dict[str, float] | None:
        """Without consensus: where each agent ended, on average over runs (and over time)."""
        return self._by_id("agent_means")

    @property
    def agent_variances(self) -> dict[str, float] | None:
        return self._by_id("agent_variances")

    def _each_clusters(self) -> Iterator[list[Cluster]]:
        start, arrays = 0, self._arrays
        for count in arrays["clusters"].tolist():
            span, start = slice(start, start + count), start + count
            positions, sizes = arrays["cluster_positions"][span], arrays["cluster_sizes"][span]
            yield list(map(Cluster, positions.tolist(), sizes.tolist()))

    @cached_property
    def clusters(self) -> list[list[Cluster]] | None:
        """Under bounded confidence: each run's (position, size) pairs, lowest first."""
        return list(self._each_clusters()) if "clusters" in self._arrays else None

    def trajectory(self, run: int = 0, every: int = 1) -> Trajectory:
        """Opinions at step 0, every ``every``-th step and the last, by making the run again."""
        return trajectory_of(self._job, run, every)

    @cached_property
    def trajectories(self) -> list[Trajectory] | None:
        if self._every is None:
            return None
        return [self.trajectory(run, self._every) for run in range(self.runs)]

    @property
    def verdict(self) -> str:
        """A sentence on whether simulation and theory agree."""
        return verdict(self.prediction, self.values, self.converged, self._job.ending)

    @property
    def notes(self) -> list[str]:
        return run_notes(self)

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(run_columns(self._arrays))

    def _cluster_summary(self) -> dict[str, Any] | None:
        if self.polarisation is None:
            return None
        counts, runs = np.unique(self._arrays["clusters"], return_counts=True)
        first = next(self._each_clusters())
        return {
            "mean_count": float(self._arrays["clusters"].mean()),
            "runs_by_count": dict(zip(map(str, counts), runs.tolist(), strict=True)),
            "first_run": [cluster._asdict() for cluster in first],
        }

    def to_dict(self) -> dict[str, Any]:
        """What ``opinion-model run --json`` prints."""
        return {
            "seed": self.seed,
            "runs": self.runs,
            "converged": int(self.converged.sum()),
            "fluctuating": int(self.fluctuating.sum()),
            "mean": self.mean,
            "sd": self.sd,
            "interval": self.interval and list(self.interval),
            "mean_steps": Tally(self.steps[self.converged]).mean,  # type: ignore[arg-type]
            "time_average": self.time_average,
            "clusters": self._cluster_summary(),
            "polarisation": None if self.polarisation is None else float(self.polarisation.mean()),
            "agent_means": self.agent_means,
            "agent_variances": self.agent_variances,
            "verdict": self.verdict,
            "notes": self.notes,
            "prediction": self.prediction.to_dict(),
        }

    def plot(self, ax: Any = None) -> Any:
        """Draw the overlay and return its figure; or, given ``ax``, only its right-hand panel."""
        from opinion_model.display.plots.overlay import overlay_figure, plot_outcomes

        return overlay_figure(self, shown=True) if ax is None else plot_outcomes(self, ax=ax)

    def __str__(self) -> str:
        return describe_results(self)

    def __repr__(self) -> str:
        return f"<Results of {self.runs:,} runs, seed={self.seed} mean={self.mean} sd={self.sd}>"

"""From the runs of Saltelli's design to a sensitivity."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from opinion_model.basics.arrays import Floats
from opinion_model.basics.errors import InputError
from opinion_model.batch.chunks import Job, Task
from opinion_model.building.grid import Grid
from opinion_model.core.measures import measure_and_group
from opinion_model.core.runs import Chunk, measured
from opinion_model.display.sensitivity import Sensitivity, sensitivity_of

_TRIED = 3  # points


class Outcomes:
    """Every run's measures at its end. A group that a point lacks is NaN there."""

    def __init__(self, grid: Grid, runs: int) -> None:
        self._settings, self._runs = list(grid.vary), runs
        self._found: dict[str, Floats] = defaultdict(lambda: np.full((grid.size, runs), np.nan))

    def add(self, task: Task, chunk: Chunk) -> None:
        for name, values in measured(chunk).items():
            self._found[name][task.point, task.first : task.first + task.runs] = values

    def sensitivity(self, job: Job) -> Sensitivity:
        shape = -1, len(self._settings) + 3, self._runs
        outcomes = {name: x.reshape(shape) for name, x in self._found.items()}
        resolutions = {name: _resolution(job, measure_and_group(name)[0]) for name in outcomes}
        return sensitivity_of(outcomes, self._settings, resolutions)


def check_runs_repeat(job_at: Callable[[int], Job], points: int) -> None:
    """Otherwise the luck of a run would pass for the effect of every setting."""
    for job in map(job_at, range(0, points, -(-points // _TRIED))):
        if not (job.plan.has_users_code or (job.dynamics.name and not job.dynamics.model)):
            return
        job.prepare()
        one, other = job.chunk(0, 1), job.chunk(0, 1)
        if not all(
            np.array_equal(one[x], other[x], equal_nan=True) for x in ("values", "measured")
        ):
            raise InputError(
                "one run, made twice, gave two results, so chance cannot be told from the "
                "settings. Let the class draw only from self.random, and let it and the measures "
                "keep nothing from one run to the next."
            )


def _resolution(job: Job, name: str) -> float:
    """Runs that end in agreement differ in their last spread only by where they were stopped."""
    taken, spread = next(x.taken for x in job.plan.measures if x.name == name), job.scenario.spread
    share = 1e-14 if job.ending.fixed else job.scenario.tolerance
    of_spreads = {"spread": share * spread, "opinion_sd": share * spread}
    of_spreads |= {"polarisation": share**2, "disagreement": (share * spread) ** 2}
    return of_spreads.get(taken if isinstance(taken, str) else "", 1e-14 * min(spread, 1))

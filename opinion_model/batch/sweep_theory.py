"""How much of the theory a sweep works out. At many points it can cost far more than the runs."""

from collections.abc import Callable, Sequence
from functools import partial

from opinion_model.batch.chunks import Job
from opinion_model.batch.schedule import MANY_POINTS, Goal
from opinion_model.building.designs import Design
from opinion_model.building.grid import Grid
from opinion_model.core.measures import MeasureTable
from opinion_model.display.summary import Summary
from opinion_model.measuring.exact import WITH_THEORY
from opinion_model.measuring.plan import Plan
from opinion_model.theory.prediction import Prediction, withheld
from opinion_model.theory.small import predict_small

FEW_RUNS = 10


class SweepTheory:
    def __init__(self, grid: Grid, goal: Goal, exact: bool | None) -> None:
        self._exact, self._is_large = exact, grid.size > MANY_POINTS or grid.has_chance
        self._is_hurried = self._is_large and goal.runs < FEW_RUNS and not exact
        self._may_skip_value = self._is_hurried and isinstance(grid, Design)  # a grid always has it
        self._skipped: dict[str, None] = {}
        self._has_any = False

    def of_value(self, job: Job) -> Prediction:
        if job.has_theory:
            self._has_any, step = True, job.ending.max_steps if job.ending.fixed else None
            if self._is_large and (small := predict_small(job.scenario, step)):
                return small
            if self._may_skip_value:
                self._skipped["the value"] = None
                return withheld(job.scenario, "Skipped for time.")
        return job.prediction(self._exact, with_length=False)

    def tables(
        self, points: Sequence[Summary], plan: Plan, job_at: Callable[[int], Job]
    ) -> list[MeasureTable]:
        tables = [point.measures.table(plan.titles, plan.every) for point in points]
        if not (self._has_any and any(x.taken in WITH_THEORY for x in plan.measures)):
            return tables
        if self._is_hurried:
            self._skipped["the measures"] = None
            return tables
        for number, point in enumerate(points):
            job = job_at(number)
            settled = partial(self.of_value, job) if point.converged == point.runs else None
            tables[number] = job.with_theory(tables[number], self._exact, settled)
        return tables

    @property
    def notes(self) -> list[str]:
        what = " and of ".join(self._skipped)
        lead = "With so few runs at so many points"
        return (
            [f"{lead}, the theory of {what} is left out, unless you give --exact."] if what else []
        )

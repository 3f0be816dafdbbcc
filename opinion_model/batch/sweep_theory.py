"""How much of the theory a sweep works out. At many points it can cost far more than the runs."""

from collections.abc import Callable, Sequence
from functools import partial

from opinion_model.batch.chunks import Job
from opinion_model.batch.schedule import MANY_POINTS, Goal
from opinion_model.building.designs import Design
from opinion_model.building.grid import Grid
from opinion_model.core.measures import MeasureTable
from opinion_model.display.summary import Summary
from opinion_model.measuring.exact import has_theory, with_theory
from opinion_model.measuring.plan import Plan
from opinion_model.theory.offer import Theory
from opinion_model.theory.prediction import Prediction, withheld
from opinion_model.theory.small import predict_small

FEW_RUNS = 10
_FEW_FOR_A_CLASS = 100  # unless it is the paper's rule


class SweepTheory:
    def __init__(self, grid: Grid, goal: Goal, exact: bool | None) -> None:
        self._exact, self._is_large = exact, grid.size > MANY_POINTS or grid.has_chance
        self._runs, self._is_grid = goal.runs, not isinstance(grid, Design)
        self._skipped: dict[str, None] = {}
        self._first: Theory | None = None  # of the first point that has one
        self._is_costly: dict[str, bool] = {}  # for each class, as its first point has shown

    def _is_hurried(self, job: Job) -> bool:
        few = _FEW_FOR_A_CLASS if self._is_costly.get(job.dynamics.name) else FEW_RUNS
        return self._is_large and self._runs < few and not self._exact

    def _theory_of(self, job: Job) -> Theory:
        theory = job.theory(self._exact, self._runs * job.ending.max_steps)
        self._is_costly.setdefault(job.dynamics.name, not theory.is_the_rule)
        self._first = self._first or theory
        return theory

    def _skip(self, job: Job) -> Prediction:
        if self._first:
            self._skipped["the value"] = None
        return withheld(job.scenario, "Skipped for time.")

    def of_value(self, job: Job, theory: Theory | None = None) -> Prediction:
        name = job.dynamics.name
        if name not in self._is_costly:
            theory = self._theory_of(job)
        if self._is_costly[name] and self._is_hurried(job):
            return self._skip(job)
        theory = self._theory_of(job) if theory is None else theory
        if theory and self._is_large and not name:
            step = job.ending.max_steps if job.ending.fixed else None
            if small := predict_small(job.scenario, step):
                return small
        if theory and self._is_hurried(job) and not self._is_grid:  # a grid always has it
            return self._skip(job)
        return job.prediction(theory, self._exact, with_length=False)

    def tables(
        self, points: Sequence[Summary], plan: Plan, job_at: Callable[[int], Job]
    ) -> list[MeasureTable]:
        tables = [point.measures.table(plan.titles, plan.every) for point in points]
        if not (self._first and has_theory(plan, self._first)):
            return tables
        if self._is_hurried(job_at(0)):
            self._skipped["the measures"] = None
            return tables
        for number, point in enumerate(points):
            theory = self._theory_of(job := job_at(number))
            settled = partial(self.of_value, job, theory) if point.converged == point.runs else None
            known = theory, job.ending, self._exact, settled
            tables[number] = with_theory(tables[number], plan, *known)
        return tables

    @property
    def notes(self) -> list[str]:
        what = " and of ".join(self._skipped)
        lead = "With so few runs at so many points"
        return (
            [f"{lead}, the theory of {what} is left out, unless you give --exact."] if what else []
        )

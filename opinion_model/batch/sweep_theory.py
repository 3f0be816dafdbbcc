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
_FEW_FOR_A_CLASS = 100  # which is traced at each point


class SweepTheory:
    def __init__(self, grid: Grid, goal: Goal, exact: bool | None) -> None:
        self._exact, self._is_large = exact, grid.size > MANY_POINTS or grid.has_chance
        self._runs, self._is_grid = goal.runs, not isinstance(grid, Design)
        self._skipped: dict[str, None] = {}
        self._first: Theory | None = None  # of the first point that has one
        self._has_traced = False

    def _is_hurried(self, job: Job) -> bool:
        few = _FEW_FOR_A_CLASS if job.dynamics.name else FEW_RUNS
        return self._is_large and self._runs < few and not self._exact

    def _theory_of(self, job: Job) -> Theory:
        return job.theory(self._exact, self._runs * job.ending.max_steps)

    def of_value(self, job: Job, theory: Theory | None = None) -> Prediction:
        is_class, is_hurried = bool(job.dynamics.name), self._is_hurried(job)
        if not (is_class and is_hurried and self._has_traced):
            theory = self._theory_of(job) if theory is None else theory
            self._first, self._has_traced = self._first or theory, is_class
        if theory and self._is_large and not is_class:
            step = job.ending.max_steps if job.ending.fixed else None
            if small := predict_small(job.scenario, step):
                return small
        if theory is None or (theory and is_hurried and (is_class or not self._is_grid)):
            self._skipped |= {"the value": None} if self._first else {}
            return withheld(job.scenario, "Skipped for time.")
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

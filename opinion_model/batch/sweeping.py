"""The runs of every point of a grid, and their tables."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from opinion_model.basics.errors import counted
from opinion_model.batch.chunks import Job, Task
from opinion_model.batch.finals import Finals
from opinion_model.batch.folders import ResultFolder
from opinion_model.batch.measure_files import FIGURE, TABLE, measure_blocks
from opinion_model.batch.remarks import Remarks, fresh_hint
from opinion_model.batch.schedule import MANY_POINTS, Goal, Resources, Store, run_points
from opinion_model.batch.sensitivity import Outcomes, check_runs_repeat
from opinion_model.batch.sweep_theory import FEW_RUNS, SweepTheory
from opinion_model.building.designs import Design
from opinion_model.building.grid import RUN_COLUMNS, SUMMARY_COLUMNS, Grid
from opinion_model.core.ending import Habits
from opinion_model.core.measures import MeasureTable
from opinion_model.core.runs import CLUSTER_COLUMNS, Chunk, run_columns
from opinion_model.core.tally import SpreadTally
from opinion_model.display.findings import (
    LEFT_OUT,
    LEFT_RANGE,
    NO_INTERVAL,
    ONLY_BY_CHANCE,
    WIDENED,
    Margins,
    Row,
    SweepFindings,
)
from opinion_model.display.measure_notes import Circumstances, Measured, measure_notes
from opinion_model.display.sensitivity import COLUMNS, Sensitivity
from opinion_model.display.summary import Summary
from opinion_model.engines.mistakes import BadOpinion
from opinion_model.files.own_csv import write_csv
from opinion_model.measuring.plan import BESIDE_MEAN
from opinion_model.theory.margins import ValueLimits
from opinion_model.theory.prediction import Prediction, estimated_sd, value_variance

_SHOWING_RUNS = 100  # below this, their shared luck shows in a cloud of points


class _Point(Summary):
    """With the figures of its prediction, which itself is too large to keep."""

    def __init__(self, job: Job, prediction: Prediction) -> None:
        limits = ValueLimits.of(prediction, job.ending)
        super().__init__(job.scenario, job.ending, limits, job.plan.asked or ())
        self.measures.first_run = job.first_run
        self.hint, self.names = fresh_hint(job.scenario), list[str]()
        self.circumstances = Circumstances.of(job.scenario, job.ending, job.plan.split)
        variance = value_variance(prediction, job.ending)
        self.predicted_mean = prediction.average_opinion
        self.predicted_sd = None if variance is None else math.sqrt(variance)
        self.diverges = prediction._diverges
        self.stays_agreed = prediction._stays_agreed
        self.optional: Row = {}
        if sd := estimated_sd(prediction):
            lowest = math.sqrt(max(sd**2 - (prediction.variance_estimate_error or 0), 0))
            self.optional = {"estimated_sd": sd, "estimated_sd_error": sd - lowest}
        if job.ending.may_fluctuate and prediction.average_opinion_variance is not None:
            self.optional["predicted_step_sd"] = math.sqrt(prediction.average_opinion_variance)

    @property
    def drawn(self) -> SpreadTally:
        """The values, or time averages if there are none."""
        return self.values if self.values.count else self.usable

    @property
    def margins(self) -> float | list[float] | None:
        mean, margin = self.drawn.mean, self.limits.margin(self.drawn)
        interval = self.limits.interval(self.drawn)
        if self.is_identical or mean is None or margin is None or interval is None:
            return None
        is_whole = interval == (mean - margin, mean + margin)
        return margin if is_whole else [mean - interval[0], interval[1] - mean]

    def row(self, number: int, table: MeasureTable) -> Row:
        """Without the columns that do not apply here."""
        interval = None if self.is_identical else self.limits.sd_interval(self.values)
        row = {
            "runs": self.runs,
            "converged": self.converged,
            "mean": self.values.mean,
            "sd": self.values.sd,
            "predicted_mean": self.predicted_mean,
            "predicted_sd": self.predicted_sd,
            "point": number,
            **dict(zip(("sd_low", "sd_high"), interval or (None, None), strict=True)),
            **{name: self.mean_of(name) for name in self.others},
            **self.optional,
        }
        if "time_average" in row:
            row["time_average_sd"] = self.others["time_average"].sd
        if "clusters" in row:
            row = dict.fromkeys(CLUSTER_COLUMNS) | row | {"consensus": self.united / self.runs}
        for name in table.names:
            end = table.at_end(name)
            row |= {name: end["mean"], **{f"{name}_{x}": end[x] for x in BESIDE_MEAN}}
        return row


def _in_order(names: Iterable[str], order: Sequence[str]) -> list[str]:
    """A column that a release has keeps its place; later ones follow."""
    found = dict.fromkeys(names)
    return [name for name in order if name in found] + [x for x in found if x not in order]


class Swept(NamedTuple):
    rows: list[Row]
    margins: Margins
    names: list[list[str]]  # of each point's chunks
    notes: list[str]
    remarks: Remarks
    tables: list[MeasureTable]
    run_columns: list[str]  # that only some points may have
    sensitivity: Sensitivity | None


def _place(grid: Grid, number: int) -> str:
    cells = grid.cells(number).items()
    return ", ".join(f"{k}={x:g}" if isinstance(x, float) else f"{k}={x}" for k, x in cells)


def _naming_divergence(
    made: Iterator[tuple[Task, Chunk]], grid: Grid, job_at: Callable[[int], Job]
) -> Iterator[tuple[Task, Chunk]]:
    """Chunks come in order, so a run that blew up is of the last point to come, or the next."""
    last = 0
    try:
        for task, chunk in made:
            last = task.point
            yield task, chunk
    except BadOpinion as error:
        for number in range(min(last + 1, grid.size - 1), last - 1, -1):
            if divergence := job_at(number).divergence():
                advice = "Leave that point out, or give a small --steps N."
                said = f"At {_place(grid, number)}: {divergence} {advice}"
                raise BadOpinion(f"{error}\n{said}") from None
        raise


def run_grid(
    grid: Grid,
    job_at: Callable[[int], Job],
    goal: Goal,
    resources: Resources,
    store: Store,
    finals: Finals | None,
    exact: bool | None,
) -> Swept:
    points, theory = list[_Point](), SweepTheory(grid, goal, exact)
    remarks, outcomes = Remarks(), Outcomes(grid, goal.runs) if grid.has_chance else None
    if outcomes is not None:
        check_runs_repeat(job_at, grid.size)
    made = run_points(job_at, points.__getitem__, grid.size, goal, resources, store)
    for task, chunk in _naming_divergence(made, grid, job_at):
        if task.point == len(points):
            points.append(_Point(task.job, theory.of_value(task.job)))
        points[task.point].add(chunk, task.job.ending)
        points[task.point].names.append(task.name)
        remarks.add(task, chunk)
        if points[task.point].stays_agreed:
            remarks.trust_agreement(task.point)
        if finals is not None:
            finals.add(task.point, task.first_run, task.name, chunk)
        if outcomes is not None:
            outcomes.add(task, chunk)

    plan = task.job.plan
    tables = theory.tables(points, plan, job_at)
    rows = [point.row(k, tables[k]) for k, point in enumerate(points)]
    columns = _in_order((name for row in rows for name in row), SUMMARY_COLUMNS)
    rows = [grid.beside(k, {name: row.get(name) for name in columns}) for k, row in enumerate(rows)]
    notes = remarks.notes + _imprecise(points, goal.precision)
    notes += _on_figures(points, task.job.ending.habits) + _unsettled(points)
    if diverging := [number for number, point in enumerate(points) if point.diverges]:
        notes.append(
            f"At {counted(len(diverging), 'point')}, first at {_place(grid, diverging[0])}, the "
            "class diverges: opinions or their variance grow without bound."
        )
    if plan.measures:
        found = [Measured(x, tables[k], x.circumstances) for k, x in enumerate(points)]
        notes += measure_notes(found, plan.asked or (), goal.precision)
    notes += _on_chance(grid, points) + ([] if outcomes else theory.notes)
    optional = [*CLUSTER_COLUMNS] if any("clusters" in point.others for point in points) else []
    optional += [name for table in tables for name in table.names]
    margins, names = [x.margins for x in points], [x.names for x in points]
    sensitivity = outcomes.sensitivity(task.job) if outcomes else None
    columns = list(dict.fromkeys(optional))
    return Swept(rows, margins, names, notes, remarks, tables, columns, sensitivity)


def _on_chance(grid: Grid, points: list[_Point]) -> list[str]:
    if grid.has_chance:
        hint = max(point.hint for point in points).strip()
        return [f"{hint} Only then does chance cover it."] if hint else []
    runs, may_differ = max(x.runs for x in points), any(x.can_differ is not False for x in points)
    are_few = runs < FEW_RUNS and grid.size > MANY_POINTS
    are_few |= runs < _SHOWING_RUNS and isinstance(grid, Design)
    if not are_few or "seed" in grid.vary or not may_differ:
        return []
    remedy = "."
    if isinstance(grid, Design):
        remedy = ", or also vary seed=0:1000000." if grid.sampling else ", or add a column seed."
    return [
        f"All points share the luck of {counted(runs, 'run')}, which can pass for a pattern. Give "
        f"more --runs{remedy}"
    ]


def _on_figures(points: list[_Point], habits: Habits) -> list[str]:
    unfinished = sum(point.values.count < point.runs for point in points)
    identical = sum(x.is_identical and not x.measures.have_differed for x in points)
    widened = sum(x.limits.is_widened(x.drawn) for x in points if not x.is_identical)
    notes = []
    if unfinished:
        notes.append(f"At {counted(unfinished, 'point')}, some runs did not converge: {LEFT_OUT}")
        if not habits.foreseeable:
            notes[-1] += " It may be only state or ties that move: --steps N counts every run."
        elif any(point.optional.get("predicted_step_sd") for point in points):
            notes[-1] += (
                " A time average varies less than the mean opinion at one step, whose exact sd is "
                "predicted_step_sd. To measure that, give --steps N."
            )
    if identical:
        where = f"At {counted(identical, 'point')}"
        notes.append(
            f"{where}, all runs had the same value and length, {NO_INTERVAL} {ONLY_BY_CHANCE}"
            if points[0].can_differ is None
            else f"{where}, runs cannot differ in value, {NO_INTERVAL}"
        )
        notes[-1] += max(point.hint for point in points if point.is_identical)
    if widened:
        notes.append(f"At {counted(widened, 'point')}, {WIDENED}")
    return [*notes, LEFT_RANGE] if any(point.left_range for point in points) else notes


def _imprecise(points: list[_Point], precision: float | None) -> list[str]:
    short = [k for k, point in enumerate(points) if point.shortfall(precision)]
    if not short:
        return []
    worst = max(short, key=lambda k: points[k].margin or math.inf)
    return [
        f"The precision was not reached at {len(short):,} of {counted(len(points), 'point')}: at "
        f"point {worst}, the worst, {points[worst].shortfall(precision)}."
    ]


def _unsettled(points: list[_Point]) -> list[str]:
    def is_off(point: _Point) -> bool:
        if point.predicted_mean is None or point.usable.count == point.values.count:
            return False
        margin = point.limits.margin(point.usable, 0.001 / len(points))
        return bool(margin and abs(float(point.usable.means) - point.predicted_mean) > margin)

    off = sum(map(is_off, points))
    if not off:
        return []
    return [
        f"At {counted(off, 'point')}, time_average is further from the prediction than chance "
        "explains. The runs may not have forgotten their start: try a longer --burn-in."
    ]


def run_blocks(
    grid: Grid, runs: int, names: list[list[str]], store: Store, optional: list[str]
) -> Iterator[Row]:
    for point, chunk_names in enumerate(names):
        first = grid.first_run(point, runs)
        for name in chunk_names:
            columns = run_columns(store[name], first)
            first += len(columns["run"])
            columns = dict.fromkeys(optional) | columns | {"point": point}
            yield grid.beside(point, {x: columns[x] for x in _in_order(columns, RUN_COLUMNS)})


def write_sweep(
    result: SweepFindings, blocks: Iterator[Row], folder: ResultFolder, **more: Any
) -> None:
    """``more`` goes in the manifest."""
    from opinion_model.display.plots.measures import courses_figure
    from opinion_model.display.plots.sensitivity import sensitivity_figure
    from opinion_model.display.plots.style import save_figure
    from opinion_model.display.plots.sweeps import sweep_figure

    with folder.writing("runs.csv") as file:
        write_csv(file, blocks)
    with folder.writing("summary.csv") as file:
        write_csv(file, [{x: [row[x] for row in result.rows] for x in result.rows[0]}])
    with folder.writing("sweep.png") as file:
        save_figure(sweep_figure(result), file, "png")
    if result._titles:
        with folder.writing(TABLE) as file:
            write_csv(file, measure_blocks(result._tables, is_sweep=True))
    if len(result._tables[0].steps) > 0:
        with folder.writing(FIGURE) as file:
            save_figure(courses_figure(result), file, "png")
    if (sensitivity := result._sensitivity) is not None:
        with folder.writing("sensitivity.csv") as file:
            write_csv(file, [{x: [row[x] for row in sensitivity.rows] for x in COLUMNS}])
        with folder.writing("sensitivity.png") as file:
            save_figure(sensitivity_figure(result), file, "png")
        more["sensitivity"] = sensitivity._asdict()
    folder.finish(result.rows, margins=result._margins, **more)

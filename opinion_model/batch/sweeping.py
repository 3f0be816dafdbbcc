"""The runs of every point of a grid, and their tables."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from opinion_model.basics.errors import counted
from opinion_model.batch.chunks import Job, Task
from opinion_model.batch.finals import Finals
from opinion_model.batch.folders import ResultFolder
from opinion_model.batch.remarks import Remarks
from opinion_model.batch.sameness import fresh_hint
from opinion_model.batch.schedule import Goal, Means, Store, run_points
from opinion_model.building.grid import Grid
from opinion_model.core.ending import can_differ
from opinion_model.core.runs import DIVISION, Chunk, run_columns
from opinion_model.core.tally import SpreadTally, Tally
from opinion_model.display.findings import (
    LEFT_RANGE,
    ONLY_BY_CHANCE,
    Margins,
    Row,
    SweepFindings,
    margins_of,
)
from opinion_model.files.csv_out import write_csv
from opinion_model.theory.margins import Possible
from opinion_model.theory.prediction import estimated_sd, value_variance

_ESTIMATED = ("estimated_sd", "estimated_sd_error")


class _Point:
    """What is kept of one point: little, since there may be very many."""

    def __init__(self, job: Job, exact: bool | None) -> None:
        self.runs = self.converged = self.united = 0
        self.cannot_differ = not can_differ(job.scenario, job.ending)
        self.hint = fresh_hint(job.scenario)
        self.is_of_class = job.own_rule is not None
        self.names: list[str] = []
        self.values, self.usable = SpreadTally(), SpreadTally()
        self._ends: set[tuple[float, int]] | None = set() if job.own_rule else None
        self.tallies: dict[str, Tally] = defaultdict(Tally)
        prediction = job.prediction(exact)
        variance = value_variance(prediction, job.ending)
        self.predicted_mean = prediction.average_opinion
        self.predicted_sd = None if variance is None else math.sqrt(variance)
        at_one_step = prediction.average_opinion_variance if job.ending.may_fluctuate else None
        self.step_sd = None if at_one_step is None else math.sqrt(at_one_step)
        self.possible = Possible.of(prediction, job.ending)
        self.estimated: tuple[float, float] | None = None
        if sd := estimated_sd(prediction):
            lowest = math.sqrt(max(sd**2 - (prediction.variance_estimate_error or 0), 0))
            self.estimated = sd, sd - lowest

    def add(self, task: Task, chunk: Chunk) -> None:
        ending, values, converged = task.job.ending, chunk["values"], chunk["converged"]
        self.names.append(task.name)
        self.possible = self.possible.seeing(chunk)
        if self._ends is not None:  # kept only while they are all one
            self._ends |= set(zip(values.tolist(), chunk["steps"].tolist(), strict=True))
            self._ends = self._ends if len(self._ends) == 1 else None
        self.runs += task.runs
        self.converged += int(converged.sum())
        self.values.add(values[ending.counted(converged)])
        self.usable.add(values[ending.usable(converged)])
        self.tallies["mean_steps"].add(chunk["steps"][ending.counted(converged)])
        if ending.may_fluctuate and not converged.all():
            self.tallies["time_average"].add(values[~converged])
        for name in chunk.keys() & {*DIVISION}:
            self.tallies[name].add(chunk[name])
        if "clusters" in chunk:
            self.united += int((chunk["clusters"] == 1).sum())

    @property
    def is_identical(self) -> bool:
        """Whether the runs must have one value or, of a class, had one value and length."""
        return (self._ends is not None or self.cannot_differ) and self.runs > 1

    @property
    def drawn(self) -> SpreadTally:
        """The values, or time averages if there are none."""
        return self.values if self.values.count else self.usable

    @property
    def margins(self) -> float | list[float] | None:
        mean, margin = self.drawn.mean, self.possible.margin(self.drawn)
        interval = self.possible.interval(self.drawn)
        if self.is_identical or mean is None or margin is None or interval is None:
            return None
        is_whole = interval == (mean - margin, mean + margin)
        return margin if is_whole else [mean - interval[0], interval[1] - mean]

    def row(self, number: int, optional: set[str]) -> Row:
        """``optional`` names the columns that some point has a figure for."""
        interval = None if self.is_identical else self.possible.sd_interval(self.values)
        sd_low, sd_high = interval or (None, None)
        means = ("mean_steps", "time_average", "clusters", "polarisation")
        row = {
            "runs": self.runs,
            "converged": self.converged,
            "mean": self.values.mean,
            "sd": self.values.sd,
            "predicted_mean": self.predicted_mean,
            "predicted_sd": self.predicted_sd,
            **{name: self.tallies[name].mean for name in means if name in optional},
            "point": number,
            "sd_low": sd_low,
            "sd_high": sd_high,
        }
        if _ESTIMATED[0] in optional:
            row.update(zip(_ESTIMATED, self.estimated or (None, None), strict=True))
        if "clusters" in optional:
            large = self.tallies["large_clusters"]  # chunks of release 1.1.0 lack them
            row["large_clusters"] = large.mean if large.count == self.runs else None
        if "time_average" in optional:
            row["time_average_sd"] = self.tallies["time_average"].sd
        if "clusters" in optional:
            row["consensus"] = self.united / self.runs if self.tallies["clusters"].count else None
        if "predicted_step_sd" in optional:
            row["predicted_step_sd"] = self.step_sd
        return row


class Swept(NamedTuple):
    rows: list[Row]
    margins: Margins
    names: list[list[str]]  # of each point's chunks
    notes: list[str]
    remarks: Remarks


def run_grid(
    grid: Grid,
    job_at: Callable[[int], Job],
    goal: Goal,
    means: Means,
    store: Store,
    finals: Finals | None,
    exact: bool | None,
) -> Swept:
    points: list[_Point] = []
    remarks = Remarks()
    for task, chunk in run_points(
        job_at, lambda k: points[k].possible, grid.size, goal, means, store
    ):
        if task.point == len(points):
            points.append(_Point(task.job, exact))
        points[task.point].add(task, chunk)
        remarks.add(task, chunk)
        if finals is not None:
            finals.add(task.point, task.first, task.name, chunk)

    optional = {name for point in points for name in point.tallies}
    optional.update(_ESTIMATED if any(point.estimated for point in points) else ())
    optional.update("predicted_step_sd" for point in points if point.step_sd is not None)
    return Swept(
        [grid.cells(k) | point.row(k, optional) for k, point in enumerate(points)],
        [point.margins for point in points],
        [point.names for point in points],
        [
            *remarks.notes,
            *_imprecise(points, goal.precision),
            *_on_figures(points),
            *_unsettled(points),
        ],
        remarks,
    )


def _on_figures(points: list[_Point]) -> list[str]:
    unfinished = sum(point.values.count < point.runs for point in points)
    identical = sum(point.is_identical for point in points)
    widened = sum(x.possible.is_widened(x.drawn) for x in points if not x.is_identical)
    notes = []
    if unfinished:
        notes.append(
            f"At {counted(unfinished, 'point')}, some runs did not converge: mean and sd leave "
            "them out, and time_average covers those that kept fluctuating."
        )
        if points[0].is_of_class:
            notes[-1] += " It may be only state or ties that move: --steps N counts every run."
        elif any(point.step_sd for point in points):
            notes[-1] += (
                " A time average varies less than the mean opinion at one step, whose exact sd is "
                "predicted_step_sd. To measure that, give --steps N."
            )
    if identical:
        where = f"At {counted(identical, 'point')}"
        notes.append(
            f"{where}, all runs had the same value and length, so no interval is given. "
            + ONLY_BY_CHANCE
            if points[0].is_of_class
            else f"{where}, runs cannot differ in value, so no interval is given."
        )
        notes[-1] += max(point.hint for point in points if point.is_identical)
    if widened:
        notes.append(
            f"At {counted(widened, 'point')}, the intervals of mean and sd are widened for "
            "outcomes not yet seen."
        )
    return notes + [LEFT_RANGE] * any(point.possible.was_left for point in points)


def _imprecise(points: list[_Point], precision: float | None) -> list[str]:
    if precision is None:
        return []
    margins = [point.possible.margin(point.usable) for point in points]
    short = {k: x or math.inf for k, x in enumerate(margins) if x is None or x > precision}
    if not short:
        return []
    worst = max(short, key=short.__getitem__)
    reached = "no interval" if margins[worst] is None else f"only ±{short[worst]:.3g}"
    return [
        f"The precision was not reached at {len(short):,} of {counted(len(points), 'point')}: at "
        f"point {worst}, the worst, {points[worst].runs:,} runs give {reached}."
    ]


def _unsettled(points: list[_Point]) -> list[str]:
    def is_off(point: _Point) -> bool:
        if point.predicted_mean is None or point.usable.count == point.values.count:
            return False
        margin = point.possible.margin(point.usable, 0.001 / len(points))
        return bool(margin and abs(float(point.usable.means) - point.predicted_mean) > margin)

    off = sum(map(is_off, points))
    return [
        f"At {counted(off, 'point')}, time_average is further from the prediction than chance "
        "explains. The runs may not have forgotten their start: try a longer --burn-in."
    ] * bool(off)


def run_blocks(grid: Grid, names: list[list[str]], store: Store, clusters: bool) -> Iterator[Row]:
    for point, chunk_names in enumerate(names):
        first = 0
        for name in chunk_names:
            columns = run_columns(store[name], first)
            first += len(columns["run"])
            columns |= {name: None for name in DIVISION if clusters and name not in columns}
            last = {"large_clusters": columns.pop("large_clusters")} if clusters else {}
            yield {**grid.cells(point), **columns, "point": point, **last}


def write_sweep(
    result: SweepFindings, blocks: Iterator[Row], folder: ResultFolder, **more: Any
) -> None:
    """``more`` goes in the manifest."""
    from opinion_model.display.plots.style import save_figure
    from opinion_model.display.plots.sweeps import sweep_figure

    with folder.writing("runs.csv") as file:
        write_csv(file, blocks)
    with folder.writing("summary.csv") as file:
        write_csv(file, result.rows)
    with folder.writing("sweep.png") as file:
        save_figure(sweep_figure(result), file, "png")
    folder.finish(result.rows, margins=margins_of(result), **more)

"""The runs of every point of a grid, and their tables."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator

from opinion_model.batch.chunks import Job
from opinion_model.batch.folders import ResultFolder
from opinion_model.batch.schedule import Goal, Means, Store, run_points
from opinion_model.building.grid import Grid
from opinion_model.core.runs import run_columns
from opinion_model.core.tally import SpreadTally, Tally
from opinion_model.display.findings import Margins, Row, SweepFindings, margins_of
from opinion_model.files.csv_out import write_csv
from opinion_model.theory.margins import Possible
from opinion_model.theory.prediction import Prediction, estimated_sd

_ESTIMATED = ("estimated_sd", "estimated_sd_error")


def run_grid(
    grid: Grid,
    job_at: Callable[[int], Job],
    goal: Goal,
    means: Means,
    store: Store,
    exact: bool | None,
) -> tuple[list[Row], Margins, list[list[str]]]:
    """The summary's rows, the margins of their means, and the names of each point's chunks."""
    tallies: list[dict[str, Tally]] = [defaultdict(Tally) for _ in range(grid.size)]
    values = [SpreadTally() for _ in range(grid.size)]
    names: list[list[str]] = [[] for _ in range(grid.size)]
    predicted: dict[int, Row] = {}
    estimated: dict[int, tuple[float, float]] = {}
    possible: dict[int, Possible] = {}
    counts, converged_counts = [0] * grid.size, [0] * grid.size
    for task, chunk in run_points(job_at, possible.__getitem__, grid.size, goal, means, store):
        tally, converged = tallies[task.point], chunk["converged"]
        names[task.point].append(task.name)
        counts[task.point] += task.runs
        counted = task.job.ending.counted(converged)
        converged_counts[task.point] += int(converged.sum())
        values[task.point].add(chunk["values"][counted])
        tally["mean_steps"].add(chunk["steps"][counted])
        if task.job.ending.may_fluctuate and not converged.all():
            tally["time_average"].add(chunk["values"][~converged])
        for name in chunk.keys() & {"clusters", "polarisation"}:
            tally[name].add(chunk[name])
        if task.point not in predicted:
            prediction = task.job.prediction(exact)
            predicted[task.point] = _predicted(prediction)
            possible[task.point] = Possible.of(prediction, task.job.ending)
            if sd := estimated_sd(prediction):
                lowest = math.sqrt(max(sd**2 - (prediction.variance_estimate_error or 0), 0))
                estimated[task.point] = sd, sd - lowest

    optional = ("time_average", "clusters", "polarisation")
    extras = [name for name in optional if any(name in tally for tally in tallies)]
    rows = [
        {
            **grid.cells(point),
            "runs": counts[point],
            "converged": converged_counts[point],
            "mean": values[point].mean,
            "sd": values[point].sd,
            **predicted[point],
            **{name: tally[name].mean for name in ("mean_steps", *extras)},
            "point": point,
            **dict(
                zip(
                    ("sd_low", "sd_high"),
                    possible[point].sd_interval(values[point]) or (None, None),
                    strict=True,
                )
            ),
        }
        for point, tally in enumerate(tallies)
    ]
    if estimated:
        for point, row in enumerate(rows):
            row.update(zip(_ESTIMATED, estimated.get(point, (None, None)), strict=True))
    return rows, [possible[k].margin(values[k]) for k in range(grid.size)], names


def _predicted(prediction: Prediction) -> Row:
    variance = prediction.average_opinion_variance
    sd = None if variance is None else math.sqrt(variance)
    return {"predicted_mean": prediction.average_opinion, "predicted_sd": sd}


def run_blocks(grid: Grid, names: list[list[str]], store: Store, clusters: bool) -> Iterator[Row]:
    for point, chunk_names in enumerate(names):
        first = 0
        for name in chunk_names:
            columns = run_columns(store[name], first)
            first += len(columns["run"])
            if clusters and "clusters" not in columns:
                columns |= {"clusters": None, "polarisation": None}
            yield {**grid.cells(point), **columns, "point": point}


def write_sweep(result: SweepFindings, blocks: Iterator[Row], folder: ResultFolder) -> None:
    from opinion_model.display.plots.style import save_figure
    from opinion_model.display.plots.sweeps import sweep_figure

    with folder.writing("runs.csv") as file:
        write_csv(file, blocks)
    with folder.writing("summary.csv") as file:
        write_csv(file, result.rows)
    with folder.writing("sweep.png") as file:
        save_figure(sweep_figure(result), file, "png")
    folder.finish(result.rows, made_up=bool(result.notes), margins=margins_of(result))

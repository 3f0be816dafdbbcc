"""The files of ``run --out``."""

import csv
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from opinion_model.basics.errors import InputError
from opinion_model.batch.chunks import Job
from opinion_model.batch.folders import ResultFolder, open_finished, stored_ending
from opinion_model.building.scenario_files import load_scenario
from opinion_model.core.runs import Chunk, run_columns
from opinion_model.display.findings import Findings
from opinion_model.display.tables import agent_columns
from opinion_model.engines.binding import as_recorded
from opinion_model.engines.own_rules import OwnRule
from opinion_model.files.csv_out import write_csv


def trajectory_blocks(job: Job, runs: range, every: int) -> Iterator[dict[str, Any]]:
    ids = list(job.scenario.ids)
    for run in runs:
        for step, offsets, _ in job.engine.trace(job.seed, run, every):
            yield {"run": run, "step": step, "agent": ids, "opinion": job.ending.origin + offsets}


def write_results(
    results: Findings, job: Job, every: int | None, folder: ResultFolder, **more: Any
) -> None:
    """``more`` goes in the manifest."""
    from opinion_model.display.plots.influence import influence_figure
    from opinion_model.display.plots.overlay import overlay_figure
    from opinion_model.display.plots.style import save_figure

    arrays, prediction = results.arrays, results.prediction
    observed = {"mean": arrays.get("agent_means"), "variance": arrays.get("agent_variances")}
    tables: dict[str, Any] = {
        "runs.csv": [run_columns(arrays)],
        "agents.csv": [agent_columns(prediction) | observed],
    }
    if "clusters" in arrays:
        runs = np.repeat(np.arange(results.runs), arrays["clusters"])
        tables["clusters.csv"] = [
            {"run": runs, "position": arrays["cluster_positions"], "size": arrays["cluster_sizes"]}
        ]
    if every is not None:
        tables["trajectories.csv"] = trajectory_blocks(job, range(results.runs), every)
    for name, blocks in tables.items():
        with folder.writing(name) as file:
            write_csv(file, blocks)
    with folder.writing("overlay.png") as file:
        save_figure(overlay_figure(results), file, "png")
    if prediction.array("shares") is not None:
        with folder.writing("influence.png") as file:
            save_figure(influence_figure(prediction), file, "png")
    summary = {"runs": results.runs, "converged": int(results.converged.sum())}
    folder.finish({**summary, "mean": results.mean, "sd": results.sd}, **more)


class Saved(NamedTuple):
    job: Job
    arrays: Chunk
    manifest: dict[str, Any]


def _columns(path: Path) -> dict[str, tuple[str, ...]]:
    with path.open(encoding="utf-8", newline="") as file:
        return {column[0]: column[1:] for column in zip(*csv.reader(file), strict=True)}


def read_results(folder: str | PathLike[str], agent_class: Any = None) -> Saved:
    manifest = open_finished(folder, "run")
    settings, scenario = manifest["settings"], load_scenario(Path(folder, "scenario.toml"))
    try:
        runs, agents = (_columns(Path(folder, name)) for name in ("runs.csv", "agents.csv"))
        arrays = {
            "values": np.array(runs["value"], float),
            "steps": np.array(runs["steps"], np.int64),
            "converged": np.array([{"True": True, "False": False}[x] for x in runs["converged"]]),
        }
        if len(runs["run"]) != manifest["summary"]["runs"]:
            raise ValueError("runs.csv has lost or gained rows")
        if agents["mean"][0]:
            arrays |= {f"agent_{x}s": np.array(agents[x], float) for x in ("mean", "variance")}
        if "clusters" in runs:
            clusters = _columns(Path(folder, "clusters.csv"))
            arrays["clusters"] = np.array(runs["clusters"], np.int64)
            arrays["polarisation"] = np.array(runs["polarisation"], float)
            arrays["cluster_positions"] = np.array(clusters["position"], float)
            arrays["cluster_sizes"] = np.array(clusters["size"], np.int64)
    except (OSError, ValueError, LookupError, csv.Error) as error:
        raise InputError(f"a table in {folder} is missing or damaged ({error}).") from None
    own_rule = OwnRule.of_folder(settings.get("agent_class"), agent_class, scenario.model)
    scenario = as_recorded(scenario, own_rule, settings.get("dials"))
    ending = stored_ending(scenario, settings, own_rule is not None)
    return Saved(Job(scenario, ending, manifest["seed"], own_rule=own_rule), arrays, manifest)

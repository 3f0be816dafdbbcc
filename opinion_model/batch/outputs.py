"""The files of ``run --out``."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from opinion_model.batch.chunks import Job
from opinion_model.batch.folders import ResultFolder
from opinion_model.batch.measure_files import FIGURE, TABLE, measure_blocks
from opinion_model.core.runs import CLUSTER_COLUMNS, Chunk, run_columns
from opinion_model.core.scenario import Scenario
from opinion_model.display.findings import Findings
from opinion_model.display.tables import agent_columns
from opinion_model.engines.binding import as_recorded
from opinion_model.engines.dynamics import Dynamics
from opinion_model.engines.provenance import Code
from opinion_model.files.own_csv import damaged, read_csv, write_csv


def trajectory_blocks(job: Job, runs: range, every: int) -> Iterator[dict[str, Any]]:
    ids = list(job.scenario.ids)
    for run in runs:
        for step, offsets, _ in job.trace(run, every):
            yield {"run": run, "step": step, "agent": ids, "opinion": job.ending.origin + offsets}


def write_results(
    results: Findings, job: Job, every: int | None, folder: ResultFolder, **more: Any
) -> None:
    """``more`` goes in the manifest."""
    from opinion_model.display.plots.influence import influence_figure
    from opinion_model.display.plots.measures import measures_figure
    from opinion_model.display.plots.overlay import overlay_figure
    from opinion_model.display.plots.style import save_figure

    arrays, prediction = results.arrays, results.prediction
    observed = {"mean": arrays.get("agent_means"), "variance": arrays.get("agent_variances")}
    agents = agent_columns(prediction) | observed
    tables: dict[str, Any] = {"runs.csv": [run_columns(arrays)], "agents.csv": [agents]}
    if "clusters" in arrays:
        runs = np.repeat(np.arange(results.runs), arrays["clusters"])
        positions, sizes = arrays["cluster_positions"], arrays["cluster_sizes"]
        tables["clusters.csv"] = [{"run": runs, "position": positions, "size": sizes}]
    if results._titles:
        tables[TABLE] = measure_blocks([results._table], is_sweep=False)
    if every is not None:
        tables["trajectories.csv"] = trajectory_blocks(job, range(results.runs), every)
    for name, blocks in tables.items():
        with folder.writing(name) as file:
            write_csv(file, blocks)
    with folder.writing("overlay.png") as file:
        save_figure(overlay_figure(results), file, "png")
    if results._titles:
        with folder.writing(FIGURE) as file:
            save_figure(measures_figure(results), file, "png")
    if prediction.array("shares") is not None:
        with folder.writing("influence.png") as file:
            save_figure(influence_figure(prediction), file, "png")
    summary = {"runs": results.runs, "converged": results._summary.converged}
    folder.finish({**summary, "mean": results.mean, "sd": results.sd}, **more)


def read_arrays(
    folder: Path, manifest: dict[str, Any], ids: Sequence[str], measures: Sequence[str]
) -> Chunk:
    """The rows of runs may have been sorted."""
    needed, has_clusters = (
        ["run", "value", "steps", "converged"],
        (folder / "clusters.csv").exists(),
    )
    needed += ["clusters", "polarisation"] if has_clusters else []
    runs = read_csv(folder / "runs.csv", needed).sort_values("run")
    if not np.array_equal(runs["run"], np.arange(manifest["summary"]["runs"])):
        raise damaged(folder / "runs.csv", "it has lost or gained rows")
    if not {*measures} <= {*runs.select_dtypes("number")}:
        raise damaged(folder / "runs.csv", "a measure's column is missing, or has text")
    ours = [x for x in CLUSTER_COLUMNS if x in runs and (has_clusters or x not in measures)]
    arrays = {name: runs[name] for name in ("steps", *ours)}
    if measures:
        arrays["measured"] = runs[list(measures)].astype(float)
    arrays |= {"values": runs["value"], "converged": runs["converged"].astype(bool)}
    agents = read_csv(folder / "agents.csv", ["opinion"], texts=["id", "role"])
    if "mean" in agents and agents["mean"].notna().all():
        if agents["id"].tolist() != [x.encode(errors="replace").decode() for x in ids]:
            raise damaged(folder / "agents.csv", "its rows are no longer the agents, in order")
        arrays |= {f"agent_{x}s": agents[x] for x in ("mean", "variance")}
    if "clusters" in arrays:
        clusters = read_csv(folder / "clusters.csv", ["run", "position", "size"])
        clusters = clusters.sort_values(["run", "position"])
        if not np.array_equal(clusters["run"], np.repeat(runs["run"], runs["clusters"])):
            raise damaged(folder / "clusters.csv", "it has lost or gained rows")
        arrays |= {f"cluster_{x}s": clusters[x] for x in ("position", "size")}
    found = {name: column.to_numpy(copy=True) for name, column in arrays.items()}
    return found | ({"measure_names": np.array(measures)} if measures else {})


def stored_job(scenario: Scenario, manifest: dict[str, Any], agent_class: Any) -> Job:
    """That made a folder's runs of this scenario."""
    settings = manifest["settings"]
    dynamics = Dynamics.of_folder(settings, agent_class, scenario.model)
    scenario = as_recorded(scenario, dynamics, settings.get("dials"))
    lengths = (settings.get(name) for name in ("max_steps", "burn_in", "steps"))
    return Job(scenario, dynamics.ending(scenario, *lengths), manifest["seed"], dynamics)


def doubts_about(job: Job, manifest: dict[str, Any], code: Code | None = None) -> list[str]:
    """Why runs that are made again may not be the folder's."""
    code = code or Code(job.dynamics)
    notes = code.unchecked(manifest)
    if changed := code.change_since(manifest):
        notes.append(f"Warning: since these runs were made, {changed} in {job.dynamics.name}.")
    if job.ending.looks_on and manifest["complete"] and "looked_to" not in manifest:
        notes.append(
            "Warning: an earlier release made these runs, and may have ended them before the "
            "agents acted at a later step. Make them again with --overwrite."
        )
    return notes

"""Repeating one run from a result folder alone."""

from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

from opinion_model.api.results import Trajectory, trajectory_of
from opinion_model.api.scenario import AgentClass, Scenario, public
from opinion_model.basics.errors import InputError, whole_number
from opinion_model.batch.chunks import Job
from opinion_model.batch.folders import read_manifest
from opinion_model.batch.outputs import doubts_about, stored_job
from opinion_model.building.grid import Grid
from opinion_model.engines.choice import check_engine
from opinion_model.files.own_csv import read_blocks


@dataclass(frozen=True)
class Replay:
    """``matches`` says whether runs.csv holds this result; None while the folder is unfinished."""

    seed: int
    run: int
    point: int
    points: int
    parameters: dict[str, Any]
    value: float
    steps: int
    converged: bool
    matches: bool | None
    _job: Job = field(repr=False)
    _notes: list[str] = field(repr=False)

    @property
    def scenario(self) -> Scenario:
        return public(self._job.scenario)

    def trajectory(self, every: int = 1) -> Trajectory:
        return trajectory_of(self._job, self.run, every)

    def to_dict(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}


def replay(
    folder: str | PathLike[str],
    run: int = 0,
    *,
    point: int = 0,
    engine: str = "auto",
    agent_class: AgentClass | None = None,
) -> Replay:
    """Make one run of a saved result again.

    Args:
        folder: what `simulate` or `sweep` wrote as ``out``.
        run: the run's number, from 0.
        point: in a sweep, the row of summary.csv.
        engine: "auto", "batch" or "mesa", as in `simulate`.
        agent_class: the class, if the runs had one of your own. No folder keeps it.

    Returns:
        The run's ``value``, ``steps`` and ``trajectory()``, and whether it ``matches`` the folder.

    Example:
        >>> results = simulate("chain", runs=10, seed=1, out="results/ten")
        >>> replay("results/ten", run=7).matches
        True
    """
    check_engine(engine)
    manifest = read_manifest(folder)
    settings, scenario = manifest["settings"], Scenario.load(Path(folder, "scenario.toml"))
    grid = Grid({}, {})
    if manifest["kind"] == "sweep":
        grid = Grid.of_stored(settings)
    whole_number("point", point, 0, grid.size - 1)
    whole_number("run", run, 0, settings["runs"] - 1)
    parameters = grid.cells(point) if grid.vary else {}
    if grid.vary:
        scenario = public(grid.scenario(scenario, point))
    job = stored_job(scenario, manifest, agent_class)
    job = replace(job, seed=parameters.get("seed", job.seed), engine_name=engine, detailed=False)
    notes = doubts_about(job, manifest)
    saved = _saved(Path(folder, "runs.csv"), grid, run, point) if manifest["complete"] else None
    chunk = job.chunk(run, 1)
    value, steps, converged = (chunk[name].item() for name in ("values", "steps", "converged"))
    matches = None if saved is None else saved == (value, steps)
    where = job.seed, run, point, grid.size, parameters
    return Replay(*where, value, steps, converged, matches, job, notes)


def _saved(path: Path, grid: Grid, run: int, point: int) -> tuple[float, int]:
    for rows in read_blocks(path, ["run", "value", "steps"], grid.text_columns):
        for _, row in rows[(rows["run"] == run) & (rows.get("point", 0) == point)].iterrows():
            return float(row["value"]), int(row["steps"])
    raise InputError(f"{path} has no run {run:,}.")

"""Repeating one run from a result folder alone."""

import csv
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from opinion_model.api.results import Trajectory, trajectory_of
from opinion_model.api.scenario import AgentClass, Scenario, public
from opinion_model.basics.errors import InputError, whole_number
from opinion_model.batch.chunks import Job, check_engine
from opinion_model.batch.folders import read_manifest, stored_ending
from opinion_model.building.grid import Grid
from opinion_model.engines.binding import as_recorded
from opinion_model.engines.own_rules import OwnRule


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

    @property
    def scenario(self) -> Scenario:
        return public(self._job.scenario)

    def trajectory(self, every: int = 1) -> Trajectory:
        return trajectory_of(self._job, self.run, every)

    def to_dict(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_job"}


def replay(
    folder: str | PathLike[str],
    run: int = 0,
    *,
    point: int = 0,
    engine: str = "batch",
    agent_class: AgentClass | None = None,
) -> Replay:
    """Make one run of a saved result again.

    Args:
        folder: what `simulate` or `sweep` wrote as ``out``.
        run: the run's number, from 0.
        point: in a sweep, the row of summary.csv.
        engine: "batch" or "mesa".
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
    own_rule = OwnRule.of_folder(settings.get("agent_class"), agent_class, scenario.model)
    scenario = public(as_recorded(scenario, own_rule, settings.get("dials")))
    ending = stored_ending(scenario, settings, own_rule is not None)
    job = Job(
        scenario,
        ending,
        parameters.get("seed", manifest["seed"]),
        engine,
        detailed=False,
        own_rule=own_rule,
    )

    saved = _saved_row(Path(folder, "runs.csv"), run, point) if manifest["complete"] else None
    chunk = job.chunk(run, 1)
    value, steps, converged = (chunk[name].item() for name in ("values", "steps", "converged"))
    matches = None if saved is None else (saved["value"], saved["steps"]) == (value, steps)
    return Replay(
        job.seed, run, point, grid.size, parameters, value, steps, converged, matches, job
    )


def _saved_row(path: Path, run: int, point: int) -> dict[str, float]:
    try:
        with path.open(encoding="utf-8", newline="") as file:
            for row in csv.DictReader(file):
                if row["run"] == str(run) and row.get("point", "0") == str(point):
                    return {name: float(row[name]) for name in ("value", "steps")}
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is missing or damaged ({error}).") from None
    raise InputError(f"{path} has no run {run:,}.")

"""Runs over a grid of settings, with the prediction beside each point."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from functools import lru_cache, partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from opinion_model.api.comparison import frame_of
from opinion_model.api.finals import FinalTables
from opinion_model.api.scenario import AgentClass, Source, as_scenario
from opinion_model.basics.errors import unknown
from opinion_model.batch import folders
from opinion_model.batch.chunks import Job
from opinion_model.batch.finals import Finals, read_final
from opinion_model.batch.measure_files import measure_frame, read_tables
from opinion_model.batch.outputs import doubts_about
from opinion_model.batch.room import check_finals, check_sweep
from opinion_model.batch.schedule import Goal, Resources, Store, trusting_no_wrong_run
from opinion_model.batch.sweeping import Swept, run_blocks, run_grid, write_sweep
from opinion_model.building.choosing import ready_for
from opinion_model.building.grid import Grid
from opinion_model.building.recipe import changed
from opinion_model.building.settings import checked
from opinion_model.core.ending import Ending
from opinion_model.core.measures import measure_and_group
from opinion_model.core.runs import Chunk
from opinion_model.core.scenario import MADE_UP, Scenario
from opinion_model.core.stream import choose_seed
from opinion_model.display.findings import Margins, Row, SweepFindings
from opinion_model.engines.binding import bind, dial_record, joint_record
from opinion_model.engines.dynamics import Dynamics
from opinion_model.engines.provenance import Code
from opinion_model.files.own_csv import read_csv
from opinion_model.measuring.plan import Plan
from opinion_model.measuring.records import stored_titles

if TYPE_CHECKING:
    import pandas as pd


class Sweep(SweepFindings, FinalTables):
    """What `sweep` returns.

    ``rows`` has a dict for each point, as in summary.csv, and ``summary`` is the same as a
    DataFrame. ``seed`` and ``vary`` say what was run, and ``notes`` what to keep in mind.

    Example:
        >>> grid = sweep("chain", {"listen": "0.2:0.6:0.2"}, runs=10, seed=1)
        >>> grid.summary["listen"].tolist(), len(grid.to_frame())
        ([0.2, 0.4, 0.6], 30)
    """

    _repr_pretty_ = FinalTables._shown_with_notes

    def __init__(
        self,
        seed: int,
        vary: dict[str, list[Any]],
        rows: list[Row],
        runs: Callable[[], Any],
        made_up: bool = False,
        margins: Margins | None = None,
        *,
        notes: Sequence[str] = (),
        own_rule: str | None = None,
        engine: str | None = "batch",
    ) -> None:
        notes, habits = [*notes, MADE_UP] if made_up else [*notes], Dynamics(own_rule or "").habits
        super().__init__(seed, vary, rows, notes, margins, habits)
        self._runs, self.engine, self.own_rule = runs, engine, own_rule

    @staticmethod
    def load(folder: str | PathLike[str]) -> Sweep:
        """The sweep that ``sweep --out`` or ``sweep(out=…)`` saved."""
        manifest = folders.open_finished(folder, "sweep")
        grid = Grid.of_stored({**manifest["settings"], "hold": {}})
        rows = [{**row, **grid.cells(row["point"])} for row in manifest["summary"]]
        path, made_up = Path(folder), manifest.get("made_up", False)
        name = Dynamics.of_folder(manifest["settings"], None).name or None
        notes, engine = folders.stored_notes(manifest), folders.stored_engine(manifest)
        runs, margins = partial(_read_runs, path, grid), manifest.get("margins")
        found = (manifest["seed"], grid.vary, rows, runs, made_up, margins)
        result = Sweep(*found, notes=notes, own_rule=name, engine=engine)
        result._final_table = partial(read_final, path, manifest)
        if titles := stored_titles(manifest):
            result._titles, result._read_tables = titles, partial(read_tables, path, len(rows))
        return result

    @property
    def summary(self) -> pd.DataFrame:
        import pandas as pd

        rows = [{k: math.nan if x is None else x for k, x in row.items()} for row in self.rows]
        return pd.DataFrame(rows)

    @property
    def measures(self) -> pd.DataFrame | None:
        """Each measure's figures at each point, by step and at the end: measures.csv."""
        return measure_frame(self._tables, is_sweep=True) if self._titles else None

    def to_frame(self) -> pd.DataFrame:
        """One row per run, as in runs.csv."""
        return self._runs()

    def plot(self, ax: Any = None, measure: str | None = None) -> Any:
        """Curves for one varied setting, heat maps for two. Returns the figure, or ``ax``.

        Given the name of a ``measure``, it draws only that.
        """
        from opinion_model.display.plots.sweeps import plot_sweep, sweep_figure

        if measure is not None and measure in self.rows[0]:  # a group's is drawn with the others
            measure = measure_and_group(measure)[0]
        if measure is not None and measure not in self._titles:
            raise unknown("measure", measure, self._titles)
        if ax is None:
            return sweep_figure(self, shown=True, only=measure)
        usual = "mean" if self._habits.keeps_range else "polarisation"
        return plot_sweep(self, ax, measure or next(iter(self._titles), usual))

    def __repr__(self) -> str:
        return f"<Sweep of {', '.join(self.vary)}: {len(self.rows):,} points, seed={self.seed}>"


def sweep(
    scenario: Source,
    vary: Mapping[str, Any],
    runs: int | None = None,
    seed: int | None = None,
    *,
    precision: float | None = None,
    max_steps: int | None = None,
    burn_in: int | None = None,
    steps: int | None = None,
    exact: bool | None = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
    agent_class: AgentClass | None = None,
    keep_final: bool = False,
    measures: Any = None,
    every: int | None = None,
    split: str | None = None,
    **settings: Any,
) -> Sweep:
    """Simulate every combination of some settings.

    All points share one seed, so each repeats what `simulate` gives there.

    Args:
        scenario: a `Scenario`, a preset's name, or the path of a TOML file.
        vary: for each setting or dial, a list of values or a range such as "0.1:0.9:0.1".
        runs: how many at each point; 1,000 by default. With ``precision``, the most allowed.
        seed: fixes every run. Without one it is the scenario's, or else drawn and reported.
        precision: add runs until the 95% interval of the mean, or of ``measures``, is ± this.
        max_steps: the longest run: a million, or 2,000 where opinions may never rest.
        burn_in: steps left out of time averages; by default, half.
        steps: make exactly this many steps and count every run, in place of those two.
        exact: True works out exact variances above 2,000 agents too; False skips them above 200.
        out: a folder for tables and figures. A call that was interrupted resumes there.
        overwrite: replace other results in that folder.
        workers: threads; by default one per core.
        scheduler: the address of a Dask scheduler, to make the runs there.
        progress: whether to show a bar; by default, only in a terminal.
        agent_class: a subclass of `Follower` or `Leader`, "FILE.py:NAME", a published model's name,
            or a list with a class for each role.
        keep_final: keep each run's last opinions, state and ties, as ``final`` and ``final_ties``.
        measures: outcomes to report, as a list or a dict by name. Each is a built-in's name, a
            state's name, a function of ``now``, or "FILE.py:FUNCTION". A class adds its own.
        every: take them at every so-manyth step, as well as at the end.
        split: take them for each group too: "role", or a column of the agents.
        **settings: settings that hold at every point, ``dials`` among them.

    Returns:
        A `Sweep`, with a row for each point.

    Example:
        >>> grid = sweep("chain", {"leader_listen": [0.1, 0.9]}, runs=100, seed=1)
        >>> [round(row["predicted_sd"], 3) for row in grid.rows]
        [0.071, 0.014]
    """
    base: Scenario = as_scenario(scenario)
    if settings.get("model") is not None:
        base = changed(base, model=settings.pop("model"))
    dynamics = Dynamics.of(agent_class, base.model)
    plan = Plan.of(dynamics, measures, every, split)
    base = ready_for(plan.ready(base), settings.get("events"))
    if dynamics.dials or dynamics.model != base.model:
        base = bind(base, dynamics, must_be_used=False)  # so that the folder keeps its columns
    grid = Grid.of(vary, checked(settings), dynamics.dials)
    goal, resources = Goal.of(runs, precision), Resources(workers, scheduler, progress)
    seed = base.seed if seed is None else choose_seed(seed)

    @lru_cache(maxsize=1)
    def scenario_at(point: int) -> Scenario:
        return grid.scenario(base, point, partial(bind, given=dynamics))

    def ending_at(point: int) -> Ending:
        return dynamics.ending(scenario_at(point), max_steps, burn_in, steps)

    if precision is None:
        check_sweep(goal.runs * grid.size, out)
    ending_at(0)
    agents, record, built = 0, dict[str, Any](), list[bytes]()
    for point in range(grid.size):  # a bad point should fail now, not hours in
        agents += scenario_at(point).agents
        plan.names(scenario_at(point))
        built += [hashlib.sha256(x.digest).digest() for x in scenario_at(point).events]
        if max_steps is not None or burn_in is not None:
            ending_at(point)
        record = joint_record(record, dial_record(scenario_at(point), dynamics), dynamics)
    if keep_final:
        check_finals(goal.first_runs * agents, out)

    with ExitStack() as stack:
        folder = None
        if out is not None:
            command = {**grid.stored, **vars(goal), "max_steps": max_steps, "burn_in": burn_in}
            command |= {"exact": exact, "steps": steps and int(steps)}
            code = Code(dynamics)
            command |= {"keep_final": bool(keep_final) or None, **code.settings(record)}
            folder = stack.enter_context(folders.ResultFolder(out))
            seed = folder.claim("sweep", base, seed, command, overwrite, code, plan, built)
        chosen, first = choose_seed(seed), scenario_at(0)

        def job_at(point: int, miscompiled: str = "") -> Job:
            own_seed = grid.point(point).get("seed", chosen)
            asked = (scenario_at(point), ending_at(point), own_seed, dynamics)
            kept: Any = {"detailed": False, "keeps_final": bool(keep_final)}
            return Job(*asked, **kept, miscompiled=miscompiled, plan=plan)

        if folder is not None and folder.complete:
            result = Sweep.load(folder.path)
            doubts = doubts_about(job_at(0), folders.read_manifest(folder.path))
            result.notes = list(dict.fromkeys(result.notes + doubts + folder.notes))
            return result

        chunks: Store = folder.chunks if folder else dict[str, Chunk]()

        def make(miscompiled: str) -> tuple[Swept, Finals | None]:
            finals = None
            if keep_final:
                finals = Finals(lambda _, name: chunks[name], scenario_at, lambda k: {"point": k})
            jobs = partial(job_at, miscompiled=miscompiled)
            return run_grid(grid, jobs, goal, resources, chunks, finals, exact), finals

        swept, finals = trusting_no_wrong_run(make)

        def blocks() -> Iterator[Row]:
            return run_blocks(grid, swept.names, chunks, swept.run_columns)

        notes = [*dynamics.notes(first), *swept.notes, *(folder.notes if folder else ())]
        table = partial(_read_runs, folder.path, grid) if folder else lambda: frame_of(blocks())
        found = (chosen, grid.vary, swept.rows, table, first.made_up, swept.margins)
        name, engine_used = dynamics.name or None, swept.remarks.engine
        result = Sweep(*found, notes=notes, own_rule=name, engine=engine_used)
        result._titles, result._tables = plan.titles, swept.tables
        if folder is not None:
            manifest: Row = {"made_up": first.made_up, "engine": result.engine, "notes": notes}
            manifest |= swept.remarks.for_manifest
            manifest |= {"final": finals.write(folder)} if finals else {}
            write_sweep(result, blocks(), folder, **manifest)
            result._final_table = partial(read_final, folder.path, manifest)
        elif finals is not None:
            result._final_table = finals.frame
        result.notes += swept.remarks.engine_notes
        return result


def _read_runs(folder: Path, grid: Grid) -> pd.DataFrame:
    return read_csv(folder / "runs.csv", ["run", "value", "steps"], grid.text_columns)

"""Runs over a grid of settings, with the prediction beside each point."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from functools import lru_cache
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from opinion_model.api.scenario import Source, as_scenario
from opinion_model.batch.chunks import Job
from opinion_model.batch.folders import ResultFolder, open_finished
from opinion_model.batch.room import check_sweep
from opinion_model.batch.schedule import Goal, Means, Store
from opinion_model.batch.sweeping import run_blocks, run_grid, write_sweep
from opinion_model.building.grid import Grid
from opinion_model.building.settings import checked
from opinion_model.core.ending import ending_of
from opinion_model.core.scenario import MADE_UP
from opinion_model.core.stream import choose_seed
from opinion_model.display.findings import Margins, Row, SweepFindings
from opinion_model.engines.binding import bind

if TYPE_CHECKING:
    import pandas as pd


class Sweep(SweepFindings):
    """What `sweep` returns. ``rows`` holds a dict per point, as in summary.csv."""

    def __init__(
        self,
        seed: int,
        vary: dict[str, list[Any]],
        rows: list[Row],
        runs: Callable[[], Any],
        made_up: bool = False,
        margins: Margins | None = None,
    ) -> None:
        super().__init__(seed, vary, rows, [MADE_UP] if made_up else [], margins)
        self._runs = runs

    @staticmethod
    def load(folder: str | PathLike[str]) -> Sweep:
        """The sweep that ``sweep --out`` or ``sweep(out=…)`` saved."""
        manifest = open_finished(folder, "sweep")
        grid = Grid.of(manifest["settings"]["vary"], {})
        rows = [{**row, **grid.cells(row["point"])} for row in manifest["summary"]]
        path, made_up = Path(folder), manifest.get("made_up", False)
        return Sweep(
            manifest["seed"],
            grid.vary,
            rows,
            lambda: _read_runs(path),
            made_up,
            manifest.get("margins"),
        )

    @property
    def summary(self) -> pd.DataFrame:
        import pandas as pd

        rows = [{k: math.nan if x is None else x for k, x in row.items()} for row in self.rows]
        return pd.DataFrame(rows)

    def to_frame(self) -> pd.DataFrame:
        """One row per run, as in runs.csv."""
        return self._runs()

    def plot(self, ax: Any = None) -> Any:
        """Curves for one varied setting, heat maps for two. Returns the figure, or ``ax``."""
        from opinion_model.display.plots.sweeps import plot_sweep, sweep_figure

        return sweep_figure(self, shown=True) if ax is None else plot_sweep(self, ax)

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
    **settings: Any,
) -> Sweep:
    """Simulate every combination in ``vary``, such as ``{"listen": "0.1:0.9:0.1"}``.

    Any ``settings`` hold at every point. All points use one seed, so each repeats what `simulate`
    gives there. With ``out``, runs stream to that folder and an interrupted call resumes.
    """
    base, grid = as_scenario(scenario), Grid.of(vary, checked(settings))
    goal, means = Goal.of(runs, precision), Means(workers, scheduler, progress)
    seed = base.seed if seed is None else choose_seed(seed)
    scenario_at = lru_cache(maxsize=1)(lambda point: bind(grid.scenario(base, point), None))
    if precision is None:
        check_sweep(goal.runs * grid.size, out)
    # A bad point should fail now, not hours in.
    for point in range(grid.size):
        if (max_steps, burn_in, steps) != (None, None, None):
            ending_of(scenario_at(point), max_steps, burn_in, steps=steps)
        scenario_at(point)

    with ExitStack() as stack:
        folder = None
        store: Any = {}
        if out is not None:
            command = {**vars(grid), **vars(goal), "max_steps": max_steps, "burn_in": burn_in}
            folder = stack.enter_context(ResultFolder(out))
            seed = folder.claim(
                "sweep",
                base,
                seed,
                {**command, "exact": exact, "steps": steps and int(steps)},
                overwrite,
            )
            if folder.complete:
                return Sweep.load(out)
        chosen, made_up = choose_seed(seed), scenario_at(0).made_up

        def job_at(point: int) -> Job:
            here = scenario_at(point)
            own_seed = grid.point(point).get("seed", chosen)
            return Job(
                here, ending_of(here, max_steps, burn_in, steps=steps), own_seed, detailed=False
            )

        chunks: Store = folder.chunks if folder else store
        rows, margins, names = run_grid(grid, job_at, goal, means, chunks, exact)

        def blocks() -> Iterator[Row]:
            return run_blocks(grid, names, chunks, "clusters" in rows[0])

        if folder is None:
            return Sweep(chosen, grid.vary, rows, lambda: _joined(blocks()), made_up, margins)
        result = Sweep(chosen, grid.vary, rows, lambda: _read_runs(folder.path), made_up, margins)
        write_sweep(result, blocks(), folder)
        return result


def _joined(blocks: Iterator[Row]) -> pd.DataFrame:
    import pandas as pd

    frames = (pd.DataFrame({k: math.nan if x is None else x for k, x in b.items()}) for b in blocks)
    return pd.concat(frames, ignore_index=True)


def _read_runs(folder: Path) -> pd.DataFrame:
    import pandas as pd

    frame = pd.read_csv(folder / "runs.csv")
    # Some versions of pandas miss a float's last digit as they read.
    floats = list(frame.select_dtypes(float))
    frame[floats] = pd.read_csv(folder / "runs.csv", usecols=floats, dtype=str)[floats].astype(
        float
    )
    return frame

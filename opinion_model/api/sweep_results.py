"""What a sweep has found."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from opinion_model.api.finals import FinalTables
from opinion_model.basics.errors import counted, unknown
from opinion_model.batch import folders
from opinion_model.batch.finals import read_final
from opinion_model.batch.measure_files import measure_frame, read_tables
from opinion_model.building.designs import Design, stored_grid
from opinion_model.building.grid import Grid
from opinion_model.core.measures import measure_and_group
from opinion_model.core.scenario import MADE_UP
from opinion_model.display.findings import Margins, Row, SweepFindings
from opinion_model.display.sensitivity import COLUMNS, Sensitivity, describe_sensitivity
from opinion_model.engines.dynamics import Dynamics
from opinion_model.files.own_csv import read_csv
from opinion_model.measuring.records import stored_titles

if TYPE_CHECKING:
    import pandas as pd


class Sweep(SweepFindings, FinalTables):
    """What `sweep` returns.

    ``rows`` has a dict for each point, as in summary.csv, and ``summary`` is the same as a
    DataFrame. ``seed`` and ``vary`` say what was run, and ``notes`` what to keep in mind. After
    ``sensitivity=True``, print it for a report; ``sensitivity`` and ``verdict`` have its parts.

    Example:
        >>> grid = sweep("chain", {"listen": "0.2:0.6:0.2"}, runs=10, seed=1)
        >>> grid.summary["listen"].tolist(), len(grid.to_frame())
        ([0.2, 0.4, 0.6], 30)
    """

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
        grid = stored_grid({**manifest["settings"], "hold": {}})
        rows = [{**row, **grid.cells(row["point"])} for row in manifest["summary"]]
        path, made_up = Path(folder), manifest.get("made_up", False)
        name = Dynamics.of_folder(manifest["settings"], None).name or None
        notes, engine = folders.stored_notes(manifest), folders.stored_engine(manifest)
        runs, margins = partial(read_runs, path, grid), manifest.get("margins")
        found = (manifest["seed"], grid.vary, rows, runs, made_up, margins)
        result = Sweep(*found, notes=notes, own_rule=name, engine=engine)
        sensitivity = manifest.get("sensitivity")
        result._take_design(grid, sensitivity and Sensitivity(**sensitivity))
        result._final_table = partial(read_final, path, manifest)
        if titles := stored_titles(manifest):
            result._titles, result._read_tables = titles, partial(read_tables, path, len(rows))
        return result

    def _take_design(self, grid: Grid, sensitivity: Sensitivity | None) -> None:
        self._is_grid, self._sensitivity = not isinstance(grid, Design), sensitivity
        if isinstance(grid, Design) and grid.sampling:
            self._ranges = grid.sampling.ranges

    @property
    def sensitivity(self) -> pd.DataFrame | None:
        """Each setting's indices for each measure, if they were asked for: sensitivity.csv."""
        import pandas as pd

        return self._sensitivity and pd.DataFrame(self._sensitivity.rows, columns=COLUMNS)

    @property
    def verdict(self) -> str | None:
        """With a sensitivity: a line for each measure, on what matters to it."""
        return self._sensitivity and self._sensitivity.verdict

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
        """Draw it, and return the figure, or ``ax``.

        A grid gives curves for one varied setting, and heat maps for two. Other points give each
        measure against each setting, and a sensitivity its indices. Given the name of a
        ``measure``, it draws only that.
        """
        from opinion_model.display.plots.sensitivity import plot_indices, sensitivity_figure
        from opinion_model.display.plots.sweeps import plot_sweep, sweep_figure

        if self._sensitivity is not None:
            names = list(self._sensitivity.verdicts)
            if measure is not None and measure not in names:
                raise unknown("measure", measure, names)
            if ax is None:
                return sensitivity_figure(self, shown=True, only=measure)
            return plot_indices(self, ax, measure or names[0])
        if measure is not None and measure in self.rows[0]:  # a group's is drawn with the others
            measure = measure_and_group(measure)[0]
        if measure is not None and measure not in self._titles:
            raise unknown("measure", measure, self._titles)
        if ax is None:
            return sweep_figure(self, shown=True, only=measure)
        usual = "mean" if self._habits.keeps_range else "polarisation"
        return plot_sweep(self, ax, measure or next(iter(self._titles), usual))

    def __str__(self) -> str:
        if self._sensitivity is None:
            return repr(self)
        runs, settings = sum(row["runs"] for row in self.rows), counted(len(self.vary), "setting")
        size = len(self.rows) // (len(self.vary) + 3)
        heading = f"{runs:,} runs: N = {size:,} for {settings} and chance, seed {self.seed}"
        lines = describe_sensitivity(self._sensitivity, self._ranges, self._titles)
        return "\n".join([heading, *lines])

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text("\n".join([str(self), *self.notes]))

    def __repr__(self) -> str:
        return f"<Sweep of {', '.join(self.vary)}: {len(self.rows):,} points, seed={self.seed}>"


def read_runs(folder: Path, grid: Grid) -> pd.DataFrame:
    return read_csv(folder / "runs.csv", ["run", "value", "steps"], grid.text_columns)

"""measures.csv, and the same as a DataFrame."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from opinion_model.core.measures import END, FIGURES, MeasureTable
from opinion_model.files.own_csv import damaged, read_csv

if TYPE_CHECKING:
    import pandas as pd

TABLE, FIGURE = "measures.csv", "measures.png"
_CHANGED = "it has lost or gained rows or columns, or has text for a number"


def measure_blocks(tables: Sequence[MeasureTable], is_sweep: bool) -> Iterator[dict[str, Any]]:
    for point, table in enumerate(tables):
        for block in table.blocks():
            yield block | ({"point": point} if is_sweep else {})


def measure_frame(tables: Sequence[MeasureTable], is_sweep: bool) -> pd.DataFrame:
    import pandas as pd

    frames = map(pd.DataFrame, measure_blocks(tables, is_sweep))
    return pd.concat(frames, ignore_index=True)


def read_arm_tables(
    path: Path, arms: Sequence[str], points: int, figures: Sequence[str]
) -> list[list[MeasureTable]]:
    """For each point, each arm's."""
    ours = ("arm", "measure", "step", "point", *figures)
    rows = read_csv(path, texts=[x for name in ours[:3] for x in (name, f"result_{name}")])
    renamed = {f"result_{x}": x for x in ours if f"result_{x}" in rows}  # they gave way to a dial
    rows = rows.drop(columns=list(renamed.values())).rename(columns=renamed)
    try:
        found = dict(list(rows.assign(point=rows.get("point", 0)).groupby(["point", "arm"])))
        return [[_table(found[k, arm], figures) for arm in arms] for k in range(points)]
    except (KeyError, ValueError):
        raise damaged(path, _CHANGED) from None


def read_tables(folder: Path, points: int = 1) -> list[MeasureTable]:
    path = folder / TABLE
    rows = read_csv(path, ["runs"], texts=["measure", "step"])
    try:
        by_point = dict(list(rows.groupby("point"))) if "point" in rows else {0: rows}
        return [_table(by_point[point]) for point in range(points)]
    except (KeyError, ValueError):
        raise damaged(path, _CHANGED) from None


def _table(rows: pd.DataFrame, wanted: Sequence[str] = FIGURES) -> MeasureTable:
    names = list(dict.fromkeys(rows["measure"]))
    steps = sorted(map(int, set(rows["step"]) - {END}))
    order = [(name, str(step)) for step in (*steps, END) for name in names]
    cells = rows.set_index(["measure", "step"]).loc[order]
    if len(cells) != len(order):
        raise ValueError
    figures = {x: cells[x].to_numpy(float).reshape(-1, len(names)) for x in wanted}
    return MeasureTable(names, np.array(steps, int), figures)

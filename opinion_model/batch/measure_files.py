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


def measure_blocks(tables: Sequence[MeasureTable], is_sweep: bool) -> Iterator[dict[str, Any]]:
    for point, table in enumerate(tables):
        for block in table.blocks():
            yield block | ({"point": point} if is_sweep else {})


def measure_frame(tables: Sequence[MeasureTable], is_sweep: bool) -> pd.DataFrame:
    import pandas as pd

    frames = map(pd.DataFrame, measure_blocks(tables, is_sweep))
    return pd.concat(frames, ignore_index=True)


def read_tables(folder: Path, points: int = 1) -> list[MeasureTable]:
    path = folder / TABLE
    rows = read_csv(path, ["runs"], texts=["measure", "step"])
    try:
        by_point = dict(list(rows.groupby("point"))) if "point" in rows else {0: rows}
        return [_table(by_point[point]) for point in range(points)]
    except (KeyError, ValueError):
        raise damaged(
            path, "it has lost or gained rows or columns, or has text for a number"
        ) from None


def _table(rows: pd.DataFrame) -> MeasureTable:
    names = list(dict.fromkeys(rows["measure"]))
    steps = sorted(map(int, set(rows["step"]) - {END}))
    order = [(name, str(step)) for step in (*steps, END) for name in names]
    cells = rows.set_index(["measure", "step"]).loc[order]
    if len(cells) != len(order):
        raise ValueError
    figures = {x: cells[x].to_numpy(float).reshape(-1, len(names)) for x in FIGURES}
    return MeasureTable(names, np.array(steps, int), figures)

"""measures.csv, and the same as a DataFrame."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from opinion_model.core.measures import END, FIGURES, MeasureTable
from opinion_model.files.own_csv import damaged, frame_of, read_csv

if TYPE_CHECKING:
    import pandas as pd

TABLE, FIGURE = "measures.csv", "measures.png"
_CHANGED = "it has lost or gained rows or columns, or has text for a number"


def measure_blocks(tables: Sequence[MeasureTable], is_sweep: bool) -> Iterator[dict[str, Any]]:
    for point, table in enumerate(tables):
        for block in table.blocks():
            yield block | ({"point": point} if is_sweep else {})


def measure_frame(tables: Sequence[MeasureTable], is_sweep: bool) -> pd.DataFrame:
    return frame_of(measure_blocks(tables, is_sweep))


def read_arm_tables(
    path: Path, arms: Sequence[str], points: int, figures: Sequence[str]
) -> list[list[MeasureTable]]:
    """For each point, each arm's."""
    ours = ("arm", "measure", "step", "point", *figures)
    rows = read_csv(path, texts=[x for name in ours[:3] for x in (name, f"result_{name}")])
    renamed = {f"result_{x}": x for x in ours if f"result_{x}" in rows}  # they gave way to a dial
    rows = rows.drop(columns=list(renamed.values())).rename(columns=renamed)
    try:
        found = _Tables(rows.assign(point=rows.get("point", 0)), ["point", "arm"], figures)
        return [[found.of(k, arm) for arm in arms] for k in range(points)]
    except (KeyError, ValueError):
        raise damaged(path, _CHANGED) from None


def read_tables(folder: Path, points: int = 1) -> list[MeasureTable]:
    path = folder / TABLE
    rows = read_csv(path, ["runs"], texts=["measure", "step"])
    try:
        found = _Tables(rows.assign(point=rows.get("point", 0)), ["point"], FIGURES)
        return [found.of(point) for point in range(points)]
    except (KeyError, ValueError):
        raise damaged(path, _CHANGED) from None


class _Tables:
    """The rows of a file, in any order, by the columns that tell one table from another."""

    def __init__(self, rows: pd.DataFrame, keys: list[str], wanted: Sequence[str]) -> None:
        self._figures = {name: rows[name].to_numpy(float) for name in wanted}
        self._places: dict[Any, dict[tuple[str, str], int]] = defaultdict(dict)
        columns = (rows[name].tolist() for name in ("measure", "step", *keys))
        for place, (name, step, *key) in enumerate(zip(*columns, strict=True)):
            if self._places[*key].setdefault((name, step), place) != place:
                raise ValueError

    def of(self, *key: Any) -> MeasureTable:
        if not (places := self._places[key]):
            raise ValueError
        names = list(dict.fromkeys(name for name, _ in places))
        steps = sorted({int(step) for _, step in places if step != END})
        order = np.array([[places[name, str(step)] for name in names] for step in (*steps, END)])
        figures = {name: column[order] for name, column in self._figures.items()}
        return MeasureTable(names, np.array(steps, int), figures)

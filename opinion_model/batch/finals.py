"""Every run's last opinions, state and ties: in chunks, then as final.csv and final-ties.csv."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from opinion_model.basics.arrays import Floats
from opinion_model.batch.folders import ResultFolder
from opinion_model.core.runs import Chunk
from opinion_model.core.scenario import Scenario
from opinion_model.engines.finals import Final
from opinion_model.files.own_csv import read_csv, write_csv

if TYPE_CHECKING:
    import pandas as pd

OPINIONS, TIES = "final.csv", "final-ties.csv"
_STATE = "state_"  # before a name of the state, in a chunk; and in the table if it is taken there
_TAKEN = ("run", "agent", "opinion", "point")
_UNCHANGED = -1

Block = dict[str, Any]


def final_arrays(opinions: Floats, finals: list[Final]) -> Chunk:
    """State has a row for each run. The changed runs' ties follow one another."""
    chunk, nothing = {"final_opinions": opinions}, np.full(opinions.shape[1], np.nan)
    for name in dict.fromkeys(name for final in finals for name in final.state):
        rows = [final.state.get(name, nothing) for final in finals]
        has_text = any(row.dtype.kind == "U" for row in rows)
        chunk[_STATE + name] = np.array([_texts(row) for row in rows] if has_text else rows)
    if changed := [final.ties for final in finals if final.ties is not None]:
        chunk["ties"] = np.concatenate(changed, dtype=np.int32)
        counts = [_UNCHANGED if x.ties is None else len(x.ties) for x in finals]
        chunk["tie_counts"] = np.array(counts)
    return chunk


def _texts(values: NDArray[Any]) -> list[str]:
    if values.dtype.kind == "U":
        return values.tolist()
    return [str(x).removesuffix(".0") if x == x else "" for x in values.tolist()]


class Finals:
    """Sees the chunks once to learn the columns, and then reads them again one at a time."""

    def __init__(
        self,
        chunk_at: Callable[[int, str], Chunk],
        scenario_at: Callable[[int], Scenario],
        where: Callable[[int], Block] = lambda _: {},
    ) -> None:
        """These go by a point's number. ``where`` gives the columns that tell which it is."""
        self._chunk_at, self._scenario_at, self._where = chunk_at, scenario_at, where
        self._chunks: list[tuple[int, int, str]] = []
        self._state: dict[str, None] = {}
        self._with_text, self._with_fractions = set[str](), set[str]()
        self._ties_changed = False

    def add(self, point: int, first: int, name: str, chunk: Chunk) -> None:
        self._chunks.append((point, first, name))
        self._ties_changed |= "ties" in chunk
        for key in (key for key in chunk if key.startswith(_STATE)):
            self._state[key], values = None, chunk[key]
            if values.dtype.kind == "U":
                self._with_text.add(key)
            elif not ((values == values.round()) & (abs(values) < 2**53) | np.isnan(values)).all():
                self._with_fractions.add(key)

    def _heading(self, key: str) -> str:
        name = key.removeprefix(_STATE)
        return key if name in (*_TAKEN, *self._where(0)) or name.startswith(_STATE) else name

    def _cells(self, key: str, values: NDArray[Any]) -> Any:
        if key in self._with_text:
            return _texts(values)
        if key in self._with_fractions:
            return values
        return [int(x) if x == x else x for x in values.tolist()]

    def _each_chunk(self) -> Iterator[tuple[Scenario, int, Chunk, Block]]:
        for point, first, name in sorted(self._chunks):
            yield self._scenario_at(point), first, self._chunk_at(point, name), self._where(point)

    def _opinion_blocks(self) -> Iterator[Block]:
        for scenario, first, chunk, where in self._each_chunk():
            opinions = chunk["final_opinions"]
            runs, nothing = len(opinions), np.full(opinions.size, np.nan)
            numbers = np.repeat(np.arange(first, first + runs), scenario.agents)
            block = {
                "run": numbers,
                "agent": list(scenario.ids) * runs,
                "opinion": opinions.ravel(),
            }
            for key in self._state:
                block[self._heading(key)] = self._cells(key, chunk.get(key, nothing).ravel())
            yield block | where

    def _tie_blocks(self) -> Iterator[Block]:
        points = {point for point, _, _ in self._chunks}
        is_signed = any(self._scenario_at(point).has_hostile_ties for point in points)
        for scenario, first, chunk, where in self._each_chunk():
            ids, start = np.array(scenario.ids, object), 0
            audible = (scenario.probability > 0) & (scenario.weight != 0)
            columns = [scenario.speakers, scenario.listeners, scenario.sign.astype(int)]
            at_first = np.column_stack(columns)[audible]
            counts = chunk.get("tie_counts", np.full(len(chunk["values"]), _UNCHANGED))
            for run, count in enumerate(counts.tolist(), first):
                ties = at_first
                if count != _UNCHANGED:
                    ties, start = chunk["ties"][start : start + count], start + count
                speakers, listeners = ids[ties.T[:2]].tolist()
                block = {"run": run, "speaker": speakers, "listener": listeners, **where}
                if is_signed:
                    block["sign"] = ties[:, 2] if scenario.has_hostile_ties else 1
                yield block

    def _tables(self) -> dict[str, Iterator[Block]]:
        ties = {TIES: self._tie_blocks()} if self._ties_changed else {}
        return {OPINIONS: self._opinion_blocks(), **ties}

    def frame(self, table: str) -> pd.DataFrame | None:
        import pandas as pd

        blocks = self._tables().get(table)
        if blocks is None:
            return None
        frames = [pd.DataFrame(block) for block in blocks]
        return pd.concat([x for x in frames if len(x)] or frames[:1], ignore_index=True)

    def write(self, folder: ResultFolder) -> dict[str, list[str]]:
        """Returns each file's columns of text, which `read_final` needs."""
        tables = self._tables()
        for name, blocks in tables.items():
            with folder.writing(name) as file:
                write_csv(file, blocks)
        state = sorted(map(self._heading, self._with_text))
        texts = {OPINIONS: ["agent", *state], TIES: ["speaker", "listener"]}
        arm = ["arm"] if "arm" in self._where(0) else []
        return {name: texts[name] + arm for name in tables}


def read_final(folder: Path, manifest: dict[str, Any], table: str) -> pd.DataFrame | None:
    texts = (manifest.get("final") or {}).get(table)
    return None if texts is None else read_csv(folder / table, ["run"], texts)

"""--within: ids that start again in each class become '5a/1' and '5b/1'."""

from collections.abc import Sequence
from dataclasses import replace

from opinion_model.basics.errors import InputError, quoted, unknown
from opinion_model.files.tables.columns import Column, folded
from opinion_model.files.tables.selection import column_index
from opinion_model.files.tables.table import Table, without_decimals


def within_columns(body: Table, headings: list[str], names: Sequence[str]) -> list[int]:
    indices, top = [], body.body(slice(1)).under(headings) if names else body
    for name in names:
        if (index := column_index(top, name)) is None:
            raise unknown("column for --within", name, filter(None, headings))
        indices.append(index)
    return indices


def prefixes(body: Table, headings: list[str], names: Sequence[str]) -> list[str]:
    """What goes before the ids of each row."""
    found = [""] * body.height
    for index in within_columns(body, headings, names):
        cells = without_decimals(body.column(index).texts())
        if "" in cells:
            raise InputError(f"{body.place(cells.index(''))} has no {quoted(headings[index])}.")
        found = [f"{prefix}{cell}/" for prefix, cell in zip(found, cells, strict=True)]
    return found


def has_columns(headings: list[str], names: Sequence[str]) -> bool:
    """A table of agents or answers may also spell its ids out, as '5a/1'."""
    return bool(names) and set(map(folded, names)) <= set(map(folded, headings))


def with_prefixes(body: Table, index: int, before: list[str]) -> Table:
    cells = without_decimals(body.column(index).texts())
    column = Column.of("", (x and a + x for a, x in zip(before, cells, strict=True)), body.place)
    codes = body.codes.copy()
    codes[:, index] = (column.codes + len(body.words)) * (column.codes > 0)
    return replace(body, words=[*body.words, *column.words], codes=codes)

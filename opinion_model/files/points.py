"""A table with a row for each point of a sweep, and a column for each setting or dial."""

from collections.abc import Callable, Mapping
from os import PathLike
from typing import Any

import numpy as np

from opinion_model.basics.errors import InputError, counted, quoted
from opinion_model.files.tables.columns import Column, is_number
from opinion_model.files.tables.frames import frame_table
from opinion_model.files.tables.opening import open_table
from opinion_model.files.tables.table import Table

_ROW_NAMES = ("", "Unnamed: 0", "...1")  # as R and pandas write them, and read them back


def read_points(
    source: Any, options: Mapping[str, Any], is_known: Callable[[str], bool]
) -> tuple[list[Column], list[str]]:
    """The columns, and notes. ``is_known`` tells the name of a setting or dial."""
    is_file = isinstance(source, str | PathLike)
    table = _of_file(source, options, is_known) if is_file else _of_frame(source, is_known)
    headings, body = table.row(0), table.body()
    if all(map(is_number, filter(None, headings))):
        raise InputError(
            "its first row must name the setting or dial of each column, as in listen,stubbornness."
        )
    if not body.height:
        raise InputError("it has headings, but no points.")
    notes, counting = list(table.notes), [str(k + 1) for k in range(body.height)]
    if table.spaced and not headings[-1] and body.column(0).texts() == counting:
        headings = ["", *headings[:-1]]  # R's write.table gives its row names no heading
    columns = [body.column(k, heading) for k, heading in enumerate(headings)]
    if headings[0] in _ROW_NAMES and len({*columns[0].texts()}) == body.height:
        del columns[0]
        notes.append("Left out the first column, which has no heading, as the rows' names.")
    for column in columns:
        filled = column.codes > 0
        if not column.name:
            raise InputError(
                f"{column.place(int(filled.argmax()))} has a cell with no heading above it. Name "
                "its column, or put a cell that holds a comma in quotes."
            )
        if is_known(column.name) and not filled.all():
            raise InputError(
                f"{column.place(int(filled.argmin()))} has no value under {quoted(column.name)}. "
                "Every point needs one."
            )
    if skipped := int(np.ptp(table.lines[1:])) + 1 - body.height:
        notes.append(
            f"Passed over {counted(skipped, table.unit)} with no point, between the others."
        )
    return columns, notes


def _of_file(source: Any, options: Mapping[str, Any], is_known: Callable[[str], bool]) -> Table:
    table = open_table(source, options, "sheet").table
    is_headed = any(map(is_known, table.row(0)))
    if not is_headed and len(table.commented) == table.width:  # as numpy.savetxt has it
        return table.under(table.commented)
    first = next((k for k in range(min(table.height, 20)) if any(map(is_known, table.row(k)))), 0)
    if first and (np.count_nonzero(table.codes[:first], axis=1) == 1).all():
        return table.rows(slice(first, None)).noting(f"The headings are on {table.place(first)}.")
    return table


def _of_frame(frame: Any, is_known: Callable[[str], bool]) -> Table:
    if not hasattr(frame, "itertuples"):
        raise InputError(
            "they must be a file or a DataFrame. For an array, give pandas.DataFrame(array, "
            "columns=names)."
        )
    if levels := [x for x in frame.index.names if isinstance(x, str) and is_known(x)]:
        frame = frame.reset_index(levels)
    for row in np.flatnonzero(frame.isna().all(axis=1))[:1]:
        raise InputError(f"row {row + 1:,} is empty. Every point needs its values.")
    return frame_table(frame, with_index=False)

"""A table from a file of any kind that holds one."""

from collections.abc import Collection, Mapping
from typing import Any

from opinion_model.files.sources import decode, read_bytes
from opinion_model.files.tables.delimited import read_delimited
from opinion_model.files.tables.stata import is_stata, read_stata
from opinion_model.files.tables.table import Table
from opinion_model.files.tables.workbooks import is_workbook, read_sheet


def open_table(
    source: Any, settings: Mapping[str, Any], sheet_setting: str, known_labels: Collection[str] = ()
) -> Table:
    content, decimal = read_bytes(source), settings.get("decimal")
    if is_workbook(content):
        sheet, missing = settings.get(sheet_setting), settings.get("missing", ())
        return read_sheet(content, sheet, sheet_setting, decimal, missing)[0]
    if is_stata(content):
        return read_stata(content, known_labels)
    text, notes = decode(content, settings.get("encoding"))
    table = read_delimited(text, decimal)
    table.notes.extend(notes)
    return table

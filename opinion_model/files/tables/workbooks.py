"""Excel workbooks (.xlsx)."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import count, islice
from typing import Any

from opinion_model.errors import ChoiceNeeded, InputError, listed, unknown
from opinion_model.files.sources import check_archive
from opinion_model.files.tables.columns import cell_text
from opinion_model.files.tables.table import Table
from opinion_model.limits import check_size

_UNCOMPUTED = re.compile(rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
_EXCEL_ROWS = 1_048_576


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


def read_sheet(
    content: bytes, wanted: str | None, setting: str, decimal: str | None
) -> tuple[Table, list[str]]:
    """The ``wanted`` or only sheet, and the names of all sheets with anything in them."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter
            check_archive(archive)
            if "[Content_Types].xml" not in archive.namelist():
                raise InputError(
                    "this is a zip archive, not an .xlsx workbook. Unpack or convert it."
                )
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # the stated size may be wrong
            names = [sheet.title for sheet in book.worksheets if _is_used(sheet)]
            sheet = book[_chosen(names, wanted, setting)]
            if formula := _UNCOMPUTED.search(archive.read(sheet._worksheet_path)):
                raise InputError(
                    f"cell {formula[1].decode()} holds a formula without its result. Open the "
                    "workbook in a spreadsheet and save it again."
                )
            return Table.of(_blocks(sheet), unit="row", decimal=decimal), names
    except InputError:
        raise
    except Exception as error:  # openpyxl raises almost anything for a damaged file
        cause = str(error.__cause__ or error)[:100]
        raise InputError(f"this workbook is damaged ({cause}). Save it again.") from None


def _is_used(sheet: Any) -> bool:
    rows = islice(sheet.values, 1000)
    return sheet.sheet_state == "visible" and any(x is not None for row in rows for x in row)


def _chosen(names: list[str], wanted: str | None, setting: str) -> str:
    if not names:
        raise InputError("it holds no data.")
    for name in names:
        if wanted is not None and name.strip().casefold() == wanted.casefold():
            return name
    if len(names) == 1 and (wanted is None or setting == "relation"):
        return names[0]
    if wanted is not None:
        raise unknown("sheet", wanted, names)
    option = "--" + setting.replace("_", "-")
    message = f"it has several sheets: {listed(names, 30)}. Pick one with {option} NAME."
    raise ChoiceNeeded(message, setting, names)


def _blocks(sheet: Any) -> Iterator[tuple[list[list[str]], range]]:
    rows, cells = iter(sheet.values), 0
    for first in count(1, 256):
        block = [list(map(cell_text, row)) for row in islice(rows, 256)]
        if not block:
            return
        if first > _EXCEL_ROWS:
            raise InputError(f"it has over {_EXCEL_ROWS:,} rows, which is the limit of a workbook.")
        cells += sum(map(len, block))
        check_size(cells=cells)
        yield block, range(first, first + len(block))

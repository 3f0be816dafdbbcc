"""CSV that pandas and R read as it is, and that no spreadsheet runs as a formula."""

import math
from collections.abc import Iterable, Mapping
from itertools import repeat
from typing import IO, Any

import numpy as np

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
_ROWS_AT_ONCE = 20_000


def _could_run(text: str) -> bool:
    """Also true of text that looks already guarded, so that guarding can be undone exactly."""
    return text.lstrip("' ").startswith(_FORMULA_STARTS)


def unguarded(text: str) -> str:
    """Undo the apostrophe that `write_csv` puts before a would-be formula."""
    return text[1:] if text.startswith("'") and _could_run(text) else text


def _cell(value: Any) -> str:
    if isinstance(value, str):
        text = "'" + value if _could_run(value) else value
        needs_quotes = any(mark in text for mark in ',;"\r\n\t') or text != text.strip()
        return '"' + text.replace('"', '""') + '"' if needs_quotes else text
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    return str(value)


def write_csv(file: IO[bytes], blocks: Iterable[Mapping[str, Any]]) -> None:
    """Each block maps column names to an array or list, or to one value for all its rows."""
    for number, block in enumerate(blocks):
        if number == 0:
            file.write((",".join(map(_cell, block)) + "\n").encode())
        columns = list(block.values())
        rows = max((len(x) for x in columns if isinstance(x, np.ndarray | list)), default=1)
        for top in range(0, rows, _ROWS_AT_ONCE):
            span = slice(top, min(top + _ROWS_AT_ONCE, rows))
            lines = map(",".join, zip(*(_cells(column, span) for column in columns), strict=True))
            file.write(("\n".join(lines) + "\n").encode(errors="replace"))


def _cells(column: Any, span: slice) -> Iterable[str]:
    if isinstance(column, np.ndarray):
        plain = not np.isnan(column[span]).any()
        return map(str if plain else _cell, column[span].tolist())
    if isinstance(column, list):
        return map(_cell, column[span])
    return repeat(_cell(column), span.stop - span.start)

"""Our own CSV files: pandas and R read them as they are, and no spreadsheet runs a formula."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import chain, repeat
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from opinion_model.basics.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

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
        rows = _length(block)
        for top in range(0, rows, _ROWS_AT_ONCE):
            span = slice(top, min(top + _ROWS_AT_ONCE, rows))
            lines = map(",".join, zip(*(_cells(column, span) for column in columns), strict=True))
            file.write(("\n".join(lines) + "\n").encode(errors="replace"))


def _length(block: Mapping[str, Any]) -> int:
    return max((len(x) for x in block.values() if isinstance(x, np.ndarray | list)), default=1)


def frame_of(blocks: Iterable[Mapping[str, Any]]) -> "pd.DataFrame":
    """What `write_csv` would write. A sweep has too many blocks to make a frame of each."""
    import pandas as pd

    blocks = list(blocks)
    lengths, columns = list(map(_length, blocks)), dict[str, Any]()
    for name in blocks[0]:
        parts: list[Any] = [math.nan if (x := block[name]) is None else x for block in blocks]
        if not any(isinstance(x, np.ndarray | list) for x in parts):
            columns[name] = pd.Series(parts).repeat(lengths).reset_index(drop=True)
        elif any(isinstance(x, list | str) for x in parts):
            whole = (x if np.ndim(x) else [x] * n for x, n in zip(parts, lengths, strict=True))
            columns[name] = list(chain.from_iterable(whole))
        else:
            whole = (
                x if np.ndim(x) else np.full(n, x) for x, n in zip(parts, lengths, strict=True)
            )
            columns[name] = np.concatenate(list(whole))
    return pd.DataFrame(columns)


def _cells(column: Any, span: slice) -> Iterable[str]:
    if isinstance(column, np.ndarray):
        plain = not np.isnan(column[span]).any()
        return map(str if plain else _cell, column[span].tolist())
    if isinstance(column, list):
        return map(_cell, column[span])
    return repeat(_cell(column), span.stop - span.start)


def damaged(path: Path, why: object) -> InputError:
    return InputError(f"{path} is missing or damaged ({why}). Restore it, or give --overwrite.")


def read_blocks(
    path: Path, needed: Collection[str] = (), texts: Collection[str] = ()
) -> Iterator["pd.DataFrame"]:
    """What `write_csv` wrote. The ``needed`` columns must be full of numbers or truth values."""
    import pandas as pd

    try:
        with path.open("rb") as file:
            file.seek(-1, 2)
            if file.read() != b"\n":
                raise ValueError("its last line is cut short")
        # As text, since some versions of pandas miss a float's last digit.
        with pd.read_csv(path, dtype=str, na_filter=False, chunksize=10 * _ROWS_AT_ONCE) as blocks:
            for block in blocks:
                cells = {unguarded(name): block[name].tolist() for name in block}
                rows = pd.DataFrame({x: _read(cells[x], x in texts) for x in cells})
                whole = rows.select_dtypes(["number", "bool"]).dropna(axis=1)
                for name in (x for x in needed if x not in whole):
                    raise ValueError(f"the column {name} is missing, or has gaps or text")
                yield rows
    except (OSError, ValueError, TypeError) as error:
        raise damaged(path, error) from None


def read_csv(
    path: Path, needed: Collection[str] = (), texts: Collection[str] = ()
) -> "pd.DataFrame":
    import pandas as pd

    return pd.concat(read_blocks(path, needed, texts), ignore_index=True)


def _read(cells: list[str], is_text: bool) -> Any:
    if not is_text:
        if cells and {"True", "False"}.issuperset(cells):
            return np.array(cells) == "True"
        for kind in (np.int64, float):
            with suppress(ValueError, OverflowError):
                return np.array([cell or "nan" for cell in cells], kind)
    return list(map(unguarded, cells))

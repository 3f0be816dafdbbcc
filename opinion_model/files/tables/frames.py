"""pandas DataFrames."""

from typing import Any

from opinion_model.files.tables.columns import cell_text
from opinion_model.files.tables.table import Table


def frame_table(frame: Any, with_index: bool) -> Table:
    """The headings, then the rows; ``with_index`` adds the index as a first column."""
    cells = frame.astype(object).where(frame.notna(), None)
    headings = ([frame.index.name] if with_index else []) + list(frame.columns)
    rows = [headings, *cells.itertuples(index=with_index, name=None)]
    texts = [list(map(cell_text, row)) for row in rows]
    return Table.of([(texts, range(len(texts)))], unit="row")


def has_named_rows(frame: Any) -> bool:
    return frame.index.name is not None or frame.index.dtype.kind not in "iu"

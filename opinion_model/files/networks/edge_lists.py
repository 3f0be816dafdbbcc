"""Tables with one tie in each row."""

import numpy as np

from opinion_model.arrays import Flags
from opinion_model.errors import ChoiceNeeded, InputError, counted, listed, quoted
from opinion_model.files.networks.headings import end_columns, is_heading_word, stem
from opinion_model.files.networks.ties import Ties
from opinion_model.files.tables.columns import Column, folded, is_number
from opinion_model.files.tables.table import Table

_DIRECTED = {"directed": True, "undirected": False, "mutual": False}
_FLAGS = {"true": True, "1": True, "false": False, "0": False}


def has_header(table: Table, unsure: bool | None = None) -> bool:
    """Whether the first row names columns. Without evidence, ``unsure``, or else an error."""
    cells, body = table.row(0), table.body()
    if end_columns(cells):
        return True
    if not body.height:
        return False
    numeric = [k for k in range(min(table.width, 20)) if body.column(k).is_numeric and cells[k]]
    values = [k for k in numeric if k > 1]
    if values:
        return not all(
            is_number(cells[k]) or table.body(slice(1)).column(k).is_numeric for k in values
        )
    ends = body.codes[:, :2]
    if np.isin(table.codes[0, :2], ends).any() and cells[0]:
        return False
    if len(numeric) == 2 or all(map(is_number, cells[:2])):
        return not any(map(is_number, cells[:2]))
    stems = {stem(name) for name in table.texts(ends[:100].ravel())}
    if stems & {stem(cell) for cell in cells[:2]}:
        return False
    if not cells[0] or any(map(is_heading_word, cells[:2])) or stem(cells[0]) == stem(cells[1]):
        return True
    if (np.unique(ends, return_counts=True)[1] == 1).mean() > 0.5 or body.height < 4:
        return False  # most names occur once, so these two are not remarkable
    if unsure is not None:
        return unsure
    raise ChoiceNeeded(
        f"{table.place(0)}, {listed(cells[:2])}, could be headings or a tie. Say which with "
        "--header yes or --header no.",
        "header",
        ["yes", "no"],
    )


def edge_list_ties(table: Table, header: bool | None) -> Ties:
    if table.width < 2:
        raise InputError("it has one column, but a tie needs two names.")
    header = has_header(table) if header is None else header
    headings = table.row(0) if header else [f"column {k + 1}" for k in range(table.width)]
    notes = [f"{table.place(0).capitalize()} holds the headings."] * (
        header and not end_columns(headings)
    )
    if header:
        table = table.body((table.codes != table.codes[0]).any(axis=1))
    if not table.height:
        raise InputError("it has headings but no ties.")
    first, second, sense = end_columns(headings) or (*_unnamed_ends(table, header, headings), "")
    _check_rows(table, header, headings, first, second)
    ids, ends = table.agents(table.codes[:, [first, second]])
    lone = ends[:, 1] < 0
    if lone.any():
        names = [ids[agent] for agent in ends[lone, 0][:100]]
        notes.append(f"{counted(int(lone.sum()), 'row')} named one agent only: {listed(names, 4)}.")
        table, ends = table.body(~lone), ends[~lone]

    others = [k for k in range(table.width) if k not in (first, second)]
    # Numbers before the ends, such as a row number or a year, are not the tie's value.
    known = ("weight", "probability")
    others = [
        k
        for k in others
        if k > min(first, second) or folded(headings[k]) in known or not table.column(k).is_numeric
    ]
    columns = [table.column(k, headings[k] or f"column {k + 1}") for k in others]
    one_way: Flags | bool = sense in ("listens", "speaks")
    declared = bool(one_way)
    for column in columns:
        if (directions := _directions(column)) is not None:
            one_way, declared = directions, True
            columns = [other for other in columns if other is not column]
    return Ties(
        "an edge list",
        ids,
        ends[:, 0],
        ends[:, 1],
        one_way,
        table.place,
        columns,
        first_speaks=sense == "speaks",
        declares_direction=declared,
        looks_directed=sense == "looks directed",
        notes=notes,
    )


def _unnamed_ends(table: Table, header: bool, headings: list[str]) -> tuple[int, int]:
    """The first two columns, unless the first only numbers the rows."""
    if (
        header
        and table.width > 2
        and folded(headings[0]) in ("", "id", "row", "edge", "index", "no")
    ):
        first, second, third = table.codes[:10_000, :3].T
        if not headings[0] or (
            len(np.unique(first)) == len(first) and np.isin(second, third).any()
        ):
            return 1, 2
    return 0, 1


def _check_rows(table: Table, header: bool, headings: list[str], first: int, second: int) -> None:
    filled = table.codes > 0
    incomplete = ~filled[:, first] | (~filled[:, second] & (filled.sum(axis=1) > 1))
    for row in np.flatnonzero(incomplete)[:1]:
        raise InputError(
            f"{table.place(row)} lacks one end of its tie: {listed(table.row(row))}. "
            "Complete the row or remove it."
        )
    named = max(k for k, heading in enumerate(headings) if heading) + 1
    beyond = filled[:, named:].any(axis=1)
    if not header:
        # Extra cells in some rows only are the pieces of a name that held the separator.
        lengths = table.width - np.argmax(filled[:, ::-1], axis=1)
        numeric = all(table.column(k).is_numeric for k in range(2, min(table.width, 20)))
        shortest = lengths[lengths > 1].min(initial=table.width)
        uneven = table.spaced or not numeric or shortest < table.width - 1
        beyond = lengths > shortest if uneven else np.zeros(table.height, bool)
        if table.spaced and table.width > 3 and not table.column(2).is_numeric:
            beyond |= not table.column(3).is_numeric
    elif beyond.all() and table.column(table.width - 1).is_numeric and not table.spaced:
        # values without a heading; after others, a decimal comma
        beyond = np.full(table.height, named > 2)
    for row in np.flatnonzero(beyond)[:1]:
        raise InputError(
            f"{table.place(row)} has more cells than expected: "
            f"{listed([cell for cell in table.row(row) if cell])}. Put names and numbers that hold "
            "the separator in quotes, or use --layout nominations if a row lists several ties."
        )


def _directions(column: Column) -> Flags | None:
    """Gephi's Type column, or one called directed."""
    meanings = {"type": _DIRECTED, "directed": _FLAGS}.get(folded(column.name))
    if meanings is None:
        return None
    kinds = {code: column.words[code].casefold() for code in np.unique(column.codes).tolist()}
    if meanings.keys().isdisjoint(kinds.values()):
        return None
    for code, kind in kinds.items():
        if kind not in meanings:
            place = column.place(int(np.argmax(column.codes == code)))
            raise InputError(
                f"{place}: {quoted(column.name)} is {quoted(column.words[code])}; it must be one "
                f"of {listed(list(meanings))}."
            )
    return np.isin(column.codes, [code for code, kind in kinds.items() if meanings[kind]])

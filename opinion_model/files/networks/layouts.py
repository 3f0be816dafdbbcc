"""Telling an edge list, a matrix and a nomination list apart, and finding where it starts."""

from dataclasses import replace

import numpy as np

from opinion_model.errors import ChoiceNeeded, InputError, quoted
from opinion_model.files.networks.edge_lists import edge_list_ties, has_header
from opinion_model.files.networks.headings import end_columns, means_nominations, numbered_columns
from opinion_model.files.networks.matrices import check_one_mode, matrix_labels, matrix_ties
from opinion_model.files.networks.nominations import names_respondents, nomination_ties
from opinion_model.files.networks.ties import Ties
from opinion_model.files.tables.columns import folded, is_number
from opinion_model.files.tables.table import Table

_TITLE_ROWS = 20


def table_ties(table: Table, layout: str | None, header: str | None, relation: str | None) -> Ties:
    table = _without_title(table, layout, header)
    ties = _ties(_with_corner(table), layout, header and header == "yes", relation)  # type: ignore[arg-type]
    ties.notes[:0] = table.notes
    return ties


def _ties(table: Table, layout: str | None, header: bool | None, relation: str | None) -> Ties:
    headings = table.row(0)
    if layout == "edges" or (layout is None and header is not False and end_columns(headings)):
        return edge_list_ties(table, header)
    if layout != "nominations":
        if labels := matrix_labels(table, header, sure=layout == "matrix"):
            return matrix_ties(table, labels)
    if table.width < 2:
        raise InputError(
            f"it has one column, beginning {quoted(headings[0])}, but a tie needs two names. "
            "Separate them with a comma, a semicolon, a tab or a space."
        )
    if layout == "nominations" or (header is not False and _heads_nominations(headings)):
        return nomination_ties(table, header, relation)
    if {folded(x) for x in headings[1:2]} & {"opinion", "label", "role", "listen"}:
        raise InputError("this looks like a table of agents, not of ties. Give it with --agents.")
    check_one_mode(table)
    if _looks_like_nominations(table, header):
        return nomination_ties(table, header, relation)
    return edge_list_ties(table, header)


def _heads_nominations(headings: list[str]) -> bool:
    return any(map(means_nominations, numbered_columns(headings)))


def _looks_like_nominations(table: Table, header: bool | None) -> bool:
    """Each agent has one row, and the later columns name those agents."""
    body = table.body() if header or (header is None and has_header(table, unsure=True)) else table
    first = body.codes[:, 0]
    if len(first) > 100_000 or len(np.unique(first)) < len(first) or not body.height:
        return False
    if table.width == 2:
        return names_respondents(body, [1], several_in_a_cell=True)
    later = list(range(2, table.width))
    if not (names_respondents(body, [1]) and names_respondents(body, later)):
        return False
    if body is not table and {folded(x) for x in table.row(0)} & {"weight", "value", "probability"}:
        return False
    ragged = len(np.unique((body.codes > 0).sum(axis=1))) > 1
    series = body is not table and any(len(x) > 1 for x in numbered_columns(table.row(0)).values())
    if ragged or series or not body.column(2).is_numeric:
        return True
    if table.width == 3 and (body is table or len(np.unique(body.codes[:, 2])) == 1):
        return False  # the usual "A B value"
    raise ChoiceNeeded(
        "its third column could hold values or name agents. Say which with --layout edges or "
        "--layout nominations.",
        "layout",
        ["edges", "nominations"],
    )


def _without_title(table: Table, layout: str | None, header: str | None) -> Table:
    if header == "no":
        return table
    filled = (table.codes[: _TITLE_ROWS + 1] > 0).sum(axis=1)
    start = int(np.argmax(filled > 1))
    for row in range(min(table.height - 1, _TITLE_ROWS)):
        cells = [cell for cell in table.row(row) if cell]
        # A sentence such as "Ties from pupil to pupil" must not pass for headings.
        fits = not table.spaced or len(cells) - (filled[row + 1 :].max() - 1) in (0, 1)
        if (fits and end_columns(cells)) or (_heads_nominations(cells) and row <= start + 2):
            start = row if row == 0 or not _are_ties(table, start, row) else start
            break
    else:
        # A lone name that others mention is an agent without ties, not a title.
        lone = table.codes[:start].max(axis=1, initial=0)
        if start and (
            np.isin(lone, table.codes[start:]).all() or all(map(is_number, table.texts(lone)))
        ):
            start = 0
    if not start:
        return table
    title = " ".join(filter(None, table.row(0)))
    rest = table.rows(slice(start, None))
    return replace(rest, notes=[*table.notes, f"Skipped the title {quoted(title)}."])


def _are_ties(table: Table, start: int, stop: int) -> bool:
    """Whether the rows above a would-be heading begin with names that occur below it."""
    above = table.codes[start:stop, :2]
    return bool(above.size and np.isin(above[above > 0], table.codes[stop:]).mean() >= 0.5)


def _with_corner(table: Table) -> Table:
    """R and spaced text leave out the blank heading above the rows' names. Put it back."""
    if table.height < 2 or table.width < 3 or table.codes[0, -1] or not table.codes[0, :-1].all():
        return table
    names = table.codes[1:, 0]
    counting = table.texts(names[:1000]) == list(map(str, range(1, min(len(names), 1000) + 1)))
    labelled = table.height == table.width and np.isin(names, table.codes[0]).all()
    if not table.codes[1:, -1].all() or not (
        labelled or (counting and not is_number(table.row(0)[0]))
    ):
        return table
    codes = table.codes.copy()
    codes[0] = np.roll(codes[0], 1)
    return replace(table, codes=codes)

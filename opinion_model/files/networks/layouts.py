"""Telling an edge list, a matrix and a nomination list apart, and finding where it starts."""

from dataclasses import replace

import numpy as np

from opinion_model.basics.errors import ChoiceNeeded, InputError, quoted
from opinion_model.files.networks.edge_lists import edge_list_ties, has_header
from opinion_model.files.networks.headings import end_columns, is_heading_word, numbered_columns
from opinion_model.files.networks.matrices import check_one_mode, matrix_labels, matrix_ties
from opinion_model.files.networks.nominations import nomination_ties
from opinion_model.files.networks.options import Options
from opinion_model.files.networks.rosters import roster_ties
from opinion_model.files.networks.surveys import heads_nominations, is_form, naming
from opinion_model.files.networks.ties import Ties
from opinion_model.files.tables import kinds
from opinion_model.files.tables.columns import MISSING, folded, is_number
from opinion_model.files.tables.exports import with_one_heading_row
from opinion_model.files.tables.selection import table_where, without_missing_words
from opinion_model.files.tables.table import Table, without_decimals

_TITLE_ROWS = 20


def table_ties(table: Table, options: Options) -> Ties:
    if options.ends and options.layout not in (None, "edges"):
        raise InputError(
            f"--ends is for an edge list, so it cannot go with --layout {options.layout}."
        )
    applied: list[str] = []
    if options.header is not False:
        table = with_one_heading_row(table, prefer_wording=True)
        table = _with_commented_headings(_without_title(table, options), options)
    table = _with_corner(table)
    if options.where:
        header = options.header
        if header is None:
            by_name = {folded(name) for name in options.where} & set(map(folded, table.row(0)))
            header = any(not name.isdigit() for name in by_name) or has_header(table)
        table, applied = table_where(table, options.where, header)
    ties = _ties(without_missing_words(table, options.missing), options)
    ties.notes[:0], ties.applied = table.notes, applied
    return ties


def _ties(table: Table, options: Options) -> Ties:
    headings, layout, header = table.row(0), options.layout, options.header
    if options.ends or layout == "edges":
        return edge_list_ties(_without_row_numbers(table, options), options)
    if layout is None and header is not False and end_columns(headings):
        return edge_list_ties(table, options)
    if layout != "nominations":
        if header is not False and (roster := roster_ties(table)):
            return roster
        if labels := matrix_labels(table, header, sure=layout == "matrix"):
            return matrix_ties(table, labels)
    if table.width < 2:
        raise InputError(
            f"it has one column, beginning {quoted(headings[0])}, but a tie needs two names. "
            "Separate them with a comma, a semicolon, a tab or a space."
        )
    if layout == "nominations" or (header is not False and heads_nominations(headings)):
        return nomination_ties(table, options)
    headed = has_header(table, unsure=True) if header is None else header
    if headed and is_form(table.body(), headings):
        return nomination_ties(table, replace(options, header=True))
    if {folded(x) for x in headings[1:2]} & {"opinion", "label", "role", "listen"}:
        raise InputError("this looks like a table of agents, not of ties. Give it with --agents.")
    check_one_mode(table)
    if (rest := _without_row_numbers(table, options)) is not table:
        ties = _ties(rest, replace(options, header=True))
        ties.notes.append("Its first column only numbers the rows.")
        return ties
    if options.suffix != ".sif" and _looks_like_nominations(table, headed):
        return nomination_ties(table, options)
    return edge_list_ties(table, options)


def _without_row_numbers(table: Table, options: Options) -> Table:
    """R's and pandas' first column. With gaps in the next two, it may be the respondents."""
    if options.ends or options.header is False or table.width < 3 or table.height < 2:
        return table
    body, heading = table.body(), table.row(0)[0]
    numbers = body.column(0, heading)
    is_edge_id = folded(heading) in ("id", "edge", "edgeid", "no") and kinds.is_distinct(numbers)
    if is_edge_id and np.isin(body.codes[:10_000, 1], body.codes[:10_000, 2]).any():
        is_counter = not naming(body, 0, [1, 2]).mostly or folded(heading) != "id"
    else:
        is_counter = kinds.holds_row_numbers(numbers) or (not heading and _counts_in_words(body))
    gaps = {cell.casefold() for cell in body.texts(body.codes[:1000, 1:].ravel())} & {"", "na"}
    if is_counter and not (gaps and table.width > 3 and naming(body, 0, [1, 2, 3]).mostly):
        return table.without_columns([0])
    return table


def _counts_in_words(body: Table) -> bool:
    """Row names such as e1, e2, which no other column mentions."""
    return (
        kinds.is_distinct(body.column(0)) and not np.isin(body.codes[:, 0], body.codes[:, 1:]).any()
    )


def _looks_like_nominations(table: Table, headed: bool) -> bool:
    """Each agent has one row, and the later columns name those agents."""
    body = table.body() if headed else table
    first = body.codes[:, 0]
    if len(first) > 100_000 or len(np.unique(first)) < len(first) or not body.height:
        return False
    if table.width == 2:
        return naming(body, 0, [1]).several
    if not all(_names_rows(body, columns) for columns in ([1], list(range(2, table.width)))):
        return False
    if headed and {folded(x) for x in table.row(0)} & {"weight", "value", "probability"}:
        return False
    ragged = len(np.unique((body.codes > 0).sum(axis=1))) > 1
    series = headed and any(len(x) > 1 for x in numbered_columns(table.row(0)).values())
    if ragged or series or not body.column(2).is_numeric:
        return True
    if table.width == 3 and (not headed or len(np.unique(body.codes[:, 2])) == 1):
        return False  # the usual "A B value"
    if headed and kinds.holds_times(body.column(0, table.row(0)[0])):
        return False
    raise ChoiceNeeded(
        "its third column could hold values or name agents. Say which with --layout edges or "
        "--layout nominations, or name a tie's two columns with --ends.",
        "layout",
        ["edges", "nominations"],
    )


def _names_rows(body: Table, columns: list[int]) -> bool:
    """Whether most cells of these columns name somebody in the first column."""
    respondents = set(without_decimals(body.texts(body.codes[:, 0])))
    cells = [x for x in body.texts(body.codes[:, columns].ravel()) if x.casefold() not in MISSING]
    return sum(cell in respondents for cell in without_decimals(cells)) > 0.7 * len(cells)


def _with_commented_headings(table: Table, options: Options) -> Table:
    """NumPy and SNAP put the headings on a # line."""
    cells = list(table.commented)
    if len(cells) != table.width or options.header or any(map(is_number, cells)):
        return table
    named = {folded(name) for name in (*options.ends, *options.where, options.weights or "")}
    is_square = table.height == table.width
    plausible = not is_square and (
        2 * sum(is_heading_word(cell) or len(cell) == 1 for cell in cells) >= len(cells)
        or heads_nominations(cells)
        or not named.isdisjoint(map(folded, cells))
    )
    if (end_columns(cells) or plausible) and not has_header(table, unsure=False):
        return table.under(cells).noting("The last comment above the ties holds the headings.")
    return table


def _without_title(table: Table, options: Options) -> Table:
    wanted = {folded(name) for name in options.ends if not name.isdigit()}
    filled = (table.codes[: _TITLE_ROWS + 1] > 0).sum(axis=1)
    start = int(np.argmax(filled > 1))
    for row in range(min(table.height - 1, _TITLE_ROWS)):
        cells = [cell for cell in table.row(row) if cell]
        # A sentence such as "Ties from pupil to pupil" must not pass for headings.
        fits = not table.spaced or len(cells) - (filled[row + 1 :].max() - 1) in (0, 1)
        names_ends = end_columns(cells) or (wanted and wanted <= set(map(folded, cells)))
        if (fits and names_ends) or (heads_nominations(cells) and row <= start + 2):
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
    return rest.noting(f"Skipped the title {quoted(title)}.")


def _are_ties(table: Table, start: int, stop: int) -> bool:
    """Whether the rows above a would-be heading begin with names that occur below it."""
    above = table.codes[start:stop, :2]
    names = above[above > 0]
    return bool(names.size and np.isin(names, table.codes[stop:]).mean() >= 0.5)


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

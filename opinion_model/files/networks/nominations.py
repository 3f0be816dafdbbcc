"""Tables with a row for each respondent, who listens to everybody named in it."""

import re

import numpy as np

from opinion_model.errors import InputError, counted, listed, nearest, quoted
from opinion_model.files.networks.headings import means_nominations, numbered_columns
from opinion_model.files.networks.ties import Ties, pick_relation
from opinion_model.files.tables.columns import MISSING, Column, folded
from opinion_model.files.tables.table import Table, without_decimals
from opinion_model.limits import check_size

_ID_HEADINGS = ("id", "ego", "respondent", "student", "studentid", "name")
_NOBODY = re.compile(r"0|-\d+", re.A)  # survey codes for no answer


def _pieces(cell: str) -> list[str]:
    return [piece.strip() for piece in re.split("[;,]", cell) if piece.strip()]


def names_respondents(body: Table, columns: list[int], several_in_a_cell: bool = False) -> bool:
    """Whether most cells of these columns name somebody in the first column."""
    respondents = set(without_decimals(body.texts(body.codes[:, 0])))
    cells = [x for x in body.texts(body.codes[:, columns].ravel()) if x.casefold() not in MISSING]
    if several_in_a_cell:
        return any(x not in respondents and respondents.issuperset(_pieces(x)) for x in cells)
    return sum(cell in respondents for cell in without_decimals(cells)) > 0.7 * len(cells)


def nomination_ties(table: Table, header: bool | None, relation: str | None) -> Ties:
    headings = table.row(0)
    if header is None:
        series = any(map(means_nominations, numbered_columns(headings)))
        named = np.isin(table.codes[0][table.codes[0] > 0], table.codes[1:]).any()
        header = series or (all(headings[1:]) and not named and not headings[0].isdigit())
    body = table.body() if header else table
    own, chosen, relations = 0, list(range(1, table.width)), list[str]()
    if header:
        words = [folded(heading) for heading in headings]
        own = next((words.index(word) for word in _ID_HEADINGS if word in words), int(not words[0]))
        chosen, relations = _nomination_columns(body, headings, own, relation)
        own = _respondent_column(body, own, chosen)
    for row in np.flatnonzero(body.codes[:, own] == 0)[:1]:
        raise InputError(f"{body.place(row)} does not say whose nominations it lists.")
    if not body.height:
        raise InputError("it has headings but no respondents.")

    rows, columns = np.nonzero(body.codes[:, chosen])
    check_size(links=len(rows))
    cells = body.texts(np.append(body.codes[:, own], body.codes[:, chosen][rows, columns]))
    cells = without_decimals(cells)
    position = {name: k for k, name in enumerate(dict.fromkeys(cells[: body.height]))}
    respondents, skipped, pairs = set(position), dict[str, None](), []
    for row, cell in zip(rows.tolist(), cells[body.height :], strict=True):
        names = [cell]
        if cell not in respondents:
            if cell.casefold() in MISSING or _NOBODY.fullmatch(cell):
                skipped[cell], names = None, []
            elif not respondents.isdisjoint(_pieces(cell)):
                names = _pieces(cell)
        pairs += [(row, position.setdefault(name, len(position))) for name in names]

    tie_rows, named_agents = np.array(pairs, np.int32).reshape(-1, 2).T
    row_agents = np.array([position[name] for name in cells[: body.height]], np.int32)
    ids = list(position)
    ties = Ties(
        "a nomination list",
        ids,
        row_agents[tie_rows],
        named_agents,
        True,
        lambda k: body.place(tie_rows[k]),
        relations=relations,
    )
    if skipped:
        ties.notes.append(f"{listed(list(skipped))} counted as no nomination.")
    if absent := ids[len(respondents) :]:
        hints = ", ".join(quoted(name) + nearest(name, respondents, 0.8) for name in absent[:5])
        ties.notes.append(f"Added {counted(len(absent), 'nominee')} without a row: {hints}.")
    if header and len(respondents) == body.height:
        others = [k for k in range(table.width) if k != own and k not in chosen and headings[k]]
        ties.attributes = [_attribute(body, k, headings[k], ids) for k in others]
    return ties


def _respondent_column(body: Table, likeliest: int, nominations: list[int]) -> int:
    """Forms put a time or a row number first. The respondents are those who get nominated."""
    nominated = np.setdiff1d(body.codes[:, nominations], 0)
    others = [k for k in range(body.width) if k not in nominations]
    found = {k: np.isin(nominated, body.codes[:, k]).sum() for k in others}
    best = max(found, key=found.__getitem__, default=likeliest)
    return best if found.get(likeliest) == 0 and 2 * found[best] > len(nominated) else likeliest


def _nomination_columns(
    body: Table, headings: list[str], own: int, relation: str | None
) -> tuple[list[int], list[str]]:
    """The columns to read, and the relations among which they were picked."""
    series = {
        name: columns
        for name, columns in numbered_columns(headings).items()
        if means_nominations(name) or (len(columns) > 1 and names_respondents(body, columns))
    }
    if not series:
        return list(range(own + 1, len(headings))), []
    relations = list(series)
    chosen = series[relations[pick_relation(relations, relation)]]
    unnamed = [
        k for k in range(chosen[-1] + 1, len(headings)) if not any(headings[chosen[-1] + 1 : k + 1])
    ]
    return chosen + unnamed, relations


def _attribute(body: Table, index: int, name: str, ids: list[str]) -> Column:
    codes = np.pad(body.codes[:, index], (0, len(ids) - body.height))
    return Column(name, body.words, codes, lambda k: f"agent {quoted(ids[k])}", body.decimal)

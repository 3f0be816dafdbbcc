"""Tables with a row for each respondent, who listens to everybody named in it."""

import re

import numpy as np

from opinion_model.basics.errors import InputError, counted, listed, nearest, quoted
from opinion_model.basics.limits import check_size
from opinion_model.files.networks.name_lists import pieces
from opinion_model.files.networks.options import Options
from opinion_model.files.networks.surveys import heads_nominations, survey_columns
from opinion_model.files.networks.ties import Ties
from opinion_model.files.tables.columns import MISSING, Column
from opinion_model.files.tables.table import Table, without_decimals

_NOBODY = re.compile(r"0|-\d+|nobody|no one", re.A | re.I)  # survey codes for no answer


def nomination_ties(table: Table, options: Options) -> Ties:
    headings, header = table.row(0), options.header
    if header is None:
        named = np.isin(table.codes[0][table.codes[0] > 0], table.codes[1:]).any()
        header = heads_nominations(headings) or (
            all(headings[1:]) and not named and not headings[0].isdigit()
        )
    body = table.body() if header else table
    own, chosen, relations = 0, list(range(1, table.width)), list[str]()
    if header:
        own, chosen, relations = survey_columns(body, headings, options.relation)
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
    missing = set(without_decimals(list(options.missing)))
    lists = not any("," in name for name in respondents) and any(
        cell not in respondents and not respondents.isdisjoint(pieces(cell)) for cell in cells
    )
    for row, cell in zip(rows.tolist(), cells[body.height :], strict=True):
        names = pieces(cell, respondents)
        for name in names if lists or not respondents.isdisjoint(names) else [cell]:
            is_code = name.casefold() in MISSING or _NOBODY.fullmatch(name)
            if name in missing or (is_code and name not in respondents):
                skipped[name] = None
            else:
                pairs.append((row, position.setdefault(name, len(position))))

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
    if header and own > 0:
        ties.notes.append(f"{quoted(headings[own])} names the respondents.")
    if again := body.height - len(respondents):
        ties.notes.append(
            f"Merged {counted(again, 'further row')} of the same respondents; --where picks "
            "one wave."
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


def _attribute(body: Table, index: int, name: str, ids: list[str]) -> Column:
    codes = np.pad(body.codes[:, index], (0, len(ids) - body.height))
    return Column(name, body.words, codes, lambda k: f"agent {quoted(ids[k])}", body.decimal)

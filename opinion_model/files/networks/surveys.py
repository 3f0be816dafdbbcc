"""Proposals for a table with a row for each respondent: whose row it is, and which question."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from opinion_model.basics.errors import InputError
from opinion_model.files.networks import headings as words
from opinion_model.files.networks.ends import named_ends
from opinion_model.files.networks.options import Options
from opinion_model.files.networks.proposals import Proposal, plain_name
from opinion_model.files.networks.questions import Question, questions
from opinion_model.files.networks.repeats import separators
from opinion_model.files.networks.rosters import named_roster, roster_proposals
from opinion_model.files.tables import kinds
from opinion_model.files.tables.columns import folded, is_number
from opinion_model.files.tables.table import Table

_MOST_ID_COLUMNS = 12


def has_survey_headings(table: Table) -> bool:
    top = table.row(0)
    if words.heads_nominations(top) or (
        words.id_rank(top[0]) == 0 and table.codes[0, 0] not in table.codes[1:1000, 1:]
    ):
        return True
    below = table.codes[1:100_000]
    below = below[(below != table.codes[0]).any(axis=1)]
    comes_again = np.isin(table.codes[0], below) & (table.codes[0] > 0)
    is_worded = all(top[1:]) or any(map(words.is_heading_word, top))
    if any(map(words.is_question, top)) or 2 * comes_again.sum() < table.width > 4:
        return not any(map(is_number, top[:2]))
    return is_worded and not comes_again.any() and not top[0].isdigit()


def survey_proposals(table: Table, options: Options) -> list[Proposal]:
    """Every column that could hold the respondents, with every question that could name them."""
    if table.width < 2 or table.height < 1 + (options.layout is None):
        return []
    headed = has_survey_headings(table) if options.header is None else options.header
    headings, body = table.row(0), table.body()
    asked = questions(headings) if headed else []
    found: list[Proposal] = []
    if options.header is not False and body.height:
        for own in _id_columns(body, headings, asked):
            if options.layout != "nominations":
                found += roster_proposals(body, headings, own)
            if options.layout != "matrix":
                found += _nominations(body, headings, own, asked, options.relation)
    if len(asked) <= 1 and options.layout != "matrix":  # no headings, or only V1, V2, V3
        rows, names = (body, headings) if headed else (table, table.plain_headings())
        found.append(Proposal("nominations", rows, names, 0, range(1, table.width), headed))
    return found


def named_survey(table: Table, options: Options) -> Proposal:
    """The columns that --ends lists; else the first names the respondent, and the rest others."""
    own, *named = named_ends(table, options.ends) if options.ends else range(table.width)
    headed = options.header
    if headed is None:
        headed = not all(map(str.isdigit, options.ends)) or has_survey_headings(table)
    if options.layout == "matrix":
        return named_roster(table.body(), table.row(0), own, named)
    body, headings = (table.body(), table.row(0)) if headed else (table, table.plain_headings())
    if not options.ends:
        named = [k for k in named if not words.is_attribute(headings[k])]
    if not named:
        raise InputError("it has no column of nominations, but a tie needs two names.")
    return Proposal("nominations", body, headings, own, named, headed, chosen=True)


def _id_columns(body: Table, headings: list[str], asked: list[Question]) -> list[int]:
    """The likeliest first. Their ids differ from row to row, or do so in each class or wave."""
    in_series = {k for question in asked if len(question.columns) > 1 for k in question.columns}
    found: list[int] = []
    for k in sorted(range(body.width), key=lambda k: words.id_rank(headings[k]))[:80]:
        column, rank = body.column(k, headings[k]), words.id_rank(headings[k])
        if len(found) == _MOST_ID_COLUMNS or np.count_nonzero(column.codes) < 0.7 * body.height:
            continue
        if rank and (words.asks_whom(body.wording.get(column.name, column.name)) or k in in_series):
            continue
        if words.is_attribute(column.name) or words.names_a_class(column.name):
            continue
        if kinds.holds_times(column) or kinds.holds_fractions(column):
            continue
        different = len(column.distinct_texts())
        if (
            different >= 0.75 * body.height
            or (different > 1 and (k == 0 or rank < 2))
            or (different > 2 and body.width > 3 and separators(body, headings, [k]))
        ):
            found.append(k)
    return found


def _nominations(
    body: Table, headings: list[str], own: int, asked: list[Question], relation: str | None
) -> Iterator[Proposal]:
    """A series is also proposed column by column, in case it is not one question."""
    whose = Proposal("nominations", body, headings, own, [])
    wanted = [k for k, x in enumerate(headings) if relation and words.stem(x) == folded(relation)]
    if len(wanted) > 1 and folded(relation or "") not in (folded(x.name) for x in asked):
        asked = [*asked, Question(relation or "", wanted)]
    for name, columns in asked:
        if own in columns:
            continue
        asks = words.asks_whom(name) or words.asks_whom(body.wording.get(headings[columns[0]], ""))
        yield replace(whose, named=columns, question=name, asks_whom=asks)
        for k in columns if 1 < len(columns) <= 30 else ():
            some = body.texts(body.codes[:200, k])
            if headings[k] and not whose.respondents.isdisjoint(map(plain_name, some)):
                yield replace(whose, named=[k], question=headings[k])

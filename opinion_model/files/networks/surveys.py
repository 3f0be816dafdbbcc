"""Which columns of a survey name the respondent, and which those whom they nominate."""

from typing import NamedTuple

import numpy as np

from opinion_model.files.networks.headings import (
    RESPONDENT_HEADINGS,
    is_question,
    means_nominations,
    numbered_columns,
)
from opinion_model.files.networks.name_lists import pieces
from opinion_model.files.networks.ties import pick_relation
from opinion_model.files.tables import kinds
from opinion_model.files.tables.columns import MISSING, folded
from opinion_model.files.tables.table import Table, without_decimals

_ROWS, _COLUMNS = 2_000, 200  # that are looked at
_ABOUT_ONESELF = {"opinion", "listen", "role", "age", "gender", "sex", "grade", "class", "score"}


class SurveyColumns(NamedTuple):
    own: int
    nominations: list[int]
    relations: list[str]  # among which the nominations were picked


class Naming(NamedTuple):
    """How the cells of some columns relate to the respondents."""

    hits: int  # names of respondents, other than the row's own
    total: int
    several: bool  # in one cell

    @property
    def mostly(self) -> bool:
        return self.hits > 0.7 * self.total


def heads_nominations(headings: list[str]) -> bool:
    return any(map(means_nominations, numbered_columns(headings)))


def naming(body: Table, own: int, columns: list[int]) -> Naming:
    owners = without_decimals(body.texts(body.codes[:, own]))
    respondents, hits, total, several = set(owners), 0, 0, False
    for column in columns:
        cells = body.texts(body.codes[:_ROWS, column])
        for owner, cell in zip(owners, cells, strict=False):
            names = [x for x in pieces(cell, respondents) if x.casefold() not in MISSING]
            known = [x for x in names if x in respondents or x.removesuffix(".0") in respondents]
            hits, total = hits + sum(name != owner for name in known), total + len(names)
            several |= len(names) > 1 and 2 * len(known) >= len(names)
    return Naming(hits, total, several)


def is_form(body: Table, headings: list[str]) -> bool:
    """A row for each respondent, and a question or a list of names that is about the others."""
    if not 0 < body.height <= 100_000:
        return False
    possible = _could_name(body, headings)
    own = _respondents(body, headings, possible)
    if len(np.unique(body.codes[:, own])) < 0.75 * body.height:
        return False
    for k in (k for k in possible if k != own):
        found = naming(body, own, [k])
        if found.hits > found.total / 3 and (found.several or is_question(headings[k])):
            return found.several or not body.column(k).is_numeric or _asks_whom(headings[k])
    return False


def survey_columns(body: Table, headings: list[str], relation: str | None) -> SurveyColumns:
    series = numbered_columns(headings)
    nominating = {k for name, columns in series.items() if means_nominations(name) for k in columns}
    possible = _could_name(body, headings)
    own = _respondents(body, headings, possible, nominating)
    relations = {
        name: [k for k in columns if k != own]
        for name, columns in series.items()
        if columns != [own]
        and (means_nominations(name) or (len(columns) > 1 and naming(body, own, columns).mostly))
    }
    single = [k for k in possible if k != own and not any(k in x for x in relations.values())]
    for k in single:
        found, is_text = naming(body, own, [k]), not body.column(k).is_numeric
        is_asked = is_question(headings[k]) and (is_text or _asks_whom(headings[k]))
        if (found.hits > found.total / 3 and (is_asked or (found.several and not relations))) or (
            found.several and found.mostly
        ):
            relations[headings[k]] = [k]
    if not relations:
        return SurveyColumns(own, _unlabelled_nominations(body, headings, own), [])
    names = list(relations)
    chosen = relations[names[pick_relation(names, relation)]]
    after = range(chosen[-1] + 1, len(headings))
    unnamed = [k for k in after if not any(headings[chosen[-1] + 1 : k + 1])]
    return SurveyColumns(own, chosen + unnamed, names)


def _asks_whom(heading: str) -> bool:
    return bool({"who", "whom"} & set(kinds.words_in(heading))) or means_nominations(heading)


def _could_name(body: Table, headings: list[str]) -> list[int]:
    return [
        k
        for k in range(min(body.width, _COLUMNS))
        if not kinds.holds_times(body.column(k, headings[k]))
        and folded(headings[k]) not in _ABOUT_ONESELF
    ]


def _respondents(
    body: Table, headings: list[str], possible: list[int], nominating: set[int] | None = None
) -> int:
    """Forms put a time or a row number first. The respondents are those who get nominated."""
    free = [k for k in possible if k not in (nominating or ())]
    words = [folded(heading) for heading in headings]
    by_heading = [words.index(word) for word in RESPONDENT_HEADINGS if word in words]
    likeliest = next(iter(by_heading + [k for k in free if words[k]] + free), 0)
    if nominating and not words[0] and not by_heading and free == [0]:
        return 0
    varied = [k for k in free if len(np.unique(body.codes[:, k])) >= 0.75 * body.height][:20]

    def hits(own: int) -> int:
        is_text = not body.column(own).is_numeric
        others = nominating or [
            k for k in possible if k != own and (is_text or _asks_whom(headings[k]))
        ]
        return naming(body, own, sorted(others)).hits

    found = {k: hits(k) for k in dict.fromkeys([likeliest, *varied])}
    best = max(found, key=found.__getitem__)
    return best if found[best] > 2 * found[likeliest] else likeliest


def _unlabelled_nominations(body: Table, headings: list[str], own: int) -> list[int]:
    """The other columns, less those that everybody filled in without naming anybody."""
    possible = [k for k in _could_name(body, headings) if k != own]
    hits = {k: naming(body, own, [k]).hits for k in possible}
    if not any(hits.values()):
        return [k for k in possible if k > own]
    before = [k for k in possible if k < own and headings[k] and naming(body, own, [k]).mostly]
    after = [k for k in possible if k > own and (hits[k] or not body.codes[:, k].all())]
    return [*before, *after, *range(_COLUMNS, body.width)]

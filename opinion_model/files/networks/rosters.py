"""A labelled matrix among other columns: remarks, a time, or a second column of labels."""

import re
from dataclasses import replace

import numpy as np

from opinion_model.basics.errors import InputError, listed
from opinion_model.files.networks.matrices import Labels, label_key, matrix_ties
from opinion_model.files.networks.ties import Ties
from opinion_model.files.tables import kinds
from opinion_model.files.tables.columns import Column, folded
from opinion_model.files.tables.table import Table, without_decimals

_MOST_EXTRA = 40


def _person(heading: str) -> str:
    """Forms write a grid's columns as 'Question [Ada]' or 'Question - Ada'."""
    found = re.fullmatch(r".* (?:\[(.+)\]|- (.+))", heading, re.S)
    return (found[1] or found[2]).strip() if found else heading


def roster_ties(table: Table) -> Ties | None:
    """None unless every row's label heads a column, and the table is not simply a square."""
    size, body = table.height - 1, table.body()
    if size < 3 or not 1 <= table.width - size <= _MOST_EXTRA:
        return None
    headings = table.row(0)
    people = [_person(heading) for heading in headings]
    keys = [label_key(x.removesuffix(".0")) for x in people]
    for own in range(table.width):
        if not kinds.is_distinct(body.column(own)):
            continue
        labels = set(map(label_key, without_decimals(body.column(own).texts())))
        inside = [k for k, key in enumerate(keys) if key in labels and k != own]
        if len(inside) == size == len({keys[k] for k in inside}):
            break
    else:
        return None
    extra = [k for k in range(table.width) if k != own and k not in inside]
    is_plain = own == 0 and not extra and people == headings
    if is_plain or not all(map(_is_text, headings[:1])):
        return None
    _check_extra([body.column(k, people[k]) for k in extra], body.codes[:, inside])
    square = replace(body, codes=body.codes[:, [own, *inside]])
    ties = matrix_ties(square.under(["", *(people[k] for k in inside)]), Labels(True, True))
    ties.attributes = [body.column(k, headings[k]) for k in extra if headings[k]]
    if ties.attributes:
        ties.notes.append(f"Not part of the matrix: {listed([x.name for x in ties.attributes])}.")
    return ties


def _is_text(cell: str) -> bool:
    return not cell.isdigit()


def _check_extra(columns: list[Column], cells: np.ndarray) -> None:
    """A further column that looks like the others is somebody who lacks a row."""
    known = ("opinion", "listen", "stubbornness", "gender", "sex", "total", "sum", "age", "")
    for column in columns:
        alike = column.is_numeric and np.isin(column.codes, cells).all()
        if alike and folded(column.name) not in known and not kinds.counts_rows(column):
            raise InputError(
                f"the matrix is not square: {listed([column.name])} lacks a row. Add the row, or "
                "remove the column."
            )

"""What a column holds, judged by its heading and its cells."""

import re

import numpy as np

from opinion_model.files.tables.columns import MISSING, Column, folded

_SAMPLE = 200
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_MOMENT = re.compile(
    r"(?:[a-z]{3,9},? )?"  # a weekday
    r"(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d\d|\d{4})|\d{4}-(?:0\d|1[0-2])"
    rf"|\d\d?[ -]{_MONTH}[ -]\d{{2,4}}|{_MONTH} \d\d?,? \d{{4}}|\d\d?:\d\d(?::\d\d(?:\.\d+)?)?)"
    r"(?:,?[ t]\d\d?:\d\d.*| ?[ap]m)?",
    re.I | re.A,
)
_TIME_WORDS = {
    *("time", "timestamp", "datetime", "date", "year", "month", "week", "day", "hour", "ts"),
    *("wave", "round", "period", "onset", "terminus", "epoch", "since", "until", "when"),
}
_ROW_NUMBER_HEADINGS = ("", "unnamed0", "row", "index", "rowid", "rownames", "rownumber")


def words_in(heading: str) -> list[str]:
    """'sameTeam' and 'SAME_TEAM' both give same and team."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).casefold())


def _sample(column: Column) -> list[str]:
    stride = max(len(column.codes) // _SAMPLE, 1)
    cells = [column.words[code] for code in column.codes[::stride].tolist()]
    return [cell for cell in cells if cell.casefold() not in MISSING]


def is_moment(cell: str) -> bool:
    return bool(_MOMENT.fullmatch(cell))


def holds_moments(column: Column) -> bool:
    """Dates or times of day."""
    cells = _sample(column)
    moments = set(filter(is_moment, set(cells)))
    return sum(cell in moments for cell in cells) > 0.8 * len(cells)


def holds_times(column: Column) -> bool:
    """Dates, or numbers under a heading such as year."""
    return holds_moments(column) or (names_a_time(column.name) and column.is_numeric)


def names_a_time(heading: str) -> bool:
    return heading.casefold() == "t" or not _TIME_WORDS.isdisjoint(words_in(heading))


def could_be_clock(column: Column) -> bool:
    """Years, or seconds or milliseconds since 1970."""
    cells = _sample(column)
    pattern = r"(?:19|20)\d\d|(?:[6-9]\d{8}|1\d{9})(?:\d{3}|\.\d+)?"
    return bool(cells) and all(re.fullmatch(pattern, cell, re.A) for cell in cells)


def holds_fractions(column: Column) -> bool:
    """Numbers that are not all whole, and so more likely measure than name."""
    return column.is_numeric and any(re.search(r"[.,/]\d*[1-9]|%", x) for x in _sample(column))


def counts_rows(column: Column) -> bool:
    """1, 2, 3 … or 0, 1, 2 …"""
    cells = [column.words[code] for code in column.codes[:10_000].tolist()]
    return any(cells == list(map(str, range(start, start + len(cells)))) for start in (0, 1))


def is_distinct(column: Column) -> bool:
    return bool(column.codes.all() and np.bincount(column.codes).max(initial=0) == 1)


def holds_row_numbers(column: Column) -> bool:
    """As R and pandas write them. After filtering or joining they skip or start again."""
    heading = folded(column.name)
    if column.name in ("X", "...1"):  # what R calls them once it has read them back
        return counts_rows(column)
    return heading in _ROW_NUMBER_HEADINGS and all(map(str.isdigit, _sample(column) or [""]))

"""Which columns of a survey belong to one question, going by their headings."""

import re
from collections import defaultdict
from typing import NamedTuple

from opinion_model.files.tables.columns import folded

_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth")
# The 2 of friend2, second choice or friend_b. That of wave2 or Q2 tells questions apart.
_PLACE = re.compile(
    r"(?P<apart>(?:(?<![a-z])(?:wave|time|round|year|question|qid|[wtyq])[ _.]?"
    r"|(?-i:(?<=[a-z])[WT]))\d+)"
    rf"|(?P<number>\d{{1,9}})(?:st|nd|rd|th)?|(?<![a-z])(?P<ordinal>{'|'.join(_ORDINALS)})(?![a-z])"
    r"|(?<=[ _.])(?P<letter>[a-h])$",
    re.I | re.A,
)
_PART = re.compile(r"(.*\S)(?: - .*| ?\[.*\])", re.S)


class Question(NamedTuple):
    name: str
    columns: list[int]


def questions(headings: list[str]) -> list[Question]:
    """Every column is in one. Where friend_1_2 could be grouped either way, it is in two."""
    found = [run for name, places in _series(headings).items() for run in _runs(name, places)]
    found = [x for x in found if len(x.columns) > 1]
    taken = {k for question in found for k in question.columns}
    parts = defaultdict(list)
    for k, heading in enumerate(headings):
        if k not in taken and (heading or k == 0):
            parts[_whole_of(heading)].append(k)
    found += [Question(x if len(ks) > 1 else headings[ks[0]], ks) for x, ks in parts.items()]
    for question in found:  # columns without a heading continue the one before
        while (after := question.columns[-1] + 1) < len(headings) and not headings[after]:
            question.columns.append(after)
    return sorted((_shortened(x, headings) for x in found), key=lambda x: x.columns)


def _whole_of(heading: str) -> str:
    """Forms write a question's parts as 'Question - part' or 'Question [part]'."""
    found = _PART.fullmatch(heading)
    return found[1] if found else heading


def _series(headings: list[str]) -> dict[str, list[tuple[int, int]]]:
    """For a heading less its place in a series: each such place, and its column."""
    series, spelt = defaultdict(list), dict[str, str]()
    for column, heading in enumerate(headings):
        places = [x for x in _PLACE.finditer(heading) if not x["apart"]]
        for place in places[:-3:-1]:
            gap = "" if place is places[-1] else "N"
            name = (heading[: place.start()] + gap + heading[place.end() :]).strip(" _.-#:()")
            series[spelt.setdefault(folded(name), name)].append((_number(place), column))
    for column, heading in enumerate(headings):  # pandas writes friend, friend.1, friend.2
        later = series[spelt[folded(heading)]] if heading and folded(heading) in spelt else []
        if later and later[0][1] == column + 1:
            later.insert(0, (later[0][0] - 1, column))
    return series


def _number(place: re.Match[str]) -> int:
    if place["number"]:
        return int(place["number"])
    word = (place["ordinal"] or place["letter"]).lower()
    return 1 + (_ORDINALS.index(word) if place["ordinal"] else ord(word) - ord("a"))


def _runs(name: str, places: list[tuple[int, int]]) -> list[Question]:
    """friend11, friend12, friend21, friend22 are two questions: friend1 and friend2."""
    for digits in (1, 2):
        runs = defaultdict(list)
        for number, column in places:
            runs[str(number)[:digits]].append((int(str(number)[digits:] or 0), column))
        if len(runs) > 1 and all(min(run)[0] == 1 for run in runs.values()):
            return [Question(name + x, [column for _, column in run]) for x, run in runs.items()]
    # Or the numbers jump, as from friend5 to friend11.
    stretches: list[list[int]] = []
    last = 0
    for number, column in sorted(places):
        if not stretches or (number % 10 == 1 and number > last + 1):
            stretches.append([number // 10])
        stretches[-1].append(column)
        last = number
    are_several = len(stretches) > 1
    return [Question(f"{name}{x}" if are_several else name, sorted(ks)) for x, *ks in stretches]


def _shortened(question: Question, headings: list[str]) -> Question:
    """'Study - Choice 1' and 'Study - Choice 2' are the question Study."""
    first = headings[question.columns[0]]
    if len(question.columns) > 1 and (whole := _whole_of(first)) != first:
        parts = [k for k, x in enumerate(headings) if x.startswith(whole) and _whole_of(x) == whole]
        if parts == question.columns:
            return Question(whole, parts)
    return Question(question.name or first, question.columns)

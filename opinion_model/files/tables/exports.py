"""The extra rows of headings that survey tools write."""

import re
from dataclasses import replace

from opinion_model.files.tables.columns import folded
from opinion_model.files.tables.table import Table

_QUESTION_CODE = re.compile(r"(?:Q|QID|V)\d[\w.#]*|")
_WHOLE_ANSWERS = {"Response", "Open-Ended Response"}


def with_one_heading_row(table: Table, prefer_wording: bool) -> Table:
    """Qualtrics has codes, then the questions' wording, then import ids; SurveyMonkey, subheads."""
    if table.height < 3:
        return table
    codes, second, third = (table.row(k) for k in range(3))
    if _are_import_ids(second):
        headings, extra = codes, 1
    elif not second[0] and _WHOLE_ANSWERS & set(second):
        headings, extra = _with_subheadings(codes, second), 1
    elif _are_import_ids(third) or _repeats_qualtrics_codes(codes, second):
        headings, extra = codes, 1 + _are_import_ids(third)
        table = replace(table, wording=dict(zip(codes, second, strict=True)))
        if prefer_wording:
            pairs = zip(codes, second, strict=True)
            headings = [text if _QUESTION_CODE.fullmatch(code) else code for code, text in pairs]
    else:
        return table
    rest = table.body(slice(1 + extra, None)).under(headings)
    return rest.noting("Skipped the survey tool's extra headings.")


def _are_import_ids(cells: list[str]) -> bool:
    return any(re.match(r"""\{["']ImportId["']""", cell) for cell in cells)


def _repeats_qualtrics_codes(codes: list[str], wording: list[str]) -> bool:
    known = {"startdate", "responseid", "recordeddate"} & set(map(folded, wording))
    has_codes = any(map(_QUESTION_CODE.fullmatch, filter(None, codes)))
    return bool(known) and codes != wording and has_codes


def _with_subheadings(questions: list[str], parts: list[str]) -> list[str]:
    headings, current = [], ""
    for question, part in zip(questions, parts, strict=True):
        current = question or current
        headings.append(current if not part or part in _WHOLE_ANSWERS else f"{current} - {part}")
    return headings

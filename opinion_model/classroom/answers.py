"""A typed answer, read as it was meant."""

import re
import unicodedata
from typing import Any

from opinion_model.basics.errors import InputError
from opinion_model.basics.numerals import read_with
from opinion_model.classroom.plan import Question

_PERCENT = r"(?:%|per ?cent)"
_OUT_OF = re.compile(r"\b(?:out of|of every|in every|per) (?:every |each )?(\d+(?:[,. ]\d{3})*)")


class Ambiguous(InputError):
    def __init__(self, choices: list[float], asking: str = "Which did you mean?") -> None:
        super().__init__(asking)
        self.choices = choices


def number_text(value: float) -> str:
    """Thousands are parted by spaces, which nobody takes for a decimal mark."""
    return f"{value:,.10g}".replace(",", "\u202f")


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip().casefold()


def read_answer(given: Any, question: Question) -> float:
    """1,500 could be two numbers. If the limits allow both, the student is asked."""
    wanted = f"one number from {number_text(question.low)} to {number_text(question.high)}"
    readings: set[Any] = set()
    whole = 100.0  # a percentage of 100 is the number itself
    if isinstance(given, str):
        if not given.strip():
            raise InputError(f"Your answer was empty. Please give {wanted}.")
        text = _folded(given).removesuffix(_folded(question.unit)).strip()
        text, is_percentage = re.subn(f"^%|{_PERCENT}$", "", text, count=1)
        if is_percentage and not (whole := _whole(question)):
            raise InputError(f"This does not ask for a percentage. Please give {wanted}.")
        if "%" not in text:
            readings = {read_with(mark, text) for mark in ("point", "comma")} - {None}
    elif isinstance(given, int | float) and not isinstance(given, bool):
        readings = {given}
    if whole != 100:
        readings = {round(x * whole / 100, 10) for x in readings}
    allowed = sorted(float(x) for x in readings if question.low <= x <= question.high)
    if not allowed:
        raise InputError(f"Please give {wanted}.")
    if whole != 100:
        asking = f"This asks for a number out of {number_text(whole)}. Do you mean:"
        raise Ambiguous(allowed, asking)
    if len(allowed) > 1:
        raise Ambiguous(allowed)
    return allowed[0]


def _whole(question: Question) -> float:
    """The answer that would be 100%, or 0 if the question does not show it."""
    text, unit = _folded(question.text), _folded(question.unit)
    if re.search(_PERCENT, unit):
        return 100
    if found := _OUT_OF.search(f"{text} {unit}"):
        whole = float(re.sub(r"\D", "", found[1]))
        return whole if question.high <= whole else 0  # "out of 2 million" is not out of 2
    if not unit and question.high == 1:
        return 1
    return 100 if not unit and (question.high == 100 or re.search(r"per ?cent", text)) else 0

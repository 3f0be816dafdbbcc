"""A typed answer, read as it was meant."""

import unicodedata
from typing import Any

from opinion_model.basics.errors import InputError
from opinion_model.basics.numerals import read_with
from opinion_model.classroom.plan import Question


class Ambiguous(InputError):
    def __init__(self, choices: list[float]) -> None:
        super().__init__("Which did you mean?")
        self.choices = choices


def number_text(value: float) -> str:
    """Thousands are parted by spaces, which nobody takes for a decimal mark."""
    return f"{value:,.10g}".replace(",", "\u202f")


def read_answer(given: Any, question: Question) -> float:
    """1,500 could be two numbers. If the limits allow both, the student is asked."""
    readings: set[Any] = set()
    if isinstance(given, str):
        text = unicodedata.normalize("NFKC", given).strip().casefold()
        text = text.removesuffix(question.unit.casefold()).rstrip().removesuffix("%")
        readings = {read_with(mark, text) for mark in ("point", "comma")} - {None}
    elif isinstance(given, int | float) and not isinstance(given, bool):
        readings = {given}
    allowed = sorted(float(x) for x in readings if question.low <= x <= question.high)
    if len(allowed) > 1:
        raise Ambiguous(allowed)
    if not allowed:
        limits = f"{number_text(question.low)} to {number_text(question.high)}"
        raise InputError(f"Please give one number from {limits}.")
    return allowed[0]

"""Numbers as people and spreadsheets write them."""

import re
import unicodedata
from decimal import Decimal, DecimalException
from typing import Any

_PLAIN = re.compile(r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf(?:inity)?)", re.I | re.A)
_GROUPED = {
    "point": re.compile(r"[+-]?[1-9]\d{0,2}(?:[,' \xa0\u202f’]\d{3})+(?:\.\d*)?", re.A),
    "comma": re.compile(r"[+-]?[1-9]\d{0,2}(?:[.' \xa0\u202f’]\d{3})+(?:,\d*)?", re.A),
}
# Short, and without leading zeros, so that 2019/20 and 01/02 stay dates.
_FRACTION = re.compile(r"([+-]?(?:0|[1-9]\d{0,2})) ?[/⁄] ?([1-9]\d{0,2})", re.A)
_GROUP_MARKS = {"point": re.compile(r"[^\d.+-]"), "comma": re.compile(r"[^\d,+-]")}


def read_with(decimal: str, text: str) -> float | None:
    """``text`` as a number when the decimal mark is a ``point`` or a ``comma``, if it is one."""
    text = text.strip().replace("−", "-")
    if len(text) > 400:
        return None
    spelt_out = unicodedata.normalize("NFKC", text) if len(text) == 1 else text
    if fraction := _FRACTION.fullmatch(spelt_out):
        return int(fraction[1]) / int(fraction[2])
    percent = text.endswith("%")
    if percent:
        text = text[:-1].rstrip()
    if _GROUPED[decimal].fullmatch(text):
        text = _GROUP_MARKS[decimal].sub("", text)
    if decimal == "comma":
        if "." in text:
            return None
        text = text.replace(",", ".")
    if not _PLAIN.fullmatch(text):
        return None
    try:
        # Decimal keeps 7% equal to 0.07 in the last digit.
        return float(Decimal(text).scaleb(-2)) if percent else float(text)
    except DecimalException:
        return None


def parse_number(text: str) -> float | None:
    """A single typed number: 0.5, 0,5, 1/2 or 50%. None if it is none, or could be two (1,234)."""
    point, comma = read_with("point", text), read_with("comma", text)
    if point is not None and comma is not None and "," in text:
        return None
    return comma if point is None else point


def as_cell(value: Any) -> Any:
    """A setting as it is written in a table: a list of counts becomes 4+8+16."""
    return "+".join(map(str, value)) if isinstance(value, list) else value

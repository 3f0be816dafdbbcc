"""Words, counts and values in the line-based formats: Pajek, UCINET DL and Matrix Market."""

import math
from array import array

import numpy as np

from opinion_model.basics.errors import InputError, quoted
from opinion_model.basics.limits import check_size
from opinion_model.basics.numerals import parse_number
from opinion_model.files.networks.ties import Ties
from opinion_model.files.tables.columns import MISSING, Numbers


def count_in(word: str, line: int) -> int:
    if not (word.isascii() and word.isdigit()):
        raise InputError(f"line {line:,}: {quoted(word)} should be a whole number.")
    if len(word) > 30:
        raise InputError(f"line {line:,}: {quoted(word)} is far over the limit.")
    return int(word)


def agent_in(word: str, agents: int, line: int) -> int:
    """The position of the agent with this number, counted from 1."""
    number = count_in(word, line)
    if not 1 <= number <= agents:
        raise InputError(f"line {line:,} names agent {number:,}, but there are 1 to {agents:,}.")
    return number - 1


def value_in(word: str, line: int) -> float:
    if word == "0" or word.casefold() in MISSING:
        return 0.0
    value = parse_number(word)
    if value is None or not math.isfinite(value):
        raise InputError(f"line {line:,}: {quoted(word)} should be a number.")
    return value


class TieList:
    """Ties as they are met, stored compactly."""

    def __init__(self) -> None:
        self._whole, self._values = array("i"), array("d")

    def add(self, first: int, second: int, value: float, one_way: bool, line: int) -> None:
        self._whole.extend((first, second, one_way, line))
        self._values.append(value)
        if not len(self._values) % 1024:
            check_size(links=len(self._values))

    def ties(self, form: str, ids: list[str]) -> Ties:
        first, second, one_way, lines = np.array(self._whole, np.int32).reshape(-1, 4).T
        values = [Numbers("weight", np.array(self._values))]
        return Ties(form, ids, first, second, one_way > 0, lambda k: f"line {lines[k]:,}", values)

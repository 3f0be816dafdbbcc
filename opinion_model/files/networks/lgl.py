"""LGL: a line ``# name``, then a line for each of that agent's ties, with an optional weight."""

import re

from opinion_model.basics.errors import InputError
from opinion_model.basics.limits import check_size
from opinion_model.files.networks.ties import Ties
from opinion_model.files.networks.tokens import TieList, value_in


def is_lgl(start: str) -> bool:
    """Its headings look like comments, so they must recur as names, or stand above single names."""
    lines = [line.split() for line in start.splitlines()[:300] if line.strip()]
    heads = [words for words in lines if words[0] == "#"]
    rest = [words for words in lines if words[0] != "#"]
    if not (rest and heads and lines[0] is heads[0]) or re.search(r"[,;]", start):
        return False
    if any(len(words) != 2 for words in heads) or any(len(words) > 2 for words in rest):
        return False
    recurs = not {words[1] for words in heads}.isdisjoint(words[0] for words in rest)
    return len(heads) > 1 and (recurs or all(len(words) == 1 for words in rest))


def lgl_ties(text: str) -> Ties:
    found, position, current = TieList(), dict[str, int](), None
    for line, words in enumerate(map(str.split, text.split("\n")), 1):
        if len(words) == 2 and words[0] == "#":
            current = position.setdefault(words[1], len(position))
        elif len(words) > 2 or (words and current is None):
            raise InputError(f"line {line:,} must be # and a name, or a name and any weight (LGL).")
        elif words and current is not None:
            value = value_in(words[1], line) if len(words) > 1 else 1.0
            found.add(current, position.setdefault(words[0], len(position)), value, False, line)
    check_size(agents=len(position))
    return found.ties("LGL", list(position))

"""Matrix Market. Read here because SciPy's reader reserves whatever memory a header claims."""

import io
import re

from opinion_model.basics.errors import InputError, quoted
from opinion_model.basics.limits import check_size
from opinion_model.files.networks.ties import Ties, numbered, two_mode
from opinion_model.files.networks.tokens import TieList, agent_in, count_in, value_in


def matrix_market_ties(text: str) -> Ties:
    banner = text.lstrip().partition("\n")[0].lower().split()
    if len(banner) != 5 or banner[2] not in ("coordinate", "array"):
        raise InputError("line 1 must be like %%MatrixMarket matrix coordinate real general.")
    layout, field, symmetry = banner[2:]
    for word, known in (
        (field, "real double integer unsigned-integer pattern"),
        (symmetry, "general symmetric skew-symmetric"),
    ):
        if word not in known.split():
            raise InputError(f"line 1: {quoted(word)} must be one of: {known}.")
    numbered_lines = enumerate(map(str.split, io.StringIO(text)), 1)
    lines = ((line, words) for line, words in numbered_lines if words and words[0][0] != "%")
    line, words = next(lines, (1, []))
    if len(words) != (3 if layout == "coordinate" else 2):
        raise InputError(f"line {line:,} must give the size of the matrix.")
    size, columns, *declared = (count_in(word, line) for word in words)
    check_size(agents=max(size, columns), links=sum(declared))
    if size != columns:
        raise two_mode(f"the matrix has {size:,} rows and {columns:,} columns")

    found, entries = TieList(), 0
    is_whole, is_skew = symmetry == "general", symmetry == "skew-symmetric"

    def add(row: int, column: int, value: float, line: int) -> None:
        found.add(row, column, value, is_whole or is_skew, line)
        if is_skew:
            found.add(column, row, -value, True, line)

    cells = (
        (row, column)
        for column in range(size)
        for row in range(0 if is_whole else column + is_skew, size)
    )
    for line, words in lines:
        if layout == "array":
            for word, cell in zip(words, cells, strict=False):
                if value := value_in(word, line):
                    add(*cell, value, line)
        elif len(words) not in ((2, 3) if field == "pattern" else (3,)):
            raise InputError(f"line {line:,} must hold a row, a column and any value.")
        else:
            value = value_in(words[2], line) if len(words) > 2 else 1.0
            row, column = agent_in(words[0], size, line), agent_in(words[1], size, line)
            add(row, column, value, line)
        entries += len(words) if layout == "array" else 1
    triangle = size * (size - 1 if is_skew else size + 1) // 2
    expected = declared[0] if declared else size * size if is_whole else triangle
    if entries != expected:
        raise InputError(f"it declares {expected:,} entries but holds {entries:,}. Is it cut off?")
    return found.ties("Matrix Market", numbered(size))


def headless_matrix_market(text: str) -> Ties | None:
    """A file that has lost its banner still opens with its size twice and its number of entries."""
    start = re.match(r"(?:\s*+%.*\n)*+\s*+(\d{1,9})[ \t]+\1[ \t]+([1-9]\d{0,8})[ \t]*\n", text)
    if start is None or len(re.findall(r"(?m)^[ \t]*\d", text[start.end() :])) != int(start[2]):
        return None
    try:
        ties = matrix_market_ties(f"%%MatrixMarket matrix coordinate pattern general\n{text}")
    except InputError:
        return None
    ties.place = lambda k: f"entry {k + 1:,}"
    ties.one_way = bool((ties.first < ties.second).any() and (ties.first > ties.second).any())
    assumed = "" if ties.one_way else ", and it fills one triangle, so ties were taken as mutual"
    ties.notes.append(f"Its %%MatrixMarket line is missing{assumed}.")
    return ties

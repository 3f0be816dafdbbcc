"""A quicker way through large, plain tables: NumPy finds the cells and tells them apart.

Only distinct cells ever become Python strings. Anything unusual, such as a line break inside
quotes, is left to the general reader.
"""

import re

import numpy as np
from numpy.typing import NDArray

from opinion_model.basics.arrays import Ints
from opinion_model.files.tables.table import Coded, word_numbers

Pieces = NDArray[np.uint64]  # a column for each cell: its bytes, eight to a row

_BLOCK = 1 << 21  # characters at a time
_LONGEST_CELL = 96
_ROUNDS = 40
_QUOTED = re.compile(r' *"((?:[^"]+|"")*+)" *')
_MASKS = np.array([(1 << 8 * size) - 1 for size in range(9)], np.uint64)
_MIXER = np.uint64(0x9E3779B97F4A7C15)


class Unusual(Exception):
    """The text needs the general reader."""


def _cells(block: NDArray[np.uint8], delimiter: str) -> tuple[Ints, Ints, Ints]:
    """Each cell's start and size, and each line's number of cells."""
    parts = (block == ord(delimiter)) | (block == ord("\n"))
    if delimiter == " ":
        parts |= block == ord("\t")
    if (quotes := block == ord('"')).any():
        inside = np.logical_xor.accumulate(quotes)
        if (block[parts & inside] < ord(" ")).any():
            raise Unusual
        parts &= ~inside
    ends = np.flatnonzero(parts)
    sizes, closes_line = np.diff(ends, prepend=-1) - 1, block[ends] == ord("\n")
    kept = sizes > 0 if delimiter == " " else np.ones(len(ends), bool)
    return (ends - sizes)[kept], sizes[kept], np.diff(np.cumsum(kept)[closes_line], prepend=0)


def _pieces(content: bytes, starts: Ints, sizes: Ints) -> Pieces:
    """``content`` must have room to spare at its end."""
    if (longest := sizes.max(initial=1)) > _LONGEST_CELL:
        raise Unusual
    eights = np.ndarray(len(content) - 7, "<u8", content, strides=(1,))  # one from every byte
    skips = range(0, max(longest, 1), 8)
    return np.array([eights[starts + k] & _MASKS.take(sizes - k, mode="clip") for k in skips])


def _distinct(pieces: Pieces) -> tuple[Pieces, Ints]:
    """The distinct cells in order of first appearance, and which of them every cell equals."""
    count = pieces.shape[1]
    hashes = np.zeros(count, np.uint64)
    for piece in pieces:
        hashes = (hashes ^ hashes >> 29 ^ piece) * _MIXER
    # A hash table, filled in rounds: a cell that finds another in its slot tries again.
    example, waiting = np.empty(count, np.int32), np.arange(count, dtype=np.int32)
    for _ in range(_ROUNDS):
        if not waiting.size:
            break
        bits = waiting.size.bit_length()
        slots, table = (hashes >> 64 - bits).view(np.int64), np.empty(1 << bits, np.int32)
        table[slots[::-1]] = waiting[::-1]  # the last write stays, so the first cell does
        example[waiting] = found = table[slots]
        others = found != waiting
        waiting, found, hashes = waiting[others], found[others], hashes[others]
        differs = np.zeros(len(waiting), bool)
        for piece in pieces:
            differs |= piece[waiting] != piece[found]
        waiting, hashes = waiting[differs], hashes[differs]
        hashes = (hashes ^ hashes >> 29) * _MIXER
    else:
        raise Unusual
    is_example = example == np.arange(len(example))
    return pieces[:, is_example], (np.cumsum(is_example, dtype=np.int32) - 1)[example]


def _unquoted(cell: str) -> str:
    if not (whole := _QUOTED.fullmatch(cell)):
        raise Unusual
    return whole[1].replace('""', '"')


class _Vocabulary:
    """Numbers the cells of all blocks. It merges now and then, so that little waits in memory."""

    def __init__(self) -> None:
        self._known: Pieces = np.zeros((1, 0), np.uint64)
        self._waiting: list[tuple[Pieces, Ints]] = []

    def add(self, pieces: Pieces) -> Ints:
        """The cells' numbers, which are right once `cells` has been called."""
        self._waiting.append(found := _distinct(pieces))
        if sum(x.shape[1] for x, _ in self._waiting) > max(self._known.shape[1], _BLOCK):
            self._merge()
        return found[1]

    def _merge(self) -> None:
        parts = [self._known, *(pieces for pieces, _ in self._waiting)]
        height, start = max(map(len, parts)), self._known.shape[1]
        joined = np.hstack([np.pad(x, ((0, height - len(x)), (0, 0))) for x in parts])
        self._known, numbers = _distinct(joined)
        for pieces, kinds in self._waiting:
            kinds[:] = numbers[start + kinds]
            start += pieces.shape[1]
        self._waiting = []

    def cells(self) -> list[str]:
        self._merge()
        rows = np.ascontiguousarray(self._known.T, "<u8").view(f"S{8 * len(self._known)}")
        return b"\n".join(rows.ravel().tolist()).decode(errors="surrogatepass").split("\n")


def coded_blocks(text: str, delimiter: str, first_line: int = 1) -> tuple[list[str], list[Coded]]:
    """The distinct words, and blocks of cells as numbers of those words."""
    if not delimiter.isascii() or "\0" in text:
        raise Unusual
    vocabulary, blocks, start = _Vocabulary(), [], 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK) + 1 or len(text)
        if end - start > 2 * _BLOCK:
            raise Unusual
        lines = text[start:end].removesuffix("\n").encode(errors="surrogatepass") + b"\n"
        starts, sizes, lengths = _cells(np.frombuffer(lines, np.uint8), delimiter)
        pieces = _pieces(lines + bytes(_LONGEST_CELL + 8), starts, sizes)
        blocks.append((vocabulary.add(pieces), lengths.astype(np.int32)))
        start = end

    cells = vocabulary.cells()
    if '"' in text:
        cells = [_unquoted(cell) if '"' in cell else cell for cell in cells]
    numbers, coded = word_numbers(), list[Coded]()
    codes = np.fromiter(map(numbers.__getitem__, map(str.strip, cells)), np.int32)
    for flat, lengths in blocks:
        flat[:] = codes[flat]
        coded.append((flat, lengths, range(first_line, first_line + len(lengths))))
        first_line += len(lengths)
    return list(numbers), coded

"""A quicker way through large, plain tables: NumPy finds the cells and tells them apart.

Only distinct cells ever become Python strings. Anything unusual, such as a separator inside
quotes, is left to the general reader.
"""

import re

import numpy as np
from numpy.typing import NDArray

from opinion_model.basics.arrays import Ints
from opinion_model.files.tables.table import Coded, word_numbers

_BLOCK = 1 << 21  # bytes at a time
_LONGEST_CELL = 96
_ROUNDS = 40
_QUOTED = re.compile(r' *"([^"]*)" *')
_MASKS = np.array([(1 << 8 * size) - 1 for size in range(9)], np.uint64)
_MIXER = np.uint64(0x9E3779B97F4A7C15)


class Unusual(Exception):
    """The text needs the general reader."""


def _cells(block: NDArray[np.uint8], delimiter: str) -> tuple[Ints, Ints, Ints]:
    """Each cell's start and size, and each line's number of cells."""
    parts = (block == ord(delimiter)) | (block == ord("\n"))
    if delimiter == " ":
        parts |= block == ord("\t")
    ends = np.flatnonzero(parts)
    sizes, closes_line = np.diff(ends, prepend=-1) - 1, block[ends] == ord("\n")
    kept = sizes > 0 if delimiter == " " else np.ones(len(ends), bool)
    return (ends - sizes)[kept], sizes[kept], np.diff(np.cumsum(kept)[closes_line], prepend=0)


def _distinct(eights: NDArray[np.uint64], starts: Ints, sizes: Ints) -> tuple[Ints, Ints]:
    """One example of each distinct cell, and which of the examples every cell equals."""
    if sizes.max(initial=0) > _LONGEST_CELL:
        raise Unusual
    pieces = [
        eights[starts + skip] & _MASKS.take(sizes - skip, mode="clip")
        for skip in range(0, sizes.max(initial=0), 8)
    ]
    hashes = np.zeros(len(starts), np.uint64)
    for piece in pieces:
        hashes = (hashes ^ hashes >> 29 ^ piece) * _MIXER
    # A hash table, filled in rounds: a cell that finds another in its slot tries again.
    example, waiting = np.empty(len(starts), np.int32), np.arange(len(starts), dtype=np.int32)
    for _ in range(_ROUNDS):
        if not waiting.size:
            break
        bits = waiting.size.bit_length()
        slots, table = (hashes >> 64 - bits).view(np.int64), np.empty(1 << bits, np.int32)
        table[slots] = waiting
        example[waiting] = found = table[slots]
        differs = np.zeros(len(waiting), bool)
        for piece in pieces:
            differs |= piece[waiting] != piece[found]
        waiting, hashes = waiting[differs], hashes[differs]
        hashes = (hashes ^ hashes >> 29) * _MIXER
    else:
        raise Unusual
    is_example = example == np.arange(len(example))
    return np.flatnonzero(is_example), (np.cumsum(is_example, dtype=np.int32) - 1)[example]


def _unquoted(cell: str) -> str:
    if not (whole := _QUOTED.fullmatch(cell)):
        raise Unusual
    return whole[1]


def coded_blocks(text: str, delimiter: str, first_line: int = 1) -> tuple[list[str], list[Coded]]:
    """The distinct words, and blocks of cells as numbers of those words."""
    if not delimiter.isascii():
        raise Unusual
    content = b"".join([text.encode(errors="surrogatepass"), b"\n", bytes(_LONGEST_CELL + 8)])
    length = len(content) - _LONGEST_CELL - 8
    eights = np.ndarray(len(content) - 7, "<u8", content, strides=(1,))  # one from every byte
    blocks, found, start, seen = [], [], 0, 0
    while start < length:
        end = content.find(b"\n", start + _BLOCK) + 1 or length
        if end - start > 2 * _BLOCK:
            raise Unusual
        starts, sizes, lengths = _cells(
            np.frombuffer(content, np.uint8, end - start, start), delimiter
        )
        examples, kinds = _distinct(eights, start + starts, sizes)
        examples_found = (start + starts[examples], sizes[examples].astype(np.int32))
        blocks.append((seen + kinds, lengths.astype(np.int32)))
        found.append(examples_found)
        start, seen = end, seen + len(examples)

    starts, sizes = (np.concatenate(column) for column in zip(*found, strict=True))
    del found
    examples, kinds = _distinct(eights, starts, sizes)
    spans = zip(starts[examples].tolist(), (starts + sizes)[examples].tolist(), strict=True)
    cells = b"\n".join([content[a:b] for a, b in spans]).decode(errors="surrogatepass").split("\n")
    if '"' in text:
        cells = [_unquoted(cell) if '"' in cell else cell for cell in cells]
    numbers, coded = word_numbers(), list[Coded]()
    codes = np.fromiter(map(numbers.__getitem__, map(str.strip, cells)), np.int32)[kinds]
    for flat, lengths in blocks:
        flat[:] = codes[flat]
        coded.append((flat, lengths, range(first_line, first_line + len(lengths))))
        first_line += len(lengths)
    return list(numbers), coded

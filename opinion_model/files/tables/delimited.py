"""CSV, TSV and spaced text, with comments and NetworkX's ``{…}`` data."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np

from opinion_model.basics.errors import InputError, counted
from opinion_model.files.tables.bulk import Unusual, coded_blocks
from opinion_model.files.tables.table import Coded, Table

_BLOCK = 1 << 18  # characters parsed at a time
_BULK = 100_000  # characters, above which the quicker way is tried first
_LONGEST_LINE = 5_000_000
_SEP_LINE = re.compile(r'\s*"?sep=(.)"?[,;\t]*$', re.I | re.M)
_COMMENT = re.compile(r"^[ \t]*(?:[#%]+(?: .*)?|[#%]{2}.*|// .*|```\w*)$", re.M)
_OPENING = re.compile(r"(?:\s*+[#%]++(.*)\n)+")
_MARKED = re.compile(r"^[#%][^\d\n,;\t].*$", re.M)
_DATA = re.compile(r"[ \t,;]\{(?:'[^\n{]*|'.*)?\}[ \t]*$", re.M)
_ENTRY = re.compile(r"""'([^']{1,100})': (?:np\.\w+\()?('[^']*'|"[^"]*"|[^,)}]*)""")
_SPACED_HEADER = re.compile(
    r"id(?: +\w+\d)+|(?:source +target|from +to|ego +alter|speaker +listener)(?: +\w+)*", re.I
)
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")


def read_delimited(text: str, decimal: str | None) -> Table:
    delimiter, notes = None, []
    if declared := _SEP_LINE.match(text):
        delimiter, text = declared[1], text[declared.end() :]
    opening = _OPENING.match(text[:20_000])
    text, comments = _COMMENT.subn("", text) if _has_marks(text) else (text, 0)
    has_data = bool(_DATA.search(text[:2000] + "\n" + text[-2000:]))
    delimiter = delimiter or _delimiter(_DATA.sub("", text[:100_000]))
    if delimiter in '"\n':
        raise InputError(f"{delimiter!r} cannot separate cells. Correct the sep= line.")
    if _has_marks(text):
        text, more = _without_marked_lines(text, delimiter)
        comments += more
    if comments:
        notes.append(f"Skipped {counted(comments, 'comment line')}.")
    decimal = decimal or ("semicolons" if delimiter == ";" else None)
    details: dict[str, Any] = {"decimal": decimal, "spaced": delimiter == " ", "notes": notes}
    if opening and comments:
        remark = opening[1].strip()
        is_separated = re.search(r"[,;\t|]", remark)
        cells = re.split(r"\s*[,;\t|]\s*", remark) if is_separated else remark.split()
        details["commented"] = [cell.strip('"') for cell in cells]
    if len(text) > _BULK:
        with suppress(Unusual):
            words, blocks = (_bulk_data if has_data else coded_blocks)(text, delimiter)
            return Table.of_codes(words, blocks, **details)
    return Table.of((_data_blocks if has_data else _blocks)(text, delimiter), **details)


def _bulk_data(text: str, delimiter: str) -> tuple[list[str], list[Coded]]:
    """NetworkX's lines in their two usual forms: ``A B {}`` and ``A B {'weight': 2}``."""
    opening = delimiter + "{'weight': "
    headings = ["source", "target", "weight"] if opening in text else ["source", "target"]
    if len(headings) == 3:
        text, ties = text.replace(opening, delimiter).replace("}\n", "\n"), text.count(opening)
    else:
        text, ties = text.replace(delimiter + "{}\n", "\n"), text.count("{}\n")
    if any(mark in text for mark in "{}'("):
        raise Unusual
    words, blocks = coded_blocks(delimiter.join(headings) + "\n" + text, delimiter, first_line=0)
    lengths = np.concatenate([lengths for _, lengths, _ in blocks])
    if not (lengths == len(headings)).sum() == (lengths > 1).sum() == ties + 1:
        raise Unusual
    return words, blocks


def _has_marks(text: str) -> bool:
    return any(mark in text for mark in ("#", "%", "//", "```"))


def _without_marked_lines(text: str, delimiter: str) -> tuple[str, int]:
    """``#note`` is a comment, unless names such as ``#python`` are in use or it has cells."""
    if delimiter == " ":
        text = re.sub(r"[ \t]# [^\"\n]*$", "", text, flags=re.M)
    if re.search(rf"{re.escape(delimiter)}[#%]\w", text):
        return text, 0
    header = re.match(r"\s*#((?:source|from|ego|speaker)\w*\W\w.*)", text, re.I)
    if header:
        text = text[: header.start(1) - 1] + text[header.start(1) :]
    comments = {x for x in _MARKED.findall(text) if delimiter == " " or delimiter not in x}
    return _MARKED.sub(lambda x: "" if x[0] in comments else x[0], text), len(comments)


def _reader(text: str, delimiter: str) -> Iterator[list[str]]:
    if '"' in text:
        ending = "$" if delimiter == " " else f"{re.escape(delimiter)}|$"
        text = re.sub(rf'" +(?={ending})', '"', text, flags=re.M)
    if delimiter == " ":
        text = text.replace("\t", " ")
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)


def _delimiter(sample: str) -> str:
    """The mark that splits most lines; a space if none splits half of them."""
    lines = list(islice(filter(str.strip, sample.split("\n")), 300))
    if lines and _SPACED_HEADER.fullmatch(lines[0].strip()):
        return " "

    def splits(line: str, mark: str) -> bool:
        unquoted = re.sub(r'"[^"]*"', "", line)
        if mark == "," and re.search(r"[;\t]|^[^,]*[^\s,] +[^\s,]+ +-?\d+,\d+%?$", unquoted):
            unquoted = _DECIMAL_COMMA.sub("", unquoted)
        return mark in (unquoted.rstrip() if mark == "\t" and "," in unquoted else unquoted)

    scores = {mark: sum(splits(line, mark) for line in lines) for mark in "\t;,|"}
    best = max(scores, key=scores.__getitem__)
    if len(lines) > 2 and best not in lines[0]:  # it may only part the names in a cell
        bare = [re.sub(r'"[^"]*"', "", line) for line in lines]
        for mark in (mark for mark in scores if mark in bare[0] and scores[best]):
            if len({line.count(mark) for line in bare}) == 1:
                return mark
    spaced = sum(len(line.split()) > 1 and not splits(line, best) for line in lines)
    return best if scores[best] and scores[best] >= min(spaced, len(lines) / 2) else " "


def _pieces(text: str) -> Iterator[tuple[str, int]]:
    """Whole lines with their quotes closed, and the number of the first."""
    start, line = 0, 1
    while start < len(text):
        end = text.find("\n", start + _BLOCK) + 1 or len(text)
        for _ in range(1000):
            if end == len(text) or not text.count('"', start, end) % 2:
                break
            end = text.find("\n", text.find('"', end, end + _BLOCK) + 1 or end) + 1 or len(text)
            if end - start > 4 * _BLOCK:
                break
        if end - start > _LONGEST_LINE:
            raise InputError(f"a line is over the limit of {_LONGEST_LINE:,} characters.")
        yield text[start:end], line
        start, line = end, line + text.count("\n", start, end)


def _blocks(text: str, delimiter: str) -> Iterator[tuple[list[list[str]], range | list[int]]]:
    for piece, first in _pieces(text):
        if '"' not in piece:
            lines = piece.replace("\t", " ").split("\n") if delimiter == " " else piece.split("\n")
            if delimiter == " " and not piece.isascii():  # a no-break space is part of a name
                rows = [list(filter(None, line.split(" "))) for line in lines]
            else:
                rows = [line.split(delimiter.strip(" ") or None) for line in lines]
            yield rows, range(first, first + len(rows))
            continue
        reader, rows, numbers = _reader(piece, delimiter), [], [first]
        try:
            for row in reader:
                rows.append(row)
                numbers.append(first + reader.line_num)  # type: ignore[attr-defined]
        except csv.Error as error:
            raise InputError(
                f"line {numbers[-1]:,} has a stray or unclosed quotation mark ({error}). Put the "
                'whole cell in quotes, and write a quotation mark inside it as "".'
            ) from None
        yield rows, numbers[:-1]


def _data_blocks(text: str, delimiter: str) -> Iterator[tuple[list[list[str]], list[int]]]:
    """Lines like ``A B {'weight': 2}``, as a table with a heading. Nothing is evaluated."""
    keys = list(dict.fromkeys(key for x in _DATA.finditer(text) for key, _ in _ENTRY.findall(x[0])))
    if len(keys) > 100:
        raise InputError(f"its ties have {len(keys):,} kinds of data; the limit is 100.")
    yield [["source", "target", *keys]], [0]
    for piece, first in _pieces(text):
        lines = piece.split("\n")
        for rows, numbers in _blocks(_DATA.sub("", piece), delimiter):
            for row, number in zip(rows, numbers, strict=True):
                found = _DATA.search(lines[number - 1])
                if delimiter == " " and row[-1:] == [""]:
                    row.pop()  # spaces before the data
                if found and len(row) != 2:
                    raise InputError(
                        f"line {first + number - 1:,} has {counted(len(row), 'name')} before its "
                        "{…} data, not 2. Put names with spaces in quotes."
                    )
                if found:
                    data = {"weight": "1", **dict(_ENTRY.findall(found[0]))}
                    row += [data.get(key, "").strip("'\"") for key in keys]
            yield rows, [first + number - 1 for number in numbers]

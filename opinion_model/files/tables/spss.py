"""SPSS's .sav and .zsav files, read by pyreadstat."""

import io
import re
import struct
from typing import Any

from opinion_model.basics.errors import InputError
from opinion_model.basics.limits import check_size
from opinion_model.files.sources import check_length
from opinion_model.files.tables.variables import Variable

_END_OF_DICTIONARY = re.compile(rb"(?<=\xe7\x03\0\0)|(?<=\0\0\x03\xe7)")
_UNSTATED_ROWS = 100_000  # what pyreadstat makes room for, if the file does not say


def read_spss(content: bytes) -> list[Variable]:
    import pyreadstat

    size = _unpacked_size(content)
    check_length(size, len(content))
    about = pyreadstat.read_sav(io.BytesIO(content), metadataonly=True, output_format="dict")[1]
    rows, width = about.number_rows, len(about.column_names)
    if rows == 0:
        raise InputError("it holds no data.")
    if rows and rows * width > size:  # a cell takes at least a byte
        raise InputError(f"this SPSS file is damaged: it is too short for its {rows:,} rows.")
    check_size(cells=rows * width if rows else max(size, _UNSTATED_ROWS * width))
    cells, about = pyreadstat.read_sav(io.BytesIO(content), user_missing=True, output_format="dict")
    ranges: dict[str, Any] = about.missing_ranges
    return [
        Variable.of(
            name,
            cells[name],
            labels=about.variable_value_labels.get(name, {}),
            missing=[(x["lo"], x["hi"]) for x in ranges.get(name, ())],
        )
        for name in about.column_names
    ]


def _unpacked_size(content: bytes) -> int:
    """pyreadstat unpacks a .zsav's blocks to whatever sizes their index declares."""
    order, size = "<" if content[64] else ">", len(content)
    if content[72:76] != struct.pack(order + "i", 2):
        return size
    for found in _END_OF_DICTIONARY.finditer(content, 0, len(content) - 28):
        here, index, length = struct.unpack_from(order + "3Q", content, found.end() + 4)
        if here == found.end() + 4:
            blocks = content[index + 24 : index + length]
            size += sum(x for (x,) in struct.iter_unpack(order + "16xI4x", blocks))
            check_length(size, len(content))
    return size

"""Data frames and matrices in R's .rds and .RData files. Importing this needs rdata.

Only rdata's parser is used, which evaluates nothing. Its converter would build every object in the
file, and merge columns that share a name.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from rdata.parser import DEFAULT_ALTREP_MAP, CharFlags
from rdata.parser._xdr import ParserXDR

from opinion_model.basics.errors import InputError, listed, quoted
from opinion_model.basics.limits import check_size
from opinion_model.files.tables.variables import Variable
from opinion_model.files.tables.workbooks import chosen_sheet

_PLAIN = ("LGL", "INT", "REAL", "STR")
_CELLS_PER_OBJECT = 10  # rdata makes a large object of each text
_EXPORTS = {
    "igraph": 'igraph::write_graph(x, "ties.graphml", "graphml")',
    "network": 'saveRDS(as.matrix(x), "ties.rds")',
}


class _BoundedParser(ParserXDR):
    """rdata makes room for whatever sizes a file states."""

    def __init__(self, content: bytes) -> None:
        super().__init__(
            memoryview(content), expand_altrep=True, altrep_constructor_dict=DEFAULT_ALTREP_MAP
        )
        self.cells = 0

    def _spend(self, cells: float) -> None:
        self.cells += max(int(cells), 0)
        check_size(cells=self.cells)

    def parse_R_object(self, *args: Any, **options: Any) -> Any:
        self._spend(_CELLS_PER_OBJECT)
        return super().parse_R_object(*args, **options)

    def expand_altrep_to_object(self, info: Any, state: Any) -> Any:
        if _kind(state) == "LIST":  # numbers that stand for texts, or a wrapped vector
            if _symbol(info.value[0]) == "deferred_string":
                self._spend(len(state.value[0].value) * _CELLS_PER_OBJECT)
        elif _kind(state) != "VEC":  # a sequence, such as 1:1e9
            self._spend(state.value[0])
        return super().expand_altrep_to_object(info, state)

    def _parse_bytecode(self, reference_list: Any, bytecode_rep_list: Any = None) -> Any:
        if bytecode_rep_list is None:
            self._spend(self.parse_int())
            self.file.seek(-4, 1)
        return super()._parse_bytecode(reference_list, bytecode_rep_list)


def read_r_data(
    content: bytes, wanted: str | None, setting: str
) -> tuple[list[Variable], list[str]]:
    """The ``wanted`` or only table, and the names of all."""
    if not content.startswith((b"X\n", b"RDX")):
        raise InputError(
            "this R data is not in R's usual form. Save it with plain saveRDS(x, file)."
        )
    is_workspace = content.startswith(b"RDX")
    top = _BoundedParser(content[7 if is_workspace else 2 :]).parse_all().object
    objects = {}
    for name, x in (_pairs(top) if is_workspace else {"": top}).items():
        if _kind(x) == "VEC" and not _texts(x, "class"):  # a list, as of waves
            names = _texts(x, "names") or [""] * len(x.value)
            for k, (part, item) in enumerate(zip(names, x.value, strict=True), 1):
                objects[f"{name}${part or k}".removeprefix("$")] = item
        else:
            objects[name] = x
    tables = [name for name, x in objects.items() if _is_frame(x) or _is_matrix(x)]
    others = {name: x for name, x in objects.items() if name not in tables}
    if wanted in others:
        raise _no_table(quoted(wanted) + " is", [others[wanted]])
    if not tables:
        raise _no_table("it holds", list(others.values()))
    if tables == [""]:
        return _variables(objects[""]), []
    if wanted is None:
        graphs = [name for name, x in others.items() if _EXPORTS.keys() & {*_texts(x, "class")}]
        tables += graphs if setting == "relation" else []  # the table beside it may be its nodes
    name = chosen_sheet(tables, wanted, setting, "object")
    return _variables(objects[name]), tables


def _no_table(subject: str, objects: list[Any]) -> InputError:
    classes = list(dict.fromkeys(name for x in objects for name in _texts(x, "class")))
    export = next((_EXPORTS[x] for x in classes if x in _EXPORTS), _EXPORTS["network"])
    found = f", but R data of class {listed(classes, 4)}" if classes else ""
    return InputError(f"{subject} no data frame or matrix{found}. In R, export it with {export}.")


def _kind(x: Any) -> str:
    return x.info.type.name


def _text(x: Any) -> str | None:
    if x.value is None:
        return None
    if not x.info.gp & CharFlags.LATIN1:
        try:
            return x.value.decode()
        except UnicodeDecodeError:  # older R on Windows did not mark its encoding
            pass
    return x.value.decode("cp1252")


def _symbol(x: Any) -> str:
    return _text((x.referenced_object or x).value) or ""


def _pairs(x: Any) -> dict[str, Any]:
    pairs = {}
    while x is not None and _kind(x) == "LIST":
        pairs[_symbol(x.tag)], x = x.value
    return pairs


def _cells(x: Any) -> Any:
    """Of a plain vector, with None or NaN for NA; of anything else, none."""
    if x is None or _kind(x) not in _PLAIN:
        return []
    if _kind(x) == "STR":
        return list(map(_text, x.value))
    return x.value if _kind(x) == "REAL" else x.value.tolist()


def _texts(x: Any, attribute: str) -> list[Any]:
    return list(_cells(_pairs(x.attributes).get(attribute)))


def _is_frame(x: Any) -> bool:
    return _kind(x) == "VEC" and "data.frame" in _texts(x, "class")


def _is_matrix(x: Any) -> bool:
    return _kind(x) in _PLAIN and len(_texts(x, "dim")) == 2


def _variables(x: Any) -> list[Variable]:
    if _is_frame(x):
        rows = _texts(x, "row.names")
        if rows[:1] == [None] or rows == list(range(1, len(rows) + 1)):  # they only count
            rows = []
        named = zip(_texts(x, "names"), x.value, strict=True)
        columns = [_variable(name or "", y) for name, y in named]
    else:
        height, width = _texts(x, "dim")
        check_size(cells=max(height, 1) * max(width, 1))
        if not height or not width:
            raise InputError("it holds no data.")
        names = _pairs(x.attributes).get("dimnames")
        rows, headings = (list(_cells(y)) for y in (names.value if names else (None, None)))
        if height == width and not headings and _kind(x) != "STR":
            rows = headings = rows or list(range(1, height + 1))
        cells = np.array(_cells(x), float if _kind(x) == "REAL" else object).reshape(width, height)
        headings = headings or [f"column {k + 1}" for k in range(width)]
        columns = [Variable.of(str(name or ""), y) for name, y in zip(headings, cells, strict=True)]
    return [Variable.of("", rows), *columns] if rows else columns


def _variable(name: str, x: Any) -> Variable:
    if _kind(x) not in _PLAIN or np.prod(_texts(x, "dim")[1:]) != 1:
        return Variable(name)
    classes, cells = _texts(x, "class"), _cells(x)
    if "integer64" in classes:  # kept in the bits of a double, with the least as NA
        cells = [None if k == -(2**63) else k for k in cells.view(np.int64).tolist()]
    variable = Variable.of(name, cells)
    if "factor" in classes:
        levels = dict(enumerate(_texts(x, "levels"), 1))
        return replace(variable, values=[levels[k] for k in variable.values])
    if unit := "D" if "Date" in classes else "s" if "POSIXct" in classes else "":
        moments = np.array(variable.values, np.int64).astype(f"M8[{unit}]")
        return replace(variable, values=list(moments))
    # What haven keeps of an SPSS or Stata file.
    if (labels := _pairs(x.attributes).get("labels")) is not None:
        variable.labels = dict(zip(_cells(labels), _texts(labels, "names"), strict=False))
    span = _texts(x, "na_range")
    variable.missing = [(k, k) for k in _texts(x, "na_values")] + ([tuple(span)] if span else [])
    return variable

"""A file that defines classes and functions of a script or notebook, and nothing else of it.

The script itself would run its whole study again when loaded, and a notebook has no file. So each
definition is cut out, and whatever it names is put before it, with the value that it has now.
"""

import __future__

import ast
import builtins
import keyword
import linecache
import math
import re
import sys
import textwrap
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import Enum
from functools import lru_cache, partial
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from opinion_model.engines.class_code import closed_over, instructions
from opinion_model.engines.class_measures import measure
from opinion_model.engines.dials import Dial, is_number
from opinion_model.engines.provenance import is_users
from opinion_model.measuring.functions import innermost

_SHORT_VALUE, _LONGEST_VALUE = 100, 200_000  # characters
_PATH = re.compile(r"(/|~/|[A-Za-z]:[\\/]|\\\\)\w")
_HOMES = ("opinion_model", "math", "random", "numpy")  # where a thing may go by its short name
_RESTORING = """def _restored(kind, attributes):
    thing = kind.__new__(kind)
    vars(thing).update(attributes)
    return thing"""


class _NotKept(Exception):
    pass


def public_home(thing: Any) -> tuple[str, str] | None:
    """A module from which it can be imported, and its name there."""
    name = getattr(thing, "__name__", None)
    for home in (*_HOMES, getattr(thing, "__module__", None) or ""):
        is_loose = home == "__main__" or home.startswith("agent_file_")
        if isinstance(name, str) and not is_loose:
            if getattr(sys.modules.get(home), name, None) is thing:
                return home, name
    return None


class Excerpt:
    def __init__(self, on_import: Callable[[str], None]) -> None:
        """``on_import`` is told each module that the file will need."""
        self.gaps, self.data = list[str](), list[str]()  # by name; the data may be private
        self._on_import, self._things = on_import, dict[str, Any]()
        self._imports, self._statements = list[str](), list[str]()

    @property
    def text(self) -> str:
        heading = '"""What the runs used of a script or notebook, with the values that it had."""'
        parts = [heading, "from __future__ import annotations", "\n".join(self._imports)]
        return "\n\n".join(filter(None, parts)) + "\n\n\n" + "\n\n\n".join(self._statements) + "\n"

    def add(self, thing: Any, name: str) -> str:
        """Gives the name that it has in the file."""
        if known := [x for x, other in self._things.items() if other is thing and callable(thing)]:
            return known[0]
        name = re.sub(r"\W|^(?=\d)", "_", name, flags=re.A).strip("_") or "measure"
        while name in self._things or keyword.iskeyword(name) or not name.isidentifier():
            name = f"{name}_" if name.isidentifier() else f"_{name}"
        self._bind(name, thing)
        return name

    def _bind(self, name: str, thing: Any) -> None:
        if name in self._things:
            if self._things[name] is not thing:
                self.gaps.append(name)
            return
        self._things[name] = thing
        try:
            self._define(name, thing)
        except Exception:  # whatever a user's object does, it must not stop the runs
            self.gaps.append(name)
            self._statements.append(f"# {name} could not be kept: define it here.")

    def _define(self, name: str, thing: Any) -> None:
        if isinstance(thing, ModuleType):
            self._import(thing.__name__, f"import {thing.__name__}", name)
        elif callable(thing) and (home := public_home(thing)):
            self._import(home[0], "from {} import {}".format(*home), name)
        elif isinstance(thing, type) or hasattr(thing, "__code__") or hasattr(thing, "__wrapped__"):
            self._statements.append(self._definition(name, thing))
        elif len(value := self._value(thing, name)) <= _LONGEST_VALUE:
            self._statements.append(f"{name} = {value}")
            if len(value) > _SHORT_VALUE:
                self.data.append(name)
        else:
            raise _NotKept

    def _import(self, module: str, statement: str, name: str) -> None:
        self._on_import(module)
        self._imports.append(
            statement if statement.endswith(f" {name}") else f"{statement} as {name}"
        )

    def _value(self, thing: Any, name: str = "") -> str:
        """An expression for it. ``name`` is the one that is being defined by it."""
        kind, each = type(thing), partial(map, self._value)
        if kind is float and not math.isfinite(thing):
            return f'float("{thing}")'
        if kind in (bool, int, float, range, type(None)) or (
            kind is str and not _PATH.match(thing)
        ):
            return repr(thing)
        if kind in (list, tuple):
            items = ", ".join(each(thing))
            return (
                f"[{items}]" if kind is list else f"({items},)" if len(thing) == 1 else f"({items})"
            )
        if kind in (set, frozenset):
            return f"{kind.__name__}([{', '.join(sorted(each(thing)))}])"
        if kind is dict:
            return "{" + ", ".join(map("{}: {}".format, each(thing), each(thing.values()))) + "}"
        if isinstance(thing, np.ndarray | np.generic) and thing.size < _LONGEST_VALUE:
            made = f"{self._value(np.array)}({self._value(thing.tolist())}, {str(thing.dtype)!r})"
            return made if isinstance(thing, np.ndarray) else f"{made}[()]"
        if kind is Dial:
            return f"{self._value(Dial)}({', '.join(each(vars(thing).values()))})"
        if kind is partial:
            named = (f"{key}={self._value(x)}" for key, x in thing.keywords.items())
            return (
                f"{self._value(partial)}({', '.join([*each([thing.func, *thing.args]), *named])})"
            )
        if hasattr(thing, "__name__") and not name:
            return self.add(thing, thing.__name__)
        if isinstance(thing, Enum):
            return f"{self._value(kind)}[{thing.name!r}]"
        is_plain = kind.__new__ is object.__new__ and is_users(kind.__module__)
        if (is_plain or kind is SimpleNamespace) and hasattr(thing, "__dict__"):
            if _RESTORING not in self._statements:
                self._statements.append(_RESTORING)
            return f"_restored({self._value(kind)}, {self._value(vars(thing))})"
        raise _NotKept

    def _definition(self, name: str, thing: Any) -> str:
        inner = thing if isinstance(thing, type) else innermost(thing)
        functions = _functions_in(inner) if isinstance(inner, type) else [inner]
        node, text = _source_of(inner, functions)
        is_wrapped_later = inner is not thing and not getattr(node, "decorator_list", None)
        if is_wrapped_later or isinstance(thing, MethodType):
            raise _NotKept
        own = getattr(node, "name", "")
        held = {x: y for function in functions for x, y in _held_by(function, node).items()}
        held = {x: y for x, y in held.items() if x not in ("__class__", own)}
        space = functions[0].__globals__ if functions else vars(sys.modules[inner.__module__])
        bases = {x.__name__: x for x in getattr(inner, "__bases__", ())}
        for used in _names_read(text):
            if used not in held and used != own and used not in ("__name__", "__annotations__"):
                self._bind_found(used, {**space, **bases})
        lines = [text if own else f"{name} = ({text})"]
        if isinstance(node, ast.ClassDef):
            lines += [f"{own}.{x} = {self._value(y)}" for x, y in _numbers_set_later(inner, node)]
        if not held and own in ("", name):
            return "\n\n\n".join(lines)
        values = {x: self._value(y) for x, y in held.items()}
        self.data += [x for x in values if len(values[x]) > _SHORT_VALUE]
        given = ", ".join(map("{}={}".format, values, values.values()))
        body = textwrap.indent("\n\n".join([*lines, f"return {own or name}"]), "    ")
        return f"def _make_{name}({', '.join(held)}):\n{body}\n\n\n{name} = _make_{name}({given})"

    def _bind_found(self, name: str, space: dict[str, Any]) -> None:
        if name in space:
            self._bind(name, space[name])
        elif name in getattr(ours := sys.modules["opinion_model"], "__all__", ()):
            self._bind(name, getattr(ours, name))  # it was imported inside a function
        elif not hasattr(builtins, name):
            self.gaps.append(name)


def _functions_in(kind: type) -> list[Any]:
    things = (x.taken if isinstance(x, measure) else x for x in vars(kind).values())
    things = (getattr(x, "fget", x) for x in things)
    found = (innermost(x) for x in things if callable(x) or isinstance(x, classmethod))
    prefix = f"{kind.__qualname__}."
    return [
        x
        for x in found
        if isinstance(x, FunctionType) and x.__code__.co_qualname.startswith(prefix)
    ]


def _held_by(function: FunctionType, node: Any) -> dict[str, Any]:
    """What it was made with: its closure, and the variables that gave its defaults."""
    held = dict(zip(function.__code__.co_freevars, closed_over(function), strict=True))
    if not isinstance(node, ast.ClassDef):
        defaults = zip(node.args.defaults, function.__defaults__ or (), strict=False)
        held |= {x.id: value for x, value in defaults if isinstance(x, ast.Name)}
    return held


def _names_read(text: str) -> list[str]:
    flags = __future__.annotations.compiler_flag
    wrapped = f"({text})" if text.startswith("lambda") else text
    steps = instructions(compile(wrapped, "<excerpt>", "exec", flags, dont_inherit=True))
    stored = {x.argval for x in steps if x.opname == "STORE_NAME"}
    read = (x for x in steps if x.opname in ("LOAD_GLOBAL", "LOAD_NAME"))
    return list(
        dict.fromkeys(x.argval for x in read if x.opname == "LOAD_GLOBAL" or x.argval not in stored)
    )


def _numbers_set_later(kind: type, node: ast.ClassDef) -> Iterator[tuple[str, Any]]:
    """Those that its text does not spell out as they are now."""
    written = literals_in(node.body)
    for name, value in vars(kind).items():
        number = value.default if isinstance(value, Dial) else value
        if is_number(number) and not name.startswith("_") and written.get(name) != number:
            yield name, value


def literals_in(body: list[ast.stmt]) -> dict[str, Any]:
    """What these statements assign in so many words; of a dial, its default."""
    found = {}
    for statement in body:
        if isinstance(statement, ast.Assign | ast.AnnAssign) and (value := statement.value):
            if isinstance(value, ast.Call) and value.args and "Dial" in ast.unparse(value.func):
                value = value.args[0]
            target = statement.targets[0] if isinstance(statement, ast.Assign) else statement.target
            with suppress(ValueError, TypeError):
                found[ast.unparse(target)] = ast.literal_eval(value)
    return found


@lru_cache(maxsize=8)
def _nodes(text: str) -> list[Any]:
    with suppress(SyntaxError, ValueError):
        return list(ast.walk(ast.parse(text)))
    return []


def _source_of(thing: Any, functions: list[Any]) -> tuple[Any, str]:
    codes = [x.__code__ for x in functions]
    files = [x.co_filename for x in codes[:1]]
    if not files:  # a class of dials alone: in its module's file, or else in the latest cell
        file = getattr(sys.modules.get(thing.__module__), "__file__", None)
        files = [file] if file else [x for x in reversed(linecache.cache) if _is_cell(x)]
    for file in files:
        text = "".join(lines := linecache.getlines(file))
        fitting = [x for x in _nodes(text) if _is_of(x, thing, codes)]
        if fitting and isinstance(node := fitting[-1], ast.Lambda):
            return node, ast.get_source_segment(text, node) or ""
        if fitting:
            return node, textwrap.dedent(
                "".join(lines[_first_line(node) - 1 : node.end_lineno])
            ).strip()
    raise _NotKept


def _is_cell(file: str) -> bool:
    return file.startswith("<") or "ipykernel_" in file


def _first_line(node: Any) -> int:
    return min(x.lineno for x in (node, *node.decorator_list))


def _is_of(node: Any, thing: Any, codes: list[CodeType]) -> bool:
    if isinstance(thing, type):
        if not (isinstance(node, ast.ClassDef) and node.name == thing.__name__):
            return False
        return all(node.lineno <= x.co_firstlineno <= (node.end_lineno or 0) for x in codes)
    code = codes[0]
    if isinstance(node, ast.FunctionDef):
        return (node.name, _first_line(node)) == (code.co_name, code.co_firstlineno)
    if not isinstance(node, ast.Lambda) or code.co_name != "<lambda>":
        return False
    body = node.body  # several may share a line
    whole = body.lineno, body.end_lineno, body.col_offset, body.end_col_offset
    spans = [x for x in code.co_positions() if x[2] is not None and x[2:] != (0, 0)]
    return whole in spans or (node.lineno == code.co_firstlineno and _covers(whole, spans))


def _covers(whole: Any, spans: list[Any]) -> bool:
    start, end = (whole[0], whole[2]), (whole[1], whole[3])
    return any(start <= (x[0], x[2]) and (x[1], x[3]) <= end for x in spans)

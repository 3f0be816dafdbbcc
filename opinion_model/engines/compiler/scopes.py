"""A function's source, and its variables while it is being translated."""

from __future__ import annotations

import ast
import builtins
import dis
import linecache
from collections import Counter
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from types import CodeType, FunctionType
from typing import Any

from .facts import NotCompiled, Unsettled, Value
from .writer import Block

Definition = ast.FunctionDef | ast.Lambda
_SCOPES = (ast.FunctionDef, ast.Lambda, ast.ListComp, ast.GeneratorExp)
# These change what a function means, even from a line that is never reached.
_NEVER = {
    ast.Global | ast.Nonlocal: "outer variables cannot be set. Keep the number on the agent",
    ast.Yield | ast.YieldFrom: "yield is not compiled. Return a list",
}
# How a method is called depends on what else a notebook's cell holds.
_ABOUT_CALLS = ("PUSH_NULL", "EXTENDED_ARG", "NOP")


def definition_of(function: FunctionType) -> Definition:
    code = function.__code__
    source = "".join(linecache.getlines(code.co_filename, function.__globals__))
    found = _definitions(source, code.co_filename).get(_signature(code))
    if found is None:
        raise NotCompiled(
            f"the source of {function.__name__} cannot be found, or has changed since it was run. "
            "Keep the class in a file or a notebook cell, and run that again"
        )
    for kinds, advice in _NEVER.items():
        for node in (x for x in _nodes(found) if isinstance(x, kinds)):
            error = NotCompiled(advice)
            error.place = code.co_filename, node.lineno
            raise error
    return found


@lru_cache(maxsize=512)
def _nodes(definition: Definition) -> list[Any]:
    return [x for x in ast.walk(definition) if isinstance(x, ast.stmt | ast.Yield | ast.YieldFrom)]


def returns_in(definition: Definition) -> int:
    return sum(isinstance(x, ast.Return) for x in _nodes(definition))


@lru_cache(maxsize=32)
def _definitions(source: str, file: str) -> dict[Hashable, Definition]:
    """By what each compiles to, so that a file that has been edited since is not believed."""
    try:
        tree = ast.parse(source)
        codes = list(_codes(compile(tree, file, "exec", dont_inherit=True)))
    except (SyntaxError, ValueError):
        return {}
    at_line: dict[Hashable, list[Definition]] = {}
    for node in ast.walk(tree):
        if isinstance(node, ast.Lambda):
            at_line.setdefault(("<lambda>", node.lineno), []).append(node)
        elif isinstance(node, ast.FunctionDef):
            line = min([node.lineno, *(x.lineno for x in node.decorator_list)])
            at_line.setdefault((node.name, line), []).append(node)
    _mangle(tree, "")
    nodes = {code: at_line.get((code.co_name, code.co_firstlineno), []) for code in codes}
    return {_signature(code): found[0] for code, found in nodes.items() if len(found) == 1}


def _mangle(node: ast.AST, owner: str) -> None:
    """Inside a class, Python reads __memory as _Class__memory."""
    for field_name in ("attr", "id", "arg", "name", "asname"):
        name = getattr(node, field_name, None)
        is_private = isinstance(name, str) and name.startswith("__") and not name.endswith("__")
        if is_private and owner and not isinstance(node, ast.keyword | ast.ClassDef):
            setattr(node, field_name, f"_{owner}{name}")
    for child in ast.iter_child_nodes(node):
        _mangle(child, node.name.lstrip("_") if isinstance(node, ast.ClassDef) else owner)


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _codes(inner)


@lru_cache(maxsize=512)
def _signature(code: CodeType) -> Hashable:
    """Not the bytecode itself, which differs with how a notebook cuts up its cell."""
    steps = [x for inner in _codes(code) for x in dis.get_instructions(inner)]
    steps = [x for x in steps if x.opname not in _ABOUT_CALLS]
    words = tuple((x.opname.replace("METHOD", "ATTR"), _meaning(x), x.positions) for x in steps)
    return code.co_name, code.co_firstlineno, words


def _meaning(step: dis.Instruction) -> str:
    if step.opcode in dis.hasjrel or isinstance(step.argval, CodeType):
        return ""
    return repr(sorted(map(repr, step.argval)) if type(step.argval) is frozenset else step.argval)


def _own_nodes(node: ast.AST) -> Iterator[ast.AST]:
    for child in ast.iter_child_nodes(node):
        yield child
        if not isinstance(child, _SCOPES):
            yield from _own_nodes(child)


@lru_cache(maxsize=512)
def stores_in(definition: ast.AST) -> Counter[str]:
    """How often each of a function's own variables is assigned."""
    names = Counter(x.target.id for x in ast.walk(definition) if isinstance(x, ast.NamedExpr))
    for node in _own_nodes(definition):
        if isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load):
            names[node.id] += 1
        elif isinstance(node, ast.FunctionDef | ast.alias):
            names[getattr(node, "asname", None) or node.name] += 1
    return names


@dataclass(eq=False)
class Scope:
    """One call of a function, or one comprehension."""

    path: Hashable  # the calls that led here
    function: FunctionType  # whose globals hold
    parent: Scope | None = None
    stores: Counter[str] = field(default_factory=Counter)
    bound: dict[str, Value] = field(default_factory=dict)  # names that stand for one value
    assigned: set[str] = field(default_factory=set)  # variables that are sure to have one by now
    first: Value | None = None  # the first argument, for super()
    end: Block | None = None
    loops: list[tuple[Block, Block]] = field(default_factory=list)  # where break and continue go

    @property
    def is_users(self) -> bool:
        return not self.function.__module__.startswith("opinion_model.engines.")

    def owner_of(self, name: str) -> Scope | None:
        if name in self.bound or name in self.stores:
            return self
        return self.parent and self.parent.owner_of(name)

    def outside(self, name: str) -> Any:
        """What the name is now. A change gives another translation, so nothing goes stale."""
        function = self.function
        cells = dict(zip(function.__code__.co_freevars, function.__closure__ or (), strict=True))
        try:
            if name in cells:
                return cells[name].cell_contents
            space = function.__globals__ if name in function.__globals__ else vars(builtins)
            return space[name]
        except (KeyError, ValueError):
            raise Unsettled from None

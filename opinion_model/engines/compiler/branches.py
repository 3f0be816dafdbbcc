"""What all of the translator builds on: constants, truth, and values that depend on a test."""

import ast
from collections import namedtuple
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from types import BuiltinFunctionType, FunctionType, ModuleType
from typing import Any

import numpy as np

from . import lists, numbers
from .facts import NOTHING, VARIES, NotCompiled, Unsettled, Value, known
from .fields import Fields
from .kinds import (
    AGENT,
    BOOL,
    KNOWN,
    LINK,
    NONE,
    NUMBERS,
    TEXT,
    Label,
    Maybe,
    Table,
    Tuple,
    as_number,
)
from .labels import is_label
from .scopes import Definition, Scope
from .writer import Writer

Body = Callable[[Value], object]
Later = Callable[[], Value]  # writes its lines when it is called
_MOST_CASES = 200
_OF_ANY_NAMED_TUPLE = {*vars(namedtuple("Any", "")), "__annotate_func__"}
_ADVICE = {
    (ast.DictComp,): "a dict is compiled only if it holds constants. Use a list of tuples",
    (ast.Set, ast.SetComp): "sets are not compiled. Use a list",
    (ast.JoinedStr,): "text is compiled only as it stands, to be kept and compared",
    (ast.Try,): "try is not compiled. Test for the case with if",
}


@dataclass(frozen=True)
class Bound:
    """A method, with what it was taken from. ``function`` is a name for lists and self.random."""

    function: Any
    owner: Value


@dataclass(frozen=True)
class Closure:
    definition: Definition
    scope: Scope


@dataclass
class Generator:
    """It is translated where it is used: ``each`` writes the loop around a body."""

    each: Callable[[Body], None]
    loops: int  # that it was made inside; −1 once it has been used


# These are always true, and equal only to themselves.
PLAIN_OBJECTS = (FunctionType, BuiltinFunctionType, ModuleType, type, object, Closure, Generator)


def is_plain_named_tuple(kind: Any) -> bool:
    if type(kind) is not type or kind.__bases__ != (tuple,) or not hasattr(kind, "_fields"):
        return False
    own = {name for name, x in vars(kind).items() if callable(x)} - _OF_ANY_NAMED_TUPLE
    return not any(hasattr(tuple, name) or name.startswith("__") for name in own)


class Branches:
    def __init__(self, code: Writer, fields: Fields) -> None:
        self.code, self.fields = code, fields
        self.scope: Scope

    def apply(self, function: Any, /, *arguments: Value, **keywords: Value) -> Value:
        raise NotImplementedError  # in calls

    def dispatch(self, node: Any) -> Any:
        code, scope, outer = self.code, self.scope, self.code.site
        code.site = (scope.path, node)
        try:
            if method := getattr(self, f"_{type(node).__name__}", None):
                return method(node)
            advice = (text for kinds, text in _ADVICE.items() if isinstance(node, kinds))
            raise NotCompiled(next(advice, "this is not compiled. Use numbers, lists, if and for"))
        except NotCompiled as error:
            if error.place is None and scope.is_users:
                error.place = scope.function.__code__.co_filename, node.lineno
            raise
        finally:
            code.site = outer

    def value(self, node: ast.expr) -> Value:
        return self.dispatch(node)

    @contextmanager
    def inside(self, scope: Scope) -> Iterator[None]:
        outer, self.scope = getattr(self, "scope", scope), scope
        try:
            yield
        finally:
            self.scope = outer

    @contextmanager
    def apart(self, key: Any) -> Iterator[None]:
        """What is made in here shares no variable or list with the rest of the same node."""
        outer, self.code.site = self.code.site, (self.code.site, key)
        try:
            yield
        finally:
            self.code.site = outer

    @contextmanager
    def may_fail(self) -> Iterator[None]:
        try:
            yield
        except Unsettled:
            self.code.require("False")

    def constant(self, thing: Any) -> Value:
        """By its exact type: a subclass may do anything."""
        facts, kind = self.code.facts, type(thing)
        if thing is None:
            return NOTHING
        if kind is int and hasattr(self, "scope") and self.scope.is_users:
            facts.whole_numbers.add(thing)
        if kind in (bool, int, float):
            return numbers.literal(thing)
        if is_label(thing):
            return facts.label(thing)
        if kind in (np.float64, np.int64):
            facts.note("calls numpy")
            facts.note("numpy's numbers")
            plain = numbers.literal(thing.item())
            return Value(plain.kind, plain.slots)
        if isinstance(thing, np.ndarray | np.generic):
            raise NotCompiled("NumPy's arrays are not compiled. Use .tolist() on it")
        if kind is list:
            return self.constant_list(thing, id(thing))
        if kind is not tuple and not is_plain_named_tuple(kind):
            return known(thing)
        items = [self.constant(item) for item in thing]
        is_plain = all(item.kind != KNOWN for item in items)
        return lists.tuple_of(items, getattr(thing, "_fields", ())) if is_plain else known(thing)

    def constant_list(self, things: Iterable[Any], key: Any) -> Value:
        items = [self.constant(thing) for thing in things]
        kind = self.code.facts.list_at((self.code.site, key))
        self.code.facts.mark(kind, "borrowed")
        return lists.list_of(self.code, items, kind)

    def either(self, test: Value, then: Later, otherwise: Later) -> Value:
        if test.known is not VARIES:
            return then() if test.known else otherwise()
        code, key = self.code, self.code.site
        lists.declare(code, key)
        for header, branch in ((f"if {test.text}:", then), ("else:", otherwise)):
            with self.apart(header == "else:"), code.under(header), self.may_fail():
                lists.assign(code, key, branch())
        return lists.read(code, key)

    def first_that_fits(self, cases: Sequence[tuple[Later, Later]], otherwise: Later) -> Value:
        """Each case is a test and a result. Unlike `either` after `either`, this does not nest."""
        if len(cases) > _MOST_CASES:
            raise NotCompiled(
                f"more than {_MOST_CASES} keys or labels are not compiled. Use a list"
            )
        code, key, is_first = self.code, (self.code.site, "cases"), True
        last: tuple[Later, Later] = partial(numbers.literal, True), otherwise
        lists.declare(code, key)
        with code.leavable() as end:
            for k, (fits, result) in enumerate([*cases, last]):
                with self.apart(("test", k)):
                    test = fits()
                if test.known is not VARIES and not test.known:
                    continue
                with self.apart(("result", k)):
                    if test.known is not VARIES and is_first:
                        return result()
                    is_first = False
                    with code.under(f"if {test.text}:"), self.may_fail():
                        lists.assign(code, key, result())
                        code.leave(end)
                if test.known is not VARIES:
                    break
        return lists.read(code, key)

    def by_label(self, label: Value, use: Callable[[Any], Value]) -> Value:
        """``use`` is given each constant that the label may stand for."""
        if label.known is not VARIES:
            return use(label.known)
        kind, labels = label.kind, self.code.facts.labels
        if isinstance(kind, Table):
            things = [(k, labels.of(Label(dict))[k]) for k in sorted(kind.numbers)]
        else:
            assert isinstance(kind, Label)
            things = list(labels.of(kind).items())
        cases = [(partial(self.holds, f"{label.text} == {k}"), partial(use, x)) for k, x in things]
        return self.first_that_fits(cases, never)

    def holds(self, condition: str) -> Value:
        return Value(BOOL, (self.code.hold(condition),))

    def truth(self, value: Value) -> Value:
        kind = value.kind
        if kind == KNOWN and type(value.known) not in PLAIN_OBJECTS:
            raise NotCompiled("whether such an object is true is not compiled. Use True or False")
        if kind in (NONE, KNOWN, AGENT, LINK) or isinstance(kind, Tuple):
            return numbers.literal(bool(kind.items) if isinstance(kind, Tuple) else kind != NONE)
        if value.known is not VARIES:
            return numbers.literal(bool(value.known))
        if isinstance(kind, Maybe):
            inner = Value(kind.kind, value.slots[1:])
            with self.apart("truth"):
                is_there, false = self.holds(f"{value.text} != 0"), numbers.literal(False)
                return self.either(is_there, lambda: self.truth(inner), lambda: false)
        if kind == BOOL:
            return value
        if as_number(kind) in NUMBERS or kind == TEXT:
            return self.holds(f"{value.text} != 0")
        if isinstance(kind, Label | Table):
            with self.apart("truth"):
                return self.by_label(value, lambda thing: numbers.literal(bool(thing)))
        return self.holds(f"{lists.length(self.code, value)} != 0")

    def negation(self, truth: Value) -> Value:
        if truth.known is not VARIES:
            return numbers.literal(not truth.known)
        return self.holds(f"not {truth.text}")

    def chain(self, operator: ast.boolop, parts: Sequence[Later]) -> Value:
        """As ``and`` or ``or`` does."""
        first = parts[0]()
        if len(parts) == 1:
            return first
        truth, is_or = self.truth(first), isinstance(operator, ast.Or)
        if is_or and isinstance(first.kind, Maybe):
            first = Value(first.kind.kind, first.slots[1:])
        branches = [lambda: first, lambda: self.chain(operator, parts[1:])]
        with self.apart(len(parts)):
            return self.either(truth, *(branches if is_or else branches[::-1]))


def never() -> Value:
    """Python raises here."""
    raise Unsettled

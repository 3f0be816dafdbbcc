"""Translates comparisons, and looking up in a dict, which is a row of them."""

import ast
from collections.abc import Callable
from functools import partial
from typing import Any

from . import lists, numbers, recipes
from .branches import PLAIN_OBJECTS, Bound, Branches, Closure, Later
from .facts import NOTHING, VARIES, NotCompiled, Unsettled, Value
from .kinds import (
    AGENT,
    BOOL,
    KNOWN,
    LINK,
    NONE,
    NUMBERS,
    TEXT,
    Kind,
    Label,
    List,
    Maybe,
    Span,
    Table,
    Tuple,
    as_number,
    is_list,
)

_ORDERS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="}
_OPPOSITES = {ast.NotEq: ast.Eq, ast.IsNot: ast.Is, ast.NotIn: ast.In}
TRUE, FALSE = numbers.literal(True), numbers.literal(False)


class Comparisons(Branches):
    def _Compare(self, node: ast.Compare) -> Value:
        operands = [self.value(node.left)]

        def link(operator: ast.cmpop, right: ast.expr) -> Value:
            operands.append(self.value(right))
            return self.compare(operator, operands[-2], operands[-1])

        pairs = zip(node.ops, node.comparators, strict=True)
        return self.chain(ast.And(), [partial(link, *pair) for pair in pairs])

    def compare(self, operator: ast.cmpop, left: Value, right: Value) -> Value:
        if opposite := _OPPOSITES.get(type(operator)):
            return self.negation(self.compare(opposite(), left, right))
        if isinstance(operator, ast.Is):
            return self._unless_none(self._same, left, right)
        if isinstance(operator, ast.Eq):
            return self._unless_none(self._equal, left, right)
        if isinstance(operator, ast.In):
            if isinstance((right := numbers.present(self.code, right)).kind, Table):
                return self.look_up(right, left, lambda _: TRUE, lambda: FALSE)
            if isinstance(right.kind, Tuple):
                tests = [partial(self.matches, item, left) for item in lists.parts(right)]
                return self.first_that_fits([(x, lambda: TRUE) for x in tests], lambda: FALSE)
            return self.truth(self.apply(recipes.contains, right, left))
        left, right = (numbers.present(self.code, x) for x in (left, right))
        if isinstance(left.kind, Tuple) and isinstance(right.kind, Tuple):
            return self._in_order(operator, lists.parts(left), lists.parts(right))
        if left.kind in (AGENT, LINK):
            raise Unsettled
        a, b = (numbers.number(self.code, x).text for x in (left, right))
        return self.holds(f"{a} {_ORDERS[type(operator)]} {b}")

    def matches(self, left: Value, right: Value) -> Value:
        """As the items of lists, tuples and dicts do: the same object counts, even if it is NaN."""

        def equal(left: Value, right: Value) -> Value:
            if left.kind.slots == right.kind.slots == "f" and left.kind in NUMBERS:
                self.code.require(f"{left.text} == {left.text} or {right.text} == {right.text}")
            return self._equal(left, right)

        return self._unless_none(equal, left, right)

    def look_up(
        self, table: Value, key: Value, use: Callable[[Any], Value], otherwise: Later
    ) -> Value:
        """``use`` is given what the dict holds for ``key``."""
        if isinstance(key.kind, List | Span | Table) or key.kind == LINK:
            raise Unsettled

        def fits(candidate: Any) -> Value:
            return self.matches(self.constant(candidate), key)

        def among(entries: Any) -> Value:
            cases = [(partial(fits, x), partial(use, found)) for x, found in entries.items()]
            return self.first_that_fits(cases, otherwise)

        return self.by_label(table, among)

    def _in_order(self, operator: ast.cmpop, left: list[Value], right: list[Value]) -> Value:
        if not (left and right):
            return self.compare(operator, numbers.literal(len(left)), numbers.literal(len(right)))
        with self.apart("first"):
            are_alike = self.matches(left[0], right[0])
        return self.either(
            are_alike,
            lambda: self._in_order(operator, left[1:], right[1:]),
            lambda: self.compare(operator, left[0], right[0]),
        )

    def _unless_none(
        self, test: Callable[[Value, Value], Value], left: Value, right: Value
    ) -> Value:
        if isinstance(right.kind, Maybe) and not isinstance(left.kind, Maybe):
            left, right = right, left
        if isinstance(left.kind, Maybe):
            inner = Value(left.kind.kind, left.slots[1:])
            return self.either(
                self.holds(f"{left.text} != 0"),
                lambda: self._unless_none(test, inner, right),
                lambda: self._unless_none(test, NOTHING, right),
            )
        if NONE in (left.kind, right.kind) and KNOWN not in (left.kind, right.kind):
            return numbers.literal(left.kind == right.kind)
        return test(left, right)

    def _same(self, left: Value, right: Value) -> Value:
        """Numbers, texts and tuples that are equal may or may not be one object."""
        kinds = left.kind, right.kind
        if KNOWN in kinds:
            if kinds[0] == kinds[1] and isinstance(left.known, Bound | Closure | tuple):
                raise NotCompiled("functions cannot be compared this way")
            return numbers.literal(kinds[0] == kinds[1] and left.known is right.known)
        if kinds == (BOOL, BOOL):
            numbers.refuse_numpys_truth(self.code, left, right)
            return self.holds(f"{left.text} == {right.text}")
        are_own = all(isinstance(x, List) and "borrowed" not in x.root.marks for x in kinds)
        if are_own or (all(map(_is_unique, kinds)) and kinds[0] == kinds[1]):
            return self.holds(f"{left.text} == {right.text}")
        if all(map(_is_unique, kinds)):
            return FALSE
        raise NotCompiled(f"is cannot compare {left.kind.name} and {right.kind.name}. Use ==")

    def _equal(self, left: Value, right: Value) -> Value:
        kinds = as_number(left.kind), as_number(right.kind)
        if KNOWN in kinds:
            if all(type(x.known) in PLAIN_OBJECTS for x in (left, right) if x.kind == KNOWN):
                return self._same(left, right)
        elif any(isinstance(x, Table) for x in kinds):
            pass
        elif all(isinstance(x, Label) for x in kinds):
            return self._labels_are_equal(left, right)
        elif all(x in NUMBERS for x in kinds) or kinds == (AGENT, AGENT):
            return self.holds(f"{left.text} == {right.text}")
        elif kinds == (LINK, LINK):
            return self.truth(self.apply(recipes.links_are_equal, left, right))
        elif all(map(is_list, kinds)):
            return self.truth(self.apply(recipes.lists_are_equal, left, right))
        elif all(isinstance(x, Tuple) for x in kinds):
            ours, theirs = lists.parts(left), lists.parts(right)
            tests = [partial(self.matches, *pair) for pair in zip(ours, theirs, strict=False)]
            return self.chain(
                ast.And(), [lambda: numbers.literal(len(ours) == len(theirs)), *tests]
            )
        elif not any(isinstance(x, List | Span | Tuple) for x in kinds) or (
            any(x in NUMBERS for x in kinds) and not self.code.facts.has("calls numpy")
        ):
            return FALSE
        raise NotCompiled(f"{left.kind.name} and {right.kind.name} cannot be compared this way")

    def _labels_are_equal(self, left: Value, right: Value) -> Value:
        """A member of a StrEnum equals its text."""
        if left.known is not VARIES and right.known is not VARIES:
            return numbers.literal(left.known == right.known)
        if left.kind == right.kind:
            return self.holds(f"{left.text} == {right.text}")
        left, right = (right, left) if left.kind == TEXT else (left, right)
        assert isinstance(right.kind, Label)
        others = self.code.facts.labels.of(right.kind)

        def equals(thing: Any) -> Value:
            number = next((k for k, other in others.items() if other == thing), None)
            return FALSE if number is None else self.holds(f"{right.text} == {number}")

        return self.by_label(left, equals)


def _is_unique(kind: Kind) -> bool:
    """Whether its slot tells which object it is."""
    return kind in (AGENT, LINK) or (isinstance(kind, Label) and kind != TEXT)

"""What the translator knows: of one value, and of the whole class.

A variable's kind is the join of all that is assigned to it. That is found by translating again
and again, until `Facts` no longer changes.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

from .kinds import (
    INT,
    KNOWN,
    MIXED,
    NONE,
    NUMBERS,
    WHOLE,
    Kind,
    Label,
    List,
    Maybe,
    Span,
    Table,
    Tuple,
    as_number,
)
from .labels import Labels

VARIES: Any = object()


class NotCompiled(Exception):
    """Its text says what cannot be compiled, and what to write instead."""

    place: tuple[str, int] | None = None  # the user's file and line


class Unsettled(Exception):
    """No value is known to get here. If that still holds at the end, Python would raise here."""


@dataclass(frozen=True)
class Value:
    kind: Kind
    slots: tuple[str, ...] = ()  # names or literals in the translation
    known: Any = VARIES  # the Python object, if that is certain
    agent_class: type | None = None  # of self

    @property
    def text(self) -> str:
        return self.slots[0]


NOTHING = Value(NONE, (), None)


def known(thing: Any) -> Value:
    return Value(KNOWN, (), thing)


@dataclass
class Facts:
    """What one translation hands to the next."""

    whole_dials: frozenset[str] = frozenset()  # taken as INT rather than MIXED
    kinds: dict[Hashable, Kind] = field(default_factory=dict)
    lists: dict[Hashable, List] = field(default_factory=dict)
    noted: set[Hashable] = field(default_factory=set)
    labels: Labels = field(default_factory=Labels)
    tables: dict[Hashable, dict[Any, Any]] = field(default_factory=dict)  # written in a function
    whole_numbers: set[int] = field(default_factory=set)  # in the user's code
    changed: bool = False

    def has(self, *fact: Hashable) -> bool:
        return fact in self.noted

    def label(self, thing: Any) -> Value:
        before, number = self.labels.count, self.labels.number(thing)
        self.changed |= self.labels.count != before
        if abs(number) >= 2**53:
            raise NotCompiled("a whole number is too large. Write it as a float")
        kind = Table(frozenset([number])) if type(thing) is dict else Label(type(thing))
        return Value(kind, (f"({number})",), thing)

    def note(self, *fact: Hashable) -> None:
        self.changed |= fact not in self.noted
        self.noted.add(fact)

    def widen(self, key: Hashable, kind: Kind) -> Kind:
        before = self.kinds.get(key)
        self.kinds[key] = self.join(before, kind)
        self.changed |= self.kinds[key] != before
        return self.kinds[key]

    def list_at(self, key: Hashable) -> List:
        return self.lists.setdefault(key, List()).root

    def widen_item(self, kind: List, item: Kind) -> Kind:
        before = kind.root.item
        after = kind.root.item = self.join(before, item)
        self.changed |= after != before
        return after

    def mark(self, kind: List, mark: str) -> None:
        self.changed |= mark not in kind.root.marks
        kind.root.marks.add(mark)

    def join(self, one: Kind | None, other: Kind) -> Kind:
        if one is None or one == other:
            return other
        if as_number(one) in NUMBERS and as_number(other) in NUMBERS:
            return INT if as_number(one) in WHOLE and as_number(other) in WHOLE else MIXED
        if NONE in (one, other) or isinstance(one, Maybe) or isinstance(other, Maybe):
            present = (x for x in (one, other) if x != NONE)
            first, *rest = (x.kind if isinstance(x, Maybe) else x for x in present)
            return Maybe(self.join(first, rest[0]) if rest else first)
        if (
            isinstance(one, Tuple)
            and isinstance(other, Tuple)
            and len(one.items) == len(other.items)
        ):
            names = one.names if one.names == other.names else ()
            return Tuple(tuple(map(self.join, one.items, other.items)), names)
        if isinstance(one, Table) and isinstance(other, Table):
            return Table(one.numbers | other.numbers)
        if isinstance(one, List) and isinstance(other, List):
            return self._merged(one, other)
        if {type(one), type(other)} == {List, Span}:
            return one if isinstance(one, List) else other
        raise NotCompiled(
            f"the same place holds {one.name} and {other.name}. Give each its own variable or list"
        )

    def _merged(self, one: List, other: List) -> List:
        kept, gone = one.root, other.root
        if kept is not gone:
            gone._merged_into, self.changed = kept, True
            kept.marks |= gone.marks
            if gone.item is not None:
                self.widen_item(kept, gone.item)
        return one

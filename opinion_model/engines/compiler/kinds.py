"""What a value can be. Each is a few slots, and each slot a whole number (i) or a float (f)."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Plain:
    name: str
    slots: str


NONE, KNOWN = Plain("None", ""), Plain("a function or another object", "")
BOOL, INT, FLOAT = Plain("True or False", "i"), Plain("a whole number", "i"), Plain("a float", "f")
MIXED = Plain("a number", "f")  # whole or not, as after total = 0; total += 0.5
AGENT, LINK = Plain("an agent", "i"), Plain("a link", "i")
WHOLE, NUMBERS = (BOOL, INT), (BOOL, INT, MIXED, FLOAT)


@dataclass(frozen=True)
class Label:
    """One of the constants of a type: a text, or a member of an enum. `labels` numbers them."""

    of: type
    slots = "i"

    @property
    def name(self) -> str:
        return "text" if self.of is str else f"a {self.of.__name__}"


TEXT = Label(str)


@dataclass(frozen=True)
class Table:
    """One of a few dicts of constants, which are numbered as labels are."""

    numbers: frozenset[int]
    name, slots = "a dict", "i"


@dataclass(frozen=True)
class Maybe:
    """None, or a value. The first slot says which."""

    kind: Kind

    @property
    def name(self) -> str:
        return self.kind.name

    @property
    def slots(self) -> str:
        return "i" + self.kind.slots


@dataclass(frozen=True)
class Tuple:
    items: tuple[Kind, ...]
    names: tuple[str, ...] = ()  # of a NamedTuple
    name = "a tuple"

    @property
    def slots(self) -> str:
        return "".join(item.slots for item in self.items)


@dataclass(frozen=True)
class Span:
    """Consecutive numbers, agents or links, such as self.links: the first, and how many."""

    item: Plain
    is_list: bool = True  # in Python too, unlike a range or model.agents
    name, slots = "a list", "ii"


class List:
    """A place in the heap. Lists that meet in one variable are merged, and share their item."""

    name, slots = "a list", "i"

    def __init__(self) -> None:
        self._merged_into: List | None = None
        self.item: Kind | None = None
        # Changed; resized; kept as state; borrowed from what must not change; no list in Python.
        self.marks: set[str] = set()

    @property
    def root(self) -> List:
        return self if self._merged_into is None else self._merged_into.root


Kind = Plain | Label | Table | Maybe | Tuple | Span | List


def is_list(kind: Kind) -> bool:
    """In Python too."""
    if isinstance(kind, List):
        return "no list" not in kind.root.marks
    return isinstance(kind, Span) and kind.is_list


def as_number(kind: Kind) -> Kind:
    """The slot of an IntEnum's member holds its value."""
    return INT if isinstance(kind, Label) and issubclass(kind.of, int) else kind

"""Lists, and putting values into variables.

The heap is one array, seen as ``ints`` and as ``reals``. A list is the place of three numbers in
it: where its items start, how many there are, and how many fit. ``top`` is the first free place.
"""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

from .facts import NOTHING, VARIES, NotCompiled, Unsettled, Value
from .kinds import BOOL, INT, KNOWN, NONE, NUMBERS, Kind, List, Maybe, Span, Table, Tuple
from .numbers import literal, present, real, refuse_numpys_truth, whole
from .writer import Writer

_VIEWS = {"i": "ints", "f": "reals"}
_ZEROS = {"i": "0", "f": "0.0"}


def parts(value: Value) -> list[Value]:
    """Of a tuple."""
    assert isinstance(value.kind, Tuple)
    slots = iter(value.slots)
    return [Value(kind, tuple(next(slots) for _ in kind.slots)) for kind in value.kind.items]


def tuple_of(items: Sequence[Value], names: tuple[str, ...] = ()) -> Value:
    kinds = tuple(storable(item).kind for item in items)
    slots = tuple(slot for item in items for slot in item.slots)
    is_known = not names and all(item.known is not VARIES for item in items)
    return Value(Tuple(kinds, names), slots, tuple(x.known for x in items) if is_known else VARIES)


def storable(value: Value) -> Value:
    if value.kind == KNOWN:
        raise NotCompiled(
            "only numbers, text, enums, agents, links, None, and lists or tuples of them can be "
            "kept. Use a number in its place"
        )
    return value


def converted(code: Writer, value: Value, kind: Kind) -> list[str]:
    """The slots of ``value`` as ``kind``, which includes its own."""
    if isinstance(kind, Maybe):
        if value.kind == NONE:
            return [_ZEROS[slot] for slot in kind.slots]
        if not isinstance(value.kind, Maybe):
            return ["1", *converted(code, value, kind.kind)]
        return [value.text, *converted(code, Value(value.kind.kind, value.slots[1:]), kind.kind)]
    if isinstance(kind, Tuple):
        pairs = zip(parts(value), kind.items, strict=True)
        return [slot for part, wanted in pairs for slot in converted(code, part, wanted)]
    if isinstance(kind, List) and isinstance(value.kind, Span):
        copy = new_list(code, length(code, value), kind)
        each(code, value, lambda item: append(code, copy, item, is_new=True))
        code.facts.mark(kind, "borrowed")
        if not value.kind.is_list:
            code.facts.mark(kind, "no list")
        return [copy.text]
    if kind in NUMBERS and kind != BOOL:
        refuse_numpys_truth(code, value)
        return [whole(code, value) if kind == INT else real(code, value)]
    return list(value.slots)


def read(code: Writer, key: Hashable, label: str = "t") -> Value:
    """A copy, since the variable may be assigned again before the value is used."""
    value = _variable(code, key, label)
    return Value(value.kind, tuple(map(code.hold, value.slots)))


def _variable(code: Writer, key: Hashable, label: str) -> Value:
    if key not in code.facts.kinds:
        raise Unsettled
    kind, name = code.facts.kinds[key], code.name_for(key, label)
    return Value(kind, tuple(f"{name}_{k}" for k in range(len(kind.slots))))


def declare(code: Writer, key: Hashable, label: str = "t") -> None:
    """So that Numba sees a value on every path."""
    if key in code.facts.kinds:
        place = _variable(code, key, label)
        for name, slot in zip(place.slots, place.kind.slots, strict=True):
            code.line(f"{name} = {'False' if place.kind == BOOL else _ZEROS[slot]}")


def assign(code: Writer, key: Hashable, value: Value, label: str = "t") -> None:
    slots = converted(code, value, code.facts.widen(key, storable(value).kind))
    if slots:
        code.line(f"{', '.join(_variable(code, key, label).slots)} = {', '.join(slots)}")


def _width(kind: List) -> int:
    return len(kind.root.item.slots) if kind.root.item else 0


def new_list(code: Writer, room: str, kind: List | None = None) -> Value:
    kind = kind or code.facts.list_at(code.site)
    place = code.hold("top")
    code.line(f"top = new_list(ints, top, end, {room}, {_width(kind)})")
    return Value(kind, (place,))


def list_of(code: Writer, items: Sequence[Value], kind: List | None = None) -> Value:
    result = new_list(code, str(len(items)), kind)
    for item in items:
        append(code, result, item, is_new=True)
    return result


def changeable(code: Writer, items: Value, resizes: bool) -> List:
    if isinstance(items.kind, Table):
        raise NotCompiled("a dict is compiled only for looking up in. Use a list")
    if not isinstance(items.kind, List) or "borrowed" in items.kind.root.marks:
        raise NotCompiled(
            "only a list that the agent has made can be changed. Take a copy with list(…) first; "
            "to cut a tie, use self.untie(other)"
        )
    code.facts.mark(items.kind, "changed")
    if resizes:
        code.facts.mark(items.kind, "resized")
    return items.kind


def append(code: Writer, items: Value, item: Value, is_new: bool = False) -> None:
    """``is_new`` is for a list that is still being made, which no loop can be going through."""
    kind = items.kind if is_new else changeable(code, items, resizes=True)
    assert isinstance(kind, List)
    slots = converted(code, item, code.facts.widen_item(kind, storable(item).kind))
    code.line(f"top = lengthen(ints, {items.text}, top, end, {len(slots)})")
    _store(code, items, f"ints[{items.text} + 1] - 1", slots)


def put_next(code: Writer, items: Value, count: str, item: Value) -> None:
    """In a new list that has the room, and whose length is set afterwards."""
    assert isinstance(items.kind, List)
    slots = converted(code, item, code.facts.widen_item(items.kind, storable(item).kind))
    _store(code, items, count, slots, start=f"{items.text} + 3")


def has_fixed_length(kind: Kind) -> bool:
    return isinstance(kind, Span) or (isinstance(kind, List) and "resized" not in kind.root.marks)


def set_item(code: Writer, items: Value, index: Value, item: Value) -> None:
    kind = changeable(code, items := present(code, items), resizes=False)
    slots = converted(code, item, code.facts.widen_item(kind, storable(item).kind))
    _store(code, items, f"position({whole(code, index)}, {length(code, items)})", slots)


def _store(code: Writer, items: Value, index: str, slots: list[str], start: str = "") -> None:
    assert isinstance(items.kind, List) and items.kind.root.item is not None
    place = code.hold(f"{start or f'ints[{items.text}]'} + ({index}) * {len(slots)}")
    for k, (view, slot) in enumerate(zip(items.kind.root.item.slots, slots, strict=True)):
        code.line(f"{_VIEWS[view]}[{place} + {k}] = {slot}")


def sequence(code: Writer, value: Value) -> Value:
    """As a list or a span."""
    value = present(code, value)
    if isinstance(value.kind, Tuple):
        return list_of(code, parts(value), code.facts.list_at((code.site, value.kind)))
    if not isinstance(value.kind, List | Span):
        raise NotCompiled(f"this takes a list, but gets {value.kind.name}")
    return value


def length(code: Writer, items: Value) -> str:
    items = present(code, items)
    if isinstance(items.kind, Tuple):
        return literal(len(items.kind.items)).text
    items = sequence(code, items)
    return items.slots[1] if isinstance(items.kind, Span) else code.hold(f"ints[{items.text} + 1]")


def item_at(code: Writer, items: Value, index: str, start: str = "") -> Value:
    """``index`` is known to be inside."""
    if isinstance(items.kind, Span):
        return Value(items.kind.item, (code.hold(f"{items.text} + {index}"),))
    assert isinstance(items.kind, List)
    if (kind := items.kind.root.item) is None:
        raise Unsettled
    place = code.hold(f"{start or f'ints[{items.text}]'} + {index} * {len(kind.slots)}")
    cells = [f"{_VIEWS[view]}[{place} + {k}]" for k, view in enumerate(kind.slots)]
    return loaded(code, kind, cells)


def loaded(code: Writer, kind: Kind, texts: Sequence[str]) -> Value:
    return Value(kind, tuple(code.hold(f"{x} != 0" if kind == BOOL else x) for x in texts))


def each(code: Writer, items: Value, body: Callable[[Value], object]) -> None:
    """As in Python, a loop sees what is added to its list on the way."""
    items = sequence(code, items)
    start, count = "", f"ints[{items.text} + 1]"
    if isinstance(items.kind, Span):
        count = items.slots[1]
    elif has_fixed_length(items.kind):
        start, count = code.hold(f"ints[{items.text}]"), code.hold(count)
    index = code.hold("0")
    with code.loop(f"while {index} < {count}:"):
        try:
            item = item_at(code, items, index, start)
            code.line(f"{index} += 1")
            body(item)
        except Unsettled:  # the loop may well be empty, so what follows it still counts
            code.require("False")


def check_keepable(kind: Kind, may_be_list: bool = True) -> None:
    """Lists are moved when the heap is tidied, and only those straight on an agent are found."""
    if isinstance(kind, Table):
        raise NotCompiled("state cannot hold a dict. Keep its key, or a list")
    if isinstance(kind, List) and not may_be_list:
        raise NotCompiled("state cannot hold a list inside another. Keep one flat list")
    if isinstance(kind, List) and "borrowed" in kind.root.marks:
        raise NotCompiled("state cannot share a list with others. Keep a copy, with list(…)")
    inner: Any = ()
    if isinstance(kind, List):
        inner = [kind.root.item or NOTHING.kind]
    elif isinstance(kind, Tuple | Maybe):
        inner = kind.items if isinstance(kind, Tuple) else [kind.kind]
    for part in inner:
        check_keepable(part, may_be_list=False)

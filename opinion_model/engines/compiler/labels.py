"""Constants that are only kept and compared, and so can be numbered: texts, enums and dicts."""

from enum import Enum, EnumMeta, Flag
from typing import Any

from .kinds import TEXT, Label

# An enum with any other special method of its own may compare or count in its own way.
_HARMLESS = {"__new__", "__init__", "__repr__", "__str__", "__format__", "__reduce_ex__"}
_HARMLESS |= {"__new_member__", "__annotate_func__"}


def is_plain_enum(thing: Any) -> bool:
    if type(thing) is not EnumMeta or issubclass(thing, Flag):
        return False
    own = [x for x in thing.__mro__ if x.__module__ != "enum" and x not in (object, int, str)]
    names = {name for base in own for name, x in vars(base).items() if callable(x)}
    return not {name for name in names if name.startswith("__")} - _HARMLESS


def is_label(thing: Any) -> bool:
    return type(thing) in (str, dict) or is_plain_enum(type(thing))


class Labels:
    """The numbers of those that a class uses. The empty text has 0, and so is false."""

    def __init__(self) -> None:
        self._things: dict[Label, dict[int, Any]] = {TEXT: {0: ""}}
        self.count = 0

    def of(self, kind: Label) -> dict[int, Any]:
        if kind not in self._things:
            members: list[Any] = list(kind.of) if issubclass(kind.of, Enum) else []
            numbers = map(int, members) if issubclass(kind.of, int) else range(len(members))
            self._things[kind] = dict(zip(numbers, members, strict=True))
        return self._things[kind]

    def number(self, thing: Any) -> int:
        things = self.of(Label(type(thing)))
        for number, known in things.items():
            if known is thing or (type(thing) is str and known == thing):
                return number
        things[len(things)] = thing
        self.count += 1
        return len(things) - 1

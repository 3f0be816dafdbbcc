"""Copies of the user's functions, whose every global is a copy too, or is known to be harmless.

So a trace changes nothing of the user's, and whatever else could sway a run is an obstacle.
"""

import builtins
import dis
import functools
import inspect
import sys
from collections.abc import Callable
from enum import Enum
from itertools import pairwise
from numbers import Number, Real
from types import CellType, CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple, NoReturn

import numpy as np

from opinion_model.engines.class_code import instructions, is_users
from opinion_model.engines.dials import Dial
from opinion_model.engines.state import PLAIN
from opinion_model.engines.tracing.known import STAND_INS, AnyFloat
from opinion_model.engines.tracing.paths import IS_USERS, Line, Obstacle

MISSING: Any = object()
RULES_MODULES = tuple(f"opinion_model.engines.{x}" for x in ("agents", "voices", "holder"))
_CHANGED = (
    "something is changed that lasts beyond this turn, and is not a number of the agent's own"
)
_UNFOLLOWED = {
    "STORE_GLOBAL": _CHANGED,
    "DELETE_GLOBAL": _CHANGED,
    "BUILD_SET": "a set is made, whose order the theory cannot know",
    "MATCH_CLASS": "a class is matched, which the theory does not follow",
}


def refuse_change(*_: Any, **__: Any) -> NoReturn:
    raise Obstacle(_CHANGED)


class FrozenList(list[Any]):
    append = extend = insert = pop = remove = clear = sort = reverse = refuse_change
    __setitem__ = __delitem__ = __iadd__ = __imul__ = refuse_change


class FrozenDict(dict[Any, Any]):
    update = setdefault = pop = popitem = clear = refuse_change
    __setitem__ = __delitem__ = __ior__ = refuse_change


class Shown:
    """Stands for an object. Its attributes can be read if there is a way to ``look`` them up."""

    __slots__ = ("_look_", "_real_", "_refuse_")

    def __init__(
        self, real: Any, refuse: Callable[[], NoReturn], look: Callable[[str], Any] | None = None
    ) -> None:
        for name, value in (("_real_", real), ("_refuse_", refuse), ("_look_", look)):
            object.__setattr__(self, name, value)

    def __getattr__(self, name: str) -> Any:
        if self._look_ is None or (name.startswith("__") and name not in ("__name__", "__init__")):
            self._refuse_()
        if (found := self._look_(name)) is MISSING:
            raise AttributeError(f"there is no attribute {name!r}")
        return found

    def _used(self, *_: Any, **__: Any) -> Any:
        self._refuse_()

    def __eq__(self, other: object) -> Any:
        return self is other if isinstance(self._real_, type) else self._used()

    __call__ = __bool__ = __len__ = __iter__ = __getitem__ = __contains__ = __hash__ = _used
    __float__ = __enter__ = __repr__ = __format__ = _used
    __setattr__ = __delattr__ = __setitem__ = refuse_change


def unknown(real: Any, name: str, look: Callable[[str], Any] | None = None) -> Any:
    def refuse() -> NoReturn:
        raise Obstacle(f"{name} is used, which the theory does not follow")

    return Shown(real, refuse, look)


class Actor:
    """A stand-in that methods can be bound to. ``type`` gives its `_class_`."""

    __slots__ = ()
    _class_: Callable[[], type]


class Ours(NamedTuple):
    """A method that runs as it is, in the place of an inherited one."""

    function: Callable[..., Any]


def on_class(classes: tuple[type, ...], name: str) -> Any:
    return next((vars(x)[name] for x in classes if name in vars(x)), MISSING)


class Sandbox:
    def __init__(self, inherited: Callable[[type, str], Any]) -> None:
        """``inherited`` may put something in the place of a base class's attribute."""
        self._copies: dict[int, tuple[Any, Any]] = {}
        self._inherited, self._attributes = inherited, list[tuple[Any, dict[str, Any]]]()
        self.tests_identity = False  # whether some function has an `is` between two variables
        self._own = {
            id(isinstance): self._isinstance,
            id(type): self._type,
            id(super): self._super,
        }

    def of(self, thing: Any, name: str) -> Any:
        if type(thing) in PLAIN or isinstance(thing, Number | np.generic | range | bytes):
            return thing
        if id(thing) not in self._copies:
            known = self._own.get(id(thing)) or STAND_INS.get(id(thing))
            self._copies[id(thing)] = thing, known or self._copy(thing, name)
        return self._copies[id(thing)][1]

    def check(self) -> None:
        """A function's own attributes are the one thing that can be set unnoticed."""
        for copy, before in self._attributes:
            if any(before.get(name, MISSING) is not x for name, x in vars(copy).items()):
                raise Obstacle(f"the function {copy.__name__} keeps something from call to call")

    def _copy(self, thing: Any, name: str) -> Any:
        kind = type(thing)
        if kind is FunctionType and _is_followed(thing.__globals__.get("__name__", "")):
            return self._function(thing)
        if kind in (list, tuple, set, frozenset) or _is_data_class(kind):
            return self._container(thing, name)
        if kind is dict:
            return FrozenDict({self.of(k, name): self.of(x, name) for k, x in thing.items()})
        if kind is np.ndarray and thing.dtype != object:
            (view := thing.view()).flags.writeable = False
            return view
        if kind is functools.partial:
            given, named = self.of(thing.args, name), self.of(thing.keywords, name)
            return functools.partial(self.of(thing.func, name), *given, **named)
        if isinstance(thing, ModuleType):
            return unknown(thing, name, lambda x: self._in_module(thing, x, f"{name}.{x}"))
        if isinstance(thing, type) and _is_data_class(thing):
            return thing
        home = thing.__module__ if isinstance(thing, type) else kind.__module__
        if _is_followed(home) or kind in (SimpleNamespace, Dial):
            return unknown(thing, name, lambda x: self._attribute(thing, x))
        return unknown(thing, name)

    def _in_module(self, module: ModuleType, attribute: str, name: str) -> Any:
        found = getattr(module, attribute, MISSING)
        return found if found is MISSING else self.of(found, name)

    def _container(self, thing: Any, name: str) -> Any:
        if isinstance(thing, Enum):
            return thing
        if isinstance(thing, set | frozenset):
            is_plain = PLAIN.issuperset(map(type, thing))
            return frozenset(thing) if is_plain else unknown(thing, name)
        items = [self.of(x, name) for x in thing]
        if type(thing) is list:
            return FrozenList(items)
        return tuple(items) if type(thing) is tuple else thing._make(items)

    def _function(self, function: FunctionType) -> Any:
        module, code = function.__globals__.get("__name__", ""), function.__code__
        if module in RULES_MODULES and hasattr(function, "__wrapped__"):
            return self.of(function.__wrapped__, function.__name__)  # symbols lose no digits
        if obstacle := _unfollowed(code):

            def refuse() -> NoReturn:
                raise Obstacle(*obstacle)

            return lambda *_, **__: refuse()
        steps = instructions(code)
        self.tests_identity |= any(
            x.opname == "IS_OP" and before.opname != "LOAD_CONST" for before, x in pairwise(steps)
        )
        names: dict[str, Any] = {"__builtins__": {"__import__": self._import}}
        names[IS_USERS] = module not in RULES_MODULES
        cells = tuple(CellType() for _ in code.co_freevars)
        copy = FunctionType(code, names, function.__name__, None, cells)
        self._copies[id(function)] = function, copy  # it may call itself
        for name in {x.argval for x in steps if x.opname in ("LOAD_GLOBAL", "LOAD_NAME")}:
            found = function.__globals__.get(name, getattr(builtins, name, MISSING))
            if found is not MISSING:
                names[name] = self.of(found, name)
        for name, cell, real in zip(
            code.co_freevars, cells, function.__closure__ or (), strict=True
        ):
            if real != CellType():
                held = real.cell_contents
                cell.cell_contents = held if name == "__class__" else self.of(held, name)
        vars(copy).update({name: self.of(x, name) for name, x in vars(function).items()})
        self._attributes.append((copy, dict(vars(copy))))
        copy.__defaults__ = self.of(function.__defaults__, "a default")
        defaults = (function.__kwdefaults__ or {}).items()
        copy.__kwdefaults__ = {name: self.of(x, name) for name, x in defaults}
        return copy

    def _import(self, name: str, *rest: Any) -> Any:
        """Importing something new would run it."""
        if name not in sys.modules or (len(rest) > 3 and rest[3]):
            raise Obstacle(f"{name} is imported, which the theory does not follow. Move that up")
        is_from = len(rest) > 2 and rest[2]
        name = name if is_from else name.partition(".")[0]
        return self.of(sys.modules[name], name)

    def inherited(self, classes: tuple[type, ...], name: str) -> Any:
        base = next((x for x in classes if name in vars(x)), None)
        return MISSING if base is None else self._inherited(base, name)

    def bound(self, thing: Any, name: str, owner: Any, kind: Callable[[], type]) -> Any:
        """What ``owner`` gets for a ``thing`` on its class. None is the class itself."""
        if thing is MISSING:
            return thing
        if isinstance(thing, Ours):
            return thing.function if owner is None else MethodType(thing.function, owner)
        if isinstance(thing, FunctionType):
            function = self.of(thing, name)
            return function if owner is None else MethodType(function, owner)
        if isinstance(thing, staticmethod):
            return self.of(thing.__func__, name)
        if isinstance(thing, classmethod):
            return MethodType(self.of(thing.__func__, name), self.of(kind(), kind().__name__))
        if type(thing) is property and owner is not None:
            return self.of(thing.fget, name)(owner)
        if isinstance(thing, Dial):
            return self.of(thing, name) if owner is None else thing.default
        if hasattr(type(thing), "__get__"):
            unknown(thing, f"the {type(thing).__name__} {name}")()
        return self.of(thing, name)

    def _attribute(self, thing: Any, name: str) -> Any:
        if isinstance(thing, type):
            if name == "__name__":
                return thing.__name__
            return self.bound(self.inherited(thing.__mro__, name), name, None, lambda: thing)
        kind = type(thing)
        if on_class(kind.__mro__[:-1], "__getattr__") is not MISSING:
            unknown(thing, name)()
        found = on_class(kind.__mro__, name)
        if type(found) is not property and name in getattr(thing, "__dict__", ()):
            return self.of(vars(thing)[name], name)
        if inspect.ismemberdescriptor(found):
            return self.of(getattr(thing, name), name)
        return self.bound(found, name, self.of(thing, kind.__name__), lambda: kind)

    def _type(self, thing: Any) -> Any:
        if not isinstance(thing, Actor):
            raise Obstacle("the type of a value is asked for, which the theory does not follow")
        return self.of(kind := thing._class_(), kind.__name__)

    def _isinstance(self, thing: Any, kinds: Any) -> bool:
        if isinstance(kinds, tuple):
            return any(self._isinstance(thing, kind) for kind in kinds)
        kind = kinds._real_ if type(kinds) is Shown else float if kinds is AnyFloat else kinds
        if isinstance(thing, Actor):
            return issubclass(thing._class_(), kind)
        if type(thing) in PLAIN or isinstance(thing, Enum | Real):
            return isinstance(thing, kind)
        raise Obstacle("the type of a value is asked for, which the theory does not follow")

    def _super(self, after: Any = None, owner: Any = None) -> Any:
        if after is None:
            frame = sys._getframe(1)
            after, owner = frame.f_locals["__class__"], frame.f_locals[frame.f_code.co_varnames[0]]
        after = after._real_ if type(after) is Shown else after
        if not isinstance(owner, Actor):
            return unknown(None, "super")
        classes = owner._class_().__mro__
        later = classes[classes.index(after) + 1 :]
        return _Super(lambda x: self.bound(self.inherited(later, x), x, owner, owner._class_))


class _Super:
    def __init__(self, look: Callable[[str], Any]) -> None:
        self.look = look

    def __getattribute__(self, name: str) -> Any:
        if (found := object.__getattribute__(self, "look")(name)) is MISSING:
            raise AttributeError(f"'super' object has no attribute {name!r}")
        return found


def _is_followed(module: str) -> bool:
    return is_users(module) or module in RULES_MODULES


def _is_data_class(kind: type) -> bool:
    """An enumeration or a named tuple, without code of the user's."""
    if not (issubclass(kind, Enum) or (issubclass(kind, tuple) and hasattr(kind, "_fields"))):
        return False
    things = (x for base in kind.__mro__ for x in vars(base).values())
    things = (getattr(x, "fget", None) or getattr(x, "__func__", x) for x in things)
    files = [x.__globals__.get("__name__", "") for x in things if type(x) is FunctionType]
    return not any(is_users(x) and not x.startswith("namedtuple_") for x in files)


@functools.lru_cache(maxsize=256)
def _unfollowed(code: CodeType) -> tuple[str, Line] | None:
    """What no stand-in would hear of."""
    for step in instructions(code):
        what = _UNFOLLOWED.get(step.opname)
        if step.opname in ("STORE_DEREF", "DELETE_DEREF") and step.argval in code.co_freevars:
            what = _CHANGED
        if what:
            position = step.positions or dis.Positions()
            return what, Line(code.co_filename, position.lineno or code.co_firstlineno)
    return None

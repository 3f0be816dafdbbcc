"""What agent classes may do, judged by the names in their code. In doubt, they may."""

import difflib
import dis
import inspect
import sys
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping
from enum import Enum
from functools import cached_property, lru_cache
from itertools import islice, pairwise
from types import CodeType, FunctionType, ModuleType
from typing import Any

from opinion_model.core.scenario import Scenario
from opinion_model.engines.dials import own_bases

_LIBRARIES = {*sys.stdlib_module_names, "mesa", "networkx", "numpy", "scipy"}
_ABOUT_EVERYBODY = {"unique_id", "origin", "offset", "first_offset", "next_offset"}
_ABOUT_LISTENING = {"heard", "is_live", "listen", "probability", "graph", "getattr", "attrgetter"}
# Any other part of the model may tell the time: its steps, or a counter that agents keep there.
_TIMELESS = {
    *("population", "agents", "agents_by_type", "links", "graph", "random", "rng", "scenario"),
    *("opinions", "mean_opinion", "spread", "seed", "run"),
}
_ROUNDABOUT = {
    *("Link", "replace", "copy", "graph"),
    *("__setattr__", "vars", "__dict__", "eval", "exec"),
}
_RESIZERS = {"append", "extend", "insert", "pop", "remove"}
_TIES = {"tie", "untie"}
CHANGERS = {*_RESIZERS, "add", "update", "setdefault", "popleft"}
_NAMED, _MAKE_ITERATORS = ("LOAD_FAST", "LOAD_DEREF", "LOAD_GLOBAL"), ("iter", "map", "filter")
READS = ("LOAD_ATTR", "LOAD_METHOD")


@lru_cache(maxsize=1024)
def instructions(code: CodeType) -> list[dis.Instruction]:
    """With those of the functions inside it."""
    found = [x for x in dis.get_instructions(code) if x.opname != "EXTENDED_ARG"]
    return found + [x for c in code.co_consts if isinstance(c, CodeType) for x in instructions(c)]


def methods(agent_class: type) -> list[Any]:
    things = (x for base in own_bases(agent_class) for x in vars(base).values())
    return list(filter(inspect.isfunction, things))


def reached(classes: Iterable[Any], skipped: Iterable[type] = ()) -> Iterator[dis.Instruction]:
    """Of their methods, and of whatever of the user's they may call, less the ``skipped``."""
    waiting: list[Any] = list(classes)
    seen = set(map(id, skipped))
    while waiting:
        if id(thing := waiting.pop()) in seen:
            continue
        seen.add(id(thing))
        if isinstance(thing, type):
            bases = [x for x in own_bases(thing) if is_users(x.__module__)]
            waiting += [x for base in bases for x in vars(base).values()]
        elif isinstance(thing, list | tuple | dict):
            items = thing.values() if isinstance(thing, dict) else thing
            waiting += filter(callable, islice(items, 1000))  # a longer one holds data
        elif isinstance(thing, FunctionType) and is_users(thing.__module__ or ""):
            yield from (steps := instructions(thing.__code__))
            names = _names(steps)
            used = [thing.__globals__.get(name) for name in names] + closed_over(thing)
            modules = [x for x in used if isinstance(x, ModuleType)]
            waiting += used + [vars(x).get(name) for x in modules for name in names]
        elif not isinstance(thing, ModuleType) and is_users(type(thing).__module__):
            waiting.append(type(thing))
        else:
            waiting += wrapped_by(thing)


def wrapped_by(thing: Any) -> list[Any]:
    """The functions inside a property, a method, a partial or a library's decorator."""
    if not (callable(thing) or isinstance(thing, property | cached_property | classmethod)):
        return []
    names = ("__wrapped__", "__func__", "func", "fget", "fset")
    versions = getattr(thing, "registry", {}) if inspect.isfunction(thing) else {}  # singledispatch
    return list(filter(callable, [*(getattr(thing, x, None) for x in names), *versions.values()]))


def closed_over(function: FunctionType) -> list[Any]:
    found = []
    for cell in function.__closure__ or ():
        try:
            found.append(cell.cell_contents)
        except ValueError:  # not yet assigned
            found.append(None)
    return found


def is_users(module: str) -> bool:
    return module.partition(".")[0] not in _LIBRARIES and "opinion_model.engines" not in module


def _names(steps: Iterable[dis.Instruction], *operations: str) -> set[str]:
    named = (x for x in steps if x.opcode in dis.hasname)
    return {x.argval for x in named if not operations or x.opname in operations}


def names_used(classes: Iterable[type]) -> set[str]:
    return _names(reached(classes))


def assigned_names(classes: Iterable[type]) -> set[str]:
    return _names(reached(classes), "STORE_ATTR")


def is_called(step: dis.Instruction, name: str) -> bool:
    """From Python 3.13 on, one instruction may load two variables."""
    return name == (step.argval[-1] if "FAST_LOAD" in step.opname else step.argval)


def reads_clock(classes: list[type]) -> bool:
    """Whether they can tell one step from another, though no opinion, state or tie has changed."""
    for owner, step in pairwise(reached(classes)):
        name, is_attribute = step.argval, step.opname in (*READS, "STORE_ATTR")
        if (
            (step.opname == "IMPORT_NAME" and is_users(name))
            or (step.opname, name) == ("LOAD_CONST", "steps")
            or (is_attribute and name == "steps" and not is_called(owner, "self"))
            or (is_attribute and is_called(owner, "model") and name not in _TIMELESS)
            or (owner.argval == "next" and step.opname in _NAMED and name not in _MAKE_ITERATORS)
        ):
            return True
    return changes_what_is_shared(classes)


def changes_what_is_shared(classes: list[type]) -> bool:
    """As CLOCK["t"] += 1 does. The instructions of such a chain all begin at one place."""
    on_class = {name: x for k in classes for base in own_bases(k) for name, x in vars(base).items()}
    shared = {"__class__", *(name for name, x in on_class.items() if not isinstance(x, Hashable))}
    chains: dict[Any, set[str]] = defaultdict(set)
    for x in reached(classes):
        chain = chains[start_of(x)]
        attribute = x.argval if x.opname in READS else None
        if attribute in shared or (x.opname.endswith("_GLOBAL") and x.argval != "np"):
            chain.add("is shared")
        if attribute in CHANGERS or x.opname in ("STORE_ATTR", "STORE_SUBSCR", "STORE_GLOBAL"):
            chain.add("is changed")
    return {"is shared", "is changed"} in chains.values()


def keeps_to_neighbours(classes: list[type]) -> bool:
    """Of compiled classes: whether they cannot tell who else is in the model."""
    has_init = any(x.__name__ == "__init__" for kind in classes for x in methods(kind))
    if has_init or names_used(classes) & {*_ABOUT_EVERYBODY, *_TIES}:
        return False
    pairs = pairwise(reached(classes))
    return all(x.argval in ("steps", "random") for owner, x in pairs if is_called(owner, "model"))


def remembers(classes: Iterable[type]) -> bool:
    """Whether they keep state, or change their ties."""
    changes_lists = names_used(classes) & {*_RESIZERS, *_TIES, "setattr"}
    return bool(changes_lists or assigned_names(classes) - {"opinion", "next_opinion"})


def changes_only_opinions(classes: Iterable[type]) -> bool:
    """For certain: also not in any roundabout way."""
    roundabout = names_used(classes) & _ROUNDABOUT or _names(reached(classes), "IMPORT_NAME")
    return not (roundabout or remembers(classes))


@lru_cache(maxsize=64)
def keeps_as_state(agent_class: type, name: str) -> bool:
    steps = list(reached([agent_class]))
    is_asked_for = _names(steps) & {"hasattr", "getattr", "setattr"} and any(
        x.opname == "LOAD_CONST" and x.argval == name for x in steps
    )
    return bool(is_asked_for) or name in _names(steps, "STORE_ATTR")


@lru_cache(maxsize=64)
def sets_offsets(agent_class: type) -> bool:
    """Whether it may move an opinion without the model hearing of it."""
    roundabout = names_used([agent_class]) & {"setattr", "__setattr__", "vars", "__dict__"}
    return bool(roundabout) or "offset" in assigned_names([agent_class])


def class_defaults(agent_class: type) -> dict[str, Any]:
    """What stands on the class as a number, a label or None."""
    found = {name: x for base in own_bases(agent_class)[::-1] for name, x in vars(base).items()}
    plain = (int, float, str, Enum, type(None))
    return {name: x for name, x in found.items() if isinstance(x, plain) and name[:2] != "__"}


def start_of(step: dis.Instruction) -> Any:
    return step.positions and (step.positions.lineno, step.positions.col_offset)


def may_listen(roles: Mapping[str, type], scenario: Scenario) -> bool:
    """Whether the chance that a link is live can matter, to a class or to the other agents."""
    for role in roles_present(scenario):
        if role not in roles or not any("listen" in vars(x) for x in own_bases(roles[role])):
            return True
    return scenario.traits.in_pairs or bool(names_used(roles.values()) & _ABOUT_LISTENING)


def roles_present(scenario: Scenario) -> list[str]:
    present = {"leader": scenario.leaders.any(), "follower": not scenario.leaders.all()}
    return [role for role in present if present[role]]


def takes_turns(classes: Iterable[type]) -> bool:
    return any(getattr(agent_class, "one_at_a_time", False) is True for agent_class in classes)


@lru_cache(maxsize=64)
def has_start(agent_class: type) -> bool:
    """Not if start is something else of the class's own, such as a method that it calls itself."""
    start = inspect.getattr_static(agent_class, "start")
    if start not in methods(agent_class) or start.__code__.co_argcount != 1:
        return False
    others = [method.__code__ for method in methods(agent_class) if method.__name__ != "start"]
    return not any("start" in _names(instructions(x), *READS, "STORE_ATTR") for x in others)


@lru_cache(maxsize=64)
def near_misses(agent_class: type) -> dict[str, str]:
    """A name that is also read is taken for state, provided that the right one is set too."""
    steps = [x for method in methods(agent_class) for x in instructions(method.__code__)]
    right, assigned = {"next_opinion", "opinion"}, _names(steps, "STORE_ATTR")
    suspects = assigned - right - (_names(steps, "LOAD_ATTR") if assigned & right else set())
    close = {name: difflib.get_close_matches(name.lower(), right, 1, 0.85) for name in suspects}
    return {name: close[name][0] for name in sorted(close) if close[name]}


def read_only_at_start(classes: list[type]) -> set[str]:
    """The names that stand in ``start`` or ``__init__``, and in no other of their functions."""
    functions = [x for agent_class in classes for x in methods(agent_class)]
    early = [x for x in functions if x.__name__ in ("start", "__init__")]
    others = [x for kind in classes for base in own_bases(kind) for x in vars(base).values()]
    return names_used(early) - names_used(x for x in others if not any(x is y for y in early))

"""What an agent class may do, judged by the names in its code. In doubt, it may."""

import dis
import inspect
import sys
from collections.abc import Iterator
from itertools import pairwise
from types import CodeType, FunctionType, ModuleType
from typing import Any

from opinion_model.core.scenario import Scenario
from opinion_model.engines.dials import own_bases
from opinion_model.engines.own_rules import OwnRule

_LIBRARIES = {*sys.stdlib_module_names, "mesa", "networkx", "numpy", "scipy"}
_ABOUT_EVERYBODY = {"unique_id", "origin", "offset", "first_offset", "next_offset"}
_ABOUT_LISTENING = {"heard", "is_live", "listen", "probability", "graph", "getattr", "attrgetter"}


def keeps_to_neighbours(own_rule: OwnRule) -> bool:
    """Of a compiled class: whether it cannot tell who else is in the model."""
    for code in _codes(own_rule):
        if code.co_name == "__init__" or _ABOUT_EVERYBODY & set(code.co_names):
            return False
        steps = [x for x in dis.get_instructions(code) if x.opname != "EXTENDED_ARG"]
        for step, following in pairwise(steps):
            if step.argval == "model" and following.argval not in ("steps", "random"):
                return False
    return True


def remembers(own_rule: OwnRule) -> bool:
    """Whether it keeps state, or changes its ties."""
    changes_lists = _names(own_rule) & {"append", "extend", "insert", "pop", "remove", "setattr"}
    return bool(changes_lists or _assigned(own_rule) - {"opinion", "next_opinion"})


def may_listen(own_rule: OwnRule, scenario: Scenario) -> bool:
    """Whether the chance that a link is live can matter, to the class or to the other agents."""
    roles, leaders = own_rule.roles(), scenario.leaders
    present = ["leader"] * bool(leaders.any()) + ["follower"] * (not leaders.all())
    for role in present:
        if role not in roles or not any("listen" in vars(x) for x in own_bases(roles[role])):
            return True
    return scenario.traits.in_pairs or bool(_names(own_rule) & _ABOUT_LISTENING)


def names_used(agent_class: type) -> set[str]:
    return _names(OwnRule(agent_class.__name__, None, follower=agent_class))


def sets_who_is_live(own_rule: OwnRule) -> bool:
    return "is_live" in _assigned(own_rule)


def _names(own_rule: OwnRule) -> set[str]:
    return {name for code in _codes(own_rule) for name in code.co_names}


def _assigned(own_rule: OwnRule) -> set[str]:
    steps = (step for code in _codes(own_rule) for step in dis.get_instructions(code))
    return {step.argval for step in steps if step.opname == "STORE_ATTR"}


def _codes(own_rule: OwnRule) -> Iterator[CodeType]:
    """Of its methods, and of whatever of the user's they may call."""
    waiting: list[Any] = list(own_rule.roles().values())
    seen = set[int]()
    while waiting:
        if id(thing := waiting.pop()) in seen:
            continue
        seen.add(id(thing))
        if isinstance(thing, type):
            waiting += [x for base in own_bases(thing) for x in vars(base).values()]
        elif isinstance(thing, property):
            waiting += [thing.fget, thing.fset]
        elif isinstance(thing, staticmethod | classmethod):
            waiting.append(thing.__func__)
        elif isinstance(thing, FunctionType) and _is_users(thing.__module__ or ""):
            codes = list(_nested(thing.__code__))
            yield from codes
            names = {name for code in codes for name in code.co_names}
            used = [thing.__globals__.get(name) for name in names]
            used += inspect.getclosurevars(thing).nonlocals.values()
            modules = [x for x in used if isinstance(x, ModuleType)]
            waiting += used + [vars(x).get(name) for x in modules for name in names]


def _is_users(module: str) -> bool:
    return module.partition(".")[0] not in _LIBRARIES and "opinion_model.engines" not in module


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _nested(inner)

"""Which code made a folder's runs: a digest of each thing of the user's that a class can reach.

Functions count as Python has compiled them, so comments and docstrings do not, and what is judged
is what runs, even if its file has been saved again.
"""

import dis
import hashlib
import inspect
import os
import pickle
import random
import re
import sys
import sysconfig
from bisect import bisect_left
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from enum import Enum
from functools import partial
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np

from opinion_model.basics.errors import listed
from opinion_model.engines.class_code import closed_over, instructions, wrapped_by
from opinion_model.engines.dials import Dial
from opinion_model.engines.dynamics import Dynamics

PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"
_INSTALLED = tuple(sysconfig.get_path(x) for x in ("stdlib", "platstdlib", "purelib", "platlib"))
_PYTHONS_OWN = re.compile(r"_.*_|_abc_impl")  # such as __doc__, and the tables of an Enum
_UNTOLD = ("EXTENDED_ARG", "PUSH_NULL")
_GENERATORS = (random.Random, np.random.Generator, np.random.RandomState)
OWN_GENERATOR = "uses a random generator that the seed does not fix, so runs may not repeat."


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]


def is_users(module: str | None, packages: Collection[str] = ()) -> bool:
    """Rather than ours, Python's, or installed; unless it is in one of these ``packages``."""
    package = (module or "").partition(".")[0]
    if package in (*sys.stdlib_module_names, "opinion_model"):
        return False
    file = getattr(sys.modules.get(module or ""), "__file__", None) or ""
    return package in packages or not (file.startswith(_INSTALLED) or "-packages" in file)


class Parts:
    def __init__(self, classes: Sequence[type] = (), functions: Mapping[str, Any] = {}) -> None:
        self.digests: dict[str, str] = {}
        self.texts = set[str]()  # that they hold
        self.has_generator = False  # of random numbers, which no seed of ours reaches
        self._packages = {x.__module__.partition(".")[0] for x in classes}
        self._met: dict[int, Any] = {}  # the things are kept, so that no id is used again
        self._named = set[tuple[str, int]]()
        for agent_class in classes:
            self._text(agent_class)
        for name, function in functions.items():
            self._note(name, function)

    def _is_users(self, module: str | None) -> bool:
        return is_users(module, self._packages)

    def _note(self, name: str, thing: Any) -> None:
        """Two things of one name, from two files, share a digest."""
        if (name, id(thing)) not in self._named:
            self._named.add((name, id(thing)))
            self.digests[name] = _digest(self._text(thing) + self.digests.get(name, ""))

    def _text(self, thing: Any) -> str:
        """The same in every process, for things that act alike."""
        if isinstance(thing, Dial):
            return repr(thing.default)
        if type(thing) is str:
            self.texts.add(thing)
        if type(thing) in (bool, int, float, complex, str, bytes, range, type(None)):
            return repr(thing)
        if isinstance(thing, CodeType):
            return self._code(thing)
        if isinstance(thing, type | ModuleType):
            return self._namespace(thing)
        if id(thing) not in self._met:
            self._met[id(thing)] = thing, "a part of itself"
            self._met[id(thing)] = thing, _digest(self._text(type(thing)) + self._content(thing))
        return self._met[id(thing)][1]

    def _content(self, thing: Any) -> str:
        if isinstance(thing, FunctionType) and self._is_users(thing.__globals__.get("__name__")):
            self._note_globals(thing)
            held = thing.__defaults__, thing.__kwdefaults__, closed_over(thing), vars(thing)
            return self._code(thing.__code__) + self._text(held)
        if isinstance(thing, Enum):
            return self._text(thing.value)
        if isinstance(thing, set | frozenset):
            return ",".join(sorted(map(self._text, thing)))
        if type(thing) in (list, tuple, dict, MappingProxyType):
            return ",".join(map(self._text, thing.items() if hasattr(thing, "items") else thing))
        if not isinstance(thing, partial | MethodType) and (inside := wrapped_by(thing)):
            return self._text(inside)
        if inspect.isroutine(thing) and not isinstance(thing, MethodType):
            owner = getattr(thing, "__self__", None) or getattr(thing, "__module__", None)
            return self._text([owner, getattr(thing, "__name__", "")])
        if isinstance(thing, _GENERATORS) or thing is os.environ:
            self.has_generator |= thing is not os.environ
            return ""  # these differ from process to process
        try:
            reduced = thing.__reduce_ex__(pickle.DEFAULT_PROTOCOL)
            if isinstance(reduced, str):
                return reduced
            return self._text([*reduced[:3], *(list(x or ()) for x in reduced[3:5])])
        except (TypeError, pickle.PicklingError, RecursionError):  # such as an open file
            return ""

    def _code(self, code: CodeType) -> str:
        """Python calls a module's function in another way if it sees the import, as it does in a
        file but not in a notebook's later cell. That must make no difference."""
        steps = [x for x in dis.get_instructions(code) if x.opname not in _UNTOLD]
        place = partial(bisect_left, [x.offset for x in steps])
        values = [
            code.co_consts[x.arg or 0] if x.opcode in dis.hasconst else x.argval for x in steps
        ]
        values = [
            place(x) if step.opcode in dis.hasjrel else x
            for step, x in zip(steps, values, strict=True)
        ]
        entries = dis.Bytecode(code).exception_entries  # type: ignore[attr-defined]
        handlers = [[place(x.start), place(x.end), place(x.target)] for x in entries]
        names = [x.opname.replace("LOAD_METHOD", "LOAD_ATTR") for x in steps]
        return f"{names}{self._text(values)}{handlers}"

    def _namespace(self, thing: type | ModuleType) -> str:
        """What stands in a class or a whole module is noted under its own name."""
        module = thing.__module__ if isinstance(thing, type) else thing.__name__
        if not self._is_users(module):
            return f"{module}.{thing.__name__}"
        if id(thing) not in self._met:
            self._met[id(thing)] = thing, ""
            prefix = f"{thing.__name__}." if isinstance(thing, type) else ""
            for name, value in list(vars(thing).items()):
                if isinstance(value, FunctionType) or not _PYTHONS_OWN.fullmatch(name):
                    self._note(prefix + name, value)
            if isinstance(thing, type):
                self._note(f"what {thing.__name__} inherits", thing.__bases__)
        return thing.__name__

    def _note_globals(self, function: FunctionType) -> None:
        """Of a module only what is named, unless the module itself is handed on."""
        steps, space = instructions(function.__code__), function.__globals__
        reads_environment = any(x.argval in ("environ", "getenv") for x in steps)
        for k, step in enumerate(steps):
            name = step.argval
            if step.opname == "IMPORT_NAME":
                self._note_import(name, space, steps[k - 2].argval, steps[k - 1].argval)
            elif step.opname == "LOAD_GLOBAL" and name in ("globals", "eval", "exec"):
                self._text(sys.modules.get(space["__name__"]))
            elif isinstance(name, str) and name in os.environ and reads_environment:
                self._note(f"the variable {name}", os.environ.get(name))
            elif step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and name in space:
                thing = space[name]
                for following in steps[k + 1 : k + 9]:
                    is_part = following.opname in ("LOAD_ATTR", "LOAD_METHOD")
                    if not (is_part and isinstance(thing, ModuleType)):
                        break
                    name, thing = following.argval, getattr(thing, following.argval, None)
                self._note(name, thing)

    def _note_import(self, name: str, space: dict[str, Any], level: int, parts: Any) -> None:
        with suppress(Exception):  # the run shows it, at the user's line, if it gets there
            module = __import__(name, space, None, parts, level)
            for part in parts or ():
                self._note(part, getattr(module, part))
            if not parts:
                self._text(module)


class Code:
    """As it stands now; so take it before any run, which may change what the class's file holds."""

    def __init__(self, dynamics: Dynamics) -> None:
        self.stored, self.entries = dynamics.stored, dict[str, Any]()  # for a manifest
        self.doubts: list[str] = []
        if dynamics.classes and not dynamics.model:  # no release may change the runs of our own
            parts = Parts(dynamics.classes)
            self.entries["code"] = {"python": PYTHON, "parts": dict(sorted(parts.digests.items()))}
            if parts.has_generator:
                self.doubts.append(f"{dynamics.name} {OWN_GENERATOR}")

    def settings(self, dials: Mapping[str, Any]) -> dict[str, Any]:
        """What a manifest's settings say of the dynamics."""
        return {"agent_class": self.stored} | ({"dials": dials} if self.stored else {})

    def _is_comparable(self, manifest: Mapping[str, Any]) -> bool:
        return isinstance(code := manifest.get("code"), dict) and code.get("python") == PYTHON

    def change_since(self, manifest: Mapping[str, Any]) -> str | None:
        """Such as "PULL has changed", if a class of this name began that folder."""
        then = manifest["settings"].get("agent_class")
        if not (self.entries and self.stored and isinstance(then, dict)):
            return None
        if then.get("name") != self.stored["name"]:
            return None
        if not self._is_comparable(manifest):
            return None if then == self.stored else f"the text of {then['name']} has changed"
        old, new = dict(manifest["code"].get("parts") or {}), self.entries["code"]["parts"]
        names = [x for x in new if old.get(x, new[x]) != new[x]] or sorted(old.keys() ^ new.keys())
        return f"{listed(names)} {'has' if len(names) == 1 else 'have'} changed" if names else None

    def unchecked(self, manifest: Mapping[str, Any]) -> list[str]:
        if not (self.entries and self.stored) or self._is_comparable(manifest):
            return []
        why = "under another version of Python" if "code" in manifest else "by an earlier release"
        checked = "only the class's own text" if self.stored["digest"] else "nothing of the class"
        return [
            f"This folder was begun {why}, so {checked} could be checked. If a constant, function "
            "or base class that it uses has changed since, start again with --overwrite."
        ]

"""A user's subclass of `Leader` or `Follower`.

Loading one runs its file. So only the command line and Python may name a file: no setting does,
and a result folder keeps just the class's name and a digest of its code.
"""

import difflib
import dis
import hashlib
import inspect
import linecache
import sys
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib import import_module
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from opinion_model.basics.errors import InputError, counted, listed, quoted, unknown
from opinion_model.basics.library import MODELS
from opinion_model.core.scenario import Scenario
from opinion_model.engines.dials import Dial, dials_of, own_bases

_FORM = "--agent-class FILE.py:NAME"
_LIBRARY = "opinion_model.models"


@dataclass(frozen=True)
class OwnRule:
    name: str
    digest: str | None
    leader: Any = None  # the class that replaces each role, if any does
    follower: Any = None
    file: str = ""

    @staticmethod
    def of(given: Any) -> "OwnRule":
        """From a class or the text ``FILE.py:NAME``; or from a list of two, one for each role."""
        from opinion_model.engines.agents import Follower, Leader

        if isinstance(given, OwnRule):
            return given
        classes, modules = [], dict[Path, ModuleType]()
        for each in given if isinstance(given, list | tuple) else [given]:
            found = each
            if isinstance(each, str):
                found = _library_class(each) if each in MODELS else _loaded(each, modules)
            if not (isinstance(found, type) and issubclass(found, Follower | Leader)):
                raise InputError(f"{quoted(each)} must be a subclass of Follower or Leader.")
            classes.append(found)
        roles = []
        for role in (Leader, Follower):
            fitting = [x for x in dict.fromkeys(classes) if issubclass(x, role)]
            # One made for this role alone goes before one made for both.
            only = [x for x in fitting if not (issubclass(x, Leader) and issubclass(x, Follower))]
            if len(only or fitting) > 1:
                names = listed([x.__name__ for x in fitting])
                raise InputError(f"{names} would each replace the {role.__name__.lower()}s.")
            roles.append(next(iter(only or fitting), None))
        if not classes:
            raise InputError("agent_class needs a subclass of Follower or Leader.")
        return OwnRule.of_roles(*roles)

    @staticmethod
    def chosen(scenario: Scenario, given: Any = None) -> "OwnRule | None":
        """The class that is ``given``, or else the scenario's model, if it has one."""
        if given is not None:
            return OwnRule.of(given)
        return _library_rule(scenario.model) if scenario.model else None

    @staticmethod
    def of_roles(leader: Any, follower: Any) -> "OwnRule":
        classes = list(dict.fromkeys(x for x in (leader, follower) if x is not None))
        # Methods know their file even where inspect does not, as in a notebook.
        files = [method.__code__.co_filename for x in classes for method in _methods(x)]
        try:
            text = "".join(map(inspect.getsource, classes)).encode()
            digest: str | None = hashlib.sha256(text).hexdigest()[:16]
        except (OSError, TypeError):
            digest = None
        name = " and ".join(x.__name__ for x in classes)
        return OwnRule(name, digest, leader, follower, files[0] if files else "")

    @staticmethod
    def of_folder(stored: Any, given: Any, model: str | None = None) -> "OwnRule | None":
        """What a folder's manifest tells of its rule, with the class if that is ``given`` again."""
        if not isinstance(stored, dict):
            if given is not None:
                raise InputError("these runs were made without an agent class. Leave it out.")
            return None
        if given is None and model:
            return _library_rule(model)
        return OwnRule(str(stored.get("name")), None) if given is None else OwnRule.of(given)

    @property
    def model(self) -> str | None:
        """Its name in the library, if it is one of ours."""
        folder, _, file = getattr(self.follower, "__module__", "").rpartition(".")
        is_ours = folder == _LIBRARY and self.leader is self.follower
        return file.replace("_", "-") if is_ours else None

    @property
    def stored(self) -> dict[str, Any]:
        return {"name": self.name, "digest": self.digest}

    @property
    def files(self) -> list[str]:
        classes = filter(None, (self.leader, self.follower))
        return list(dict.fromkeys(x.__code__.co_filename for one in classes for x in _methods(one)))

    def unused_methods(self) -> list[str]:
        """Mesa's habit is to write step, which nothing calls here."""
        return [
            f"{x.__name__}.step is never called. What an agent does in each step goes in listen."
            for x in dict.fromkeys(self.roles().values())
            if "step" in (names := {one.__name__ for one in _methods(x)}) and "listen" not in names
        ]

    def misspellings(self) -> list[str]:
        """Setting a wrong name is no error in Python: it makes a new attribute."""
        return [
            f"{x.__name__} sets {name}, which moves nobody. Did you mean {meant}?"
            for x in dict.fromkeys(self.roles().values())
            for name, meant in _near_misses(x).items()
        ]

    @property
    def is_loaded(self) -> bool:
        """False if only a result folder tells of it."""
        return (self.leader or self.follower) is not None

    def roles(self) -> dict[str, Any]:
        """The class of each role that is replaced."""
        if not self.is_loaded:
            raise InputError(
                f"these runs were made with the agent class {quoted(self.name)}, which a result "
                f"folder does not keep. Give it again with {_FORM}."
            )
        roles = {"leader": self.leader, "follower": self.follower}
        return {role: agent_class for role, agent_class in roles.items() if agent_class is not None}

    @property
    def dials(self) -> dict[str, Dial]:
        """Where leaders and followers have one of the same name, the followers'."""
        classes = filter(None, (self.leader, self.follower))
        return {name: dial for x in classes for name, dial in dials_of(x).items()}

    def note(self, scenario: Scenario) -> str:
        leaders = int(scenario.leaders.sum())
        counts = {"leader": leaders, "follower": scenario.agents - leaders}
        if not self.is_loaded:
            return f"The runs were made with the agent class {quoted(self.name)}."
        roles = self.roles()
        if len(set(roles.values())) > 1:
            return " ".join(f"The {role}s follow {x.__name__}." for role, x in roles.items())
        mine = sum(counts[role] for role in roles)
        if mine == scenario.agents:
            return f"Every agent follows {self.name}."
        role = next(iter(roles))
        return (
            f"{self.name} replaces {counted(mine, role)}; the others keep the rule "
            f"{scenario.rule}. For everybody, subclass both Leader and Follower."
        )

    def check_used(self, scenario: Scenario) -> None:
        roles, leaders = self.roles(), scenario.leaders
        present = {"leader": leaders.any(), "follower": not leaders.all()}
        for role, agent_class in roles.items():
            if not any(present[x] for x in roles if roles[x] is agent_class):
                name = agent_class.__name__
                raise InputError(f"{name} replaces {role}s, and there are none. See --leaders K.")


def _library_class(model: str) -> type:
    module = import_module(f"{_LIBRARY}.{MODELS[model].file.stem}")
    classes = (x for x in vars(module).values() if isinstance(x, type))
    return next(x for x in classes if x.__module__ == module.__name__)


@cache
def _library_rule(model: str) -> OwnRule:
    """Kept, so that it is translated and tried only once."""
    return OwnRule.of(model)


def _methods(agent_class: type) -> list[Any]:
    return [
        x for base in own_bases(agent_class) for x in vars(base).values() if inspect.isfunction(x)
    ]


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _instructions(inner)


@lru_cache(maxsize=64)
def has_start(agent_class: type) -> bool:
    """Not if start is something else of the class's own, such as a method that it calls itself."""
    start = inspect.getattr_static(agent_class, "start")
    if start not in _methods(agent_class) or start.__code__.co_argcount != 1:
        return False
    others = [method.__code__ for method in _methods(agent_class) if method.__name__ != "start"]
    used = (x for code in others for x in _instructions(code) if x.argval == "start")
    return not any(x.opname in ("LOAD_ATTR", "LOAD_METHOD", "STORE_ATTR") for x in used)


def takes_turns(classes: Iterable[type]) -> bool:
    return any(getattr(agent_class, "one_at_a_time", False) is True for agent_class in classes)


def assigned_names(agent_class: type) -> set[str]:
    """The attributes that its methods set."""
    codes = [method.__code__ for method in _methods(agent_class)]
    return {x.argval for code in codes for x in _instructions(code) if x.opname == "STORE_ATTR"}


@lru_cache(maxsize=64)
def _near_misses(agent_class: type) -> dict[str, str]:
    """A name that is also read is taken for state, provided that the right one is set too."""
    right, assigned = {"next_opinion", "opinion"}, assigned_names(agent_class)
    codes = [method.__code__ for method in _methods(agent_class)]
    read = {x.argval for code in codes for x in _instructions(code) if x.opname == "LOAD_ATTR"}
    suspects = assigned - right - (read if assigned & right else set())
    return {
        name: meant
        for name in sorted(suspects)
        for meant in difflib.get_close_matches(name.lower(), right, 1, 0.85)
    }


@contextmanager
def blaming(*files: str) -> Iterator[None]:
    """Turns an error into a message that shows the last line of these files that was running."""
    try:
        yield
    except (Exception, SystemExit) as error:
        lines = [x for x in traceback.extract_tb(error.__traceback__) if x.filename in files]
        file = lines[-1].filename if lines else next(iter(files), "")
        place, text = Path(file).name or "the agent class", str(error)
        if isinstance(error, SyntaxError) and error.filename in files:
            place, text = (
                f"{place}, line {error.lineno}",
                f"{error.msg}\n    {(error.text or '').strip()}",
            )
        elif lines:
            place, text = f"{place}, line {lines[-1].lineno}", f"{text}\n    {lines[-1].line}"
        raise InputError(f"{place}: {type(error).__name__}: {text}".rstrip()) from error


def _loaded(given: str, modules: dict[Path, ModuleType]) -> Any:
    """``modules`` are the files that have been run for the other role."""
    file, _, name = given.rpartition(":")
    if not file or not name.isidentifier():
        raise InputError(f"{quoted(given)} must name a file and a class, as in {_FORM}.")
    path = Path(file).resolve()
    if not path.is_file():
        raise InputError(f"there is no file {quoted(file)}, which --agent-class names.")
    if path not in modules:
        modules[path] = _run(path)
    module = modules[path]
    if name not in vars(module):
        raise unknown(
            "class", name, [key for key, x in vars(module).items() if isinstance(x, type)]
        )
    return vars(module)[name]


def _run(path: Path) -> ModuleType:
    module = ModuleType(f"own_rule_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses and inspect look there
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # for its neighbours, as when it is run as a script
    linecache.cache.pop(str(path), None)  # the file may have been saved again
    with blaming(str(path)):
        exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
    return module

"""A user's subclass of `Leader` or `Follower`.

Loading one runs its file. So only the command line and Python may name a file: no setting does,
and a result folder keeps just the class's name and a digest of its code.
"""

import hashlib
import inspect
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from opinion_model.basics.errors import InputError, counted, quoted, unknown
from opinion_model.core.scenario import Scenario

_FORM = "--agent-class FILE.py:NAME"


@dataclass(frozen=True)
class OwnRule:
    name: str
    digest: str | None
    agent_class: Any = None  # None if only a result folder tells of it
    file: str = ""

    @staticmethod
    def of(given: Any) -> "OwnRule":
        """From a class, or from text of the form ``FILE.py:NAME``."""
        from opinion_model.engines.agents import Follower, Leader

        found = _loaded(given) if isinstance(given, str) else given
        if not (isinstance(found, type) and issubclass(found, Follower | Leader)):
            raise InputError(f"{quoted(given)} must be a subclass of Follower or Leader.")
        # Methods know their file even where inspect does not, as in a notebook.
        ours = [x for x in found.__mro__ if not x.__module__.startswith(("opinion_model.", "mesa"))]
        codes = [x.__code__ for own in ours for x in vars(own).values() if inspect.isfunction(x)]
        try:
            text = inspect.getsource(found).encode()
            digest: str | None = hashlib.sha256(text).hexdigest()[:16]
        except (OSError, TypeError):
            digest = None
        return OwnRule(found.__name__, digest, found, codes[0].co_filename if codes else "")

    @staticmethod
    def of_folder(stored: Any, given: Any) -> "OwnRule | None":
        """What a folder's manifest tells of its rule, with the class if that is ``given`` again."""
        if not isinstance(stored, dict):
            if given is not None:
                raise InputError("these runs were made without an agent class. Leave it out.")
            return None
        return OwnRule(str(stored.get("name")), None) if given is None else OwnRule.of(given)

    @property
    def stored(self) -> dict[str, Any]:
        return {"name": self.name, "digest": self.digest}

    def roles(self) -> dict[str, Any]:
        """A subclass of Follower replaces the followers, one of Leader the leaders."""
        from opinion_model.engines.agents import Follower, Leader

        if self.agent_class is None:
            raise InputError(
                f"these runs were made with the agent class {quoted(self.name)}, which a result "
                f"folder does not keep. Give it again with {_FORM}."
            )
        bases = {"leader": Leader, "follower": Follower}
        return {
            role: self.agent_class for role, x in bases.items() if issubclass(self.agent_class, x)
        }

    def note(self, scenario: Scenario) -> str:
        leaders = int(scenario.leaders.sum())
        counts = {"leader": leaders, "follower": scenario.agents - leaders}
        if self.agent_class is None:
            return f"The runs were made with the agent class {quoted(self.name)}."
        roles = self.roles()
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
        if not (
            ("leader" in roles and leaders.any()) or ("follower" in roles and not leaders.all())
        ):
            role = next(iter(roles))
            raise InputError(f"{self.name} replaces {role}s, and there are none. See --leaders K.")


@contextmanager
def blaming(file: str) -> Iterator[None]:
    """Turns an error into a message that shows the last line of ``file`` that was running."""
    try:
        yield
    except (Exception, SystemExit) as error:
        place, text = Path(file).name or "the agent class", str(error)
        lines = [x for x in traceback.extract_tb(error.__traceback__) if x.filename == file]
        if isinstance(error, SyntaxError) and error.filename == file:
            place, text = (
                f"{place}, line {error.lineno}",
                f"{error.msg}\n    {(error.text or '').strip()}",
            )
        elif lines:
            place, text = f"{place}, line {lines[-1].lineno}", f"{text}\n    {lines[-1].line}"
        raise InputError(f"{place}: {type(error).__name__}: {text}".rstrip()) from error


def _loaded(given: str) -> Any:
    file, _, name = given.rpartition(":")
    if not file or not name.isidentifier():
        raise InputError(f"{quoted(given)} must name a file and a class, as in {_FORM}.")
    path = Path(file).resolve()
    if not path.is_file():
        raise InputError(f"there is no file {quoted(file)}, which --agent-class names.")
    module = ModuleType(f"own_rule_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses and inspect look there
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # for its neighbours, as when it is run as a script
    with blaming(str(path)):
        exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
    if name not in vars(module):
        raise unknown(
            "class", name, [key for key, x in vars(module).items() if isinstance(x, type)]
        )
    return vars(module)[name]

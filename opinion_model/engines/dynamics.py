"""What agents do: the scenario's rule, unless a published model or a user's class replaces it.

Whatever lies above the engines holds one `Dynamics`, and asks it what it offers.
"""

import hashlib
import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from opinion_model.basics.errors import InputError, counted, quoted
from opinion_model.core.ending import BY_RULE, Ending, Habits, ending_of
from opinion_model.core.scenario import Scenario
from opinion_model.engines import class_code
from opinion_model.engines.class_files import LIBRARY, classes_by_role, stand_ins
from opinion_model.engines.class_measures import measures_of
from opinion_model.engines.dials import BUILT_IN, Dial, dials_of
from opinion_model.engines.races import race_notes

_CARRIED_OVER = "its class or a module. Unless start() resets that, each run leaves it to the next."


@dataclass(frozen=True)
class Dynamics:
    """With a name and no class, it is one that only a result folder tells of."""

    name: str = ""
    leader: Any = None  # the class that replaces each role, if any does
    follower: Any = None

    @staticmethod
    def of(given: Any, model: str | None = None) -> "Dynamics":
        """What is ``given`` as an agent class; or else the scenario's ``model``, or its rule."""
        if given is None or given == RULE:
            return _of_model(model) if model else RULE
        return given if isinstance(given, Dynamics) else Dynamics.of_roles(*classes_by_role(given))

    @staticmethod
    def of_roles(leader: Any, follower: Any) -> "Dynamics":
        classes = dict.fromkeys(x for x in (leader, follower) if x is not None)
        return Dynamics(" and ".join(x.__name__ for x in classes), leader, follower)

    @staticmethod
    def of_folder(settings: Mapping[str, Any], given: Any, model: str | None = None) -> "Dynamics":
        """What a folder's manifest tells, with the class if that is ``given`` again."""
        stored, dynamics = settings.get("agent_class"), Dynamics.of(given, model)
        if isinstance(stored, dict):
            return Dynamics(str(stored.get("name"))) if dynamics == RULE else dynamics
        if dynamics != RULE:
            raise InputError("these runs were made without an agent class. Leave it out.")
        return RULE

    @property
    def classes(self) -> list[type]:
        return list(dict.fromkeys(x for x in (self.leader, self.follower) if x is not None))

    @property
    def is_loaded(self) -> bool:
        return bool(self.classes) or not self.name

    def roles(self) -> dict[str, Any]:
        """The class of each role that is replaced."""
        if not self.is_loaded:
            raise InputError(
                f"these runs were made with the agent class {quoted(self.name)}, and opening a "
                "folder runs no code. Give it again with --agent-class FILE.py:NAME; the folder's "
                "README, if it has one, names a copy."
            )
        roles = {"leader": self.leader, "follower": self.follower}
        return {role: agent_class for role, agent_class in roles.items() if agent_class is not None}

    @property
    def model(self) -> str | None:
        """Its name in the library, if it is one of ours."""
        folder, _, file = getattr(self.follower, "__module__", "").rpartition(".")
        is_ours = folder == LIBRARY and self.leader is self.follower
        return file.replace("_", "-") if is_ours else None

    @property
    def is_users(self) -> bool:
        return bool(self.name) and not self.model

    @cached_property
    def dials(self) -> dict[str, Dial]:
        """Besides every agent's. Where both roles have one of the same name, the followers'."""
        return {name: dial for x in self.classes for name, dial in dials_of(x).items()}

    @cached_property
    def dials_by_role(self) -> dict[str, dict[str, Dial]]:
        return {role: dials_of(agent_class) for role, agent_class in self.roles().items()}

    @property
    def measures(self) -> dict[str, Any]:
        """By name: a function, or the name of a built-in one. The first is the headline."""
        found = (
            x for kind in (self.follower, self.leader) if kind for x in measures_of(kind).items()
        )
        measures: dict[str, Any] = {}
        for name, taken in found:
            if measures.setdefault(name, taken) != taken:
                raise InputError(f"{self.name} each have a measure {name}. Rename one of them.")
        return measures

    @cached_property
    def habits(self) -> Habits:
        if not self.name:
            return BY_RULE
        reads_clock = class_code.reads_clock(self.classes)
        return Habits(foreseeable=False, keeps_range=False, reads_clock=reads_clock)

    @cached_property
    def is_stateless(self) -> bool:
        return class_code.changes_only_opinions(self.classes)

    @cached_property
    def names_used(self) -> set[str]:
        return class_code.names_used(self.classes)

    @cached_property
    def assigned(self) -> set[str]:
        """The attributes that the classes may set, on anything."""
        return class_code.assigned_names(self.classes)

    @cached_property
    def defaults(self) -> dict[type, dict[str, Any]]:
        """For each class: its dials, and the state that begins with a value on the class."""
        names = self.assigned - {*BUILT_IN}
        return {
            kind: {name: x for name, x in class_code.class_defaults(kind).items() if name in names}
            | {name: dial.default for name, dial in dials_of(kind).items()}
            for kind in self.classes
        }

    def ending(
        self,
        scenario: Scenario,
        max_steps: int | None = None,
        burn_in: int | None = None,
        steps: int | None = None,
        last_event: int = 0,
    ) -> Ending:
        return ending_of(scenario, max_steps, burn_in, steps, self.habits, last_event)

    @property
    def stored(self) -> dict[str, Any] | None:
        """The name, and a digest of the classes' own text. `provenance` knows all their code."""
        try:
            text = "".join(map(inspect.getsource, self.classes)).encode()
        except (OSError, TypeError):
            text = b""
        digest = hashlib.sha256(text).hexdigest()[:16] if text else None
        return {"name": self.name, "digest": digest} if self.name else None

    @cached_property
    def files(self) -> list[str]:
        """Methods know their file even where inspect does not, as in a notebook."""
        methods = (x for agent_class in self.classes for x in class_code.methods(agent_class))
        return list(dict.fromkeys(x.__code__.co_filename for x in methods))

    @cached_property
    def unused_methods(self) -> list[str]:
        """Mesa's habit is to write step, which nothing calls here."""
        return [
            f"{x.__name__}.step is never called. What an agent does in each step goes in listen."
            for x in self.classes
            if "step" in (names := {one.__name__ for one in class_code.methods(x)})
            and "listen" not in names
        ]

    def warnings(self) -> list[str]:
        """Of what is no error in Python: a wrong name makes a new attribute, or finds a module."""
        notes = [note for file in self.files for note in stand_ins(Path(file))]
        if class_code.changes_what_is_shared(self.classes):
            notes.append(f"Warning: {self.name} changes {_CARRIED_OVER}")
        notes += race_notes(self.name, self.classes)
        return notes + [
            f"{x.__name__} sets {name}, which moves nobody. Did you mean {meant}?"
            for x in self.classes
            for name, meant in class_code.near_misses(x).items()
        ]

    def notes(self, scenario: Scenario) -> list[str]:
        """Who follows what, unless all keep the rule."""
        if not self.is_loaded:
            return [f"The runs were made with the agent class {quoted(self.name)}."]
        roles, leaders = self.roles(), int(scenario.leaders.sum())
        if len(self.classes) > 1:
            return [f"The {role}s follow {x.__name__}." for role, x in roles.items()]
        mine = sum(leaders if role == "leader" else scenario.agents - leaders for role in roles)
        if mine == scenario.agents:
            return [f"Every agent follows {self.name}."]
        return [
            f"{self.name} replaces {counted(mine, role)}; the others keep the rule "
            f"{scenario.rule}. For everybody, subclass both Leader and Follower."
            for role in roles
        ]

    def check_used(self, scenario: Scenario) -> None:
        roles = self.roles()
        for role, agent_class in roles.items():
            if not any(roles.get(x) is agent_class for x in class_code.roles_present(scenario)):
                name = agent_class.__name__
                raise InputError(f"{name} replaces {role}s, and there are none. See --leaders K.")


RULE = Dynamics()


@cache
def _of_model(model: str) -> Dynamics:
    """Kept, so that it is translated and tried only once."""
    return Dynamics.of(model)

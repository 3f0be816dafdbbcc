"""What is measured: from the user's words and the dynamics' own, to one checked list."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from opinion_model.basics.errors import InputError, quoted, unknown, whole_number
from opinion_model.building.agent_columns import using_columns
from opinion_model.building.grid import RUN_COLUMNS, SUMMARY_COLUMNS
from opinion_model.core.columns import columns_of, groups_of, heading_of
from opinion_model.core.copies import spare_of
from opinion_model.core.ending import Ending
from opinion_model.core.measures import BUILT_IN, name_in_group
from opinion_model.core.scenario import AnyScenario, Scenario
from opinion_model.engines.class_files import LIBRARY, loaded
from opinion_model.engines.class_measures import measure
from opinion_model.engines.dynamics import Dynamics
from opinion_model.engines.provenance import Parts
from opinion_model.measuring.functions import Function, check_arguments, title_of
from opinion_model.measuring.moments import state_names

_TAKEN = {"step", *RUN_COLUMNS, *SUMMARY_COLUMNS}
_MOST_VALUES, _LONG_RUN = 1_000_000, 5_000
BESIDE_MEAN = ("sd", "low", "high")  # in a sweep's summary, as gap_sd


class Measure(NamedTuple):
    name: str
    title: str
    taken: str | Function  # the name of a built-in one or of a state, or a function of `now`

    @property
    def is_built_in(self) -> bool:
        return isinstance(self.taken, str) and self.taken in BUILT_IN


@dataclass(frozen=True)
class Plan:
    measures: tuple[Measure, ...] = ()
    every: int | None = None
    split: str | None = None
    asked: tuple[str, ...] | None = None  # the others come with the dynamics

    @staticmethod
    def of(dynamics: Dynamics, given: Any = None, every: Any = None, split: Any = None) -> "Plan":
        """Those that are ``given`` come first. An empty list leaves out the dynamics' own too."""
        if isinstance(given, Plan):
            return given
        every = None if every is None else whole_number("every", every, 1)
        if split is not None and not isinstance(split, str):
            raise InputError(f"--split needs the name of one column, not {quoted(split)}.")
        found: dict[str, Measure] = {}
        for one in _asked_for(given, dynamics):
            if found.setdefault(one.name, one) != one:
                raise InputError(
                    f"two measures are called {quoted(one.name)}. Rename one, or in Python give a "
                    "dict by name."
                )
        asked = None if given is None else tuple(found)
        for name, taken in dynamics.measures.items() if asked != () else ():
            if taken not in [x.taken for x in found.values()]:
                if found.setdefault(name, own := _checked(name, taken, dynamics)) != own:
                    raise InputError(f"{dynamics.name} has a measure {name} too. Rename yours.")
        if not found and (every or split):
            found["mean_opinion"] = _checked("mean_opinion", "mean_opinion", dynamics)
        for name in (f"{x}_{figure}" for x in found for figure in BESIDE_MEAN):
            if name in found:
                raise InputError(f"a sweep has a column {name} already. Rename that measure.")
        return Plan(tuple(found.values()), every, split, asked)

    @property
    def functions(self) -> dict[str, Function]:
        return {x.name: x.taken for x in self.measures if not isinstance(x.taken, str)}

    @property
    def has_users_code(self) -> bool:
        modules = (getattr(x, "__module__", None) or "" for x in self.functions.values())
        return not all(module.startswith(LIBRARY) for module in modules)

    @cached_property
    def code(self) -> Parts:
        """As it stands when it is first asked for, which is before any run."""
        return Parts(functions=self.functions)

    @property
    def titles(self) -> dict[str, str]:
        return {x.name: x.title for x in self.measures}

    def ready(self, scenario: AnyScenario) -> AnyScenario:
        """With the columns in use that are split by, or named in a function's code."""
        columns, used = columns_of(scenario), []
        is_tables = (self.split or "").casefold() in map(str.casefold, columns.cells)
        if self.split and (is_tables or spare_of(scenario).refusal):  # else it may be a dial's name
            used.append(heading_of(scenario, self.split))
        if self.has_users_code and columns.cells.keys() - columns.saved:
            named = {text.strip().casefold() for text in self.code.texts}
            used += [name for name in columns.cells if name.casefold() in named]
        return using_columns(scenario, used)

    def most_runs(self, scenario: Scenario, ending: Ending) -> int | None:
        """In one chunk, which holds their courses until they are summed up."""
        if not self.every:
            return None
        steps = ending.max_steps if ending.fixed else min(ending.max_steps, _LONG_RUN)
        fitting = _MOST_VALUES // ((steps // self.every + 2) * len(self.names(scenario)))
        return 1 << max(fitting, 8 if ending.fixed else 32).bit_length() - 1

    def names(self, scenario: Scenario) -> list[str]:
        groups = [None, *(groups_of(scenario, self.split) if self.split else ())]
        return [name_in_group(x.name, group) for x in self.measures for group in groups]


NOTHING = Plan()


def _asked_for(given: Any, dynamics: Dynamics) -> Iterator[Measure]:
    if given is None:
        return
    if not isinstance(given, Mapping | list | tuple):
        given = [given]
    modules, own = dict[Path, ModuleType](), dynamics.measures
    for name, taken in given.items() if isinstance(given, Mapping) else ((None, x) for x in given):
        usual = getattr(taken, "__name__", None)
        if isinstance(taken, str):
            usual = taken.rpartition(":")[2]
            is_file = ":" in taken or taken.endswith(".py")
            taken = loaded(taken, modules, "function") if is_file else own.get(taken, taken)
        if isinstance(taken, measure):  # outside a class
            taken = taken.taken
            usual = getattr(taken, "__name__", taken)
        if name is None and not (usual or "").isidentifier() and callable(taken):
            raise InputError(
                'a measure without a name needs one, as in measures={"highest": lambda now: …}.'
            )
        yield _checked(usual if name is None else name, taken, dynamics)


def _checked(name: Any, taken: Any, dynamics: Dynamics) -> Measure:
    if isinstance(taken, str):
        if taken not in (known := [*dynamics.measures, *BUILT_IN, *state_names(dynamics)]):
            error = unknown("measure", taken, dict.fromkeys(known))
            raise InputError(f"{error} For your own, give --measure FILE.py:FUNCTION.")
        title = BUILT_IN.get(taken, f"Mean {taken}")
    elif callable(taken) and not isinstance(taken, type):
        check_arguments(name, taken)
        title = title_of(taken) or str(name)
    else:
        raise InputError(f"a measure is a name or a function of now, not {quoted(taken)}.")
    if not isinstance(name, str) or not name.strip() or "[" in name:
        raise InputError(f"{quoted(name)} cannot name a measure. Use some text without a [.")
    if name in _TAKEN and not (taken == name and name in BUILT_IN):
        raise InputError(
            f"the results have a column {name} already. Give that measure a function of another "
            "name."
        )
    return Measure(name, title, taken)

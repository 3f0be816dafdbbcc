"""Which engine makes the runs. Each is imported only if it is chosen."""

import linecache
import weakref
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from opinion_model.basics.arrays import Floats
from opinion_model.basics.errors import InputError, quoted, unknown
from opinion_model.core.ending import Ending
from opinion_model.core.scenario import Scenario
from opinion_model.engines.class_code import roles_present
from opinion_model.engines.dynamics import RULE, Dynamics
from opinion_model.engines.fresh_networks import FreshNetworks
from opinion_model.engines.protocol import Engine

if TYPE_CHECKING:
    from opinion_model.engines.compiler.program import Program
    from opinion_model.engines.mesa_engine import MesaEngine

ENGINES = ("batch", "mesa")
_NOT_THE_SAME = "its first compiled steps differed from Mesa's. Please report this, with the class."


def check_engine(name: str) -> None:
    if name not in ENGINES:
        raise unknown("engine", name, ENGINES)


def engine_for(
    scenario: Scenario,
    ending: Ending,
    dynamics: Dynamics = RULE,
    wanted: str = "batch",
    dials: Mapping[str, Floats] | None = None,
) -> Engine:
    """``dials`` go before the scenario's: a value for each agent, or NaN for its class's own."""
    choose = partial(_on_one_network, dynamics=dynamics, wanted=wanted, dials=dials)
    if scenario.has_fresh_network:
        return FreshNetworks(scenario, ending, choose)
    return choose(scenario, ending)


def _on_one_network(
    scenario: Scenario,
    ending: Ending,
    dynamics: Dynamics,
    wanted: str,
    dials: Mapping[str, Floats] | None,
) -> Engine:
    if dynamics == RULE and wanted == "batch":
        from opinion_model.engines.vectorised.engine import VectorisedEngine

        return VectorisedEngine(scenario, ending)
    from opinion_model.engines.mesa_engine import MesaEngine

    mesa = MesaEngine(scenario, ending, dynamics, dials)
    return mesa if wanted == "mesa" else _compiled(mesa)


def _compiled(mesa: "MesaEngine") -> Engine:
    """Or else ``mesa`` itself, with a note on why."""
    from opinion_model.engines.compiler.engine import ClassEngine
    from opinion_model.engines.compiler.trial import engines_agree

    dynamics, dials = mesa.dynamics, mesa.dials
    found = _translation(mesa.scenario, dynamics)
    for name in found.program.facts.whole_dials & dials.keys() if found.program else ():
        if (np.nan_to_num(dials[name]) % 1 != 0).any():
            if dynamics.model:
                raise InputError(f"the dial {name} must be a whole number.")
            return mesa  # which shows the line that needs a whole number
    if found.program is not None and found.is_trusted is None:
        try:
            found.is_trusted = engines_agree(mesa, found.program)
        except Exception as error:  # a fault of the compiler's must not stop the runs
            found.is_trusted, found.reason = False, f"compiling it failed ({quoted(error, 200)})."
    if found.program is None or not found.is_trusted:
        reason = found.reason or _NOT_THE_SAME
        mesa.notes.append(f"{dynamics.name} runs in Mesa, which is far slower: {reason}")
        return mesa
    engine = ClassEngine(found.program, mesa)
    engine.notes += [
        f"{name} is read from the class, where it keeps its default. Write self.{name} there."
        for name in dials
        if found.program.has("dial read from the class", name)
    ]
    return engine


def whole_dials(scenario: Scenario, dynamics: Dynamics) -> set[str]:
    """Those that can only be whole numbers, since the class counts with them."""
    program = _translation(scenario, dynamics).program
    if program is not None:
        return set(program.facts.whole_dials)
    limits = {name: (x.default, x.low, x.high) for name, x in dynamics.dials.items()}
    return {name for name, numbers in limits.items() if all(type(x) is int for x in numbers)}


@dataclass
class _Translation:
    program: "Program | None"
    reason: str = ""  # why the class runs in Mesa
    is_trusted: bool | None = None


# By the identity of a Dynamics, which lasts for one call: a constant may change before the next.
_translations: dict[int, dict[Hashable, _Translation]] = {}


def _translation(scenario: Scenario, dynamics: Dynamics) -> _Translation:
    from opinion_model.engines.agents import Follower, Leader
    from opinion_model.engines.compiler.facts import NotCompiled
    from opinion_model.engines.compiler.program import translate

    roles = {"leader": Leader, "follower": Follower, **dynamics.roles()}
    classes = [roles[role] for role in roles_present(scenario)]
    if id(dynamics) not in _translations:
        weakref.finalize(dynamics, _translations.pop, id(dynamics), None)
    known, key = _translations.setdefault(id(dynamics), {}), (*classes, scenario.rule)
    if key not in known:
        try:
            known[key] = _Translation(translate(list(dict.fromkeys(classes)), scenario.rule))
        except NotCompiled as error:
            known[key] = _Translation(None, _with_line(str(error), error.place))
        except Exception as error:  # as above
            known[key] = _Translation(None, f"translating it failed ({quoted(error, 200)}).")
    return known[key]


def _with_line(advice: str, place: tuple[str, int] | None) -> str:
    if place is None:
        return f"{advice}."
    line = linecache.getline(*place).strip()
    return f"in {Path(place[0]).name}, line {place[1]}, {advice}.\n    {line}"

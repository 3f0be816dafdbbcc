"""Which engine makes the runs of a user's class."""

import linecache
import weakref
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from opinion_model.basics.arrays import Floats
from opinion_model.basics.errors import InputError, quoted
from opinion_model.core.ending import Ending
from opinion_model.core.scenario import Scenario
from opinion_model.engines.agents import Follower, Leader
from opinion_model.engines.mesa_engine import MesaEngine
from opinion_model.engines.own_rules import OwnRule
from opinion_model.engines.protocol import OwnEngine

if TYPE_CHECKING:
    from opinion_model.engines.compiler.program import Program

_NOT_THE_SAME = "its first compiled steps differed from Mesa's. Please report this, with the class."


def own_engine(
    scenario: Scenario,
    ending: Ending,
    own_rule: OwnRule,
    dials: Mapping[str, Floats] | None = None,
    keeps_state: bool = False,
    wanted: str = "batch",
) -> OwnEngine:
    """``dials`` has a value for each agent, or NaN where its class's own holds."""
    mesa, dials = MesaEngine(scenario, ending, own_rule, dials, keeps_state), dials or {}
    if wanted == "mesa":
        return mesa
    from opinion_model.engines.compiler.engine import ClassEngine
    from opinion_model.engines.compiler.trial import engines_agree

    found = _translation(scenario, own_rule)
    for name in found.program.facts.whole_dials & dials.keys() if found.program else ():
        if (np.nan_to_num(dials[name]) % 1 != 0).any():
            if own_rule.model:
                raise InputError(f"the dial {name} must be a whole number.")
            return mesa  # which shows the line that needs a whole number
    if found.program is not None and found.is_trusted is None:
        try:
            found.is_trusted = engines_agree(scenario, own_rule, dials, found.program)
        except Exception as error:  # a fault of the compiler's must not stop the runs
            found.is_trusted, found.reason = False, f"compiling it failed ({quoted(error, 200)})."
    if found.program is None or not found.is_trusted:
        reason = found.reason or _NOT_THE_SAME
        mesa.notes.append(f"{own_rule.name} runs in Mesa, which is far slower: {reason}")
        return mesa
    engine = ClassEngine(found.program, mesa, dials, own_rule.name)
    engine.notes += [
        f"{name} is read from the class, where it keeps its default. Write self.{name} there."
        for name in dials
        if found.program.has("dial read from the class", name)
    ]
    return engine


def whole_dials(scenario: Scenario, own_rule: OwnRule) -> set[str]:
    """Those that can only be whole numbers, since the class counts with them."""
    program = _translation(scenario, own_rule).program
    if program is not None:
        return set(program.facts.whole_dials)
    limits = {name: (x.default, x.low, x.high) for name, x in own_rule.dials.items()}
    return {name for name, numbers in limits.items() if all(type(x) is int for x in numbers)}


@dataclass
class _Translation:
    program: "Program | None"
    reason: str = ""  # why the class runs in Mesa
    is_trusted: bool | None = None


# By the identity of an OwnRule, which lasts for one call: a constant may change before the next.
_translations: dict[int, dict[Hashable, _Translation]] = {}


def _translation(scenario: Scenario, own_rule: OwnRule) -> _Translation:
    from opinion_model.engines.compiler.kinds import NotCompiled
    from opinion_model.engines.compiler.program import translate

    roles = own_rule.roles()
    classes = [roles.get("leader", Leader)] * bool(scenario.leaders.any())
    classes += [roles.get("follower", Follower)] * (not scenario.leaders.all())
    if id(own_rule) not in _translations:
        weakref.finalize(own_rule, _translations.pop, id(own_rule), None)
    known, key = _translations.setdefault(id(own_rule), {}), (*classes, scenario.rule)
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

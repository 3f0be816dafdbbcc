"""Joining a scenario to its dynamics: whatever makes runs starts with `bind`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from opinion_model.basics.arrays import Flags
from opinion_model.basics.errors import InputError, counted, listed, quoted, unknown
from opinion_model.building.dial_columns import columns_for, with_dial_columns
from opinion_model.building.recipe import build, changed
from opinion_model.building.settings import SETTINGS
from opinion_model.core.copies import noting, spare_of
from opinion_model.core.scenario import (
    Recipe,
    Scenario,
    copied,
    no_use_for_signs,
    recipe_of,
    with_recipe,
)
from opinion_model.core.stages import timeline_of
from opinion_model.engines.class_code import names_used
from opinion_model.engines.dials import BUILT_IN, Dial, is_number, own_bases
from opinion_model.engines.dynamics import RULE, Dynamics
from opinion_model.engines.event_checks import event_notes, with_events_bound
from opinion_model.engines.theories import theory_of

_BUILT_IN_RULES = {"listen", "average", "copy_one", "take_median", "adopt", "voices"}


def bind(scenario: Scenario, given: Dynamics | None = None, must_be_used: bool = True) -> Scenario:
    """The scenario with the dynamics' dials read from its columns, checked, and noted.

    A class that is ``given`` goes before the scenario's model. Binding again changes nothing.
    """
    dynamics = Dynamics.of(given, scenario.model)
    if not dynamics.is_loaded:
        return scenario
    if dynamics.model != scenario.model:
        scenario = _with_model_of(scenario, dynamics)
    recipe = recipe_of(scenario)
    columns = columns_for(recipe.base, dynamics.dials)
    if spare_of(scenario).refusal and not columns:
        raise InputError(spare_of(scenario).refusal)
    scenario = with_events_bound(scenario, dynamics)
    if dynamics == RULE:
        if scenario.dials:
            raise InputError(
                f"the dial {listed(list(scenario.dials))} is set, but only an agent class has such "
                f"dials. Give one with --agent-class FILE.py:NAME.{_setting_hint(scenario.dials)}"
            )
        return scenario
    if must_be_used:
        dynamics.check_used(scenario)
        check_signs(scenario, dynamics)
    if columns and (base := with_dial_columns(recipe.base, columns)) != recipe.base:
        scenario = build({}, with_recipe(scenario, Recipe(base, recipe.settings)))
    for name in scenario.dials:
        _check(scenario, dynamics, name)
    if scenario.model and recipe.settings.get("fair_start"):
        if not theory_of(copied(scenario, events=(), fresh=None), dynamics).is_the_rule:
            raise InputError(f"there is no fair start for the model {scenario.model}.")
    return noting(scenario, *dial_notes(scenario, dynamics))


def _with_model_of(scenario: Scenario, dynamics: Dynamics) -> Scenario:
    """It takes over the dials of the model that it replaces."""
    dials = recipe_of(scenario).settings.get("dials")
    result = changed(scenario, model=dynamics.model or "none", dials=dials)
    if not scenario.model:
        return result
    return noting(result, f"{dynamics.name} replaces the model {scenario.model}.")


def check_signs(scenario: Scenario, dynamics: Dynamics) -> None:
    """Whoever hears a hostile link must know what to do with it."""
    if not scenario.has_hostile_ties:
        return
    links, roles = timeline_of(scenario).links, dynamics.roles()
    hears_hostile = scenario.leaders[links.listeners[links.sign < 0]]
    for role, members in (("leader", hears_hostile), ("follower", ~hears_hostile)):
        if members.any() and not (role in roles and "sign" in names_used([roles[role]])):
            rule = f"the {role}s' rule {scenario.rule}" if roles else f"the rule {scenario.rule}"
            raise InputError(no_use_for_signs(roles[role].__name__ if role in roles else rule))


def _idle_settings(scenario: Scenario, dynamics: Dynamics) -> list[str]:
    """Those that are set, though no agent's class looks at them."""
    roles = dynamics.roles()
    used = dynamics.names_used
    if len(roles) < 2 or used & _BUILT_IN_RULES:
        return []
    if not all(any("listen" in vars(base) for base in own_bases(x)) for x in roles.values()):
        return []
    plain = {"stubbornness": 0, "self_weight": 1, "weight": 1}
    is_set = {name: (getattr(scenario, name) != value).any() for name, value in plain.items()}
    for event in scenario.events:
        later = {"weight" if name == "trust" else name: x for name, x in event.values.items()}
        is_set |= {name: True for name in plain if later.get(name, plain[name]) != plain[name]}
    return [name for name in is_set if is_set[name] and name not in used]


def _setting_hint(names: Any) -> str:
    settings = [name for name in names if name in SETTINGS]
    return "".join(f" {x} is a setting: use --{x.replace('_', '-')}." for x in settings[:1])


def _holders(scenario: Scenario, dynamics: Dynamics, name: str) -> list[tuple[Dial, Flags]]:
    """For each role whose class has this dial: the dial, and the role's members."""
    members = {"leader": scenario.leaders, "follower": ~scenario.leaders}
    dials = dynamics.dials_by_role
    return [(dials[role][name], members[role]) for role in dials if name in dials[role]]


def _check(scenario: Scenario, dynamics: Dynamics, name: str) -> None:
    holders, values = _holders(scenario, dynamics, name), scenario.dials[name]
    if not holders:
        error = unknown("dial", name, dynamics.dials)
        raise InputError(f"{dynamics.name}: {error}{_setting_hint([name])}")
    for dial, members in holders:
        for agent in np.flatnonzero(members & ((values < dial.low) | (values > dial.high)))[:1]:
            is_shared = (values == values[agent]).all()
            whose = "" if is_shared else f" of agent {quoted(scenario.ids[agent])}"
            raise InputError(
                f"the dial {name}{whose} must be from {dial.low:g} to {dial.high:g}, not "
                f"{values[agent]:.15g}."
            )


def dial_notes(scenario: Scenario, dynamics: Dynamics) -> list[str]:
    recipe, notes = recipe_of(scenario), []
    for name, heading in columns_for(recipe.base, dynamics.dials).items():
        if isinstance(recipe.settings.get("dials", {}).get(name), float):
            notes.append(f"The value set for {name} replaces the column {quoted(heading)}.")
            continue
        values = scenario.dials.get(name, np.full(scenario.agents, np.nan))
        blank = int(np.isnan(values).sum())
        rest = f"; the default holds for {counted(blank, 'agent')} with none" if blank else ""
        notes.append(f"The column {quoted(heading)} gives the dial {name} for each agent{rest}.")
    for name in _idle_settings(scenario, dynamics):
        what = "the links' weight, which trust sets too," if name == "weight" else f"{name},"
        notes.append(f"{dynamics.name} does not read {what} so that has no effect.")
    if "noise" in dynamics.dials and scenario.noise.any():
        notes.append(
            f"{dynamics.name} has a dial noise of its own, which --set noise=X sets. The setting "
            "noise is another: the chance of thinking again."
        )
    for agent_class in dynamics.classes:
        for name in BUILT_IN:
            if any(is_number(vars(base).get(name)) for base in own_bases(agent_class)):
                notes.append(
                    f"{agent_class.__name__}.{name} has no effect: the scenario's {name} holds "
                    f"instead. Set that with --{name.replace('_', '-')}."
                )
    return notes + event_notes(scenario, dynamics)


def dial_record(scenario: Scenario, dynamics: Dynamics) -> dict[str, Any]:
    """Every dial's value, for a result folder. Where agents differ, the scenario has the rest."""
    record: dict[str, Any] = {}
    for name in sorted(dynamics.dials):
        holders = _holders(scenario, dynamics, name)
        given = scenario.dials.get(name, np.full(scenario.agents, np.nan))
        filled = [np.where(np.isnan(given), float(x.default), given)[who] for x, who in holders]
        values = np.unique(np.concatenate(filled)).tolist() or [float(holders[0][0].default)]
        defaults = [float(dial.default) for dial, _ in holders]
        varied = {"lowest": values[0], "highest": values[-1], "defaults": defaults}
        record[name] = values[0] if len(values) == 1 else varied
    return record


def joint_record(
    earlier: dict[str, Any], record: dict[str, Any], dynamics: Dynamics
) -> dict[str, Any]:
    """For the points of a sweep together: a dial that differs among them has only its default."""
    differing = [name for name, value in record.items() if earlier.get(name, value) != value]
    return record | {x: {"defaults": [float(dynamics.dials[x].default)]} for x in differing}


def as_recorded(scenario: Scenario, dynamics: Dynamics, record: Any) -> Scenario:
    """Bound, with the values that a folder's runs had, though a default has been edited since."""
    scenario = bind(scenario, dynamics)
    if not dynamics.is_loaded or not isinstance(record, Mapping):
        return scenario
    now = dial_record(scenario, dynamics)
    edited = {x: record[x] for x in now if is_number(record.get(x)) and record[x] != now[x]}
    return bind(changed(scenario, dials=edited), dynamics) if edited else scenario

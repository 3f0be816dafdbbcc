"""Applying settings to a network: its component, leaders, opinions, edits and dials, in order."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from opinion_model.basics.arrays import Floats
from opinion_model.basics.errors import InputError, counted, listed
from opinion_model.building.choosing import best_connected, events_in, idle_notes
from opinion_model.building.edits import edit_network, edited_values
from opinion_model.building.opinions import starting_opinions
from opinion_model.building.settings import DIALS
from opinion_model.core import copies
from opinion_model.core.events import Trust
from opinion_model.core.fresh import DRAWN, fresh_opinions
from opinion_model.core.scenario import Scenario, copied, recipe_of
from opinion_model.core.structure import connected_parts
from opinion_model.theory.offer import Theory


def apply_changes(base: Scenario, settings: Mapping[str, Any]) -> Scenario:
    scenario = copied(base, fresh=None, drawn=None, events=(), model=settings.get("model"))
    if settings.get("rule", base.rule) != base.rule:
        scenario = copies.replaced(scenario, rule=settings["rule"])
    if settings.get("largest_component"):
        scenario = _largest_component(scenario)
    if "leaders" in settings:
        leaders = best_connected(scenario, settings["leaders"], "leaders")
        scenario = copies.replaced(scenario, leaders=leaders)
    if "opinion_seed" in settings and settings.get("opinions") not in ("uniform", "normal"):
        raise InputError("opinion_seed needs random opinions: add --opinions uniform or normal.")
    if "opinions" in settings:
        scenario = copies.replaced(scenario, opinions=_opinions(settings, base, scenario))
        scenario = copies.marked(copied(scenario, categories={}), made_up=False)
    for dial in DIALS:
        if f"leader_{dial}" in settings and not scenario.leaders.any():
            raise InputError(f"leader_{dial} needs leaders. Choose some with --leaders K.")
    scenario = edit_network(scenario, settings.get("edits", ()))
    values, bare_weight = _agent_values(settings, base, scenario), scenario.weight
    scenario = copies.with_agent_values(scenario, values)
    if "dials" in settings:
        scenario = copies.with_dials(scenario, _class_dials(settings["dials"], base, scenario))
    if settings.get("fair_start"):
        scenario = _fair_start(scenario)
    scenario = _with_fresh_start(scenario, settings)
    if not settings.get("events"):
        return scenario
    trust = Trust(np.nan_to_num(values["trust"], nan=1.0), bare_weight)
    return _with_events(scenario, settings["events"], trust)


def _with_events(scenario: Scenario, written: list[dict[str, Any]], trust: Trust) -> Scenario:
    events = events_in(scenario, written)
    is_needed = any(x.action == "tie" or "trust" in x.values for x in events)
    scenario = copied(scenario, events=events, _trust=trust if is_needed else None)
    if not scenario.has_own_starts:  # what is set at step 0 is a first opinion
        opinions = fresh_opinions(scenario, 0, 0, 1)[0]
        opinions.flags.writeable = False
        scenario = copied(scenario, opinions=opinions)
    return copies.noting(scenario, *idle_notes(scenario))


def _with_fresh_start(scenario: Scenario, settings: Mapping[str, Any]) -> Scenario:
    fresh, pattern = settings.get("fresh", "no"), settings.get("opinions")
    is_edited = any("opinion" in edit or "add" in edit for edit in settings.get("edits", ()))
    is_drawn = isinstance(pattern, str) and pattern in DRAWN and not settings.get("fair_start")
    drawn = pattern if is_drawn and not is_edited else None
    scenario = copied(scenario, fresh=None if fresh == "no" else fresh, drawn=drawn)
    if scenario.has_fresh_opinions and settings.get("fair_start"):
        raise InputError(
            "the fair start suits each opinion to its agent's influence, so it cannot be drawn "
            "afresh. Leave out --fair-start or --fresh."
        )
    if scenario.has_fresh_opinions and is_drawn and is_edited:
        note = "Some opinions were edited, so each run shuffles these opinions and draws none."
        return copies.noting(scenario, note)
    return scenario


def _column(name: str, value: Any, base: Scenario, scenario: Scenario) -> Floats:
    """A setting for each agent, or NaN. Lists follow ``base``, from before agents were dropped."""
    if isinstance(value, list):
        if len(value) != base.agents:
            sizes = f"({base.agents:,}), not {len(value):,}"
            raise InputError(f"{name} needs one number per agent {sizes}.")
        if scenario.ids == base.ids:
            return np.array(value)
        value = dict(zip(base.ids, value, strict=True))
    if not isinstance(value, dict):
        return np.full(scenario.agents, value)
    for agent in value.keys() - set(scenario.ids):
        base.index(agent)
    return np.array([value.get(agent, np.nan) for agent in scenario.ids])


def _opinions(settings: Mapping[str, Any], base: Scenario, scenario: Scenario) -> Floats:
    given = settings["opinions"]
    if isinstance(given, str):
        return starting_opinions(given, scenario.leaders, settings.get("opinion_seed", 0))
    opinions = _column("opinions", given, base, scenario)
    missing = [scenario.ids[k] for k in np.flatnonzero(np.isnan(opinions))]
    if missing:
        raise InputError(f"opinions has no value for {listed(missing)}.")
    return opinions


def _agent_values(
    settings: Mapping[str, Any], base: Scenario, scenario: Scenario
) -> dict[str, Floats]:
    """A value given to one agent beats its role's, which beats the one for everybody."""
    columns: dict[str, Floats] = defaultdict(lambda: np.full(scenario.agents, np.nan))
    for dial in DIALS:
        if dial in settings:
            columns[dial] = _column(dial, settings[dial], base, scenario)
        for role, members in (("leader", scenario.leaders), ("follower", ~scenario.leaders)):
            if f"{role}_{dial}" in settings:
                columns[dial][members] = settings[f"{role}_{dial}"]
    edited = edited_values(settings.get("edits", ()))
    dropped = set(base.ids) - set(scenario.ids) if edited else set()
    for agent in edited.keys() - dropped:
        for quantity, value in edited[agent].items():
            columns[quantity][scenario.index(agent)] = value
    return columns


def _class_dials(given: Mapping[str, Any], base: Scenario, scenario: Scenario) -> dict[str, Floats]:
    """Agents for whom a setting has no value keep the one from their column."""
    dials = dict(scenario.dials)
    for name, value in given.items():
        column = _column(f"the dial {name}", value, base, scenario)
        dials[name] = np.where(np.isnan(column), dials.get(name, np.nan), column)
    return dials


def trust_of(scenario: Scenario) -> Floats:
    """The weight that a new link from each agent would get."""
    recipe = recipe_of(scenario)
    trust = _agent_values(recipe.settings, recipe.base, scenario)["trust"]
    return np.where(np.isnan(trust), 1.0, trust)


def _largest_component(scenario: Scenario) -> Scenario:
    part = connected_parts(scenario.agents, scenario.speakers, scenario.listeners)
    kept = part == np.bincount(part).argmax()
    dropped = [scenario.ids[k] for k in np.flatnonzero(~kept)]
    smaller = copies.restricted(scenario, kept)
    note = "The network is connected, so the largest component is all of it."
    if dropped:
        note = (
            f"Kept the largest component, {counted(smaller.agents, 'agent')}; dropped "
            f"{counted(scenario.links - smaller.links, 'link')} and "
            f"{counted(len(dropped), 'agent')}: {listed(dropped)}."
        )
    return copies.replaced(smaller, notes=(*scenario.notes, note))


def _fair_start(scenario: Scenario) -> Scenario:
    """By the rule. `bind` refuses it for a model that is anything else."""
    prediction = Theory.of_rule(copied(scenario, model=None)).predict(exact=False)
    if prediction.fair_start is None:
        raise InputError(f"there is no fair start here. {prediction.notes['fair_start']}")
    # Rounding hides last-digit differences between linear algebra libraries.
    opinions = [float(f"{opinion:.12g}") for opinion in prediction.fair_start.values()]
    return copies.replaced(scenario, opinions=opinions)

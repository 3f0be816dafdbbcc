"""From settings to a scenario.

A scenario remembers its recipe: the network it began as, and the settings applied since. Changing
a setting starts again from that network, so the result never depends on the order of earlier
changes, and a generator's settings can still be varied.
"""

from collections.abc import Collection, Mapping
from typing import Any

from opinion_model.basics.errors import InputError, listed, unknown
from opinion_model.building.changes import apply_changes
from opinion_model.building.choosing import ready_for
from opinion_model.building.dial_columns import columns_for, with_dial_columns
from opinion_model.building.edits import without_quantity
from opinion_model.building.fresh_networks import check_can_be_drawn
from opinion_model.building.generators import generate, generator_defaults
from opinion_model.building.loading import Reading
from opinion_model.building.presets import PRESETS
from opinion_model.building.settings import DIALS, checked, of_stage
from opinion_model.core.scenario import Recipe, Scenario, recipe_of, with_recipe


def build(settings: Mapping[str, Any], earlier: Scenario | None = None) -> Scenario:
    """The scenario that ``settings`` describe, starting from ``earlier`` if given."""
    new = checked(settings)
    if "preset" in new:
        name = new.pop("preset")
        if name not in PRESETS:
            raise unknown("preset", name, PRESETS)
        earlier = build({**PRESETS[name], "name": name})
    if "network" in new and "generator" in new:
        raise InputError("give a network file or a generator, not both.")
    if earlier is None and not of_stage(new, "source"):
        raise InputError("a scenario needs a preset, a network file or a generator.")
    base, old = _base(new, recipe_of(earlier) if earlier else None)
    if earlier is not None and earlier.rule != base.rule:
        old.setdefault("rule", earlier.rule)
    merged = _merged(old, of_stage(new, "change"))
    merged.pop("dials", None)
    if merged.get("model") == "none":
        del merged["model"]
    if old.get("model") not in (None, merged.get("model")):
        old.pop("dials", None)  # they were another model's
    if dials := _merged_dials(old.get("dials", {}), new.get("dials", {}), base):
        merged["dials"] = dials
    if merged.get("fresh") == "no":
        del merged["fresh"]
    if merged.get("fresh") in ("network", "both"):
        check_can_be_drawn(merged)
    if not merged.get("events", True):
        del merged["events"]
    base = ready_for(base, merged.get("events"))
    return with_recipe(apply_changes(base, merged), Recipe(base, merged))


def changed(scenario: Scenario, /, **settings: Any) -> Scenario:
    return build(settings, scenario) if settings else scenario


def changes_of(scenario: Scenario, but_for: Collection[str] = ()) -> dict[str, Any]:
    """The settings that would hold for another reading of its network, but for some quantities."""
    return _without(of_stage(recipe_of(scenario).settings, "change"), but_for)


def _base(new: Mapping[str, Any], recipe: Recipe | None) -> tuple[Scenario, dict[str, Any]]:
    """The network to start from, and the earlier settings that still hold for it."""
    old = dict(recipe.settings) if recipe else {}
    if of_stage(new, "source"):
        old = {key: value for key, value in old.items() if key not in ("name", "edits")}
    shaping = of_stage(new, "generator")
    generator = None if "network" in new else new.get("generator", old.get("generator"))
    if shaping and generator is None:
        raise InputError(f"{listed(list(shaping))} needs a generated network; add --generator.")

    if "network" in new or of_stage(new, "network", "agents"):
        start, has_file = None, "network" in new or "agents" in new
        if "network" not in new:
            start, old = _base(of_stage(new, "source", "generator"), recipe)
        reading = Reading(new, may_be_dials=True)
        base = reading.scenario(start)
        kept = _without(of_stage(old, "change"), reading.filled)
        # Like any other quantity, a dial that was set earlier gives way to a file's column.
        if columns := columns_for(base, kept.get("dials", ())) if has_file else {}:
            kept["dials"] = {name: x for name, x in kept["dials"].items() if name not in columns}
            base = with_dial_columns(base, columns)
        return base, kept
    if generator is not None and (shaping or "generator" in new):
        taken = generator_defaults(generator)
        shaping = {key: value for key, value in old.items() if key in taken} | shaping
        kept = {"name": generator, **of_stage(old, "change")}
        return generate(generator, shaping), {"generator": generator, **shaping, **kept}
    assert recipe is not None
    return recipe.base, old


def _without(settings: Mapping[str, Any], quantities: Collection[str]) -> dict[str, Any]:
    """Drop every setting of these quantities, as when they have been given to everybody anew."""
    result = dict(settings)
    for quantity in quantities:
        usual = quantity, f"leader_{quantity}", f"follower_{quantity}"
        names = {"opinion": ("opinions", "opinion_seed"), "role": ("leaders",)}.get(quantity, usual)
        for name in names:
            result.pop(name, None)
        if "edits" in result:
            result["edits"] = without_quantity(result["edits"], quantity)
    return result


def _merged(old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, Any]:
    """``new`` on top of ``old``. A dial given to named agents becomes edits of those agents."""
    by_agent = {dial: new[dial] for dial in DIALS if isinstance(new.get(dial), dict)}
    new = {name: value for name, value in new.items() if name not in by_agent}
    everybody = [dial for dial in DIALS if dial in new]
    if "opinions" in new:
        everybody.append("opinion")
    merged = _without(old, everybody) | new
    if "opinion_seed" in old and merged.get("opinions") in ("uniform", "normal"):
        merged.setdefault("opinion_seed", old["opinion_seed"])
    for dial, values in by_agent.items():
        edits = [{"set": agent, dial: value} for agent, value in values.items()]
        merged["edits"] = [*merged.get("edits", ()), *edits]
    return merged


def _merged_dials(old: Mapping[str, Any], new: Mapping[str, Any], base: Scenario) -> dict[str, Any]:
    """Each dial of a class stays until it is set again; named agents change only themselves."""
    dials = dict(old)
    for name, value in new.items():
        earlier = old.get(name)
        if isinstance(value, dict) and earlier is not None:
            if isinstance(earlier, list):
                earlier = dict(zip(base.ids, earlier, strict=False))
            elif not isinstance(earlier, dict):
                earlier = dict.fromkeys(base.ids, earlier)
            value = earlier | value
        dials[name] = value
    return {name: value for name, value in sorted(dials.items()) if value is not None}


def without_events(scenario: Scenario) -> Scenario:
    return changed(scenario, events=[]) if scenario.events else scenario

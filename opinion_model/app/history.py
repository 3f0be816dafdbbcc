"""A tab's scenario, and the earlier ones that Undo returns to."""

from collections.abc import Mapping
from typing import Any

from opinion_model.app.links import check_edits
from opinion_model.building.edits import checked_edit
from opinion_model.building.recipe import changed
from opinion_model.core.scenario import Scenario, recipe_of

_STEPS = 100
_SIZE = 300_000  # agents and links in all earlier scenarios together


def remembered(earlier: list[Scenario], scenario: Scenario) -> list[Scenario]:
    kept = [*earlier, scenario][-_STEPS:]
    while len(kept) > 1 and sum(x.agents + x.links for x in kept) > _SIZE:
        del kept[0]
    return kept


def edited(scenario: Scenario, edit: Mapping[str, Any]) -> Scenario:
    """One more edit. Changing the same agent again extends the last edit instead."""
    edits, edit = list(recipe_of(scenario).settings.get("edits", ())), checked_edit(edit)
    if "set" in edit and edits and edits[-1].get("set") == edit["set"]:
        edit = {**edits.pop(), **edit}
    check_edits([*edits, edit])
    return changed(scenario, edits=[*edits, edit])

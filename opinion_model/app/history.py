"""A tab's scenario, and the earlier ones that Undo returns to."""

import re
from collections.abc import Mapping
from typing import Any

from opinion_model.app.links import check_edits
from opinion_model.app.outcomes import Outcomes
from opinion_model.basics.errors import InputError, whole_number
from opinion_model.building.edits import checked_edit
from opinion_model.building.events import checked_event
from opinion_model.building.recipe import changed
from opinion_model.core.scenario import Scenario, recipe_of

_STEPS = 100
_SCENARIOS_WITH_RUNS = 12
_SIZE = 300_000  # agents and links in all earlier scenarios together


def remembered(earlier: list[Scenario], scenario: Scenario) -> list[Scenario]:
    kept = [*earlier, scenario][-_STEPS:]
    while len(kept) > 1 and sum(x.agents + x.links for x in kept) > _SIZE:
        del kept[0]
    return kept


class KeptRuns:
    """The runs of the last few scenarios that had any, for when the visitor comes back to one."""

    def __init__(self) -> None:
        self._kept: list[Outcomes] = []

    def keep(self, outcomes: Outcomes) -> None:
        if outcomes.count and outcomes not in self._kept:
            self._kept = [*self._kept, outcomes][-_SCENARIOS_WITH_RUNS:]
        while sum(x.job.scenario.agents + x.job.scenario.links for x in self._kept[:-1]) > _SIZE:
            del self._kept[0]

    def of(self, scenario: Scenario) -> Outcomes | None:
        same = (x for x in self._kept if x.job.seed == scenario.seed)
        return next((x for x in same if x.job.scenario == scenario), None)

    def forget(self, outcomes: Outcomes) -> None:
        self._kept = [x for x in self._kept if x is not outcomes]


def edited(scenario: Scenario, edit: Mapping[str, Any]) -> Scenario:
    """One more edit. Changing the same agent again extends the last edit instead."""
    edits, edit = list(recipe_of(scenario).settings.get("edits", ())), checked_edit(edit)
    if "set" in edit and edits and edits[-1].get("set") == edit["set"]:
        edit = {**edits.pop(), **edit}
    check_edits([*edits, edit])
    try:
        return changed(scenario, edits=[*edits, edit])
    except InputError as error:
        if event := next((x for x in scenario.events if str(error).startswith(x.name)), None):
            raise InputError(
                f"the event “{event.text}” would no longer work. Take it back first, with its × "
                "under the chart."
            ) from None
        raise


def with_event(scenario: Scenario, event: Mapping[str, Any]) -> Scenario:
    events = recipe_of(scenario).settings.get("events", ())
    try:
        return changed(scenario, events=[*events, checked_event(event)])
    except InputError as error:  # the visitor has not numbered it
        raise InputError(re.sub(r"^event \d+ \(\w+\): ", "", str(error))) from None


def without_event(scenario: Scenario, number: Any) -> Scenario:
    events = list(recipe_of(scenario).settings.get("events", ()))
    del events[whole_number("event", number, 0, len(events) - 1)]
    return changed(scenario, events=events)

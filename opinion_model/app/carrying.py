"""Carrying a visitor's dials, edits and events over to a new reading of their network."""

from collections.abc import Hashable, Set
from contextlib import suppress

from opinion_model.basics.errors import InputError
from opinion_model.building.recipe import build, changed, changes_of, without_events
from opinion_model.core.copies import replaced
from opinion_model.core.scenario import Scenario, recipe_of

_OF_RUNS = ("model", "rule", "dials", "seed", "tolerance", "events")


def settled(scenario: Scenario) -> Scenario:
    """As a network of its own, with its edits made for good."""
    kept = {name: x for name, x in changes_of(scenario).items() if name in _OF_RUNS}
    return build(kept, replaced(without_events(scenario)))


def as_set(read: Scenario, current: Scenario, filled: set[str]) -> tuple[Scenario, list[str]]:
    """With the dials, edits and events on screen, but for what the files now give."""
    settings = changes_of(current, filled)
    notes = []
    if lost := [x for x in sorted(filled) if changes_of(current, [x]) != changes_of(current)]:
        notes.append(
            f"The files replace what was set here of: {', '.join(lost).replace('_', ' ')}."
        )
    for left_out in ((), ("events",), ("events", "edits")):
        with suppress(InputError):
            scenario = build({k: x for k, x in settings.items() if k not in left_out}, read)
            if gone := " and ".join(name for name in left_out if settings.get(name)):
                notes.append(f"Your {gone} no longer fit. Undo brings them back.")
            return scenario, notes
    return read, ["Your dials and edits no longer fit. Undo brings them back."]


def _ties(scenario: Scenario) -> set[frozenset[str]]:
    ends = zip(scenario.speakers.tolist(), scenario.listeners.tolist(), strict=True)
    return {frozenset((scenario.ids[a], scenario.ids[b])) for a, b in ends}


def _mostly_shared(first: Set[Hashable], second: Set[Hashable]) -> bool:
    return 3 * len(first & second) > 2 * max(len(first), len(second))


def are_the_same_people(read: Scenario, current: Scenario) -> bool:
    """Numbers are no evidence, since every class has a pupil 1. Their ties are."""
    before = recipe_of(current).base
    is_named = not any(x.isdigit() for x in before.ids)
    is_alike = _mostly_shared(set(read.ids), set(before.ids))
    return is_alike and (is_named or _mostly_shared(_ties(read), _ties(before)))


def carried_over(
    read: Scenario, current: Scenario, filled: set[str], is_new: bool
) -> tuple[Scenario, list[str]]:
    """``is_new`` if its network is from a file that has only now been dropped."""
    before, is_own = recipe_of(current).base, "generator" not in recipe_of(current).settings
    if is_new and not (is_own and are_the_same_people(read, current)):
        was_set = is_own and changes_of(current).keys() - {"seed", "name"}
        note = "As another network, it starts without your dials and edits. Undo brings them back."
        return read, [note] if was_set else []
    scenario, notes = as_set(recipe_of(read).base, current, filled)
    scenario = changed(scenario, name=read.name) if is_new else scenario
    if is_new and read.made_up and not before.made_up:
        notes.append("The opinions that were on screen are gone. Drop their table again, or Undo.")
    return scenario, notes

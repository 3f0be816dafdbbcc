"""From which step on the runs of two scenarios may differ."""

import numpy as np

from opinion_model.core.events import Event
from opinion_model.core.scenario import Scenario, copied
from opinion_model.core.stages import Stage, stage_at, timeline_of

_LINKS = {"listen", "trust"}  # these act only through the links


def parting_step(one: Scenario, other: Scenario, is_stateless: bool) -> int | None:
    """None if they never do. Unless the agents are stateless, any event may undo their work."""
    if copied(one, events=()) != copied(other, events=()):
        return 0
    return _by_events(one, other, is_stateless)


def is_disturbed(scenario: Scenario) -> bool:
    """Whether its events change anything, under a built-in rule."""
    if not scenario.events:
        return False
    return _by_events(scenario, copied(scenario, events=()), True) is not None


def _by_events(one: Scenario, other: Scenario, is_stateless: bool) -> int | None:
    timelines = [timeline_of(x) for x in (one, other)]
    is_plain = is_stateless and not (one.has_fresh_network or any(x.is_drawn for x in timelines))

    def moves_opinions(event: Event) -> bool:
        """Those of step 0 are in the scenario's own, unless runs differ in them."""
        is_first = not (event.at or one.has_own_starts or other.has_own_starts)
        return event.action == "campaign" or (event.sets_opinions and not is_first)

    for step in sorted({k for timeline in timelines for k in timeline.steps}):
        ours, theirs = ([x for x in t.events if step in (x.at, x.until)] for t in timelines)
        if [x.digest for x in ours] == [x.digest for x in theirs]:
            continue
        if not is_plain or any(map(moves_opinions, ours + theirs)):
            return step
        if not _are_alike(*(stage_at(timeline.stages(), step) for timeline in timelines)):
            return step
    return None


def _are_alike(one: Stage, other: Stage) -> bool:
    if not np.array_equal([one.absent, one.silent], [other.absent, other.silent]):
        return False
    for ours, theirs in ((one.values, other.values), (one.dials, other.dials)):
        if ours.keys() != theirs.keys():
            return False
        if not all(
            np.array_equal(ours[x], theirs[x], equal_nan=True) for x in ours.keys() - _LINKS
        ):
            return False
    if not all(map(np.array_equal, one.link_arrays.values(), other.link_arrays.values())):
        return False
    codes = [x.timeline.codes(len(x.links.sign))[x.links.held] for x in (one, other)]
    return np.array_equal(codes[0], codes[1])

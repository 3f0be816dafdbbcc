"""Events held against what the agents do: their dials, and what they will not notice."""

from typing import Any

from opinion_model.basics.errors import InputError, unknown
from opinion_model.building.events import QUANTITIES, naming_event
from opinion_model.building.recipe import changed
from opinion_model.core.events import Event
from opinion_model.core.scenario import Scenario, copied, recipe_of
from opinion_model.engines.class_code import may_listen, read_only_at_start
from opinion_model.engines.dials import dials_of
from opinion_model.engines.dynamics import Dynamics

_OF_EVERYBODY = {"population", "agents", "mean_opinion", "opinions"}


def with_events_bound(scenario: Scenario, dynamics: Dynamics) -> Scenario:
    """As in a sweep, a class's dial goes before a built-in one of the same name."""
    shared = dynamics.dials.keys() & {*QUANTITIES}
    if any(x.action == "set" and shared & x.values.keys() for x in scenario.events):
        written = [_as_own(x, shared) for x in recipe_of(scenario).settings["events"]]
        names, scenario = [x.name for x in scenario.events], changed(scenario, events=written)
        pairs = zip(scenario.events, names, strict=True)
        scenario = copied(scenario, events=tuple(x._replace(name=name) for x, name in pairs))
    for event in scenario.events:
        with naming_event(event.name):
            if event.values.get("sign") == -1 and not dynamics.name:
                raise InputError(
                    f"the rule {scenario.rule} has no enemies. Give --model antagonism."
                )
            for name in event.dials:
                _check_dial(scenario, dynamics, event, name)
    return scenario


def _as_own(event: dict[str, Any], names: set[str]) -> dict[str, Any]:
    own = {name: event[name] for name in event if name in names and "set" in event}
    rest = {key: x for key, x in event.items() if key not in own}
    return rest | {"dials": event.get("dials", {}) | own} if own else event


def _check_dial(scenario: Scenario, dynamics: Dynamics, event: Event, name: str) -> None:
    if name not in dynamics.dials:
        raise unknown("dial", name, dict.fromkeys([*dynamics.dials, *QUANTITIES]))
    leads = scenario.leaders if event.drawn else scenario.leaders[event.members]
    chosen = {"leader": leads.any(), "follower": not leads.all()}
    classes = (x for role, x in dynamics.roles().items() if chosen[role])
    dials = [dials_of(x)[name] for x in classes if name in dials_of(x)]
    if not dials:
        raise InputError(f"none of the agents that it chooses has the dial {name}.")
    for dial in dials:
        if not dial.low <= event.dials[name] <= dial.high:
            raise InputError(
                f"the dial {name} must be from {dial.low:g} to {dial.high:g}, not "
                f"{event.dials[name]:.15g}."
            )


def _has_state(dynamics: Dynamics) -> bool:
    return bool(dynamics.assigned - {"opinion", "next_opinion", "speaker", "weight", "probability"})


def event_notes(scenario: Scenario, dynamics: Dynamics) -> list[str]:
    """On events that may do less than they seem to."""
    events, notes = scenario.events, list[str]()
    if not events or not dynamics.classes:
        return notes
    later = {name for x in events if x.at or x.until for name in x.dials}
    for name in sorted(later & read_only_at_start(dynamics.classes)):
        notes.append(
            f"Warning: {dynamics.name} reads {name} only as a run starts, so setting it at a later "
            "step does nothing."
        )
    by_chance = [x for x in events if x.action == "campaign" or "listen" in x.values]
    chances = [x.values.get("probability", x.values.get("listen")) for x in by_chance]
    if any(x != 1 for x in chances) and not may_listen(dynamics.roles(), scenario):
        notes.append(
            f"Warning: {dynamics.name} never asks which links are live, so an event's probability "
            "or listen has no effect."
        )
    if any(x.sets_opinions and x.at for x in events) and _has_state(dynamics):
        notes.append(
            f"Setting an opinion leaves all else that the agents of {dynamics.name} hold as it is. "
            "If their opinion follows from that, it will not last."
        )
    hides = any(x.action in ("silence", "remove") for x in events)
    if hides and not dynamics.model and dynamics.names_used & _OF_EVERYBODY:
        notes.append(
            f"{dynamics.name} may look beyond its links. An agent who is silenced or removed loses "
            "links and gains none, but stays in model.population."
        )
    return notes

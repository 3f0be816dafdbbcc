"""A study: named arms, each some events or settings beside one baseline, and what is varied."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from opinion_model.basics.errors import InputError, listed, quoted, unknown
from opinion_model.basics.numerals import parse_number
from opinion_model.building.choosing import who_of
from opinion_model.building.events import (
    OPTIONS,
    TIMES,
    action_of,
    checked_event,
    checked_events,
)
from opinion_model.building.grid import MOST_POINTS, Grid, listed_values, varied_name
from opinion_model.building.recipe import changed
from opinion_model.building.settings import SETTINGS, checked, setting_name, stage_of
from opinion_model.core.copies import with_dials
from opinion_model.core.measures import BASELINE
from opinion_model.core.scenario import Recipe, Scenario, copied, recipe_of, with_recipe

Arm = dict[str, Any]  # settings; its events and edits come after the scenario's own
_ENDS = {"until": "lasts", "lasts": "until"}  # each stands in for the other
EXAMPLE = 'ban = [{ at = 3, silence = "33" }]'


@contextmanager
def naming_arm(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        joint = ", " if str(error).startswith("event ") else ": "
        whose = "the baseline" if name == BASELINE else f"arm {quoted(name)}"
        raise InputError(f"{whose}{joint}{error}") from None


def checked_arms(arms: Any, dials_in: Callable[[Any], Collection[str]]) -> dict[str, Arm]:
    """``dials_in`` an arm are those of its model, or of the study's class."""
    if not isinstance(arms, Mapping) or not arms:
        raise InputError(f"a study needs arms, by name. In its file, write [arms] and {EXAMPLE}.")
    found = {}
    for name, arm in arms.items():
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"an arm is named by some text, not by {quoted(name)}.")
        if name.strip().casefold() == BASELINE:
            raise InputError("the baseline is the scenario itself. Give that arm another name.")
        with naming_arm(name):
            found[name] = _checked_arm(arm, dials_in(arm))
    return found


def _checked_arm(arm: Any, dials: Collection[str]) -> Arm:
    is_event = isinstance(arm, Mapping) and (action_of(arm) or arm.keys() & {*TIMES} - {*dials})
    if is_event or isinstance(arm, list | tuple):
        return {"events": checked_events("it", [arm] if is_event else arm)}
    if not isinstance(arm, Mapping):
        raise InputError(f"it must be a list of events or a table of settings, not {quoted(arm)}.")
    try:
        settings = {setting_name(key): x for key, x in arm.items() if key not in dials}
    except InputError:
        stranger = next(key for key in arm if key not in dials and key not in SETTINGS)
        hint = "" if dials else " A dial of your own needs its --agent-class."
        error = unknown("dial or setting", stranger, [*dials, *SETTINGS])
        raise InputError(f"{str(error).partition(' Choose from')[0]}{hint}") from None
    for name, value in settings.items():
        if name in ("seed", "network") or stage_of(name, value) in ("network", "agents"):
            raise InputError(f"all arms share {name}, so set it for the whole study.")
    settings = checked(settings)
    if own := {key: x for key, x in arm.items() if key in dials}:
        settings |= checked({"dials": settings.get("dials", {}) | own})
    return settings


def scenario_of_arm(base: Scenario, arm: Arm) -> Scenario:
    if arm.get("model", base.model) != base.model:  # it reads its own dials from the columns
        recipe = recipe_of(base)
        base = with_recipe(base, Recipe(with_dials(recipe.base, {}), recipe.settings))
    own, settings = recipe_of(base).settings, dict(arm)
    shared = len(own.get("events", ()))
    if shared and arm.get("events"):
        changed(base, **arm)  # so that a mistake is counted among the arm's own events
    for name in arm.keys() & {"events", "edits"}:
        settings[name] = [*own.get(name, ()), *arm[name]]
    scenario = changed(base, **settings)
    if not (shared and arm.get("events")):
        return scenario
    events = [x._replace(name=f"the scenario's {x.name}") for x in scenario.events[:shared]]
    later = enumerate(scenario.events[shared:], 1)
    events += [x._replace(name=f"event {number} ({x.action})") for number, x in later]
    return copied(scenario, events=tuple(events))


def arm_between(baseline: Scenario, scenario: Scenario) -> Arm:
    """The one that turns the first into the second."""
    before, after = (recipe_of(x).settings for x in (baseline, scenario))
    arm = {name: x for name, x in after.items() if x != before.get(name)}
    arm = {name: x for name, x in arm.items() if name not in ("seed", "name")}
    for name in arm.keys() & {"events", "edits"}:
        arm[name] = arm[name][len(before.get(name, ())) :]
    with suppress(InputError):
        if scenario_of_arm(baseline, arm) == scenario:
            return arm
    raise InputError(
        "a study holds one scenario and what is added to it, and these two differ in other ways. "
        "Download the comparison instead, or pin a scenario and then only add to it."
    )


class Axis(NamedTuple):
    """Something of one arm that is varied."""

    arm: str
    event: int | None  # its place; None for a setting or a dial of the whole arm
    key: str
    is_dial: bool = False

    def put(self, arm: Arm, value: Any) -> None:
        table = arm if self.event is None else arm["events"][self.event]
        if self.is_dial:
            table = table.setdefault("dials", {})
        elif self.event is not None and self.key in ("share", "best_connected"):
            table = who_of(table)
        elif self.event is not None and self.key in _ENDS:
            table.pop(_ENDS[self.key], None)
        table[self.key] = value


def _keys_of(event: Mapping[str, Any]) -> list[str]:
    """Those that can be varied, whether they are written or have a default."""
    action, who = str(action_of(event)), who_of(event)
    keys = [x for x in event if x != "dials" and not isinstance(event[x], dict | list)]
    keys += [x for x in who if x in ("share", "best_connected")] if isinstance(who, dict) else []
    keys += OPTIONS[action][-1:] if action in ("campaign", "tie") else ()
    return list(dict.fromkeys([*TIMES, *keys, *event.get("dials", ())]))


def _axis(name: str, rest: str, arm: Arm, dials: Collection[str]) -> Axis:
    """``rest`` is what follows the arm's name: at, or 2.at for its second event."""
    number, _, key = rest.rpartition(".")
    events = dict(enumerate(arm.get("events", ())))
    if number:
        if not number.isdigit():
            raise InputError(f"vary {quoted(key)} as {name}.{key}, with nothing between.")
        if number not in [str(k + 1) for k in events]:
            raise InputError(
                f"it has no event {quoted(number)}. They count from 1 to {len(events)}."
            )
        events = {int(number) - 1: events[int(number) - 1]}
    having = [k for k, event in events.items() if key in _keys_of(event)]
    having = [k for k in having if key in events[k] or key == "at"] or having
    if len(having) > 1:
        ways = listed([f"{name}.{k + 1}.{key}" for k in having])
        raise InputError(f"several of its events have {key}. Vary one of {ways}.")
    if having:
        return Axis(name, having[0], key, key in events[having[0]].get("dials", ()))
    if events and (number or not (key in dials or key in SETTINGS)):
        raise unknown("key", key, dict.fromkeys(x for y in events.values() for x in _keys_of(y)))
    if (key := varied_name(key, dials)) == "seed":
        raise InputError("all arms share seed, so vary it for the whole study.")
    return Axis(name, None, key, key in dials)


def _check_is_no_arms(
    key: str, arms: dict[str, Arm], dials_in: Callable[[Any], Collection[str]]
) -> None:
    """Of a name that is varied for the whole study."""
    with suppress(InputError):
        setting_name(key)
        return
    ways = [
        f"{name}.{key}"
        for name, arm in arms.items()
        if key in dials_in(arm) or any(key in _keys_of(x) for x in arm.get("events", ()))
    ]
    if ways:
        raise InputError(f"{key} belongs to an arm. Name that too, as in {listed(ways)}.")


def _values(axis: Axis, arm: Arm, column: str, given: Any) -> list[Any]:
    def check(_: str, value: Any) -> Any:
        tried = deepcopy(arm)
        axis.put(tried, value)
        if axis.event is None:
            found = checked(tried)
            return (found["dials"] if axis.is_dial else found)[axis.key]
        event = tried["events"][axis.event]
        if axis.key in TIMES:  # at and until may both be varied, so each is checked alone
            event = {"silence": "*", axis.key: value}
        event = checked_event(event)
        tables = [event.get("dials", {}), event, who_of(event)]
        return next(x[axis.key] for x in tables if isinstance(x, dict) and axis.key in x)

    if isinstance(given, str) and not any(map(parse_number, given.replace(":", ",").split(","))):
        given = [part.strip() for part in given.split(",")]  # ids, which may hold a colon
    return listed_values(column, given, check)


@dataclass(frozen=True)
class Study:
    arms: dict[str, Arm]
    grid: Grid  # of all that is varied
    axes: dict[str, Axis]  # for those of its columns that belong to one arm

    @staticmethod
    def of(
        arms: Any, vary: Any, hold: Mapping[str, Any], dials_in: Callable[[Any], Collection[str]]
    ) -> "Study":
        arms, vary, dials = checked_arms(arms, dials_in), {} if vary is None else vary, dials_in({})
        if not isinstance(vary, Mapping):
            raise InputError("vary must give each name its values, as in {'ban.at': [3, 10]}.")
        shared = {key: x for key, x in vary.items() if "." not in str(key)}
        for key in (x for x in shared if x not in dials):
            _check_is_no_arms(key, arms, dials_in)
        grid = Grid.of(shared, hold, dials) if shared else Grid({}, dict(hold))
        columns, values, axes = iter(grid.vary.items()), dict[str, Any](), dict[str, Axis]()
        for key, given in vary.items():
            if key in shared:
                values.update([next(columns)])
                continue
            name = max((x for x in arms if key.startswith(f"{x}.")), key=len, default=None)
            if name is None:
                raise unknown("arm", key.partition(".")[0], arms)
            with naming_arm(name):
                axis = _axis(name, key[len(name) + 1 :], arms[name], dials_in(arms[name]))
                if {axis, axis._replace(key=_ENDS.get(axis.key, axis.key))} & {*axes.values()}:
                    raise InputError(
                        f"{axis.key} is varied twice. Give all its values in one list."
                    )
                axes[key], values[key] = axis, _values(axis, arms[name], key, given)
        grid = replace(grid, vary=values)
        if grid.size > MOST_POINTS:
            raise InputError(f"the study has {grid.size:,} points; the limit is {MOST_POINTS:,}.")
        return Study(arms, grid, axes)

    @property
    def stored(self) -> dict[str, Any]:
        axes = {column: list(axis) for column, axis in self.axes.items()}
        return {"arms": self.arms, **self.grid.stored, "axes": axes}

    @staticmethod
    def of_stored(stored: Mapping[str, Any]) -> "Study":
        grid = Grid(stored["vary"], checked(stored["hold"]), stored.get("varied_dials") or {})
        axes = {column: Axis(*axis) for column, axis in stored["axes"].items()}
        return Study(checked_arms(stored["arms"], lambda _: ()), grid, axes)

    @property
    def names(self) -> list[str]:
        return [BASELINE, *self.arms]

    def is_new(self, point: int, arm: str) -> bool:
        """False if only other arms differ between this point and an earlier one."""
        ours, first = self.grid.point(point), self.grid.point(0)
        return all(ours[x] == first[x] for x, axis in self.axes.items() if axis.arm != arm)

    def arms_at(self, point: int) -> dict[str, Arm]:
        arms, values = deepcopy(self.arms), self.grid.point(point)
        for column, axis in self.axes.items():
            axis.put(arms[axis.arm], values[column])
        return arms

    def scenarios(
        self, base: Scenario, point: int, finish: Callable[[Scenario], Scenario]
    ) -> dict[str, Scenario]:
        """The baseline's and each arm's. ``finish`` is applied here, so its errors name them."""
        with self.grid.naming(point):
            baseline = self.grid.changed(base, point, without=self.axes)
            found = {BASELINE: finish(baseline)}
            for name, arm in self.arms_at(point).items():
                with naming_arm(name):
                    found[name] = finish(scenario_of_arm(baseline, arm))
        return found

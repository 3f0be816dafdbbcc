"""Events as users write them: ``{at = 3, until = 13, silence = "33"}``. This checks their form."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from numbers import Integral, Real
from typing import Any

import numpy as np

from opinion_model.basics.errors import InputError, nearest, quoted, unknown, whole_number
from opinion_model.basics.numerals import parse_number
from opinion_model.basics.ranges import AGENT_DEFAULTS, in_range

ACTIONS = ("set", "tie", "cut", "silence", "remove", "campaign")
QUANTITIES = ("opinion", "trust", *AGENT_DEFAULTS)
TIMES = ("at", "until", "lasts")
OPTIONS = {
    "set": (*QUANTITIES, "dials"),
    "tie": ("sign",),
    "campaign": ("to", "probability", "weight"),
}
_WHO = 'an id, a list of ids, "*", or a table such as { role = "leader" } or { share = 0.1 }'


def action_of(event: Any) -> str | None:
    actions = [x for x in ACTIONS if isinstance(event, Mapping) and x in event]
    return actions[0] if len(actions) == 1 else None


def event_name(number: int, event: Any) -> str:
    action = action_of(event)
    return f"event {number} ({action})" if action else f"event {number}"


@contextmanager
def naming_event(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def checked_events(name: str, events: Any) -> list[dict[str, Any]]:
    if not isinstance(events, list | tuple):
        raise InputError(f"{name} must be a list of events, not {quoted(events)}.")
    found = []
    for number, event in enumerate(events, 1):
        with naming_event(event_name(number, event)):
            found.append(checked_event(event))
    return found


def checked_event(event: Any) -> dict[str, Any]:
    """What `set` does not know is taken for a dial of the class, which is checked with that."""
    if (action := action_of(event)) is None:
        keys = (
            [str(key) for key in event if key not in ACTIONS] if isinstance(event, Mapping) else []
        )
        hint = next(filter(None, (nearest(key, ACTIONS, 0.75) for key in keys)), "")
        raise InputError(f"it needs just one of {', '.join(ACTIONS)}, not {quoted(event)}{hint}.")
    result: dict[str, Any] = {key: _whole(key, event[key]) for key in TIMES if key in event}
    if {"until", "lasts"} <= result.keys():
        raise InputError("give until or lasts, not both.")
    if result.get("until", math.inf) < result.get("at", 0):
        raise InputError(
            f"until ({result['until']:,}) comes before at ({result['at']:,}). For a length, give "
            "lasts instead."
        )
    if action == "campaign":
        result[action] = _ranged("opinion", event[action], "the campaign's opinion")
    else:
        result[action] = (_ends if action in ("tie", "cut") else _who)(action, event[action])
    allowed, dials = (action, *TIMES, *OPTIONS.get(action, ())), dict[str, float]()
    for key in (key for key in event if key not in (action, *TIMES)):
        if key == "to" and key in allowed:
            result[key] = _who(key, event[key])
        elif key == "dials" and key in allowed and isinstance(event[key], Mapping):
            dials |= {str(name): _number(f"the dial {name}", x) for name, x in event[key].items()}
        elif key in allowed and key != "dials":
            result[key] = _ranged(key, event[key], key)
        elif action == "set" and isinstance(key, str) and key.isidentifier():
            dials[key] = _number(f"the dial {key}", event[key])
        else:
            raise unknown("key", key, allowed)
    result |= {"dials": dials} if dials else {}
    _check_whole(action, result)
    return result


def _check_whole(action: str, event: Mapping[str, Any]) -> None:
    given = event.keys() - {action, *TIMES}
    if action == "campaign" and (missing := [x for x in ("to", "probability") if x not in given]):
        raise InputError(f'it needs {" and ".join(missing)}, as in to = "*", probability = 0.1.')
    if action == "set" and not given:
        raise InputError("it sets nothing. Add opinion = 1, or a dial.")
    if action == "set" and given == {"opinion"} and event.keys() & {"until", "lasts"}:
        raise InputError(
            "an opinion is set once, and cannot be put back. Leave out when it ends, or use a "
            "campaign."
        )


def _number(name: str, value: Any) -> float:
    number = parse_number(value) if isinstance(value, str) else value
    if isinstance(number, bool) or not isinstance(number, Real) or number != number:
        raise InputError(f"{name} must be a number, not {quoted(value)}.")
    try:
        return float(number)
    except OverflowError:
        raise InputError(f"{name} is too large: {quoted(value)}.") from None


def _ranged(quantity: str, value: Any, name: str) -> float:
    return float(in_range(quantity, _number(name, value), lambda _: name))


def _whole(name: str, value: Any) -> int:
    number = _number(name, value)
    return whole_number(name, int(number) if number.is_integer() else value, 0, 10**15)


def _id(name: str, value: Any, wanted: str) -> str:
    if isinstance(value, bool) or not isinstance(value, str | Integral):
        raise InputError(f"{name} needs {wanted}, not {quoted(value)}.")
    return str(value)


def _ends(name: str, value: Any) -> list[str]:
    wanted = 'the ids of two different agents, such as ["0", "33"] (an event for each pair)'
    ends = [_id(name, x, wanted) for x in value] if isinstance(value, list | tuple) else []
    if len(ends) != 2 or ends[0] == ends[1]:
        raise InputError(f"{name} needs {wanted}, not {quoted(value)}.")
    return ends


def _who(name: str, value: Any) -> Any:
    if not isinstance(value, Mapping):
        if isinstance(value, str | bytes) or not np.iterable(value):
            return _id(name, value, _WHO)
        ids = [_id(name, x, _WHO) for x in value]
        return sorted(ids) if isinstance(value, set | frozenset) else ids
    if len(value) != 1:
        raise InputError(
            f"{name} needs a table with one entry, not {quoted(value)}. To choose by more, list "
            "the ids, or add a column that marks them."
        )
    ((key, wanted),) = value.items()
    if key == "best_connected":
        return {key: _whole(key, wanted)}
    if key == "share":
        return {key: _ranged("stubbornness", wanted, key)}
    wanted = wanted.item() if isinstance(wanted, np.generic) else wanted
    if not isinstance(wanted, str | int | float):
        raise InputError(f"{key} needs one value to choose agents by, not {quoted(wanted)}.")
    return {str(key): wanted}

"""What agents of a user's class keep besides their opinion, and whether it has changed."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import mesa
import numpy as np
from numpy.typing import NDArray

from opinion_model.basics.arrays import Floats, Ints
from opinion_model.core.scenario import Scenario
from opinion_model.engines.dials import BUILT_IN
from opinion_model.engines.links import Link
from opinion_model.engines.protocol import TiesNow

_NOT_STATE = {
    *("model", "unique_id", "pos", "name", "links", "origin", "choice_draw", "return_draw"),
    *("first_offset", "offset", "next_offset"),
}
_IGNORED = dict.fromkeys(_NOT_STATE)
_PLAIN = {float, int, bool, str, type(None)}


def state_of(agent: Any) -> dict[str, Any]:
    return {name: value for name, value in vars(agent).items() if name not in _NOT_STATE}


def snapshot(agent: Any, defaults: Mapping[str, Any]) -> dict[str, Any]:
    """Equal to an earlier one only if the state is."""
    state = {**defaults, **vars(agent), **_IGNORED}
    if _PLAIN.issuperset(map(type, state.values())):
        return state
    return {name: _frozen(value) for name, value in state.items()}


def _frozen(value: Any, depth: int = 4) -> Any:
    if type(value) in _PLAIN or isinstance(value, Real):
        return value
    if isinstance(value, mesa.Agent):
        return "agent", value.unique_id
    if isinstance(value, np.ndarray):
        return value.tobytes()
    if isinstance(value, set | frozenset):
        return frozenset(value)
    if isinstance(value, Link) or not depth:
        return id(value)
    if isinstance(value, Mapping):
        return [(key, _frozen(item, depth - 1)) for key, item in value.items()]
    if isinstance(value, Iterable) and hasattr(value, "__len__"):
        return [_frozen(item, depth - 1) for item in value]
    return _frozen(vars(value), depth - 1) if hasattr(value, "__dict__") else id(value)


def state_columns(states: Mapping[str, list[Any]]) -> dict[str, NDArray[Any]]:
    """From each attribute's value for every agent, to columns of numbers (NaN for none) or text.

    A list called culture becomes culture_1, culture_2 and so on. An agent becomes its id.
    """
    columns: dict[str, NDArray[Any]] = {}
    for name in sorted(states, key=lambda name: (name in BUILT_IN, name)):
        values = states[name]
        lists = [x if isinstance(x, list | tuple | np.ndarray) else None for x in values]
        if any(x is not None for x in lists):
            for k in range(max(len(x) for x in lists if x is not None)):
                items = [x[k] if x is not None and k < len(x) else None for x in lists]
                columns[f"{name}_{k + 1}"] = _column(items)
        elif any(value is not None for value in values):
            columns[name] = _column(values)
    return columns


def _column(values: list[Any]) -> NDArray[Any]:
    if all(value is None or isinstance(value, Real | np.bool_) for value in values):
        return np.array(values, float) + 0.0
    names = [x.speaker if isinstance(x, Link) else x for x in values]
    return np.array(["" if x is None else str(getattr(x, "name", x)) for x in names])


def final_ties(
    scenario: Scenario,
    speakers: Any,
    listeners: Any,
    probability: Floats,
    weight: Floats,
    sign: Any,
) -> Ints | None:
    """The links that can still be heard, as in `Final`; None if none has changed."""
    before = scenario.speakers, scenario.listeners, scenario.probability, scenario.weight
    if all(map(np.array_equal, before, (speakers, listeners, probability, weight))):
        return None
    ties = audible_ties(speakers, listeners, probability, weight)
    if scenario.has_hostile_ties:
        return np.column_stack([ties, sign[(probability > 0) & (weight != 0)].astype(int)])
    return ties


def ties_now(
    scenario: Scenario, speakers: Any, probability: Any, weight: Any, as_foreseen: bool
) -> TiesNow:
    is_cut = (probability * weight == 0) & (scenario.probability * scenario.weight != 0)
    as_foreseen &= bool((is_cut | (probability == scenario.probability)).all())
    return TiesNow(np.where(is_cut, -1, speakers).astype(np.int32), as_foreseen)


def audible_ties(speakers: Any, listeners: Any, probability: Floats, weight: Floats) -> Ints:
    return np.column_stack([speakers, listeners])[(probability > 0) & (weight != 0)].astype(int)

"""Changes to single agents and ties, as the page makes them.

An edit is one of ``{"add": id}``, ``{"remove": id}``, ``{"tie": [id, id]}``,
``{"cut": [id, id]}`` and ``{"set": id, "opinion": 0.2, …}``. A tie with ``"sign": -1`` is hostile.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from opinion_model.basics.errors import InputError, quoted, unknown
from opinion_model.basics.ranges import AGENT_DEFAULTS, in_range
from opinion_model.core.columns import with_blanks
from opinion_model.core.copies import replaced, restricted, with_columns_refitted
from opinion_model.core.scenario import AGENT_ARRAYS, Scenario

Edit = Mapping[str, Any]
_ACTIONS = ("add", "remove", "tie", "cut", "set")
_QUANTITIES = ("opinion", "trust", *AGENT_DEFAULTS)


def checked_edit(edit: Any) -> dict[str, Any]:
    actions = [action for action in _ACTIONS if isinstance(edit, Mapping) and action in edit]
    if len(actions) != 1:
        raise InputError(f"an edit needs one of {', '.join(_ACTIONS)}, not {quoted(edit)}.")
    action, target = actions[0], edit[actions[0]]
    result: dict[str, Any] = {action: str(target)}
    if action in ("tie", "cut"):
        ends = [str(end) for end in target] if isinstance(target, list | tuple) else []
        if len(ends) != 2 or ends[0] == ends[1]:
            raise InputError(f"{action} needs two different agents, not {quoted(target)}.")
        result[action] = ends
    allowed = (action, *{"set": _QUANTITIES, "tie": ("sign",)}.get(action, ()))
    for key, value in edit.items():
        if key not in allowed:
            raise unknown("key in an edit", key, allowed)
        if key != action:
            result[key] = float(in_range(key, value if np.isscalar(value) else quoted(value)))
    return result


def with_new_agents(scenario: Scenario, ids: Sequence[str]) -> Scenario:
    """Append followers without ties, midway between the extremes of opinion."""
    middle = scenario.opinions.min() + scenario.spread / 2
    values = {"opinions": middle, "leaders": False, **AGENT_DEFAULTS}
    added = {field: [values[field]] * len(ids) for field in AGENT_ARRAYS}
    arrays = {field: np.append(getattr(scenario, field), more) for field, more in added.items()}
    larger = replaced(scenario, ids=[*scenario.ids, *ids], **arrays)
    return with_columns_refitted(larger, lambda values: with_blanks(values, len(ids)))


def _with_tie(scenario: Scenario, ends: Sequence[str], present: bool, sign: float) -> Scenario:
    pair = [scenario.index(end) for end in ends]
    links = np.column_stack([scenario.speakers, scenario.listeners])
    others = ~np.isin(links, pair).all(axis=1)
    added = np.array([pair, pair[::-1]])[: 2 if present else 0]
    return replaced(
        scenario,
        links=np.concatenate([links[others], added]),
        probability=np.append(scenario.probability[others], scenario.listen[added[:, 1]]),
        weight=np.append(scenario.weight[others], np.ones(len(added))),
        sign=np.append(scenario.sign[others], np.full(len(added), sign)),
    )


def edit_network(scenario: Scenario, edits: Sequence[Edit]) -> Scenario:
    """Apply the edits that add and remove agents and ties."""
    for edit in edits:
        if "add" in edit:
            scenario = with_new_agents(scenario, [edit["add"]])
        elif "remove" in edit:
            gone = scenario.index(edit["remove"])
            scenario = restricted(scenario, np.arange(scenario.agents) != gone)
        elif "set" not in edit:
            ends = edit.get("tie") or edit["cut"]
            scenario = _with_tie(scenario, ends, "tie" in edit, edit.get("sign", 1.0))
    return scenario


def edited_values(edits: Sequence[Edit]) -> dict[str, dict[str, float]]:
    """The values set for each agent, except for agents who were removed afterwards."""
    wanted: dict[str, dict[str, float]] = {}
    for edit in edits:
        if "set" in edit:
            values = {key: value for key, value in edit.items() if key != "set"}
            wanted.setdefault(edit["set"], {}).update(values)
        elif "remove" in edit:
            wanted.pop(edit["remove"], None)
    return wanted


def without_quantity(edits: Sequence[Edit], quantity: str) -> list[Edit]:
    """The edits as they stand once ``quantity`` has been set for everybody."""
    stripped = [{key: value for key, value in edit.items() if key != quantity} for edit in edits]
    return [edit for edit in stripped if list(edit) != ["set"]]

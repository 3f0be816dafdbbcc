"""The agents' table: its columns by name, and the groups that one of them makes."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opinion_model.basics.arrays import Ints
from opinion_model.basics.errors import InputError, listed, quoted, unknown
from opinion_model.basics.ranges import AGENT_DEFAULTS
from opinion_model.core.scenario import AgentColumns, Scenario, copied

MOST_GROUPS = 50


def columns_of(scenario: Scenario) -> AgentColumns:
    return scenario._columns


def with_columns(scenario: Scenario, new: Mapping[str, NDArray[Any]], saved: bool) -> Scenario:
    """They replace any of the same names."""
    old = columns_of(scenario)
    names = old.saved | new.keys() if saved else old.saved - new.keys()
    return copied(scenario, _columns=AgentColumns({**old.cells, **new}, frozenset(names)))


def heading_of(scenario: Scenario, name: str) -> str:
    """The column that is meant. Case does not matter, unless two differ in nothing else."""
    if not isinstance(name, str):
        raise InputError(f"a column is named by text, not by {quoted(name)}.")
    own = list(columns_of(scenario).cells)
    ours = ["role", "id", "opinion", *AGENT_DEFAULTS, *scenario.dials]
    for known in (own, ours):
        alike = [x for x in known if x.casefold() == name.strip().casefold()]
        if name in known or len(alike) == 1:
            return name if name in known else alike[0]
        if alike:
            raise InputError(f"{listed(alike)} could each be the column {quoted(name)}.")
    raise unknown("column", name, dict.fromkeys([*own, *ours]))


def column_of(scenario: Scenario, name: str) -> NDArray[Any]:
    """Numbers, with NaN for a blank; truth values; or text."""
    heading, own = heading_of(scenario, name), columns_of(scenario).cells
    if heading in own:
        return own[heading].astype(str) if own[heading].dtype == object else own[heading]
    if heading == "role":
        return np.where(scenario.leaders, "leader", "follower")
    if heading == "id":
        return np.array(scenario.ids)
    if heading == "opinion":
        if scenario.has_fresh_opinions:
            raise InputError(
                "every run has starting opinions of its own, so they make no column. In a measure, "
                "use now.first_opinions."
            )
        return scenario.opinions
    return getattr(scenario, heading) if heading in AGENT_DEFAULTS else scenario.dials[heading]


def groups_of(scenario: Scenario, name: str) -> dict[str, Ints]:
    """The positions of each group's members. An agent with a blank is in none."""
    cells = column_of(scenario, name)
    is_filled = cells != "" if cells.dtype.kind == "U" else cells == cells
    values = np.unique(cells[is_filled])
    if not 0 < len(values) <= MOST_GROUPS:
        raise InputError(
            f"the column {quoted(name)} has {len(values):,} different values, and --split needs 1 "
            f"to {MOST_GROUPS}. Give it a column of categories."
        )
    return {_label(x): np.flatnonzero(cells == x) for x in values.tolist()}


def _label(value: Any) -> str:
    return repr(value + 0.0).removesuffix(".0") if isinstance(value, float) else str(value)


def as_cells(values: Iterable[Any]) -> NDArray[Any]:
    """Text is kept as objects, since an array of text gives every cell the room of the longest."""
    values = list(values)
    if all(isinstance(x, bool) for x in values):
        return np.array(values, bool)
    if all(isinstance(x, int | float) for x in values):
        return np.array(values, float)
    return np.array(list(map(str, values)), object)


def with_blanks(cells: NDArray[Any], count: int) -> NDArray[Any]:
    """For agents who are added."""
    return np.append(
        cells, np.full(count, "", object) if cells.dtype == object else [np.nan] * count
    )

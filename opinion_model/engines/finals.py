"""What a run leaves besides its opinions: the agents' state as columns, and their ties."""

from collections.abc import Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from opinion_model.basics.arrays import Ints
from opinion_model.core.links import Links
from opinion_model.core.scenario import Scenario
from opinion_model.core.stages import timeline_of
from opinion_model.engines.dials import BUILT_IN
from opinion_model.engines.dynamics import Dynamics
from opinion_model.engines.protocol import Run
from opinion_model.engines.state import BOOKKEEPING, UNSET, Ref, items_of

_ROWS = list | tuple | range | np.ndarray


class Final(NamedTuple):
    state: dict[str, NDArray[Any]]  # columns with a number (NaN for none) or a text for each agent
    # (speaker, listener) of the links that can still be heard; None if they are the scenario's.
    # In a network with hostile ties, the sign is a third column.
    ties: Ints | None


class FinalTaker:
    def __init__(self, scenario: Scenario, dynamics: Dynamics) -> None:
        self._scenario, self._first = scenario, Links.of(scenario)
        unchanging = {*BUILT_IN, *dynamics.dials} - dynamics.assigned
        self._left_out, self.finals = {*BOOKKEEPING, *unchanging}, list[Final]()

    def __call__(self, run: Run) -> None:
        """A list called culture becomes culture_1, culture_2 and so on. An agent becomes its id."""
        scenario, agents, links, columns = self._scenario, run.agents(), run.links(), {}
        for name in sorted(agents.keys() - self._left_out, key=lambda x: (x in BUILT_IN, x)):
            values = [plain(x, links, scenario) for x in agents[name][: scenario.agents].tolist()]
            rows = [x if isinstance(x, _ROWS) else None for x in values]
            if any(x is not None for x in rows):
                for k in range(max(len(x) for x in rows if x is not None)):
                    items = [x[k] if x is not None and k < len(x) else None for x in rows]
                    heading = f"{name}_{k + 1}"
                    while heading in agents or heading in columns:  # the user's own stays
                        heading += "_"
                    columns[heading] = _column([plain(x, links, scenario) for x in items])
            elif any(value is not None for value in values):
                columns[name] = _column(values)
        self.finals.append(Final(columns, self._ties(links)))

    def _ties(self, links: Links) -> Ints | None:
        if not self._scenario.has_fresh_network and links.equal(self._first):
            return None
        ends = links[:2] + ((links.sign,) if self._scenario.has_hostile_ties else ())
        ties = np.column_stack(ends).astype(int)[links.audible]
        return ties[ties[:, 0] < self._scenario.agents]  # a campaign is no tie


def plain(value: Any, links: Links, scenario: Scenario) -> Any:
    """An agent becomes its id, and a link its speaker's."""
    if not isinstance(value, Ref):
        return value
    if (items := items_of(value, links, scenario.agents)) is not None:
        return items
    if value.number is None:
        return None if value == UNSET else value.part
    agent = links.speakers[value.number] if value.part == "links" else value.number
    return timeline_of(scenario).ids[agent]


def as_array(values: NDArray[Any], links: Links, scenario: Scenario) -> NDArray[Any]:
    """A column of objects, for NumPy. Lists become rows, with NaN after a short one."""
    items = [plain(x, links, scenario) for x in values.tolist()]
    if not any(isinstance(x, _ROWS) for x in items):
        return _typed(items)
    rows = [list(x) if isinstance(x, _ROWS) else [] for x in items]
    width = max(map(len, rows))
    cells = [plain(x, links, scenario) for row in rows for x in row + [None] * (width - len(row))]
    return _typed(cells).reshape(len(rows), width)


def _typed(values: Sequence[Any]) -> NDArray[Any]:
    """Truth values and whole numbers stay so, to select and count with."""
    kinds = set(map(type, values))
    if kinds <= {bool, np.bool_}:
        return np.array(values, bool)
    if kinds <= {int, np.int64} and max(map(abs, values)) < 2**63:
        return np.array(values, np.int64)
    return _column(values)


def _column(values: Sequence[Any]) -> NDArray[Any]:
    if all(value is None or isinstance(value, Real | np.bool_) for value in values):
        return np.array(values, float) + 0.0
    return np.array(["" if x is None else str(getattr(x, "name", x)) for x in values])

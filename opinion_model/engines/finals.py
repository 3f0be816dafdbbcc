"""What a run leaves besides its opinions: the agents' state as columns, and their ties."""

from collections.abc import Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from opinion_model.basics.arrays import Ints
from opinion_model.core.scenario import Scenario
from opinion_model.engines.dials import BUILT_IN
from opinion_model.engines.dynamics import Dynamics
from opinion_model.engines.protocol import Run
from opinion_model.engines.state import BOOKKEEPING, UNSET, Links, Ref, items_of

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
        agents, links, columns = run.agents(), run.links(), {}
        for name in sorted(agents.keys() - self._left_out, key=lambda x: (x in BUILT_IN, x)):
            values = [self._plain(x, links) for x in agents[name].tolist()]
            rows = [x if isinstance(x, _ROWS) else None for x in values]
            if any(x is not None for x in rows):
                for k in range(max(len(x) for x in rows if x is not None)):
                    items = [x[k] if x is not None and k < len(x) else None for x in rows]
                    heading = f"{name}_{k + 1}"
                    while heading in agents or heading in columns:  # the user's own stays
                        heading += "_"
                    columns[heading] = _column([self._plain(x, links) for x in items])
            elif any(value is not None for value in values):
                columns[name] = _column(values)
        self.finals.append(Final(columns, self._ties(links)))

    def _plain(self, value: Any, links: Links) -> Any:
        if not isinstance(value, Ref):
            return value
        if (items := items_of(value, links, self._scenario.agents)) is not None:
            return items
        if value.number is None:
            return None if value == UNSET else value.part
        agent = links.speakers[value.number] if value.part == "links" else value.number
        return self._scenario.ids[agent]

    def _ties(self, links: Links) -> Ints | None:
        pairs = zip(links, self._first, strict=True)
        is_same = (x is y or (x.shape == y.shape and (x == y).all()) for x, y in pairs)
        if not self._scenario.has_fresh_network and all(is_same):
            return None
        ends = links[:2] + ((links.sign,) if self._scenario.has_hostile_ties else ())
        return np.column_stack(ends).astype(int)[links.held[links.is_audible[links.held]]]


def _column(values: Sequence[Any]) -> NDArray[Any]:
    if all(value is None or isinstance(value, Real | np.bool_) for value in values):
        return np.array(values, float) + 0.0
    return np.array(["" if x is None else str(getattr(x, "name", x)) for x in values])

"""``now``: one moment of one run, as a measure sees it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from opinion_model.basics.arrays import Flags, Floats, Ints
from opinion_model.basics.errors import unknown
from opinion_model.basics.ranges import AGENT_DEFAULTS
from opinion_model.core.fresh import fresh_opinions
from opinion_model.engines.dials import BUILT_IN
from opinion_model.engines.dynamics import Dynamics
from opinion_model.engines.finals import as_array
from opinion_model.engines.protocol import Run
from opinion_model.engines.state import BOOKKEEPING, GIVEN
from opinion_model.measuring.groups import Group

if TYPE_CHECKING:
    import networkx as nx

KNOWN_WITHOUT_RUN = {"step", "opinions", "leaders", "column"}
_NOT_STATE = {*GIVEN, *BOOKKEEPING, "opinion", "next_opinion"}


def state_names(dynamics: Dynamics) -> list[str]:
    """As far as the classes' code tells."""
    own = {*dynamics.dials, *dynamics.assigned} - _NOT_STATE
    return list(dict.fromkeys([*sorted(own), *AGENT_DEFAULTS]))


class Place(NamedTuple):
    """Which run a moment is of."""

    dynamics: Dynamics
    seed: int
    number: int
    run: Run | None  # needed of a class, for all that is not KNOWN_WITHOUT_RUN
    state: dict[str, NDArray[Any]]  # as far as it has been read, for all measures and groups


class Moment:
    """``now``, which a measure is given: one run at one step. Nobody needs to make one.

    ``opinions``, ``first_opinions``, ``leaders``, ``state[NAME]`` and ``column(NAME)`` have an
    entry for each agent, in the scenario's order. With ``split``, all is that of one group. Nothing
    can be changed.

    Example:
        >>> def moved(now: Moment) -> float:
        ...     return abs(now.opinions - now.first_opinions).mean()
        >>> results = simulate("karate", 10, seed=1, measures=[moved])
        >>> round(results.to_dict()["measures"]["moved"]["mean"], 2)
        0.5
    """

    __slots__ = ("_group", "_opinions", "_place", "_step")

    def __init__(self, step: int, opinions: Floats, group: Group, place: Place) -> None:
        self._step, self._opinions, self._group, self._place = step, opinions, group, place

    @property
    def step(self) -> int:
        return self._step

    @property
    def opinions(self) -> Floats:
        return self._opinions

    @property
    def first_opinions(self) -> Floats:
        group, place = self._group, self._place
        if place.dynamics.name and place.run is not None:  # start() may have set them
            first: Any = place.run.held("first_offset")
            return group.of(place.run.engine.ending.origin + first.astype(float))
        if group.scenario.has_own_starts:
            return group.of(fresh_opinions(group.scenario, place.seed, place.number, 1)[0])
        return group.of(group.scenario.opinions)

    @property
    def leaders(self) -> Flags:
        return self._group.leaders

    @property
    def state(self) -> Mapping[str, NDArray[Any]]:
        """What the agents hold, by name: their own attributes, and their dials."""
        return _State(self._group, self._place)

    def column(self, name: str) -> NDArray[Any]:
        """Of the agents' table."""
        return self._group.column(name)

    @property
    def links(self) -> Ints:
        """A row (speaker, listener) of positions for each link that can be heard."""
        return self._group.ends_in(self._place.run)

    def graph(self) -> nx.DiGraph:
        """The same links, from listener to speaker, between the agents' ids."""
        import networkx as nx

        group, run = self._group, self._place.run
        links = group.stage.links if run is None else run.links()
        ids, graph = [group.scenario.ids[k] for k in group.members.tolist()], nx.DiGraph()
        opinions = zip(ids, self._opinions.tolist(), strict=True)
        graph.add_nodes_from((name, {"opinion": opinion}) for name, opinion in opinions)
        numbers, ends = group.among(links)
        columns = (*ends.T.tolist(), links.weight[numbers].tolist(), links.sign[numbers].tolist())
        graph.add_edges_from(
            (ids[listener], ids[speaker], {"weight": weight, "sign": sign})
            for speaker, listener, weight, sign in zip(*columns, strict=True)
        )
        return nx.freeze(graph)


class _State(Mapping[str, NDArray[Any]]):
    def __init__(self, group: Group, place: Place) -> None:
        self._group, self._place = group, place

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self._place.state:
            self._place.state[name] = self._of_everybody(name)
        return self._group.of(self._place.state[name])

    def _of_everybody(self, name: str) -> NDArray[Any]:
        scenario, dynamics, run = self._group.scenario, self._place.dynamics, self._place.run
        is_ours = name in BUILT_IN and name not in dynamics.assigned
        if run is not None and not is_ours and name not in _NOT_STATE:
            if (values := run.held(name)) is not None:
                values = values[: scenario.agents]
                return as_array(values, run.links(), scenario) if values.dtype == object else values
        if name in AGENT_DEFAULTS and (is_ours or name not in dynamics.assigned):
            return self._group.stage.values[name]
        if name not in state_names(dynamics):
            raise unknown("state", name, self)
        return np.full(scenario.agents, np.nan)  # nobody has set it yet

    def __contains__(self, name: object) -> bool:
        return name in state_names(self._place.dynamics)

    def __iter__(self) -> Iterator[str]:
        return iter(state_names(self._place.dynamics))

    def __len__(self) -> int:
        return len(state_names(self._place.dynamics))

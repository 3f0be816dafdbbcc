"""The links of a Mesa model, which agents may change during a run."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import networkx as nx

from opinion_model.basics.errors import quoted
from opinion_model.basics.ranges import LARGEST

if TYPE_CHECKING:
    from opinion_model.engines.agents import Listener

_set = object.__setattr__


@dataclass(slots=True, init=False)
class Link:
    """A way for ``listener`` to hear ``speaker``. The model sets ``is_live`` in every step.

    Agents may set ``speaker``, ``probability`` and ``weight``. Each takes effect at once.
    """

    speaker: Listener
    listener: Listener
    probability: float
    weight: float
    is_live: bool
    sign: int  # −1 if the tie is hostile, and otherwise 1

    def __init__(
        self,
        speaker: Listener,
        listener: Listener,
        probability: float,
        weight: float,
        is_live: bool = False,
        sign: int = 1,
    ) -> None:
        _set(self, "speaker", speaker)
        _set(self, "listener", listener)
        _set(self, "probability", probability)
        _set(self, "weight", weight)
        _set(self, "is_live", is_live)
        _set(self, "sign", sign)

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "is_live":
            return _set(self, name, value)
        model = self.listener.model
        if name == "listener" and value is not self.listener:
            raise ValueError("a link stays with its listener. Set link.speaker instead")
        if name == "sign":
            raise ValueError("a link keeps its sign. Keep a changing one in the agent's state")
        if name == "speaker" and getattr(value, "model", None) is not model:
            raise TypeError(f"link.speaker must be one of the model's agents, not {quoted(value)}")
        if name == "probability" and not 0 <= value <= 1:
            raise ValueError(f"link.probability must be from 0 to 1, not {value}")
        if name == "weight" and not abs(value) <= LARGEST:
            raise ValueError(f"link.weight must be a finite number, not {value}")
        if name == "speaker" and model._stage.silent[value.unique_id - 1]:
            return None  # nobody can take up one who has been silenced
        _set(self, name, value)
        return model.link_changed(self, name)

    def __getstate__(self) -> list[Any]:
        return [getattr(self, name) for name in self.__slots__]

    def __setstate__(self, fields: list[Any]) -> None:
        Link.__init__(self, *fields)


# Sets is_live without the checks above, which would slow every step.
set_live = vars(Link)["is_live"].__set__
set_speaker = vars(Link)["speaker"].__set__


class _EdgeData(dict[str, Any]):
    def __setitem__(self, key: str, value: Any) -> None:
        super().__setitem__(key, value)
        if key in ("weight", "probability") and "link" in self:
            setattr(self["link"], key, value)


def _refuse(*_: Any, **__: Any) -> None:
    raise TypeError(
        "model.graph only shows the links. Use self.tie(other) and self.untie(other), or set a "
        "link's speaker, weight or probability; to edit a copy, use model.graph.copy()"
    )


_EDITS = (
    *("add_node", "add_nodes_from", "remove_node", "remove_nodes_from", "clear", "clear_edges"),
    *("add_edge", "add_edges_from", "add_weighted_edges_from", "remove_edge", "remove_edges_from"),
)


def graph_of(population: list[Listener]) -> nx.DiGraph:
    """Its edges point from listener to speaker. Editing its shape raises an error."""
    graph = nx.DiGraph()
    graph.edge_attr_dict_factory = _EdgeData
    graph.add_nodes_from((agent.name, {"agent": agent}) for agent in population)
    for agent in population:
        redraw(graph, agent)
    vars(graph).update(dict.fromkeys(_EDITS, _refuse))
    return graph


def redraw(graph: nx.DiGraph, agent: Listener) -> None:
    """Bring the edges of one listener up to date. Links to one speaker share an edge."""
    links = {link.speaker.name: link for link in agent.links}
    for name in graph[agent.name].keys() - links.keys():
        nx.DiGraph.remove_edge(graph, agent.name, name)
    for name, link in links.items():
        if name not in graph:  # a campaign's source
            continue
        nx.DiGraph.add_edge(graph, agent.name, name, link=link, weight=link.weight)

"""Our Mesa model under Mesa's own SolaraViz, with its usual network picture and line plot."""

import os
from typing import Any

import mesa
import networkx as nx
from mesa.space import NetworkGrid
from mesa.visualization import SolaraViz, make_plot_component, make_space_component

from opinion_model import OpinionModel, Scenario


class OnAGrid(OpinionModel):
    def __init__(self) -> None:
        size = int(os.environ["AGENTS"])
        super().__init__(
            "chain" if size == 31 else Scenario.generate("watts-strogatz", size=size), seed=1
        )
        self.grid = NetworkGrid(
            nx.convert_node_labels_to_integers(self.graph.to_undirected(as_view=True))
        )
        for node, agent in enumerate(self.population):
            self.grid.place_agent(agent, node)


def portrayal(agent: mesa.Agent) -> Any:
    return {"color": f"C{int(4.99 * agent.opinion)}"}


components = [make_space_component(portrayal), make_plot_component("spread")]
page = SolaraViz(OnAGrid(), components=components)

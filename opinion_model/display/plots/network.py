"""The network, coloured by opinion."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from opinion_model.core.scenario import Scenario
from opinion_model.display.layout import layout
from opinion_model.display.plots import style


def plot_network(scenario: Scenario, ax: Axes) -> Axes:
    positions = layout(scenario)
    segments = positions[np.column_stack([scenario.speakers, scenario.listeners])]
    friendly = list(segments[scenario.sign > 0])
    ax.add_collection(LineCollection(friendly, colors=style.RULE, linewidths=1, zorder=1))
    if scenario.has_hostile_ties:
        # Once for each pair, or the two directions would fill each other's gaps.
        pairs = np.column_stack([scenario.speakers, scenario.listeners])[scenario.sign < 0]
        hostile = list(positions[np.unique(np.sort(pairs), axis=0)])
        look: dict[str, Any] = {"linewidths": 0.8, "linestyles": "--", "alpha": 0.6, "zorder": 1}
        ax.add_collection(LineCollection(hostile, colors=style.HOSTILE, label="hostile", **look))
        style.legend(ax)
    sizes = np.where(scenario.leaders, 4, 1) * min(70, 4000 / scenario.agents)
    x, y = positions.T
    ax.scatter(x, y, sizes, scenario.opinions, cmap=style.OPINION_SCALE, edgecolors="white")
    for leader in np.flatnonzero(scenario.leaders)[:20]:
        name = style.literal(scenario.ids[leader], 12)
        place = (scenario.opinions[leader] - scenario.opinions.min()) / (scenario.spread or 1)
        colour = "white" if abs(place - 0.5) > 0.3 else style.INK
        ax.text(x[leader], y[leader], name, ha="center", va="center", fontsize=8, color=colour)
    ax.set_aspect("equal")
    ax.set_axis_off()
    return style.dress(ax, style.literal(scenario.name))

"""The reproduction's four figures."""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from analysis.paper.experiments import PUBLISHED
from analysis.paper.ladder import RUNGS, mean_matrix, second_moment
from opinion_model import Results, Scenario
from opinion_model.display.plots import style
from opinion_model.display.plots.network import plot_network


def histograms(results: Sequence[Results]) -> Figure:
    figure = style.new_figure(9, 8)
    for ax, each in zip(figure.subplots(len(results), sharex=True), results, strict=True):
        each.plot(ax=ax)
        name, exact = each.scenario.name, each.prediction.sd
        title = f"{name}: sd {each.sd:.4f} in {each.runs:,} runs, exact {exact:.4f}"
        ax.set_title(f"{title}, the paper {PUBLISHED[name].sd}", loc="left", fontsize=11)
        style.legend(ax, loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def networks(scenarios: Sequence[Scenario]) -> Figure:
    figure = style.new_figure(12, 4)
    for ax, scenario in zip(figure.subplots(1, len(scenarios)), scenarios, strict=True):
        plot_network(scenario, ax)
        chances = ", ".join(f"{p:.3g}" for p in scenario.listen[scenario.leaders])
        ax.set_title(f"{scenario.name}\nleaders listen with {chances}", loc="left", fontsize=11)
        ax.set_anchor("N")
    figure.colorbar(ax.collections[-1], ax=figure.axes, label="starting opinion", shrink=0.7)
    return figure


def pattern() -> Figure:
    """Three agents who all know one another. Only the rows (i, i) differ from P⊗P."""
    scenario = Scenario.generate("complete", size=3, listen=0.5)
    moment, p = second_moment(scenario), mean_matrix(scenario)
    differs = ~np.isclose(moment, np.kron(p, p))
    pairs = list(product(range(3), repeat=2))
    figure = style.new_figure(8, 7)
    ax = figure.subplots()
    ax.pcolormesh(differs, cmap=ListedColormap(["#f4f3f0", "#bfe0da"]), edgecolors="white")
    for (row, (i, k)), (column, (j, m)) in product(enumerate(pairs), repeat=2):
        symbol = "·".join("M₁" if same else "a" for same in (i == j, k == m))
        if i == k:
            symbol = "M₂" if i == j == m else "b" if j == m or i in (j, m) else "c"
        text = f"{symbol}\n{moment[row, column]:.3f}"
        ax.text(column + 0.5, row + 0.5, text, ha="center", va="center", fontsize=9)
    labels = [f"{i + 1},{k + 1}" for i, k in pairs]
    ax.set_xticks(np.arange(9) + 0.5, labels)
    ax.set_yticks(np.arange(9) + 0.5, labels)
    ax.invert_yaxis()
    title = "E[W⊗W] for n = 3 and p = ½. Green entries differ from P⊗P."
    style.dress(ax, title, "pair of speakers", "pair of listeners")
    return figure


def ladders(by_name: Mapping[str, Mapping[str, float]]) -> Figure:
    figure = style.new_figure(10, 3.8)
    near, far = figure.subplots(1, 2, sharey=True, width_ratios=(3, 1.4))
    looks = zip((style.INK, style.THEORY, style.OPINION_COLOURS[-1]), "osD", strict=True)
    for (name, powers), (colour, marker), shift in zip(
        by_name.items(), looks, (0.2, 0, -0.2), strict=True
    ):
        values, heights = [powers[rung] for rung in RUNGS], np.arange(len(RUNGS)) + shift
        near.plot(values[:-1], heights[:-1], marker, color=colour, label=name)
        far.plot(values[-1], heights[-1], marker, color=colour)
    near.set_yticks(range(len(RUNGS)), RUNGS)
    for ax, title in ((near, "Var x* and its bounds"), (far, "… and the paper's final bound")):
        ax.grid(axis="y", color=style.RULE)
        ax.margins(x=0.1)
        style.dress(ax, title, "power of ten")
    style.legend(near, loc="upper left")
    return figure

"""Opinions that are only labels: how many there are, and how far the largest spreads."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from opinion_model.basics.errors import counted
from opinion_model.display.findings import Findings
from opinion_model.display.plots import style

_POINTS = 1500


def plot_cultures(results: Findings, ax: Axes, noun: str) -> Axes:
    trace = []
    for frame in results.frames(0, max(1, int(results.steps[0]) // _POINTS)):
        sizes = np.unique(frame.offsets, return_counts=True)[1]
        trace.append((frame.step, len(sizes), sizes.max()))
    steps, cultures, largest = np.array(trace).T
    ax.plot(steps, cultures, color=style.OPINION_COLOURS[0], label=f"different {noun}s")
    ax.plot(steps, largest, color=style.OPINION_COLOURS[-1], label="agents in the largest")
    ax.set(xlim=(0, max(steps[-1], 1)), ylim=(0, 1.12 * results.scenario.agents))
    style.legend(ax, loc="upper right", ncols=2)
    return style.dress(ax, f"Run 0 ends with {counted(int(cultures[-1]), noun)}", "step")


def plot_largest_cluster(results: Findings, ax: Axes) -> Axes:
    counts, sizes = results.arrays["clusters"], results.arrays["cluster_sizes"]
    shares = np.maximum.reduceat(sizes, np.cumsum(counts) - counts) / results.scenario.agents
    edges = np.linspace(0, 1, 21)
    ax.stairs(np.histogram(shares, edges)[0], edges, fill=True, color=style.RUNS, alpha=0.75)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    title = f"Clusters in {counted(results.runs, 'run')}: {counts.mean():.3g} on average"
    return style.dress(ax, title, "share of the agents in the largest cluster", "runs")

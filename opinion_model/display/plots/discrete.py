"""Opinions that are only passed on: each one's share over time, and its chance of winning."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from opinion_model.basics.arrays import Floats
from opinion_model.basics.errors import counted
from opinion_model.core.discrete import few_opinions, nearest_of, shares_of
from opinion_model.display.findings import Findings
from opinion_model.display.plots import style
from opinion_model.display.wording import opinion_name

_POINTS, _BARS = 1500, 40


def _names(values: Floats, results: Findings) -> list[str]:
    # A legend leaves out labels that begin with an underscore.
    return [f" {style.literal(opinion_name(x, results.scenario), 20)} " for x in values.tolist()]


def plot_shares(results: Findings, values: Floats, ax: Axes, run: int = 0) -> Axes:
    every = max(1, int(results.steps[run]) // _POINTS) | 1
    origin = results.ending.origin
    trace = [(x.step, shares_of(values, origin + x.offsets)) for x in results.frames(run, every)]
    if results.period:
        trace = trace[: 20 * results.period + 20]
    steps, shares = (np.array(column) for column in zip(*trace, strict=True))
    steps, shares = np.append(steps, steps[-1] + every), np.vstack([shares, shares[-1]])
    colours = style.OPINION_SCALE(np.linspace(0, 1, len(values)))
    ax.stackplot(steps, shares.T, labels=_names(values, results), colors=colours, step="post")
    style.mark_events(ax, results.scenario.events)
    ax.set(xlim=(0, steps[-1]), ylim=(0, 1.12))
    ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    style.legend(ax, loc="upper right", ncols=len(values), columnspacing=0.6, handletextpad=0.1)
    return style.dress(ax, f"Run {run}", "step", "share of the agents")


def plot_winners(results: Findings, ax: Axes, sideways: bool) -> Axes:
    values, chances = np.array(results.prediction.outcomes).T
    ends, few = results.values[results.converged], few_opinions(results.scenario) is not None
    won = shares_of(values, ends) if len(ends) else np.zeros(len(values))
    places, width = np.arange(len(values), dtype=float), 0.7
    if not few:
        places, width = values, 0.8 * np.diff(values).min(initial=np.ptp(values) or 1.0)
    if not few and width < np.ptp(values) / (3 * _BARS):
        edges = np.linspace(values[0], values[-1], _BARS + 1)
        chances, won = (np.histogram(values, edges, weights=x)[0] for x in (chances, won))
        places, width = (edges[1:] + edges[:-1]) / 2, 0.85 * (edges[1] - edges[0])
    bars = ax.barh if sideways else ax.bar
    across, along = (ax.yaxis, ax.xaxis) if sideways else (ax.xaxis, ax.yaxis)
    bars(places, won, 0.7 * width, color=style.RUNS, label="simulated")
    bars(places, chances, width, fill=False, edgecolor=style.THEORY, lw=1.5, label="exact chance")
    if few:
        across.set_ticks(places, _names(values, results))
    along.set_major_formatter(PercentFormatter(1))
    (ax.set_xmargin if sideways else ax.set_ymargin)(0.2)
    ax.autoscale_view()
    style.legend(ax, loc="upper right")
    labels = ("winning opinion", "share of the runs")
    title = f"Winners of {counted(len(ends), 'run')}"
    title += "\n(opinions made up)" if results.scenario.made_up else ""
    return style.dress(ax, title, *(labels[::-1] if sideways else labels))


def plot_share_by_run(results: Findings, values: Floats, ax: Axes) -> Axes:
    """Of two opinions. Pooled over the runs, opposite majorities would look like a draw."""
    shares = np.clip((results.values - values[0]) / np.ptp(values), 0, 1)
    edges = np.linspace(-0.025, 1.025, 22)
    ax.stairs(np.histogram(shares, edges)[0], edges, fill=True, color=style.RUNS, alpha=0.75)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    title = f"At the end of {counted(results.runs, 'run')}"
    if results.fluctuating.any():
        title += ",\nor over time where they keep moving"
    return style.dress(ax, title, f"share who hold{_names(values, results)[1]}".strip(), "runs")


def plot_final_shares(results: Findings, values: Floats, ax: Axes) -> Axes:
    sizes, places = results.arrays["cluster_sizes"], np.arange(len(values))
    held = np.bincount(nearest_of(values, results.arrays["cluster_positions"]), sizes, len(values))
    ax.bar(places, held / sizes.sum(), 0.6, color=style.OPINION_SCALE(places / places[-1]))
    ax.set_xticks(places, _names(values, results))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    title = f"At the end of {counted(results.runs, 'run')}"
    return style.dress(ax, title, "final opinion", "share of the agents")

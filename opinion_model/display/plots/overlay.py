"""The overlay: one run beside the outcome of all runs, with the prediction drawn over both."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from opinion_model.basics.arrays import Floats, Ints
from opinion_model.basics.errors import counted
from opinion_model.core.fresh import given_opinions
from opinion_model.display.findings import Findings, for_figure
from opinion_model.display.plots import discrete, fluctuation, measures, style
from opinion_model.display.reports import shown_notes
from opinion_model.display.verdicts import verdict
from opinion_model.display.wording import heading, opinion_text
from opinion_model.theory.prediction import Prediction, estimated_sd

_LINES, _POINTS, _FEW = 150, 1500, 7
_BAND_COLOURS = (style.OPINION_COLOURS[0], style.THEORY, style.OPINION_COLOURS[-1])


def overlay_figure(results: Findings, shown: bool = False, run: int = 0) -> Figure:
    """With the first measure, if there is one: above a model's opinions, and below a rule's."""
    first = next(iter(results._titles), None)
    rows: list[Callable[[Any], None]] = [partial(_draw_opinions, results, run)]
    if first is not None:
        ours = partial(measures.draw_measure, results, first, run=run)
        rows = [ours, *rows] if results._is_led_by_measures else [*rows, ours]
        if results._value_says_nothing:
            del rows[1]
    figure = style.new_figure(11, 5.2 + 3.4 * (len(rows) - 1), shown)
    places: Any = figure.subfigures(2) if len(rows) > 1 else [figure]
    for draw, place in zip(rows, places, strict=True):
        draw(place)
    style.heading(figure, f"{style.literal(heading(results.scenario), 100)}, seed {results.seed}")
    style.footnote(figure, " ".join([verdict(results), *for_figure(shown_notes(results))]))
    return figure


def _draw_opinions(results: Findings, run: int, figure: Figure) -> None:
    is_foreseen = results.ending.habits.foreseeable
    few = results._few_opinions if is_foreseen else _few_in_run(results, run)
    two = fluctuation.two_noisy_opinions(results)
    is_shared = few is None or two is not None
    left, right = figure.subplots(1, 2, sharey=is_shared, width_ratios=(3, 2))
    if few is None or two is not None:
        if two is None:
            plot_run(results, left, run)
        else:
            fluctuation.plot_share_by_step(results, two, left, run)
        plot_outcomes(results, ax=right, sideways=True)
        right.set_ylabel("")
    else:
        discrete.plot_shares(results, few, left, run)
        ends = results.arrays.get("cluster_positions", results.values)
        if not is_foreseen and len(few) == 2 and np.isclose(ends[:, None], few).any(axis=1).all():
            discrete.plot_share_by_run(results, few, right)
        else:
            plot_outcomes(results, ax=right)


def _few_in_run(results: Findings, run: int) -> Floats | None:
    """The opinions that a run of a class starts with, if they are few and only passed on."""
    frames = results.frames(run, max(1, int(results.steps[run]) // _POINTS) | 1)
    given = np.array(given_opinions(results.scenario)) - results.ending.origin
    values = np.unique(np.append(next(frames).offsets, given))
    values = values[~np.isnan(values)]  # of agents who have been removed
    if not 1 < len(values) <= min(_FEW, results.scenario.agents // 2):
        return None
    is_kept = all((np.isin(x.offsets, values) | np.isnan(x.offsets)).all() for x in frames)
    return results.ending.origin + values if is_kept else None


def _spaced(order: Ints, count: int) -> Ints:
    return order[np.unique(np.linspace(0, len(order) - 1, count).round().astype(int))]


def plot_run(results: Findings, ax: Axes, run: int = 0) -> Axes:
    scenario, prediction = results.scenario, results.prediction
    may_stray = not results.ending.habits.keeps_range
    start = results.ending.origin + next(results.frames(run, 1)).offsets
    start = np.where(np.isnan(start), scenario.opinions, start)  # of those removed at first
    drawn = _spaced(np.argsort(start), _LINES)
    drawn = np.union1d(drawn, np.flatnonzero(scenario.leaders)[:20])
    every = max(1, int(results.steps[run]) // _POINTS) | 1  # odd, so that a 2-cycle shows
    trace = [(x.step, x.offsets[drawn], np.nanmean(x.offsets)) for x in results.frames(run, every)]
    steps, rows, means = (np.array(column) for column in zip(*trace, strict=True))
    opinions = results.ending.origin + rows
    colours = style.OPINION_SCALE((start[drawn] - start.min()) / (np.ptp(start) or 1))
    widths = np.where(scenario.leaders[drawn], 1.6, 0.6)
    if results.fluctuating[run] and prediction.array("agent_variances") is not None:
        shown = 200 + results.ending.last_event // every  # more would be a blur
        steps, opinions, means = steps[:shown], opinions[:shown], means[:shown]
    still, width = (
        "",
        np.nanmax(opinions, initial=start.max()) - np.nanmin(opinions, initial=start.min()),
    )
    if not results.ending.habits.foreseeable and results.fluctuating[run]:
        moving = (abs(opinions - opinions[-1]) > width / 1000).any(axis=1)
        if 0 < (shown := 2 * int(np.flatnonzero(moving).max(initial=-1) + 1)) < len(steps) / 2:
            still = f", whose opinions then stay put until step {steps[-1]:,}"
            steps, opinions, means = (x[: shown + 1] for x in (steps, opinions, means))
    # Figures for the last step, or over all fresh starts, say nothing about this run's course.
    has_bands = not (prediction.consensus or results.ending.fixed or scenario.has_fresh_opinions)
    has_bands &= prediction.mean is None
    if has_bands and (banded := _draw_agent_bands(ax, prediction, drawn, colours)):
        colours[:, 3], widths[banded] = 0.15, 1.1
        colours[banded, 3] = 1
    if may_stray:
        averages = results.ending.origin + means
        ax.plot(steps, averages, color=style.INK, label="mean opinion", zorder=3)
        jumps = (abs(np.diff(opinions, axis=0)) > width / 2).sum()
        colours[:, 3] = np.clip(100 / max(jumps, 1), 0.02, 1)  # many would hide the mean
    lines = [np.column_stack([steps, column]) for column in opinions.T]
    ax.add_collection(LineCollection(lines, colors=colours, linewidths=widths, zorder=2))
    if len(steps) == 1:
        ax.scatter(np.zeros(len(drawn)), opinions[0], c=colours, clip_on=False)
    _draw_agreement(ax, prediction, sideways=True, labelled=True)
    style.mark_events(ax, scenario.events)
    ax.autoscale_view()
    ax.set_xlim(0, max(steps[-1], 1))
    ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    some = f", {len(drawn)} of {scenario.agents:,} agents" if len(drawn) < scenario.agents else ""
    if not prediction.consensus and scenario.spread and not may_stray:
        # The other panel shares this axis, and fresh runs can end outside this one's range.
        ends = np.concatenate([start, results.arrays.get("cluster_positions", results.values)])
        ends = np.append(ends, given_opinions(scenario))
        ax.set_ylim(ends.min() - 0.04 * np.ptp(ends), ends.max() + 0.14 * np.ptp(ends))  # and a key
    elif may_stray:
        ends = results.arrays.get("cluster_positions", results.values)
        ends = np.concatenate([ax.get_ylim(), ends])
        ax.set_ylim(ends.min(), ends.max() + 0.1 * np.ptp(ends))
    columns = 1 if prediction.consensus else 3
    if may_stray:
        columns = 2 if has_bands and prediction.agent_means else 4
    style.legend(ax, loc="upper right", ncols=columns, fontsize=8)
    return style.dress(ax, f"Run {run}{some}{still}", "step", "opinion")


def _draw_agent_bands(ax: Axes, prediction: Prediction, drawn: Ints, colours: Any) -> list[int]:
    """Long-run mean ± sd for a few agents across the range. Returns their places in ``drawn``."""
    means, variances = prediction.array("agent_means"), prediction.array("agent_variances")
    if means is None:
        return []
    means = means[drawn]
    sds = np.zeros(len(drawn)) if variances is None else np.nan_to_num(variances[drawn]) ** 0.5
    order = np.array([k for k in np.argsort(means) if sds[k] > 0], int)
    banded = _spaced(order, len(_BAND_COLOURS)).tolist() if len(order) else []
    if banded and np.ptp(means[banded]) < sds[banded].min() / 100:  # the bands would coincide
        banded = banded[:1]
    for k, colour in zip(banded, _BAND_COLOURS, strict=False):
        colours[k] = to_rgba(colour)
        label = f"agent {style.literal(prediction.scenario.ids[drawn[k]], 16)}: exact mean ± sd"
        low, high = means[k] - sds[k], means[k] + sds[k]
        ax.axhspan(low, high, color=colour, alpha=0.15, lw=0, label=" " + label)
        ax.axhline(means[k], color=colour, lw=0.9, zorder=3)
    return banded


def _draw_agreement(ax: Axes, prediction: Prediction, sideways: bool, labelled: bool) -> None:
    mean = prediction.mean
    if mean is None:
        return
    line = ax.axhline if sideways else ax.axvline

    def label(text: str) -> str | None:
        return text if labelled else None

    if prediction.scenario.has_hostile_ties:
        _draw_camps(ax, prediction, sideways, labelled)
        return
    text = f"E[x*] = {opinion_text(mean, prediction.scenario)}"
    line(mean, color=style.THEORY, lw=1.6, zorder=4, label=label(text))
    if prediction.outcomes:  # a run ends on a starting opinion, not within a band
        return
    kind = "exact" if prediction.sd else "estimated"
    _draw_bands(ax, mean, prediction.sd or estimated_sd(prediction), sideways, label(kind))
    if prediction.variance_bound:
        for times, dashes in ((1, "--"), (2, ":")):
            reach = times * math.sqrt(prediction.variance_bound)
            look: dict[str, Any] = {"color": style.THEORY, "lw": 0.9, "ls": dashes, "zorder": 4}
            line(mean - reach, **look)
            line(mean + reach, label=label(f"bound on ± {times} sd"), **look)


def _draw_bands(ax: Axes, mean: float, sd: float | None, sideways: bool, kind: str | None) -> None:
    """``kind`` says how the sd is known. Without it, the bands are left out of the key."""
    if not sd:
        return
    band = ax.axhspan if sideways else ax.axvspan
    for times, alpha in style.BANDS:
        reach, label = times * sd, f"± {times} sd ({kind})" if kind else None
        band(mean - reach, mean + reach, color=style.THEORY, alpha=alpha, lw=0, label=label)


def _draw_camps(ax: Axes, prediction: Prediction, sideways: bool, labelled: bool) -> None:
    line = ax.axhline if sideways else ax.axvline
    for number, camp in enumerate(prediction.groups or ()):
        mean, sd = camp.mean or 0.0, math.sqrt(camp.variance or 0)
        hidden = "" if labelled and not number else "_"  # Matplotlib leaves these out of a key
        end = ("±" if mean else "") + opinion_text(abs(mean), prediction.scenario)
        line(mean, color=style.THEORY, lw=1.6, zorder=4, label=f"{hidden}expected end {end}")
        _draw_bands(ax, mean, sd, sideways, None if hidden else "exact")


def plot_outcomes(results: Findings, ax: Axes, sideways: bool = False) -> Axes:
    """Agreement values; without consensus, each agent's end or the clusters."""
    arrays, runs = results.arrays, counted(results.runs, "run")
    if (two := fluctuation.two_noisy_opinions(results)) is not None:
        return fluctuation.plot_share_spread(results, two, ax, sideways)
    if results.prediction.outcomes:
        return discrete.plot_winners(results, ax, sideways)
    few = results._few_opinions
    if "cluster_positions" in arrays and few is not None and not sideways:
        return discrete.plot_final_shares(results, few, ax)
    if results._shows_clusters and not results.prediction.consensus:
        sizes = arrays["cluster_sizes"] / results.runs
        _histogram(ax, results, arrays["cluster_positions"], sizes, sideways)
        _draw_agreement(ax, results.prediction, sideways, labelled=not sideways)
        labels = ("final opinion", "agents, per run")
        title = f"Clusters in {runs}: {arrays['clusters'].mean():.3g} on average,\n"
        title += f"{arrays['large_clusters'].mean():.3g} with 5% of the agents or more"
    elif results.ending.fixed:
        _histogram(ax, results, results.values, None, sideways)
        _draw_exact_mean(ax, results.prediction, sideways)
        _draw_realised_mean(ax, results, sideways)
        labels = ("mean opinion", "runs")
        title = f"Mean opinion at step {results.ending.max_steps:,}, in {runs}"
    elif "agent_means" in arrays and not results.prediction.consensus:
        _draw_agents(ax, results)
        sideways, labels = True, ("opinion", "agents, from lowest to highest")
        title = f"Where each agent ends, in {runs}"
    else:
        # A class's opinions may have agreed, though its state never stops moving.
        ended = results.values[results.converged | results.fluctuating]
        _histogram(ax, results, ended, None, sideways)
        _draw_agreement(ax, results.prediction, sideways, labelled=not sideways)
        _draw_realised_mean(ax, results, sideways)
        labels = ("agreement value x*", "runs")
        title = f"Agreement values of {counted(len(ended), 'run')}"
    if results.scenario.made_up:
        title += "\n(opinions made up)"
    style.legend(ax, loc="best" if "agent_means" in arrays else "upper right")
    return style.dress(ax, title, *(labels[::-1] if sideways else labels))


def _histogram(ax: Axes, results: Findings, values: Floats, weights: Any, sideways: bool) -> None:
    if not len(values):
        return
    # Values that are all but equal still need a bar wide enough to see.
    least = max((results.scenario.spread or 1.0) / 100, 64 * math.ulp(abs(values).max()))
    bins = int(np.clip(2 * len(values) ** (1 / 3), 10, 50)) if weights is None else 50
    edges = np.linspace(values.min(), values.max(), bins + 1)
    if np.ptp(values) < least:
        edges = values.mean() + np.array([-0.5, 0.5]) * max(least, 2 * np.ptp(values))
    counts = np.histogram(values, edges, weights=weights)[0]
    way: Any = "horizontal" if sideways else "vertical"
    ax.stairs(counts, edges, fill=True, orientation=way, color=style.RUNS, alpha=0.75, zorder=2)


def _draw_exact_mean(ax: Axes, prediction: Prediction, sideways: bool) -> None:
    if (mean := prediction.average_opinion) is not None:
        label = f"exact mean {opinion_text(mean, prediction.scenario)}"
        (ax.axhline if sideways else ax.axvline)(mean, color=style.THEORY, lw=1.6, label=label)
        sd = math.sqrt(prediction.average_opinion_variance or 0)
        _draw_bands(ax, mean, sd, sideways, "exact")


def _draw_realised_mean(ax: Axes, results: Findings, sideways: bool) -> None:
    if results.mean is None or results.interval is None:
        return
    margin = abs(np.array(results.interval) - results.mean)[:, None]
    mean, low, high = (opinion_text(x, results.scenario) for x in (results.mean, *results.interval))
    look: dict[str, Any] = {"fmt": "D", "color": style.INK, "ms": 4, "capsize": 4, "zorder": 5}
    look["label"] = f"mean of runs {mean} (95%: {low} to {high})"
    if results._summary.is_identical:
        margin, look["label"] = 0 * margin, f"every run: {mean}"
    if sideways:
        ax.errorbar(ax.get_xlim()[1] / 2, results.mean, yerr=margin, **look)
    else:
        ax.errorbar(results.mean, ax.get_ylim()[1] / 2, xerr=margin, **look)


def _draw_agents(ax: Axes, results: Findings) -> None:
    means, variances = (results.arrays[name] for name in ("agent_means", "agent_variances"))
    expected, spread = (results.prediction.array(x) for x in ("agent_means", "agent_variances"))
    ranked = np.argsort(means if expected is None else expected, kind="stable")
    order = _spaced(ranked[~np.isnan(means[ranked])], 60)  # the removed end nowhere
    places = np.arange(len(order))
    if expected is not None:
        centre = expected[order]
        ax.hlines(centre, places - 0.45, places + 0.45, style.THEORY, label="predicted mean")
        if spread is not None and np.nanmax(spread) > 0:
            sd, label = np.sqrt(spread[order]), "predicted ± sd"
            ax.bar(places, 2 * sd, 0.9, centre - sd, color=style.THEORY, alpha=0.2, label=label)
    look: dict[str, Any] = {"fmt": "o", "color": style.INK, "ms": 2.5, "lw": 0.7}
    ax.errorbar(places, means[order], np.sqrt(variances[order]), label="simulated ± sd", **look)
    ax.use_sticky_edges = False
    ax.set_xticks([])

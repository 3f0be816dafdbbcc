"""Measures: over time with the theory on top, and at the end of each run."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from opinion_model.basics.arrays import Floats, Ints
from opinion_model.basics.errors import counted
from opinion_model.core.measures import MeasureTable, is_share, measure_and_group
from opinion_model.core.runs import measured
from opinion_model.display.findings import Findings, SweepFindings
from opinion_model.display.histograms import edges_for
from opinion_model.display.measure_reports import margin_of, measure_text
from opinion_model.display.plots import style
from opinion_model.display.reports import notes_on_measures
from opinion_model.display.wording import heading

_POINTS, _BANDED, _KEYED = 2000, 5, 12  # of a line; lines that get a band; and a line in the key
_GROUP_COLOURS = ("#5a9bd4", "#ee9b44", "#8e44ad", "#b3122f", "#14509b", "#8c6d31", "#d45fa8")
_EXACT: dict[str, Any] = {"color": style.THEORY, "lw": 1.3, "ls": (0, (4, 3)), "zorder": 4}
Course = tuple[Ints, dict[str, Floats]]


def lines_of(measure: str, names: Sequence[str]) -> list[tuple[str, str, Any]]:
    """Its names, everybody's first: each with a label and a colour."""
    ours = [name for name in names if measure_and_group(name)[0] == measure]
    colours: Any = _GROUP_COLOURS
    if len(ours) > len(colours) + 1:
        colours = colormaps["turbo"](np.linspace(0.05, 0.95, len(ours) - 1))
    # A key leaves out labels that begin with an underscore.
    labels = [f" {style.literal(measure_and_group(x)[1] or 'all', 24)}" for x in ours]
    return list(zip(ours, labels, [style.INK, *colours], strict=False))


def in_its_units(axis: Any, title: str) -> None:
    if is_share(title):
        axis.set_major_formatter(PercentFormatter(1))


def measures_figure(results: Findings, measures: Sequence[str] = (), shown: bool = False) -> Figure:
    """A row for each measure."""
    measures = measures or list(results._titles)
    figure = style.new_figure(11, 1.0 + 3.6 * len(measures), shown)
    course = None if len(results._table.steps) else results._course_of(0)
    for measure, row in zip(
        measures, figure.subfigures(len(measures), squeeze=False)[:, 0], strict=True
    ):
        draw_measure(results, measure, row, course)
    style.heading(figure, f"{style.literal(heading(results.scenario), 100)}, seed {results.seed}")
    if notes := notes_on_measures(results):
        style.footnote(figure, " ".join(notes))
    return figure


def draw_measure(
    results: Findings, measure: str, place: Any, course: Course | None = None, run: int = 0
) -> None:
    """Its course beside its end. Unless all runs were recorded, the course is that run's."""
    if len(results._table.steps):
        left, right = place.subplots(1, 2, width_ratios=(3, 2))
        plot_course(results, measure, left)
    elif measure in (course := course or results._course_of(run))[1]:
        left, right = place.subplots(1, 2, width_ratios=(3, 2))
        _plot_one_run(results, measure, course, run, left)
    else:
        right = place.subplots()
    plot_ends(results, measure, right)


def plot_measure(results: Findings, measure: str, ax: Axes) -> Axes:
    return (plot_course if len(results._table.steps) else plot_ends)(results, measure, ax)


def _dress_course(ax: Axes, heading: str, title: str, last: int, lines: int) -> Axes:
    ax.set_xlim(0, max(last, 1))
    ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    in_its_units(ax.yaxis, title)
    if lines <= _KEYED:
        top = ax.get_ylim()[1]
        style.key_above(ax)
        if is_share(title) and top < 1.1:
            ax.set_yticks([x for x in ax.get_yticks() if ax.get_ylim()[0] <= x <= min(top, 1.001)])
    return style.dress(ax, heading, "step", style.literal(title, 45))


def _plot_one_run(results: Findings, measure: str, course: Course, run: int, ax: Axes) -> Axes:
    steps, values = course
    lines = lines_of(measure, list(values))
    lines = [line for line in lines if line[0] == measure or not np.isnan(values[line[0]]).all()]
    for name, label, colour in lines:
        look: dict[str, Any] = {
            "marker": "o" if len(steps) == 1 else "",
            "zorder": 2 + (name == measure),
        }
        ax.plot(steps, values[name], color=colour, label=label if len(lines) > 1 else "", **look)
    heading = f"Run {run}" + (
        f", every {steps[1]:,} steps" if len(steps) > 2 and steps[1] > 1 else ""
    )
    heading += " (--every K gives the mean of all runs)" if results.runs > 1 else ""
    style.mark_events(ax, results.scenario.events)
    return _dress_course(ax, heading, results._titles[measure], steps[-1], len(lines))


def plot_course(results: Findings, measure: str, ax: Axes) -> Axes:
    table, title = results._table, results._titles[measure]
    lines, shown = lines_of(measure, table.names), _thinned(table)
    lines = [line for line in lines if line[0] == measure or table.course(line[0], "runs").any()]
    steps, has_theory, has_sd = table.steps[shown], False, False
    for name, label, colour in lines:
        mean, sd, low, high, exact, exact_sd = (
            table.course(name, x)[shown]
            for x in ("mean", "sd", "low", "high", "predicted_mean", "predicted_sd")
        )
        marker = "o" if len(steps) == 1 else ""
        label = label if len(lines) > 1 else "mean"
        ax.plot(steps, mean, color=colour, lw=2.2, marker=marker, label=label)
        ax.plot(steps, exact, **_EXACT)
        has_theory |= bool(np.isfinite(exact).any())
        if len(lines) <= _BANDED:
            ax.fill_between(steps, *_band(mean, sd, title), color=colour, alpha=0.12, lw=0)
            ax.fill_between(steps, low, high, color=colour, alpha=0.3, lw=0)
            ax.plot(steps, _band(exact, exact_sd, title).T, lw=0.9, ls=":", color=style.THEORY)
            has_sd |= bool(np.isfinite(exact_sd).any())
    if len(lines) <= _BANDED and results.runs > 1:
        for label, alpha in (("95% interval", 0.42), ("± sd of runs", 0.12)):
            ax.fill_between([], [], color=style.INK, alpha=alpha, lw=0, label=label)
    if has_theory:
        ax.plot([], [], label="exact mean", **_EXACT)
    if has_sd:
        ax.plot([], [], color=style.THEORY, lw=0.9, ls=":", label="exact ± sd")
    heading = f"Over time, in {counted(results.runs, 'run')}"
    heading += f", by {style.literal(str(results._split), 30)}" if len(lines) > 1 else ""
    heading += f" ({len(lines) - 1} groups)" if len(lines) > _KEYED else ""
    style.mark_events(ax, results.scenario.events)
    return _dress_course(ax, heading, title, steps[-1], len(lines))


def _thinned(table: MeasureTable) -> slice:
    return slice(None, None, max(1, len(table.steps) // _POINTS) | 1)  # odd, so a 2-cycle shows


def _band(mean: Floats, sd: Floats, title: str) -> Floats:
    """It stops at 0 and 100% where the means do."""
    band, known = np.array([mean - sd, mean + sd]), mean[np.isfinite(mean)]
    is_bounded = is_share(title) and ((known >= 0) & (known <= 1)).all()
    return np.clip(band, 0, 1) if is_bounded else band


def plot_ends(results: Findings, measure: str, ax: Axes) -> Axes:
    table, title, ends = results._table, results._titles[measure], measured(results.arrays)
    lines, end = lines_of(measure, table.names), table.at_end(measure)
    values = ends[measure][~np.isnan(ends[measure])]
    means = {name: mean for name, _, _ in lines if (mean := table.at_end(name)["mean"]) is not None}
    groups = [(means[name], label, colour) for name, label, colour in lines[1:] if name in means]
    heading = f"At the end of {counted(results.runs, 'run')}"
    if not values.size:
        return style.dress(ax, f"{heading}: not defined", style.literal(title, 45))
    edges = edges_for(values, is_share(title), results.scenario)
    shares = np.histogram(values, edges)[0] / len(values)
    ax.stairs(shares, edges, fill=True, color=style.RUNS, alpha=0.6, label=" all" if groups else "")
    for k in np.flatnonzero(shares >= 0.2) if not groups else ():
        ax.text(edges[k : k + 2].mean(), shares[k], f"{shares[k]:.0%}", ha="center", va="bottom")
    for mean, label, colour in groups:
        named = f"{label}: mean {measure_text(mean, title)}" if len(lines) <= _KEYED else ""
        ax.axvline(mean, color=colour, lw=1.6, ymax=0.78, label=named)
    if end["mean"] is not None:
        text = measure_text(end["mean"], title, margin_of(end))
        ax.axvline(end["mean"], color=style.INK, lw=1, ymax=0.78, label=f"mean {text}", zorder=0.5)
    if end["predicted_mean"] is not None:
        label = f"exact {measure_text(end['predicted_mean'], title, margin_of(end))}"
        ax.axvline(end["predicted_mean"], color=style.THEORY, ls=(0, (4, 3)), ymax=0.8, label=label)
    if len(edges) == 2 and not groups:
        ax.set_xlim(edges[0] - 4 * np.ptp(edges), edges[1] + 4 * np.ptp(edges))
    is_whole = not is_share(title) and (values % 1 == 0).all()
    ax.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=is_whole))
    in_its_units(ax.xaxis, title)
    if is_share(title) and values.max() <= 1:  # only half a bar lies beyond
        ax.set_xticks(
            [x for x in ax.get_xticks() if ax.get_xlim()[0] <= x <= min(1 + 1e-9, ax.get_xlim()[1])]
        )
    ax.yaxis.set_major_formatter(PercentFormatter(1, 0))
    ax.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    ax.set_ylim(0, 1.06 * ax.get_ylim()[1])
    style.key_above(ax, 2 if groups else 3)
    ax.set_yticks([x for x in ax.get_yticks() if x <= min(1.001, ax.get_ylim()[1])])
    return style.dress(ax, heading, style.literal(title, 45), "share of the runs")


def courses_figure(sweep: SweepFindings) -> Figure:
    """For each measure, everybody's mean over time, with a line for each point."""
    figure = style.new_figure(9, 0.6 + 3.8 * len(sweep._titles))
    points = np.unique(np.linspace(0, len(sweep.rows) - 1, _KEYED).round().astype(int)).tolist()
    colours = colormaps["plasma"](np.linspace(0, 0.85, len(points)))
    axes = figure.subplots(len(sweep._titles), squeeze=False)[:, 0]
    for ax, (measure, title) in zip(axes, sweep._titles.items(), strict=True):
        longest = max((sweep._tables[k].steps for k in points), key=len)
        for point, colour in zip(points, colours, strict=True):
            table, row = sweep._tables[point], sweep.rows[point]
            label = ", ".join(f"{name} = {row[name]}" for name in sweep.vary)
            for figure_name, look in (("mean", {"color": colour}), ("predicted_mean", _EXACT)):
                course = table.course(measure, figure_name)
                # Once all of a point's runs have ended, they keep their last values.
                rest = np.full(
                    len(longest) - len(course), table.at_end(measure)[figure_name], float
                )
                named = f" {style.literal(label, 40)}" if figure_name == "mean" else ""
                ax.plot(longest, np.append(course, rest), label=named, **look)
        if any(x.at_end(measure)["predicted_mean"] is not None for x in sweep._tables):
            ax.plot([], [], label="exact", **_EXACT)
        some = (
            f", at {len(points)} of {len(sweep.rows):,} points" if len(sweep.rows) > _KEYED else ""
        )
        whose = ", for everybody" if len(sweep._tables[0].names) > len(sweep._titles) else ""
        _dress_course(ax, f"Mean over time{whose}{some}", title, longest[-1], _KEYED + 1)
        style.legend(ax, loc="upper left", bbox_to_anchor=(1, 1))
    return figure

"""Chosen or sampled points: each measure against each setting."""

import textwrap
from numbers import Real
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from opinion_model.basics.arrays import Floats, Ints
from opinion_model.display.findings import SweepFindings, for_figure
from opinion_model.display.plots import style
from opinion_model.display.plots.measures import in_its_units, lines_of
from opinion_model.display.plots.sweep_panels import (
    is_averaged,
    is_measured,
    measured_names,
    predicted_at,
    simulated_at,
    title_of,
    usual_panels,
    varied,
    with_value,
)

_MOST_BINS, _FEWEST_IN_BIN, _MOST_DOTS = 12, 5, 2_500


def points_figure(sweep: SweepFindings, shown: bool, only: str | None) -> Figure:
    panels = with_value(sweep, list(sweep._titles)) if sweep._titles else usual_panels(sweep)
    if (
        not sweep._titles
        and "mean" not in panels
        and np.isnan(simulated_at(sweep, panels[0])).any()
    ):
        panels = ["mean", "sd", *panels]  # clusters are counted under some rules only
    panels = [x for x in panels if x != "sd" or np.isfinite(simulated_at(sweep, x)).any()]
    panels, settings = panels if only is None else [only], varied(sweep)
    settings = [x for x in settings if x != "seed"] or settings  # it only stands for chance
    width = max(0.8 + 2.9 * len(settings), 7)
    figure = style.new_figure(width, 1.1 + 3 * len(panels), shown)
    rows = figure.subfigures(len(panels), squeeze=False)[:, 0]
    for panel, row in zip(panels, rows, strict=True):
        axes = row.subplots(1, len(settings), sharey=True, squeeze=False)[0]
        for ax, setting in zip(axes, settings, strict=True):
            _draw(sweep, ax, panel, setting, with_groups=True)
        title, known = title_of(sweep, panel), np.isfinite(simulated_at(sweep, panel))
        title += "" if known.all() else f", at the {known.sum():,} points that have it"
        title += " (with time averages)" if is_averaged(sweep, panel).any() else ""
        row.suptitle(
            textwrap.fill(title, int(11 * width)), x=0.01, ha="left", fontsize=11, color=style.INK
        )
        handles, labels = axes[0].get_legend_handles_labels()
        look: Any = {"fontsize": 8.5, "frameon": False, "labelcolor": style.INK}
        row.legend(handles, labels, loc="outside lower left", ncols=int(width // 1.7), **look)
    others = " The other settings vary too, which scatters the dots." if settings[1:] else ""
    lead = f"Each dot is one of {len(sweep.rows):,} points.{others}"
    if len(drawn := _drawn(sweep)[:_MOST_DOTS]) < len(sweep.rows):
        lead = f"The dots are {len(drawn):,} of the {len(sweep.rows):,} points.{others}"
    style.footnote(figure, " ".join([lead, *for_figure(sweep._shown_notes)]))
    return figure


def plot_against(sweep: SweepFindings, ax: Axes, panel: str, setting: str) -> Axes:
    _draw(sweep, ax, panel, setting, with_groups=sweep._sensitivity is None)
    low, high = ax.get_ylim()
    style.key_above(ax)
    ax.set_yticks([x for x in ax.get_yticks() if low <= x <= high])
    return style.dress(ax, title_of(sweep, panel), style.literal(setting))


def _drawn(sweep: SweepFindings) -> Ints:
    """In an order of which any start is spread over all. Saltelli's mixed points only repeat
    the settings of A and B."""
    numbers = np.arange(len(sweep.rows))
    if sweep._sensitivity is not None:
        return numbers.reshape(-1, len(sweep.vary) + 3)[:, [0, -1]].ravel()
    return numbers[np.argsort(numbers * 0.6180339887 % 1)]


def _places(sweep: SweepFindings, ax: Axes, setting: str) -> tuple[Floats, bool]:
    """Of the points along the axis, which is labelled here; and whether they are numbers."""
    cells = [row[setting] for row in sweep.rows]
    distinct = list(dict.fromkeys(cells))
    if all(isinstance(x, Real) and np.isfinite(float(x)) for x in distinct):
        places = np.array(cells, float)
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=not (places % 1).any()))
        if places.min() > 0 and np.median(places) < places.max() / 20:
            ax.set_xscale("log")
        return places, True
    order = {x: k for k, x in enumerate(sorted(distinct))}
    labels = [style.literal(f"{x:g}" if isinstance(x, float) else str(x), 14) for x in order]
    stride = -(-len(labels) // 8)
    ax.set_xticks(range(0, len(labels), stride), labels[::stride], rotation=30 if labels[3:] else 0)
    ax.set_xlim(-0.5, len(labels) - 0.5)
    return np.array([order[x] for x in cells], float), False


def _bins(places: Floats, is_numeric: bool) -> Ints:
    """A bin for each value, or a few with about as many points in each."""
    distinct, which = np.unique(places, return_inverse=True)
    if len(distinct) <= _MOST_BINS or not is_numeric:
        return which
    count = min(max(len(places) // _FEWEST_IN_BIN, 1), _MOST_BINS)
    edges = np.quantile(places, np.arange(1, count) / count)
    return np.unique(np.searchsorted(edges, places), return_inverse=True)[1]


def _means(bins: Ints, values: Floats) -> Floats:
    is_known = ~np.isnan(values)
    counts = np.bincount(bins, is_known)
    return np.bincount(bins, np.where(is_known, values, 0)) / np.where(counts, counts, np.nan)


def _draw(sweep: SweepFindings, ax: Axes, panel: str, setting: str, with_groups: bool) -> None:
    (places, is_numeric), drawn = _places(sweep, ax, setting), _drawn(sweep)
    places, values = places[drawn], simulated_at(sweep, panel)[drawn]
    bins, dots = _bins(places, is_numeric), slice(_MOST_DOTS)
    centres, form = _means(bins, places), "o-" if is_numeric else "o"
    aside = 0 if is_numeric else np.linspace(-0.2, 0.2, len(places[dots]))
    faint = float(np.clip(8 / np.sqrt(len(places)), 0.15, 0.8))
    look: Any = {"s": 9, "color": style.RUNS, "alpha": faint, "lw": 0, "rasterized": True}
    ax.scatter(places[dots] + aside, values[dots], **look)
    lines = lines_of(panel, measured_names(sweep)) if is_measured(sweep, panel) else []
    for name, label, colour in lines[1:] if with_groups else ():
        means = _means(bins, simulated_at(sweep, name)[drawn])
        ax.plot(centres, means, form, color=colour, ms=3, lw=1, label=label)
    ax.plot(
        centres, _means(bins, values), form, color=style.INK, ms=4, lw=1.4, label="mean of the dots"
    )
    predicted, theory = predicted_at(sweep, panel)
    if np.isfinite(predicted).any():  # only for a bin that has it at every point
        expected = np.bincount(bins, predicted[drawn]) / np.bincount(bins)
        form, size = (".-", 3) if is_numeric else ("_", 22)
        ax.plot(
            centres,
            expected,
            form,
            color=style.THEORY,
            ms=size,
            lw=1.8,
            label=f"that mean in {theory}",
        )
    in_its_units(ax.yaxis, title_of(sweep, panel))
    style.dress(ax, x=style.literal(setting, 30))

"""Sobol's indices as bars, beside what the foremost setting does."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from opinion_model.core.measures import CHANCE, measure_and_group
from opinion_model.display.findings import SweepFindings
from opinion_model.display.plots import style
from opinion_model.display.plots.points import plot_against
from opinion_model.display.plots.sweep_panels import title_of
from opinion_model.display.sensitivity import MATTERS, range_text

_MOST_ROWS, _WIDTH = 8, 11
_BARS = {  # the key's words, the offset, and the colours of a setting and of chance
    "total": ("with the others (total)", -0.19, "#5a9bd4", "#98a1ad"),
    "first": ("alone (first order)", 0.19, "#c3dbf0", "#dcdfe3"),
}
_FIGURES: Any = {"va": "center", "fontsize": 8.5, "color": style.INK}
_FIGURES["bbox"] = {"color": "white", "pad": 0.5}


def sensitivity_figure(
    sweep: SweepFindings, shown: bool = False, only: str | None = None
) -> Figure:
    """A row for each measure, and for each group if they are few."""
    found = sweep._sensitivity
    assert found is not None
    names = [x for x in found.verdicts if only in (None, x, measure_and_group(x)[0])]
    if len(names) > _MOST_ROWS:
        names = [x for x in names if x in sweep._titles]
    heights = [max(2.6 + 0.42 * len(sweep.vary), 3.8) if found.ranked(x) else 0.8 for x in names]
    figure = style.new_figure(_WIDTH, 0.6 + sum(heights), shown)
    figure.set_layout_engine("constrained", w_pad=0.1, h_pad=0.07)
    rows = figure.subfigures(len(names), squeeze=False, height_ratios=heights)[:, 0]
    for name, row in zip(names, rows, strict=True):
        look = {"x": 0.01, "ha": "left", "color": style.INK}
        row.suptitle(title_of(sweep, name), fontweight="bold", **look)
        verdict = found.verdicts[name].replace(" = ", "\xa0=\xa0")
        verdict = textwrap.fill(verdict, 12 * _WIDTH).replace("$", r"\$")
        row.supxlabel(verdict, fontsize=10, **look)
        if ranked := found.ranked(name):
            bars, against = row.subplots(1, 2, width_ratios=(3, 2))
            plot_indices(sweep, bars, name).set_title("Which matters", loc="left", fontsize=11)
            setting = ranked[0]["setting"]
            plot_against(sweep, against, name, setting)
            against.set_title(f"Against {style.literal(setting, 30)}", loc="left", fontsize=11)
    if any(map(found.ranked, names)):
        style.footnote(figure, f"Whiskers are 95% intervals. The dotted line is at {MATTERS:.0%}.")
    return figure


def plot_indices(sweep: SweepFindings, ax: Axes, name: str) -> Axes:
    assert sweep._sensitivity is not None
    rows = sweep._sensitivity.ranked(name)
    if not rows:
        words = textwrap.fill(sweep._sensitivity.verdicts[name], 50)
        ax.text(0.5, 0.5, words, ha="center", va="center", transform=ax.transAxes, color=style.INK)
    settings = [row["setting"] for row in rows]
    for kind, (label, offset, colour, of_chance) in _BARS.items() if rows else ():
        values, low, high = (
            np.array([row[kind + x] for row in rows]) for x in ("", "_low", "_high")
        )
        places = np.arange(len(rows)) + offset
        colours = [of_chance if x == CHANCE else colour for x in settings]
        ax.barh(places, values.clip(0, 1), 0.36, color=colours, label=label)
        ax.hlines(places, low.clip(0), high.clip(0, 1.05), color=style.INK, lw=1)
        for place, value, end in zip(places, values.clip(0), high.clip(0, 1.05), strict=True):
            ax.text(end + 0.012, place, f"{value:.0%}" if value < 1.005 else "100%+", **_FIGURES)
    labels = [
        style.literal(x, 24) + "\n" + style.literal(range_text(sweep._ranges[x]), 24)
        if x in sweep._ranges
        else x
        for x in settings
    ]
    ax.set_yticks(range(len(rows)), labels)
    ax.axvline(MATTERS, color=style.MUTED, lw=0.8, ls=":")
    ax.set(xlim=(0, 1.15), xticks=np.linspace(0, 1, 5), ylim=(len(rows) - 0.4, -1.25))
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    style.legend(ax, loc="upper right", ncols=2, borderaxespad=0)
    return style.dress(ax, title_of(sweep, name), "share of the variance")

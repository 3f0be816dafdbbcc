"""A sweep's summary: curves with the theory for one setting, heat maps for two."""

from numbers import Real
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from opinion_model.basics.arrays import Floats
from opinion_model.core.measures import is_share, measure_and_group
from opinion_model.core.scenario import MADE_UP
from opinion_model.display.findings import SweepFindings, for_figure
from opinion_model.display.plots import style
from opinion_model.display.plots.measures import in_its_units, lines_of
from opinion_model.display.plots.points import plot_against, points_figure
from opinion_model.display.plots.sweep_panels import (
    is_averaged,
    is_measured,
    margins_at,
    measured_names,
    predicted_at,
    simulated_at,
    title_of,
    usual_panels,
    varied,
    with_value,
)

_MOST_MAPS = 12


def _measured_panels(sweep: SweepFindings, only: str | None) -> list[str]:
    """Groups share a panel of curves, but each needs a map of its own."""
    measures = list(sweep._titles) if only is None else [only]
    if len(varied(sweep)) > 1:
        names = [x for x in measured_names(sweep) if measure_and_group(x)[0] in measures]
        names = [x for x in names if x in measures or np.isfinite(simulated_at(sweep, x)).any()]
        measures = names if len(names) <= _MOST_MAPS else measures
    return with_value(sweep, measures) if only is None else measures


def sweep_figure(sweep: SweepFindings, shown: bool = False, only: str | None = None) -> Figure:
    if not sweep._is_grid:
        return points_figure(sweep, shown, only)
    measures = _measured_panels(sweep, only) if sweep._titles else usual_panels(sweep)
    theory = [x for x in measures if not np.isnan(predicted_at(sweep, x)[0]).all()]
    beneath = theory if len(varied(sweep)) > 1 and len(measures) <= 4 else []
    rows, columns = 1 + bool(beneath), len(measures)
    if len(measures) > 3 and not beneath:
        columns = min(-(-len(measures) // 2), 3)
        rows = -(-len(measures) // columns)
    figure = style.new_figure(max(5.3 * columns, 7), 4.2 * rows, shown)
    for place, measure in enumerate(measures, 1):
        plot_sweep(sweep, figure.add_subplot(rows, columns, place), measure)
    for measure in beneath:
        place = columns + measures.index(measure) + 1
        _heat_map(sweep, figure.add_subplot(rows, columns, place), measure, predicted=True)
    if notes := for_figure(sweep._shown_notes):
        style.footnote(figure, " ".join(notes))
    if held := varied(sweep)[2:]:
        where = ", ".join(f"{name} = {sweep.rows[0][name]}" for name in held)
        figure.suptitle(f"At {style.literal(where)}; summary.csv has every point", color=style.INK)
    return figure


def plot_sweep(sweep: SweepFindings, ax: Axes, measure: str = "mean") -> Axes:
    if not sweep._is_grid:
        return plot_against(sweep, ax, measure, varied(sweep)[0])
    draw = _curve if len(varied(sweep)) == 1 else _heat_map
    ax = draw(sweep, ax, measure)
    if MADE_UP in sweep.notes:
        ax.set_xlabel(f"{ax.get_xlabel()} (opinions made up)")
    return ax


def _labels(sweep: SweepFindings, name: str) -> list[str]:
    values = dict.fromkeys(row[name] for row in sweep.rows)
    return [f"{x:g}" if isinstance(x, float) else style.literal(str(x), 18) for x in values]


def _is_numeric(sweep: SweepFindings) -> bool:
    return all(isinstance(x, Real) and np.isfinite(float(x)) for x in sweep.vary[varied(sweep)[0]])


def _curve(sweep: SweepFindings, ax: Axes, measure: str) -> Axes:
    name = varied(sweep)[0]
    values = sweep.vary[name]
    numeric = _is_numeric(sweep)
    places = np.array(values, float) if numeric else np.arange(len(values), dtype=float)
    lines = lines_of(measure, measured_names(sweep)) if is_measured(sweep, measure) else []
    _points(sweep, ax, places, measure, " all" if len(lines) > 1 else "simulation", style.INK)
    for line in lines[1:]:
        if np.isfinite(simulated_at(sweep, line[0])).any():
            _points(sweep, ax, places, *line)
    in_its_units(ax.yaxis, title_of(sweep, measure))
    if not numeric:
        ax.set_xticks(places, _labels(sweep, name), rotation=30 if len(values) > 4 else 0)
    elif places.min() > 0 and places.max() >= 100 * places.min():
        ax.set_xscale("log")
    if measure == "consensus":
        ax.set_ylim(-0.04, 1.0)
        ax.set_yticks(np.linspace(0, 1, 6))
        ax.yaxis.set_major_formatter(PercentFormatter(1))
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.18 * (high - low))  # room for the key
    if is_share(title_of(sweep, measure)) and high < 1.1:
        ax.set_yticks([x for x in ax.get_yticks() if low <= x <= min(1.001, ax.get_ylim()[1])])
    style.legend(ax, edgecolor=style.MUTED, ncols=1 + len(lines) // 6)  # or it passes for a point
    return style.dress(ax, title_of(sweep, measure), name)


def _points(
    sweep: SweepFindings, ax: Axes, places: Floats, measure: str, label: str, colour: Any
) -> None:
    """With the theory through them. The key explains the marks once, for everybody's."""
    is_numeric = _is_numeric(sweep)
    order, (predicted, theory) = np.argsort(places), predicted_at(sweep, measure)
    is_whole, simulated = measure_and_group(measure)[1] is None, simulated_at(sweep, measure)
    if not np.isnan(predicted).all():
        form, size = (".-", 3) if is_numeric else ("_", 22)
        named = theory if is_whole else ""
        ax.plot(places[order], predicted[order], form, color=style.THEORY, ms=size, label=named)
    elif is_numeric and is_measured(sweep, measure):
        ax.plot(places[order], simulated[order], color=colour, lw=0.7, alpha=0.5)
    margins, averaged = margins_at(sweep, measure), is_averaged(sweep, measure)
    kinds = (~averaged, label, colour), (averaged, "time average of the runs", "white")
    for shown, text, fill in kinds:
        if shown.any():
            bars = None if np.isnan(margins[:, shown]).all() else margins[:, shown]
            text += ", with 95% interval" if bars is not None and is_whole else ""
            look: dict[str, Any] = {"fmt": "o", "color": colour, "mfc": fill, "ms": 4, "lw": 1}
            ax.errorbar(places[shown], simulated[shown], bars, label=text, **look)


def _heat_map(sweep: SweepFindings, ax: Axes, measure: str, predicted: bool = False) -> Axes:
    names = varied(sweep)
    shape = [len(sweep.vary[name]) for name in names[:2]]
    expected, theory = predicted_at(sweep, measure)
    both = np.array([simulated_at(sweep, measure), expected])
    both = both.reshape(2, *shape, -1)[..., 0]
    kin = [
        x for x, _, _ in lines_of(measure_and_group(measure)[0], measured_names(sweep))
    ]  # one scale
    known = np.concatenate([both.ravel(), *(simulated_at(sweep, x) for x in kin)])
    known = known[~np.isnan(known)]
    scale: dict[str, Any] = {"vmin": known.min(), "vmax": known.max()} if known.size else {}
    image = ax.imshow(both[int(predicted)].T, "cividis", aspect="auto", origin="lower", **scale)
    key = ax.figure.colorbar(image, ax=ax).ax
    key.tick_params(labelsize=9, colors=style.MUTED)
    in_its_units(key.yaxis, title_of(sweep, measure))
    for axis, name in zip((ax.xaxis, ax.yaxis), names, strict=False):
        labels = _labels(sweep, name)
        stride = -(-len(labels) // 10)
        axis.set_ticks(range(0, len(labels), stride), labels[::stride])
    source = "" if np.isnan(expected).all() else f": {theory if predicted else 'simulation'}"
    if not predicted and (averaged := is_averaged(sweep, measure)).any():
        source += " (time averages)" if averaged.all() else " (some are time averages)"
    return style.dress(ax, title_of(sweep, measure) + source, *names[:2])

"""A sweep's summary: curves with the theory for one setting, heat maps for two."""

from numbers import Real
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from scipy.special import stdtrit

from opinion_model.basics.arrays import Flags, Floats
from opinion_model.core.measures import is_share, measure_and_group
from opinion_model.core.scenario import MADE_UP
from opinion_model.core.tally import share_interval
from opinion_model.display.findings import SweepFindings
from opinion_model.display.plots import style
from opinion_model.display.plots.measures import in_its_units, lines_of

_TITLES = {
    "mean": "Mean value",
    "sd": "Standard deviation of the value",
    "clusters": "Clusters",
    "large_clusters": "Clusters with 5% of the agents or more",
    "polarisation": "Polarisation",
    "consensus": "Chance of consensus: runs that end in one cluster",
}
_MOST_MAPS = 12
_TIME_AVERAGES = {"mean": "time_average", "sd": "time_average_sd"}


def _usual_panels(sweep: SweepFindings) -> list[str]:
    measures, may_stray = ["mean", "sd"], not sweep._habits.keeps_range
    if not may_stray and (_column(sweep, "large_clusters") == 1).all():
        measures.append("consensus")  # as on most fresh networks: one camp, so its place matters
    elif may_stray and not np.isnan(_column(sweep, "predicted_mean")).all():
        measures.append("polarisation")  # a model with a theory shows that first
    elif "clusters" in sweep.rows[0]:
        measures = ["clusters", "large_clusters", "polarisation", "consensus"]
        measures += ["mean"] if may_stray else []
    return [x for x in measures if not np.isnan(_simulated(sweep, x)).all()] or measures[:1]


def _measured_panels(sweep: SweepFindings, only: str | None) -> list[str]:
    """Groups share a panel of curves, but each needs a map of its own."""
    measures = list(sweep._titles) if only is None else [only]
    if len(_axes(sweep)) > 1:
        names = [x for x in _names(sweep) if measure_and_group(x)[0] in measures]
        names = [x for x in names if x in measures or np.isfinite(_simulated(sweep, x)).any()]
        measures = names if len(names) <= _MOST_MAPS else measures
    has_own_theory = any(np.isfinite(_predicted(sweep, x)[0]).any() for x in measures)
    if only is not None or has_own_theory or not sweep._shows_value:
        return measures
    return ["mean", "sd", *measures] if sweep._habits.foreseeable else [*measures, "mean", "sd"]


def sweep_figure(sweep: SweepFindings, shown: bool = False, only: str | None = None) -> Figure:
    measures = _measured_panels(sweep, only) if sweep._titles else _usual_panels(sweep)
    theory = [x for x in measures if not np.isnan(_predicted(sweep, x)[0]).all()]
    beneath = theory if len(_axes(sweep)) > 1 and len(measures) <= 4 else []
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
    if sweep._shown_notes:
        style.footnote(figure, " ".join(sweep._shown_notes))
    if held := _axes(sweep)[2:]:
        where = ", ".join(f"{name} = {sweep.rows[0][name]}" for name in held)
        figure.suptitle(f"At {style.literal(where)}; summary.csv has every point", color=style.INK)
    return figure


def plot_sweep(sweep: SweepFindings, ax: Axes, measure: str = "mean") -> Axes:
    draw = _curve if len(_axes(sweep)) == 1 else _heat_map
    ax = draw(sweep, ax, measure)
    if MADE_UP in sweep.notes:
        ax.set_xlabel(f"{ax.get_xlabel()} (opinions made up)")
    return ax


def _axes(sweep: SweepFindings) -> list[str]:
    """The settings that really vary."""
    return [name for name, values in sweep.vary.items() if len(values) > 1] or list(sweep.vary)[:1]


def _column(sweep: SweepFindings, name: str) -> Floats:
    """Of ours; never a dial that has such a name."""
    return np.array([None if name in sweep.vary else row.get(name) for row in sweep.rows], float)


def _names(sweep: SweepFindings) -> list[str]:
    return list(dict.fromkeys(name for table in sweep._tables for name in table.names))


def _is_measured(sweep: SweepFindings, name: str) -> bool:
    return measure_and_group(name)[0] in sweep._titles


def _at_end(sweep: SweepFindings, name: str, figure: str) -> Floats:
    """A group may be missing at some points."""
    return np.array(
        [x.at_end(name)[figure] if name in x.names else None for x in sweep._tables], float
    )


def _title(sweep: SweepFindings, name: str) -> str:
    if not _is_measured(sweep, name):
        return _TITLES[name]
    measure, group = measure_and_group(name)
    return style.literal(sweep._titles[measure] + ("" if group is None else f", {group}"), 48)


def _predicted(sweep: SweepFindings, measure: str) -> tuple[Floats, str]:
    """The theory's values, and what to call them."""
    if _is_measured(sweep, measure):
        return _at_end(sweep, measure, "predicted_mean"), "theory"
    exact, estimated = (_column(sweep, f"{kind}_{measure}") for kind in ("predicted", "estimated"))
    name = "theory" if np.isnan(estimated).all() else "theory (estimated)"
    return np.where(np.isnan(exact), estimated, exact), name


def _simulated(sweep: SweepFindings, measure: str) -> Floats:
    if _is_measured(sweep, measure):
        return _at_end(sweep, measure, "mean")
    stand_in = _column(sweep, _TIME_AVERAGES.get(measure, measure))
    return np.where(_is_averaged(sweep, measure), stand_in, _column(sweep, measure))


def _is_averaged(sweep: SweepFindings, measure: str) -> Flags:
    """Where no run converged, time averages stand in for the values."""
    stand_in = _column(sweep, _TIME_AVERAGES.get(measure, measure))
    return np.isnan(_column(sweep, "mean")) & ~np.isnan(stand_in) & (measure in _TIME_AVERAGES)


def _margins(sweep: SweepFindings, measure: str) -> Floats:
    """Below and above each point."""
    if _is_measured(sweep, measure):
        ends = np.array([_at_end(sweep, measure, end) for end in ("low", "high")])
        return abs(ends - _simulated(sweep, measure))
    if measure == "sd":
        ends = np.array([_column(sweep, "sd_low"), _column(sweep, "sd_high")])
        return abs(ends - _column(sweep, "sd"))
    if measure == "consensus":
        return _share_margins(sweep)
    if measure != "mean":
        return np.full((2, len(sweep.rows)), np.nan)
    if (stored := sweep._margins) is not None:
        return np.array([x if isinstance(x, list) else [x, x] for x in stored], float).T
    runs = np.maximum(_column(sweep, "converged"), 2)
    return np.tile(stdtrit(runs - 1, 0.975) * _column(sweep, "sd") / np.sqrt(runs), (2, 1))


def _share_margins(sweep: SweepFindings) -> Floats:
    """Wilson's interval, except where runs are not known to differ."""
    share, runs = _column(sweep, "consensus"), _column(sweep, "runs")
    ends = share_interval(share, runs)
    is_one = np.array([x is None for x in sweep._margins or [None] * len(share)])
    return np.where(is_one & (share % 1 == 0), np.nan, abs(ends - share))


def _labels(sweep: SweepFindings, name: str) -> list[str]:
    values = dict.fromkeys(row[name] for row in sweep.rows)
    return [f"{x:g}" if isinstance(x, float) else style.literal(str(x), 18) for x in values]


def _is_numeric(sweep: SweepFindings) -> bool:
    return all(isinstance(x, Real) and np.isfinite(float(x)) for x in sweep.vary[_axes(sweep)[0]])


def _curve(sweep: SweepFindings, ax: Axes, measure: str) -> Axes:
    name = _axes(sweep)[0]
    values = sweep.vary[name]
    numeric = _is_numeric(sweep)
    places = np.array(values, float) if numeric else np.arange(len(values), dtype=float)
    lines = lines_of(measure, _names(sweep)) if _is_measured(sweep, measure) else []
    _points(sweep, ax, places, measure, " all" if len(lines) > 1 else "simulation", style.INK)
    for line in lines[1:]:
        if np.isfinite(_simulated(sweep, line[0])).any():
            _points(sweep, ax, places, *line)
    in_its_units(ax.yaxis, _title(sweep, measure))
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
    if is_share(_title(sweep, measure)) and high < 1.1:
        ax.set_yticks([x for x in ax.get_yticks() if low <= x <= min(1.001, ax.get_ylim()[1])])
    style.legend(ax, edgecolor=style.MUTED, ncols=1 + len(lines) // 6)  # or it passes for a point
    return style.dress(ax, _title(sweep, measure), name)


def _points(
    sweep: SweepFindings, ax: Axes, places: Floats, measure: str, label: str, colour: Any
) -> None:
    """With the theory through them. The key explains the marks once, for everybody's."""
    is_numeric = _is_numeric(sweep)
    order, (predicted, theory) = np.argsort(places), _predicted(sweep, measure)
    is_whole, simulated = measure_and_group(measure)[1] is None, _simulated(sweep, measure)
    if not np.isnan(predicted).all():
        form, size = (".-", 3) if is_numeric else ("_", 22)
        named = theory if is_whole else ""
        ax.plot(places[order], predicted[order], form, color=style.THEORY, ms=size, label=named)
    elif is_numeric and _is_measured(sweep, measure):
        ax.plot(places[order], simulated[order], color=colour, lw=0.7, alpha=0.5)
    margins, averaged = _margins(sweep, measure), _is_averaged(sweep, measure)
    kinds = (~averaged, label, colour), (averaged, "time average of the runs", "white")
    for shown, text, fill in kinds:
        if shown.any():
            bars = None if np.isnan(margins[:, shown]).all() else margins[:, shown]
            text += ", with 95% interval" if bars is not None and is_whole else ""
            look: dict[str, Any] = {"fmt": "o", "color": colour, "mfc": fill, "ms": 4, "lw": 1}
            ax.errorbar(places[shown], simulated[shown], bars, label=text, **look)


def _heat_map(sweep: SweepFindings, ax: Axes, measure: str, predicted: bool = False) -> Axes:
    names = _axes(sweep)
    shape = [len(sweep.vary[name]) for name in names[:2]]
    expected, theory = _predicted(sweep, measure)
    both = np.array([_simulated(sweep, measure), expected])
    both = both.reshape(2, *shape, -1)[..., 0]
    kin = [x for x, _, _ in lines_of(measure_and_group(measure)[0], _names(sweep))]  # one scale
    known = np.concatenate([both.ravel(), *(_simulated(sweep, x) for x in kin)])
    known = known[~np.isnan(known)]
    scale: dict[str, Any] = {"vmin": known.min(), "vmax": known.max()} if known.size else {}
    image = ax.imshow(both[int(predicted)].T, "cividis", aspect="auto", origin="lower", **scale)
    key = ax.figure.colorbar(image, ax=ax).ax
    key.tick_params(labelsize=9, colors=style.MUTED)
    in_its_units(key.yaxis, _title(sweep, measure))
    for axis, name in zip((ax.xaxis, ax.yaxis), names, strict=False):
        labels = _labels(sweep, name)
        stride = -(-len(labels) // 10)
        axis.set_ticks(range(0, len(labels), stride), labels[::stride])
    source = "" if np.isnan(expected).all() else f": {theory if predicted else 'simulation'}"
    if not predicted and (averaged := _is_averaged(sweep, measure)).any():
        source += " (time averages)" if averaged.all() else " (some are time averages)"
    return style.dress(ax, _title(sweep, measure) + source, *names[:2])

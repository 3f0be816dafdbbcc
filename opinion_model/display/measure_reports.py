"""Measures in plain sentences."""

import math
from collections.abc import Mapping
from itertools import chain

import numpy as np

from opinion_model.basics.arrays import Floats, Ints
from opinion_model.core.measures import MeasureTable, is_share, measure_and_group

_STEPS_SHOWN, _COLUMNS_SHOWN, _NAMES_SHOWN = 11, 4, 12


def measure_text(value: float | None, title: str, margin: float | None = None) -> str:
    """Four figures, or as many as are needed to show a ``margin`` of error."""
    if value is None or math.isnan(value):
        return "–"
    sign, scale = ("%", 100) if is_share(title) else ("", 1)
    value, figures = value * scale, 3 if sign else 4
    if margin and value:
        figures = max(figures, math.floor(math.log10(abs(value) / (margin * scale))) + 2)
    if 1000 <= abs(value) < 1e15:
        figures = max(figures, len(f"{abs(value):.0f}"))
    return f"{value:z.{min(figures, 15)}g}{sign}"


def margin_of(end: Mapping[str, float | None]) -> float | None:
    """None also for what only rounding leaves."""
    mean, low, high = end["mean"], end["low"], end["high"]
    if mean is None or low is None or high is None or high - low <= 1e-13 * abs(mean):
        return None
    return (high - low) / 2


def one_line(text: str, longest: int = 60) -> str:
    text = " ".join(text.split())
    return text if len(text) <= longest else text[: longest - 1] + "…"


def measure_rows(
    table: MeasureTable,
    titles: Mapping[str, str],
    ends: Mapping[str, Floats],
    sizes: Mapping[str, int],
) -> list[tuple[str, str]]:
    rows = []
    for name in table.names:
        (measure, group), end = measure_and_group(name), table.at_end(name)
        title, margin = titles[measure], margin_of(end)
        text = measure_text(end["mean"], title, margin)
        if margin:
            low, high = (measure_text(end[x], title, margin) for x in ("low", "high"))
            text += f" (95%: {low} to {high}), sd {measure_text(end['sd'], title)}"
        elif end["runs"] != 1:
            text = f"{text} in every run" if end["runs"] else "not defined"
        rows.append(
            (
                one_line(title)
                if group is None
                else f"  {one_line(group)} ({sizes.get(group, 0):,})",
                text,
            )
        )
        if end["predicted_mean"] is not None:
            exact = measure_text(end["predicted_mean"], title, margin)
            if end["predicted_sd"] is not None:
                exact += f", sd {measure_text(end['predicted_sd'], title)}"
            rows.append(("  exact" if group is None else "    exact", exact))
        for edge in (1, 0) if group is None and is_share(title) else ():
            if 0 < (count := int((ends[name] == edge).sum())) < end["runs"]:
                share = count / end["runs"]
                rows.append((f"  runs that end at {edge:.0%}", f"{count:,} ({share:.1%})"))
    return rows


def course_lines(table: MeasureTable, titles: Mapping[str, str]) -> list[str]:
    """The means at a few of the recorded steps."""
    if not len(table.steps):
        return []
    stride = max(1, -(-(len(table.steps) - 1) // (_STEPS_SHOWN - 1)))
    shown = np.arange(0, len(table.steps), stride)
    # If not all fit, everybody's go before the groups'.
    kept = sorted(table.names, key=lambda x: measure_and_group(x)[1] is not None)[:_NAMES_SHOWN]
    columns = [_columns(table, titles, x, shown) for x in table.names if x in kept]
    each = _COLUMNS_SHOWN // max(map(len, columns))
    steps = ["step", *(f"{step:,}" for step in table.steps[shown].tolist())]
    lines = ["", "Means over time"]
    left_out = ["the steps between"] if stride > 1 else []
    if dropped := len(table.names) - len(kept):
        left_out.append(f"{dropped:,} more")
    if left_out:
        lines[1] += f" (measures.csv in --out has {' and '.join(left_out)})"
    for first in range(0, len(columns), each):
        block = [steps, *chain.from_iterable(columns[first : first + each])]
        widths = [max(map(len, column)) for column in block]
        lines += ["  " + "  ".join(map(str.rjust, x, widths)) for x in zip(*block, strict=True)]
        lines.append("")
    return lines


def _columns(
    table: MeasureTable, titles: Mapping[str, str], name: str, shown: Ints
) -> list[list[str]]:
    """Its means, and the exact ones if there are any."""
    title, means = titles[measure_and_group(name)[0]], table.course(name, "mean")[shown]
    change = float(np.nanmax(means) - np.nanmin(means)) if np.isfinite(means).any() else None
    margin = change / 100 if change and change > 1e-13 * np.nanmax(abs(means)) else None
    found = [(one_line(name, 30), means)]
    if np.isfinite(exact := table.course(name, "predicted_mean")[shown]).any():
        found.append(("exact", exact))
    return [[x, *(measure_text(y, title, margin) for y in values.tolist())] for x, values in found]

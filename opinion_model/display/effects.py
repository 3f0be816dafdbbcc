"""What a study has found, and that in sentences."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from opinion_model.basics.arrays import Floats
from opinion_model.basics.errors import counted
from opinion_model.core.measures import (
    BASELINE,
    BUILT_IN,
    MeasureTable,
    is_share,
    measure_and_group,
)
from opinion_model.display.measure_reports import measure_text, one_line

Row = dict[str, Any]
_FEWEST_RUNS = 10


class Check(NamedTuple):
    """Counts of exact effects."""

    judged: int
    inside: int  # their 95% interval
    refuted: int  # further off than chance explains


class Effect(NamedTuple):
    """Of one arm. The arrays are for the end, with an entry for each name."""

    table: MeasureTable
    worth: Floats  # unpaired runs that one pair replaces
    pairs: Floats  # in which the measure is defined
    differing: Floats
    widened: list[str]
    at_end: Check
    on_the_way: Check


class Mark(NamedTuple):
    """An event, for a reader."""

    at: int
    until: int | None
    text: str


class Point(NamedTuple):
    """Lists go by arm, the baseline first. It has no effect, so that list begins with the next."""

    cells: Row  # what is varied
    runs: int
    measures: list[MeasureTable]
    effects: list[MeasureTable]
    worth: list[list[float | None]]
    marks: list[list[Mark]]  # an arm's are only its own


@dataclass(eq=False, repr=False)
class StudyFindings:
    seed: int
    arms: list[str]  # the baseline first
    vary: dict[str, list[Any]]
    notes: list[str]
    verdict: str
    _heading: str
    _titles: dict[str, str]
    _steps: int | None  # if all runs take so many
    _described: dict[str, list[str]]  # what each arm does
    _varied_in: dict[str, str]  # for what is varied in only one arm: its name
    _points: list[Point]

    def _series(self) -> Iterator[tuple[Point, int]]:
        """Each point and arm, less those that only repeat an earlier one."""
        for arm, name in enumerate(self.arms[1:], 1):
            others = [x for x in self.vary if self._varied_in.get(x, name) != name]
            for point in self._points:
                if all(point.cells[x] == self._points[0].cells[x] for x in others):
                    yield point, arm

    def _cells_of(self, point: Point, arm: int) -> Row:
        """What is varied, and matters to that arm."""
        name = self.arms[arm]
        return {x: y for x, y in point.cells.items() if self._varied_in.get(x, name) == name}

    @property
    def _when(self) -> str:
        return "at the end" if self._steps is None else f"at step {self._steps:,}"


def verdict_on(effects: Sequence[Effect], runs: int, why_none: str | None) -> str:
    ends = Check._make(np.sum([x.at_end for x in effects], axis=0).tolist())
    way = Check._make(np.sum([x.on_the_way for x in effects], axis=0).tolist())
    if runs < _FEWEST_RUNS and why_none is None:
        return f"Too few runs to compare with the theory yet: that takes {_FEWEST_RUNS}."
    if not ends.judged + way.judged:
        if any(np.isfinite(x.table.figures["predicted"]).any() for x in effects):
            return "Simulation and theory agree: nothing changes, so the effect is exactly 0."
        only = "It is known only for measures that are linear or quadratic in the opinions."
        return f"There is no exact effect to compare with. {why_none or only}"
    parts = []
    if ends.judged == 1:
        parts.append(f"the exact effect is {'in' if ends.inside else 'out'}side its 95% interval")
    elif ends.judged:
        some = f"{ends.inside:,} of {ends.judged:,}"
        parts.append(f"{some} exact effects lie inside their 95% intervals")
    if way.judged:
        parts.append(f"at the steps on the way, {way.inside:,} of {way.judged:,} lie inside")
    if not all(np.isfinite(x.table.figures["predicted"]).any() for x in effects):
        parts.append("some arms have none")
    facts = "; ".join(parts)
    if ends.refuted + way.refuted:
        return f"Simulation and theory disagree by more than chance explains: {facts}."
    if ends.inside < ends.judged or way.inside < 0.9 * way.judged:
        alike = ["arms with one baseline"] if ends.judged > 1 else []
        alike += ["neighbouring steps"] if way.judged else []
        why = "About 1 in 20 misses" + f", and {' and '.join(alike)} miss together" * bool(alike)
        return f"Simulation and theory agree within chance: {facts}. {why}."
    return f"Simulation and theory agree: {facts}."


def effect_texts(end: Row, title: str) -> dict[str, str]:
    """To the decimals that its interval supports. Of a share, in percentage points."""
    scale = 100 if is_share(title) else 1
    known = {name: scale * x for name, x in end.items() if x is not None}
    margin = (known["high"] - known["low"]) / 2 if "low" in known else 0
    size = max((abs(x) for x in known.values()), default=0)
    least = margin if margin > 1e-12 * size else size / 100
    decimals = max(1 - math.floor(math.log10(least)), 0) if least else 0

    def text(value: float) -> str:
        return "0" if not value else f"{value:+z.{decimals}f}" if decimals < 9 else f"{value:+.2g}"

    return dict.fromkeys(end, "–") | {name: text(x) for name, x in known.items()}


def effect_sentence(what: str, end: Row, title: str, runs: int) -> str:
    """``what`` has this effect on the measure of that title."""
    texts, unit = effect_texts(end, title), " percentage points" if is_share(title) else ""
    measure = "the mean opinion" if title == BUILT_IN["mean_opinion"] else f"“{one_line(title)}”"
    pairs, exact = f"{counted(runs, 'pair')} of runs", ""
    if end["effect"] is None:
        return f"In {pairs}, {measure} was never defined at the end."
    if end["predicted"] is not None:
        exact = f" The exact effect is {texts['predicted']}."
    if end["low"] is not None and end["high"] - end["low"] < 1e-5 * abs(end["effect"]):
        texts = effect_texts({**end, "low": None, "high": None}, title)  # all within the tolerance
        end = {**end, "low": None}
    if end["low"] is None or end["low"] == end["high"]:
        change = f"differs by {texts['effect']}{unit}" if end["effect"] else "is the same"
        return f"{what}, {measure} {change} at the end, in all {pairs}.{exact}"
    found = f"{texts['effect']}{unit} (95%: {texts['low']} to {texts['high']}), in {pairs}"
    if end["low"] <= 0 <= end["high"]:
        return f"{what}, {measure} shows no clear change at the end: {found}.{exact}"
    return f"{what}, {measure} ends {'higher' if end['effect'] > 0 else 'lower'}: {found}.{exact}"


def worth_text(worth: float | None) -> str:
    return "–" if worth is None else f"{worth:,.0f}" if worth >= 9.95 else f"{worth:.1f}"


def _table_lines(study: StudyFindings, name: str) -> list[str]:
    title, first = study._titles[measure_and_group(name)[0]], study._points[0]
    varied, has_one_baseline = list(study.vary), study._varied_in.keys() == study.vary.keys()
    rows: list[Row] = []

    def mean(point: Point, arm: int) -> str:
        return measure_text(point.measures[arm].at_end(name)["mean"], title)

    if has_one_baseline and len({x.runs for x in study._points}) == 1:
        rows.append({"arm": BASELINE, "mean": mean(first, 0)})
    for point, arm in study._series():
        if name not in (table := point.effects[arm - 1]).names:
            continue
        texts = effect_texts(table.at_end(name), title)
        row = {"arm": one_line(study.arms[arm], 30), **study._cells_of(point, arm)}
        row |= {"mean": mean(point, arm), "effect": texts["effect"], "exact": texts["predicted"]}
        row["95% interval"] = "–" if texts["low"] == "–" else f"{texts['low']} to {texts['high']}"
        row["worth"] = worth_text(point.worth[arm - 1][table.names.index(name)])
        is_listed = bool(rows) and rows[0]["arm"] == BASELINE
        row |= {} if is_listed else {BASELINE: mean(point, 0)}
        rows.append(row | ({"runs": f"{point.runs:,}"} if not is_listed and varied else {}))
    wanted = ["arm", *varied, "runs", BASELINE, "mean", "effect", "95% interval", "exact", "worth"]
    wanted = [x for x in dict.fromkeys(wanted) if any(row.get(x, "–") != "–" for row in rows)]
    wanted += [] if "mean" in wanted else ["mean"]
    if len({x.runs for x in study._points}) == 1 and "runs" not in varied:
        wanted = [x for x in wanted if x != "runs"]
    columns = [[x, *(one_line(str(row.get(x, "")), 40) for row in rows)] for x in wanted]
    widths = [max(map(len, column)) for column in columns]
    lines = []
    for arm_cell, *cells in zip(*columns, strict=True):
        parts = [arm_cell.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]
        lines.append(("  " + "  ".join(parts)).rstrip())
    group = measure_and_group(name)[1]
    heading = one_line(title) + (f" in {one_line(group)}" if group else "") + f", {study._when}"
    return ["", heading + (" (effects in percentage points)" if is_share(title) else ""), *lines]


def describe_study(study: StudyFindings) -> str:
    runs = sorted({point.runs for point in study._points})
    each = counted(runs[0], "run") if len(runs) == 1 else f"{runs[0]:,} to {runs[-1]:,} runs"
    points = f" at each of {len(study._points):,} points" if len(study._points) > 1 else ""
    lines = [study._heading, f"{each} of each arm{points}, seed {study.seed}"]
    width = max(len(one_line(name, 30)) for name in study._described)
    for name, parts in study._described.items():
        for k, part in enumerate(parts):
            lines.append(f"  {'' if k else one_line(name, 30):<{width}}  {part}")
    for name in dict.fromkeys(x for point in study._points for x in point.measures[0].names):
        lines += _table_lines(study, name)
    return "\n".join([*lines, "", *study.notes, study.verdict])

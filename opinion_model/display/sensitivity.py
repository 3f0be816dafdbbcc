"""Which settings matter to each measure: the indices as rows, and in words."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from opinion_model.basics.arrays import Floats
from opinion_model.basics.errors import counted
from opinion_model.basics.numerals import as_cell
from opinion_model.core.measures import CHANCE, is_share, measure_and_group
from opinion_model.theory.sobol import Indices, Sobol

COLUMNS = ("measure", "setting", *Indices._fields)
MATTERS = 0.05  # the total index from which a setting is said to
_NARROW = 0.03  # an interval around that, which a larger sample need not settle
_WIDE = 0.25  # from this width on, a sentence gives the interval
_FEWEST_ROWS, _MOST_LOST = 32, 0.05
Row = dict[str, Any]


class Sensitivity(NamedTuple):
    """As the manifest keeps it. The last two go by measure."""

    rows: list[Row]
    verdicts: dict[str, str]
    levels: dict[str, list[float]]  # its mean and sd over the ranges

    @property
    def verdict(self) -> str:
        return "\n".join(f"{name}: {text}" for name, text in self.verdicts.items())

    def ranked(self, measure: str) -> list[Row]:
        """By their totals, with chance last."""
        rows = [row for row in self.rows if row["measure"] == measure]
        return sorted(rows, key=lambda row: (row["setting"] == CHANCE, -row["total"]))


def sensitivity_of(
    outcomes: Mapping[str, Floats], settings: Sequence[str], resolutions: Mapping[str, float]
) -> Sensitivity:
    """Each measure's ``outcomes`` are as `Sobol` takes them. Less than its resolution is noise."""
    found = Sensitivity([], {}, {})
    for name, all_rows in outcomes.items():
        is_whole = ~np.isnan(all_rows).any(axis=(1, 2))
        values, size = all_rows[is_whole], len(all_rows)
        if (lost := size - len(values)) > _MOST_LOST * size:
            found.verdicts[name] = (
                f"It is not defined (NaN) in {counted(int(np.isnan(all_rows).sum()), 'run')}, so "
                "it has no indices. Narrow the ranges, or let it give a number there."
            )
            continue
        ends = values[:, [0, -1]]
        found.levels[name] = [float(ends.mean()), float(ends.std())]
        noise = max(resolutions[name], 1e-13 * abs(values).max())
        if np.ptp(ends) <= noise:
            found.verdicts[name] = _on_stillness(values, noise)
            continue
        sobol = Sobol(values)
        rows = zip([*settings, CHANCE], *(x.tolist() for x in sobol.indices), strict=True)
        found.rows.extend(dict(zip(COLUMNS, (name, *row), strict=True)) for row in rows)
        found.verdicts[name] = str(_Verdict(sobol, settings, size))
        if lost:
            found.verdicts[name] += (
                f" {lost:,} of the sample's rows are left out, where it was not defined (NaN)."
            )
    return found


def _on_stillness(values: Floats, noise: float) -> str:
    if np.ptp(values) > noise:
        return "It varies too seldom for indices. Try a larger --sample, or other ranges."
    if np.ptp(values):
        return (
            f"It never varies by more than {np.ptp(values):.1g}, which is within rounding and the "
            "tolerance at which runs end. So it has no indices."
        )
    return f"It never varies: every run gave {values.flat[0]:z.6g}. So it has no indices."


def _joined(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _percent(share: float) -> str:
    return f"{min(max(share, 0), 1):.0%}"


class _Verdict:
    """Settings go by their place among the inputs, of which chance is the last."""

    def __init__(self, sobol: Sobol, settings: Sequence[str], size: int) -> None:
        self._sobol, self._settings, self._size = sobol, settings, size
        self._found = found = sobol.indices
        self._order = order = sorted(range(len(settings)), key=lambda k: -found.total[k])
        matter = [k for k in order if found.total_low[k] >= MATTERS]
        least, self._in_mean = sobol.without_chance
        is_lucky = ((least <= 0) | (self._in_mean < found.total / 2)) & (found.total[-1] >= MATTERS)
        self._movers = [k for k in matter if not is_lucky[k]]
        self._lucky = [k for k in matter if is_lucky[k]]
        self._idle = [k for k in order if found.total_high[k] < MATTERS]
        others = [k for k in order if k not in (*matter, *self._idle)]
        self._unsure = [k for k in others if found.total_high[k] - found.total_low[k] > _NARROW]
        self._slight = [k for k in others if k not in self._unsure]

    def _share(self, k: int) -> str:
        total, low, high = (x[k] for x in self._found[3:])
        is_wide = high - low > min(max(total, _WIDE / 2), _WIDE)
        return f"{_percent(low)} to {_percent(high)}" if is_wide else _percent(total)

    def _say(self, which: list[int], one: str, several: str, with_totals: bool = True) -> list[str]:
        names = [self._settings[k] for k in which]
        if with_totals:
            names = [f"{self._settings[k]} ({self._share(k)})" for k in which]
        return [f"{_joined(names)} {several if names[1:] else one}"] if which else []

    def _on_settings(self) -> list[str]:
        (first, *others), parts = self._order, []
        if first in self._movers and all(self._sobol.is_ahead(first, k) for k in others):
            verb = "matters most" if others else "matters"
            part = f"with a part in {self._share(first)} of the variance"
            parts = [f"{self._settings[first]} {verb}, {part}"]
            parts += self._say(self._movers[1:], "matters too", "matter too")
        elif self._movers:
            parts = self._say(self._movers, "matters", "matter, and none is clearly first")
        if self._lucky:
            most = _percent(self._in_mean[self._lucky].max() + 0.005)
            how = "to single runs, but may hardly move the mean of many (at most "
            how += f"{most} of the variance{' each' if self._lucky[1:] else ''})"
            parts += self._say(self._lucky, f"matters {how}", f"matter {how}")
        parts += self._say(self._slight, "matters a little", "matter a little")
        under = f"not matter (under {MATTERS:.0%})"
        return parts + self._say(self._idle, f"does {under}", f"do {under}", with_totals=False)

    def __str__(self) -> str:
        size, larger = f"N = {self._size:,}", f"try --sample {max(4 * self._size, 256)}"
        if self._size < _FEWEST_ROWS:
            return f"{size} is too small to tell anything: {larger}."
        sentences = [f"Over these ranges, {'; '.join(x)}." for x in [self._on_settings()] if x]
        part = f"has a part in {self._share(-1)} of the variance."
        if self._found.total_low[-1] > 0.5 and not self._movers:
            sentences.insert(0, f"It is mostly chance, which {part}")
        else:
            sentences.append(
                f"Chance {part}" if self._found.total[-1] else "Chance changed nothing."
            )
        unsure = "".join(self._say(self._unsure, "matters", "matter", with_totals=False))
        enough = f"not enough to tell whether {unsure}: {larger}" if unsure else "enough to tell"
        return " ".join([*sentences, f"{size} was {enough}."])


def range_text(written: Any) -> str:
    if isinstance(written, str):
        return " to ".join(x.removesuffix(".0") for x in written.split(":"))
    texts = [str(as_cell(x)) for x in written]
    return ", ".join(texts if len(texts) <= 6 else [*texts[:2], "…", texts[-1]])


def level_text(sensitivity: Sensitivity, name: str, title: str) -> str:
    if name not in sensitivity.levels:
        return ""
    mean, sd = sensitivity.levels[name]
    if is_share(title):
        return f"mean {100 * mean:.3g}%"
    digits = 3 + max(0, int(np.log10(abs(mean) / sd))) if mean and sd else 6
    return f"mean {mean:z.{min(digits, 12)}g}, sd {sd:.3g}"


def describe_sensitivity(
    sensitivity: Sensitivity, ranges: Mapping[str, Any], titles: Mapping[str, str]
) -> list[str]:
    lines = []
    for name, verdict in sensitivity.verdicts.items():
        title = titles[measure_and_group(name)[0]]
        level = level_text(sensitivity, name, title)
        heading = name if title == name else f"{name} ({title})"
        lines += ["", f"{heading}: {level}" if level else heading]
        table = [["setting", "over", "alone (first order)", "with the others (total)"]]
        for row in sensitivity.ranked(name):
            cells = [
                f"{row[x]:z5.2f} ({row[f'{x}_low']:z.2f} to {row[f'{x}_high']:z.2f})"
                for x in ("first", "total")
            ]
            table.append([row["setting"], range_text(ranges.get(row["setting"], [])), *cells])
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        if table[1:]:
            lines += ["  " + "   ".join(map(str.ljust, row, widths)).rstrip() for row in table]
        lines.append(f"  {verdict}")
    if sensitivity.rows:
        lines += ["", "Each index is a share of the measure's variance, with its 95% interval."]
    return lines

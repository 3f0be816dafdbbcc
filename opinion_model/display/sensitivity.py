"""Which settings matter to each measure: the indices as rows, and in words."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from opinion_model.basics.arrays import Floats
from opinion_model.basics.errors import counted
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
        found.verdicts[name] = _verdict(sobol, settings, size)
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


def _verdict(sobol: Sobol, settings: Sequence[str], size: int) -> str:
    found, larger = sobol.indices, f"try --sample {max(4 * size, 256)}"
    if size < _FEWEST_ROWS:
        return f"N = {size:,} is too small to tell anything: {larger}."
    order = sorted(range(len(settings)), key=lambda k: -found.total[k])
    matter = [k for k in order if found.total_low[k] >= MATTERS]
    idle = [k for k in order if found.total_high[k] < MATTERS]
    others = [k for k in order if k not in (*matter, *idle)]
    unsure = [k for k in others if found.total_high[k] - found.total_low[k] > _NARROW]
    slight = [k for k in others if k not in unsure]
    level = [k for k in order[1:] if not sobol.is_ahead(order[0], k)]

    def share(k: int) -> str:
        low, high = found.total_low[k], found.total_high[k]
        return (
            f"{_percent(low)} to {_percent(high)}"
            if high - low > _WIDE
            else _percent(found.total[k])
        )

    def say(which: list[int], one: str, several: str, with_totals: bool = True) -> list[str]:
        names = [settings[k] + f" ({share(k)})" * with_totals for k in which]
        return [f"{_joined(names)} {several if names[1:] else one}"] if which else []

    parts = []
    if matter[:1] == order[:1] and not level:
        verb = "matters most" if order[1:] else "matters"
        parts = [
            f"{settings[order[0]]} {verb}, with a part in {share(order[0])} of the variance",
            *say(matter[1:], "matters too", "matter too"),
        ]
    elif matter:
        parts = say(matter, "matters", "matter, and none is clearly first")
    parts += say(slight, "matters a little", "matter a little")
    under = f"not matter (under {MATTERS:.0%})"
    parts += say(idle, f"does {under}", f"do {under}", with_totals=False)
    sentences = [f"Over these ranges, {'; '.join(parts)}."] if parts else []
    least, most = sobol.without_chance
    lucky = [k for k in matter if most[k] < found.total[k] / (1 if least[k] <= 0 else 2)]
    chance = f"Chance has a part in {share(-1)}" + " of the variance" * (not parts)
    for acts in say(lucky, "may act", "may act", with_totals=False):
        chance += (
            f"; {acts} mostly through it, since by moving the mean of many runs "
            f"{'each' if lucky[1:] else 'it'} makes at most {_percent(most[lucky].max() + 0.005)}"
        )
    sentences.append(f"{chance}." if found.total[-1] else "Chance changed nothing.")
    open_ = "".join(say(unsure, "matters", "matter", with_totals=False))
    enough = f"not enough to tell whether {open_}: {larger}" if open_ else "enough to tell"
    return " ".join([*sentences, f"N = {size:,} was {enough}."])


def range_text(written: Any) -> str:
    if isinstance(written, str):
        return " to ".join(x.removesuffix(".0") for x in written.split(":"))
    texts = ["+".join(map(str, x)) if isinstance(x, list) else str(x) for x in written]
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
        lines += ["", name + f" ({title})" * (title != name) + f": {level}" * bool(level)]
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

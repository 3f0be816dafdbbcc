"""The reveal's four slides: each is a sentence and one chart, with a panel for each shape."""

from itertools import combinations, count
from statistics import fmean, median

from opinion_model.basics.errors import counted
from opinion_model.classroom.answers import number_text
from opinion_model.classroom.experiment import FORECAST, PATHS, TRUTH, VERDICT, Experiment
from opinion_model.classroom.fits import Fits
from opinion_model.classroom.odd import usual_range
from opinion_model.classroom.reveal import View, rough
from opinion_model.classroom.verdict import compared, ends_of, misses_of, verdict


class Slides:
    def __init__(self, experiment: Experiment, groups: list[View]) -> None:
        self._question, self._rounds = experiment.question, experiment.plan.rounds
        self._groups, self._usual = compared(groups), usual_range(experiment)
        self._dropped = len(groups) - len(self._groups)
        self._ends = [ends for group in self._groups for ends in ends_of(group)]
        self._shapes: dict[str, list[View]] = {}
        for group in self._groups:
            self._shapes.setdefault(group["shape"], []).append(group)

    def at(self, step: int, fits: Fits | None) -> View:
        if not self._ends:
            return {"lines": ["Nobody answered both the first round and the last."]}
        if step == FORECAST:
            slide = self._forecast(fits)
        else:
            slide = {PATHS: self._paths, TRUTH: self._truth, VERDICT: self._verdict}[step]()
        if self._dropped:
            verb = "is" if self._dropped == 1 else "are"
            dropped = counted(self._dropped, "group")
            slide["note"] = f"{dropped} with too few answers {verb} not shown."
        return slide

    def _amount(self, value: float) -> str:
        return f"{rough(value, self._question)} {self._question.unit}".strip()

    def _is_usual(self, value: float) -> bool:
        return self._usual[0] <= value <= self._usual[1]

    def _steady(self) -> list[View]:
        """The groups without an odd answer."""
        return [group for group in self._groups if all(map(self._is_usual, _answers(group)))]

    def _without_odd(self, group: View) -> View:
        paths = [
            path for path in group["paths"] if all(x is None or self._is_usual(x) for x in path)
        ]
        return group | {"paths": paths}

    def _label(self, shape: str) -> str:
        groups = self._shapes[shape]
        people = sum(len(ends_of(group)) for group in groups)
        several = f"{len(groups)} groups, " if len(groups) > 1 else ""
        return f"{shape}: {several}{people} of you"

    def _paths_chart(self, truth: float | None) -> View:
        answers = [x for group in self._groups for x in _answers(group)]
        shown = list(filter(self._is_usual, answers)) or answers
        shown += [] if truth is None else [truth]
        panels = [
            {
                "label": self._label(shape),
                "paths": [x for group in groups for x in group["paths"]],
                "hubs": [x["paths"][x["hub"]] for x in groups if x["hub"] is not None],
            }
            for shape, groups in self._shapes.items()
        ]
        span = [min(shown), max(shown)]
        return {"chart": "paths", "panels": panels, "span": span, "truth": truth}

    def _paths(self) -> View:
        pairs = [pair for group in self._groups for pair in combinations(ends_of(group), 2)]
        line = "Nobody had anybody to talk to."
        if pairs:
            first, last = (median(abs(a[k] - b[k]) for a, b in pairs) for k in (0, 1))
            line = (
                f"Two answers in a group were typically {self._amount(first)} apart at first, and "
                f"{self._amount(last)} apart at the end."
            )
        return self._paths_chart(None) | {"lines": [line]}

    def _truth(self) -> View:
        truth = self._question.truth
        if truth is None:
            first, last = (self._amount(median(x)) for x in zip(*self._ends, strict=True))
            line = f"No truth is known, but your middle answer went from {first} to {last}."
        else:
            closer = sum(abs(last - truth) < abs(first - truth) for first, last in self._ends)
            exactly = f"{number_text(truth)} {self._question.unit}".strip()
            line = (
                f"The truth is {exactly}, and {closer} of the {len(self._ends)} of you ended "
                "closer to it than you began."
            )
        return self._paths_chart(truth) | {"lines": [line]}

    def _forecast(self, fits: Fits | None) -> View:
        if fits is None:
            return {"lines": ["Working out the forecast…"]}
        found = {x["name"]: fits.forecasts.get((x["name"], self._rounds)) for x in self._groups}
        rows = {name: row for name, row in found.items() if row and row["observed"] is not None}
        if fits.failed:
            return {"lines": ["The forecast could not be made. The terminal says why."]}
        if not rows:
            return {"lines": ["Too few answers changed for the model to make a forecast."]}
        steady = {group["name"] for group in self._steady()}
        bars = {name: self._bar(row, name in steady) for name, row in rows.items()}
        judged = [bar for bar in bars.values() if bar["judged"]]
        shown = [bar[key] for bar in judged for key in ("low", "high", "observed")]
        shown += filter(self._is_usual, (bar["observed"] for bar in bars.values()))
        if not judged:
            shown += self._paths_chart(None)["span"]
        panels = [
            {
                "label": self._label(shape),
                "bars": [bars[x["name"]] for x in groups if x["name"] in bars],
            }
            for shape, groups in self._shapes.items()
        ]
        span, lines = [min(shown), max(shown)], [self._forecast_line(judged)] if judged else []
        if swamped := len(bars) - len(judged):
            verb = "is" if swamped == 1 else "are"
            lines.append(f"{counted(swamped, 'group')} with odd answers {verb} not judged.")
        return {"chart": "forecast", "panels": panels, "span": span, "lines": lines}

    def _bar(self, row: View, judged: bool) -> View:
        """An odd answer widens a forecast until it can hardly miss, so that one is not judged."""
        question, observed = self._question, row["observed"]
        low, high = question.clipped(row["low"]), question.clipped(row["high"])
        slack = 1e-9 * (question.high - question.low)
        return {
            "low": low,
            "high": high,
            "observed": observed,
            "text": rough(observed, question),
            "inside": bool(low - slack <= observed <= high + slack),
            "judged": judged,
        }

    def _forecast_line(self, bars: list[View]) -> str:
        if len(self._groups) > 1:
            inside = sum(bar["inside"] for bar in bars)
            return f"{inside} of {counted(len(bars), 'group')} ended inside the model's forecast."
        (bar,) = bars
        values = [bar[key] for key in ("observed", "low", "high")]
        texts = [rough(x, self._question) for x in values]
        for digits in count():  # "169 is outside 156 to 169" would read as a mistake
            if bar["inside"] or texts[0] not in texts[1:] or digits > 12:
                break
            texts = [number_text(round(x, digits)) for x in values]
        return (
            f"Your average ended at {f'{texts[0]} {self._question.unit}'.strip()}, "
            f"{'inside' if bar['inside'] else 'outside'} the forecast of {texts[1]} to {texts[2]}."
        )

    def _verdict(self) -> View:
        truth = self._question.truth
        misses, panels = misses_of(self._groups, truth), []
        usual = self._steady() or list(map(self._without_odd, self._groups))
        scaling = misses_of(usual, truth) or misses
        shown = [x for each in scaling.values() for pair in each for x in pair]
        for shape, each in misses.items():
            means = [fmean(x) for x in zip(*each, strict=True)]
            texts = [rough(x, self._question) for x in means]
            label = self._label(shape)
            panels.append({"label": label, "groups": each, "means": means, "texts": texts})
        return {
            "chart": "spreads" if truth is None else "misses",
            "panels": panels,
            "span": [0, max(shown)],
            "lines": verdict(misses, self._question),
        }


def _answers(group: View) -> list[float]:
    return [x for path in group["paths"] for x in path if x is not None]

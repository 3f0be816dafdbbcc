"""Measures summed up as runs come in."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import stdtrit

from opinion_model.basics.arrays import Floats
from opinion_model.core.courses import CourseTally, lengthened
from opinion_model.core.measures import FIGURES, MeasureTable, is_share, measure_and_group
from opinion_model.core.runs import Chunk, measured
from opinion_model.core.tally import SpreadTally
from opinion_model.theory.margins import score_margin

_NAMED = 5


class MeasureSummary:
    """Every run counts, converged or not, wherever a measure is defined in it."""

    def __init__(self) -> None:
        self.runs = self.first_run = self._longest = 0
        self.ends: dict[str, SpreadTally] = {}
        self.ranges: dict[str, tuple[float, float]] = {}
        self.undefined: dict[str, list[int]] = {}  # the first few such runs
        self._course = CourseTally()

    def add(self, chunk: Chunk) -> None:
        if "measured" not in chunk:
            return
        for name, values in measured(chunk).items():
            is_undefined = np.isnan(values)
            defined = values[~is_undefined]
            self.ends.setdefault(name, SpreadTally()).add(defined)
            lowest, highest = self.ranges.get(name, (np.inf, -np.inf))
            self.ranges[name] = defined.min(initial=lowest), defined.max(initial=highest)
            if is_undefined.any():
                runs = (self.first_run + self.runs + np.flatnonzero(is_undefined)[:_NAMED]).tolist()
                self.undefined[name] = [*self.undefined.get(name, ()), *runs][:_NAMED]
        self.runs += len(chunk["measured"])
        self._longest = max(self._longest, int(chunk["steps"].max()))
        if "courses" in chunk:
            self._course.add(chunk["course_sizes"], chunk["courses"])

    @property
    def have_differed(self) -> bool:
        return any(lowest < highest for lowest, highest in self.ranges.values())

    def is_lopsided(self, name: str) -> bool:
        """Whether Student's interval is in doubt: by Cochran's rule, if the skew is clear."""
        tally = self.ends[name]
        return tally.shape is not None and tally.shape[0] ** 2 > max(
            tally.count / 25, 36 / tally.count
        )

    def cautious_margin(self, name: str) -> float | None:
        """It allows for rare outcomes as far apart as any that were seen."""
        tally, (lowest, highest) = self.ends[name], self.ranges[name]
        if tally.mean is None or tally.margin is None or tally.looks_normal:
            return tally.margin
        reach = max(highest - tally.mean, tally.mean - lowest, 0)
        return score_margin(tally.margin, reach, tally.count, 0.05)

    def table(
        self, titles: Mapping[str, str], every: int | None = None, last: int = 0
    ) -> MeasureTable:
        """Without the theory, and at least to step ``last``. A share's interval ends at 0 and 1."""
        names, tallies = list(self.ends), self.ends.values()
        steps = np.arange(0, max(self._longest, last) + 1, every) if every else np.zeros(0, int)
        ends = np.array([(x.count, x.mean, x.sd) for x in tallies], float).reshape(-1, 3)
        runs, means, sds = (np.tile(figure, (len(steps) + 1, 1)) for figure in ends.T)
        if before_end := int((steps < self._longest).sum()):
            count, mean, squares = lengthened(self._course.total(), before_end)[:, :before_end]
            runs[:before_end], means[:before_end] = count, np.where(count > 0, mean, np.nan)
            sds[:before_end] = np.sqrt(squares / np.where(count > 1, count - 1, np.nan))
        margins, unknown = _margins(runs, sds), np.full(runs.shape, np.nan)
        are_shares = np.array([is_share(titles[measure_and_group(x)[0]]) for x in names], bool)
        are_bounded = are_shares & (means >= 0) & (means <= 1)
        low, high = (
            np.where(are_bounded, x.clip(0, 1), x) for x in (means - margins, means + margins)
        )
        figures: Sequence[Floats] = runs, means, sds, low, high, unknown, unknown
        return MeasureTable(names, steps, dict(zip(FIGURES, figures, strict=True)))


def _margins(runs: Floats, sds: Floats) -> Floats:
    """Student's, at 95%."""
    counts, places = np.unique(np.maximum(runs, 2).ravel(), return_inverse=True)
    return (stdtrit(counts - 1, 0.975) / np.sqrt(counts))[places].reshape(runs.shape) * sds

"""What figures and sentences are made from."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from opinion_model.core.discrete import period_of
from opinion_model.core.ending import can_differ, is_deterministic
from opinion_model.core.runs import Frame, Runs
from opinion_model.core.tally import SpreadTally
from opinion_model.theory.margins import Possible
from opinion_model.theory.prediction import Prediction

Row = dict[str, Any]
# Of each point's mean or else its time average, at 95%. A pair means below and above.
Margins = list[float | list[float] | None]
LEFT_RANGE = "Opinions left their starting range, so polarisation may pass 1."
ONLY_BY_CHANCE = "Further runs can differ only if the class or the links leave something to chance."


class Findings(Runs, ABC):
    """Runs beside their prediction."""

    precision: float | None  # that was asked for
    own_rule: str | None  # who followed a user's agent class
    remarks: list[str]  # on the class's dials, and on how its runs ended
    _fresh_hint = ""  # on what --fresh would draw anew

    @property
    @abstractmethod
    def prediction(self) -> Prediction: ...

    @abstractmethod
    def frames(self, run: int, every: int) -> Iterator[Frame]:
        """Makes that run again."""

    @property
    def _possible(self) -> Possible:
        return Possible.of(self.prediction, self.ending).seeing(self.arrays)

    @property
    def _counted(self) -> SpreadTally:
        return SpreadTally(self.values[self.ending.counted(self.converged)])

    @property
    def _are_identical(self) -> bool:
        """Whether the runs must have one value or, of a class, had one value and length."""
        if not self.own_rule:
            return self.runs > 1 and not can_differ(self.scenario, self.ending)
        is_one = np.ptp(self.values) == 0 and np.ptp(self.steps) == 0
        return bool(self.runs > 1 and is_one)

    @property
    def interval(self) -> tuple[float, float] | None:
        """The 95% confidence interval of the mean, which allows for outcomes too rare to see."""
        return self._possible.interval(self._counted)

    @cached_property
    def period(self) -> int | None:
        """The length of the cycle that every run falls into, where nothing is left to chance."""
        if self.own_rule or not (self.fluctuating.any() and is_deterministic(self.scenario)):
            return None
        return period_of(self.frames(0, 1))


class SweepFindings:
    """``rows`` holds a dict for each point of the grid ``vary``, as in summary.csv."""

    def __init__(
        self,
        seed: int,
        vary: dict[str, list[Any]],
        rows: list[Row],
        notes: list[str],
        margins: Margins | None,
        own_rule: str | None = None,
    ) -> None:
        self.seed, self.vary, self.rows, self.notes = seed, vary, rows, notes
        self._margins, self.own_rule = margins, own_rule


def margins_of(sweep: SweepFindings) -> Margins | None:
    """None for a folder that was saved without them."""
    return sweep._margins

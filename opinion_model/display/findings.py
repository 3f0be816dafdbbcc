"""What figures and sentences are made from."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from opinion_model.core.discrete import period_of
from opinion_model.core.ending import is_deterministic
from opinion_model.core.runs import Frame, Runs
from opinion_model.core.tally import SpreadTally
from opinion_model.theory.margins import Possible
from opinion_model.theory.prediction import Prediction

Row = dict[str, Any]
Margins = list[float | None]  # of each point's mean, at 95%


class Findings(Runs, ABC):
    """Runs beside their prediction."""

    precision: float | None  # that was asked for
    own_rule: str | None  # who followed a user's agent class
    remarks: list[str]  # on the class's dials, and on how its runs ended

    @property
    @abstractmethod
    def prediction(self) -> Prediction: ...

    @abstractmethod
    def frames(self, run: int, every: int) -> Iterator[Frame]:
        """Makes that run again."""

    @property
    def interval(self) -> tuple[float, float] | None:
        """The 95% confidence interval of the mean, which allows for outcomes too rare to see."""
        margin = Possible.of(self.prediction, self.ending).margin(
            SpreadTally(self.values[self.ending.counted(self.converged)])
        )
        if self.mean is None or margin is None:
            return None
        return self.mean - margin, self.mean + margin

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

"""What figures and sentences are made from."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from opinion_model.core.discrete import period_of
from opinion_model.core.ending import is_deterministic
from opinion_model.core.runs import Frame, Runs
from opinion_model.theory.prediction import Prediction

Row = dict[str, Any]


class Findings(Runs, ABC):
    """Runs beside their prediction."""

    precision: float | None  # that was asked for
    own_rule: str | None  # who followed a user's agent class

    @property
    @abstractmethod
    def prediction(self) -> Prediction: ...

    @abstractmethod
    def frames(self, run: int, every: int) -> Iterator[Frame]:
        """Makes that run again."""

    @cached_property
    def period(self) -> int | None:
        """The length of the cycle that every run falls into, where nothing is left to chance."""
        if self.own_rule or not (self.fluctuating.any() and is_deterministic(self.scenario)):
            return None
        return period_of(self.frames(0, 1))


class SweepFindings:
    """``rows`` holds a dict for each point of the grid ``vary``, as in summary.csv."""

    def __init__(
        self, seed: int, vary: dict[str, list[Any]], rows: list[Row], notes: list[str]
    ) -> None:
        self.seed, self.vary, self.rows, self.notes = seed, vary, rows, notes

"""What figures and sentences are made from."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

from opinion_model.core.runs import Frame, Runs
from opinion_model.theory.prediction import Prediction

Row = dict[str, Any]


class Findings(Runs, ABC):
    """Runs beside their prediction."""

    precision: float | None  # that was asked for

    @property
    @abstractmethod
    def prediction(self) -> Prediction: ...

    @abstractmethod
    def frames(self, run: int, every: int) -> Iterator[Frame]:
        """Makes that run again."""


class SweepFindings:
    """``rows`` holds a dict for each point of the grid ``vary``, as in summary.csv."""

    def __init__(
        self, seed: int, vary: dict[str, list[Any]], rows: list[Row], notes: list[str]
    ) -> None:
        self.seed, self.vary, self.rows, self.notes = seed, vary, rows, notes

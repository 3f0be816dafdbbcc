"""The mean and covariance of the starting opinions, over runs."""

from typing import NamedTuple

from opinion_model.core.fresh import DRAWN, drawn_afresh
from opinion_model.core.scenario import Scenario


class Starts(NamedTuple):
    """Cov x(0) = ``own`` (I − 11ᵀ/n) + ``shared`` 11ᵀ. Both are 0 unless the opinions are fresh.

    A run's plain average has the variance ``shared``. It shifts all opinions at all steps alike and
    is uncorrelated with the rest, so the theory leaves it out and adds it last.
    """

    mean: float  # of a run's plain average
    within: float  # the expected plain variance of a run's starting opinions
    own: float = 0.0
    shared: float = 0.0

    @staticmethod
    def of(scenario: Scenario) -> "Starts":
        size, lowest = scenario.agents, float(scenario.opinions.min())
        if pattern := drawn_afresh(scenario):
            mean, variance = DRAWN[pattern]
            return Starts(mean, variance * (size - 1) / size, variance, variance / size)
        offsets = scenario.opinions - lowest
        mean, within = lowest + float(offsets.mean()), float(offsets.var())
        return Starts(mean, within, scenario.has_fresh_opinions * within * size / max(size - 1, 1))

    @property
    def variance(self) -> float:
        """Of one fresh opinion."""
        return self.within + self.shared

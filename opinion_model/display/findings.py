"""What figures and sentences are made from."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from opinion_model.basics.arrays import Flags, Floats, Ints
from opinion_model.core.clusters import Cluster, large_clusters
from opinion_model.core.discrete import few_opinions, period_of
from opinion_model.core.ending import Ending, Habits, is_deterministic
from opinion_model.core.measures import MeasureTable
from opinion_model.core.runs import Chunk, Frame
from opinion_model.core.scenario import Scenario
from opinion_model.core.tally import Tally
from opinion_model.display.sensitivity import Sensitivity
from opinion_model.display.summary import Summary
from opinion_model.display.wording import has_labels
from opinion_model.theory.margins import ValueLimits
from opinion_model.theory.offer import Theory
from opinion_model.theory.prediction import Prediction

Row = dict[str, Any]
# Of each point's mean or else its time average, at 95%. A pair means below and above.
Margins = list[float | list[float] | None]
LEFT_RANGE = "Opinions left their starting range, so polarisation may pass 1."
ONLY_BY_CHANCE = "Further runs can differ only if the class or the links leave something to chance."
# A sweep saves its notes as text. Those on the value are known again by these parts.
LEFT_OUT = "mean and sd leave them out, and time_average covers those that kept fluctuating."
NO_INTERVAL = "so no interval is given."
WIDENED = "the intervals of mean and sd are widened for outcomes not yet seen."


def for_figure(notes: Sequence[str]) -> list[str]:
    """Less those on the input files, so that a folder gives the same figure without them."""
    return [note for note in notes if not note.startswith(("The column ", "The value set for "))]


class Findings(ABC):
    """Runs beside their prediction."""

    precision: float | None  # that was asked for
    remarks: list[str]  # on dials, and on how the runs ended
    _who_follows: list[str]  # unless all keep the rule
    _fresh_hint = ""  # on what --fresh would draw anew
    _titles: dict[str, str]  # of the measures, in order
    _asked: Sequence[str] = ()  # those that did not just come with the dynamics
    _split: str | None = None

    def __init__(self, scenario: Scenario, ending: Ending, seed: int, arrays: Chunk) -> None:
        if "cluster_sizes" in arrays:  # release 1.1.0 did not keep them
            large = large_clusters(arrays["clusters"], arrays["cluster_sizes"], scenario.agents)
            arrays = {**arrays, "large_clusters": large}
        self.scenario, self.ending, self.seed, self.arrays = scenario, ending, seed, arrays
        self.values: Floats = arrays["values"]
        self.steps: Ints = arrays["steps"]
        self.converged: Flags = arrays["converged"]
        self.fluctuating: Flags = ~self.converged & ending.may_fluctuate
        self.polarisation: Floats | None = arrays.get("polarisation")
        self.runs = len(self.values)
        # The first figures of the `Summary`, whose others take longer than some runs do.
        counted = Tally(self.values[ending.counted(self.converged)])
        self.mean, self.sd = counted.mean, counted.sd

    @property
    @abstractmethod
    def prediction(self) -> Prediction: ...

    @abstractmethod
    def frames(self, run: int, every: int) -> Iterator[Frame]:
        """Makes that run again."""

    @property
    @abstractmethod
    def _table(self) -> MeasureTable:
        """With the theory."""

    @property
    @abstractmethod
    def _plain_table(self) -> MeasureTable:
        """Perhaps without."""

    @cached_property
    @abstractmethod
    def _theory(self) -> Theory: ...

    @abstractmethod
    def _course_of(self, run: int) -> tuple[Ints, dict[str, Floats]]:
        """Some steps of that run, and there those measures that can be taken again."""

    @property
    def _is_led_by_measures(self) -> bool:
        """A rule's value and theory come first."""
        return bool(self._titles) and not self.ending.habits.foreseeable

    @property
    def _value_says_nothing(self) -> bool:
        """Opinions are only labels, or stay put, or end alike in runs that measures tell apart."""
        if not self._is_led_by_measures:
            return False
        is_idle = self._summary.is_identical and self._summary.measures.have_differed
        if (ends := self.arrays.get("agent_means")) is not None:
            is_idle |= not (abs(ends - self.scenario.opinions) > 1e-12 * self.scenario.spread).any()
        return has_labels(self.scenario) or (is_idle and not np.ptp(self.arrays["polarisation"]))

    @property
    def _shows_clusters(self) -> bool:
        """They are counted for every class, but say less than its theory does."""
        is_class = not (self.ending.habits.foreseeable or self.scenario.has_hostile_ties)
        is_predicted = is_class and self.prediction.average_opinion is not None
        return "clusters" in self.arrays and not is_predicted

    def _limits(self) -> ValueLimits:
        return ValueLimits.of(self.prediction, self.ending)

    @cached_property
    def _summary(self) -> Summary:
        summary = Summary(self.scenario, self.ending, self._limits, self._asked)
        summary.add(self.arrays, self.ending)
        return summary

    @property
    def _few_opinions(self) -> Floats | None:
        return few_opinions(self.scenario) if self.ending.habits.foreseeable else None

    @property
    def interval(self) -> tuple[float, float] | None:
        """The 95% confidence interval of the mean, which allows for outcomes too rare to see."""
        return self._summary.limits.interval(self._summary.values)

    @property
    def time_average(self) -> dict[str, Any] | None:
        """For the runs that keep fluctuating: the steps averaged, and the values' mean and sd."""
        if (tally := self._summary.others.get("time_average")) is None:
            return None
        span = {"burn_in": self.ending.burn_in, "steps": self.ending.averaged_steps}
        return {**span, "mean": tally.mean, "sd": tally.sd}

    @cached_property
    def period(self) -> int | None:
        """The length of the cycle that every run falls into, where nothing is left to chance."""
        if self.fluctuating.any() and is_deterministic(self.scenario, self.ending):
            return period_of(self.frames(0, 1))
        return None

    def _by_id(self, name: str) -> dict[str, float | None] | None:
        if name not in self.arrays:
            return None
        pairs = zip(self.scenario.ids, self.arrays[name].tolist(), strict=True)
        return {agent: None if math.isnan(value) else value for agent, value in pairs}

    @property
    def agent_means(self) -> dict[str, float | None] | None:
        """Without consensus: where each agent ended, on average over runs (and over time).

        Runs from which it has been removed are left out. If that is all, it has None.
        """
        return self._by_id("agent_means")

    @property
    def agent_variances(self) -> dict[str, float | None] | None:
        return self._by_id("agent_variances")

    def _each_clusters(self) -> Iterator[list[Cluster]]:
        start, arrays = 0, self.arrays
        for count in arrays["clusters"].tolist():
            span, start = slice(start, start + count), start + count
            positions, sizes = arrays["cluster_positions"][span], arrays["cluster_sizes"][span]
            yield list(map(Cluster, positions.tolist(), sizes.tolist()))

    @cached_property
    def clusters(self) -> list[list[Cluster]] | None:
        """Under bounded confidence: each run's (position, size) pairs, lowest first."""
        return list(self._each_clusters()) if "clusters" in self.arrays else None

    def cluster_summary(self) -> dict[str, Any] | None:
        if self.polarisation is None:
            return None
        counts, runs = np.unique(self.arrays["clusters"], return_counts=True)
        large, large_runs = np.unique(self.arrays["large_clusters"], return_counts=True)
        first = next(self._each_clusters())
        return {
            "mean_count": float(self.arrays["clusters"].mean()),
            "runs_by_count": dict(zip(map(str, counts), runs.tolist(), strict=True)),
            "first_run": [cluster._asdict() for cluster in first],
            "mean_large_count": float(self.arrays["large_clusters"].mean()),
            "runs_by_large_count": dict(zip(map(str, large), large_runs.tolist(), strict=True)),
        }


@dataclass(eq=False, repr=False)
class SweepFindings:
    seed: int
    vary: dict[str, list[Any]]
    rows: list[Row]  # one for each point, as in summary.csv
    notes: list[str]
    _margins: Margins | None  # None for a folder that was saved without them
    _habits: Habits
    _titles: dict[str, str] = field(default_factory=dict)  # of the measures, in order
    _read_tables: Callable[[], list[MeasureTable]] = list
    _is_grid: bool = True  # otherwise ``vary`` has an entry for each point
    _ranges: dict[str, Any] = field(default_factory=dict)  # of a sample
    _sensitivity: Sensitivity | None = None

    @property
    def _shows_value(self) -> bool:
        """Beside measures, only where it has a theory."""
        if self._sensitivity is not None:
            return False
        return not self._titles or any(row["predicted_mean"] is not None for row in self.rows)

    @property
    def _shown_notes(self) -> list[str]:
        """Less those on figures that are not shown."""
        if self._shows_value:
            return self.notes
        idle = [LEFT_OUT, NO_INTERVAL, WIDENED]
        if "polarisation" not in self._titles:
            idle.append(LEFT_RANGE)
        return [note for note in self.notes if not any(part in note for part in idle)]

    @cached_property
    def _tables(self) -> list[MeasureTable]:
        """One for each point, if anything was measured."""
        return self._read_tables()

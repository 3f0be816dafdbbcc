"""The links of a run, by number."""

from typing import NamedTuple

import numpy as np

from opinion_model.basics.arrays import Flags, Floats, Ints
from opinion_model.core.scenario import LINK_ARRAYS, Scenario


class Links(NamedTuple):
    """The scenario's, then all that events may add, then any that agents have added."""

    speakers: Ints
    listeners: Ints
    probability: Floats
    weight: Floats
    sign: Floats
    held: Ints  # the numbers of those in the agents' lists, agent after agent
    untied: Ints  # the numbers of those that wait to serve for another tie

    @staticmethod
    def of(scenario: Scenario) -> "Links":
        arrays = [getattr(scenario, name) for name in LINK_ARRAYS]
        return Links._make([*arrays, np.arange(scenario.links), np.zeros(0, int)])

    @property
    def is_held(self) -> Flags:
        return np.bincount(self.held, minlength=len(self.speakers)) > 0

    @property
    def is_audible(self) -> Flags:
        return self.is_held & (self.probability > 0) & (self.weight != 0)

    @property
    def audible(self) -> Ints:
        """The numbers of those that can be heard, in the agents' order."""
        return self.held[self.is_audible[self.held]]

    def equal(self, other: "Links") -> bool:
        pairs = zip(self, other, strict=True)
        return self is other or all(x is y or np.array_equal(x, y) for x, y in pairs)

    def keys(self, numbers: Ints | slice = slice(None)) -> Ints:
        """They sort links by listener, then speaker."""
        return self.listeners[numbers].astype(np.int64) << 31 | self.speakers[numbers]

    @property
    def tangles(self) -> int:
        """Of those that can be heard, how many repeat another or lead back to their listener."""
        ends = np.column_stack([self.speakers, self.listeners])[self.is_audible]
        return len(ends) - len(np.unique(ends[ends[:, 0] != ends[:, 1]], axis=0))

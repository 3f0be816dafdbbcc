"""The agents of whom a measure is taken: all of them, or one group."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opinion_model.basics.arrays import Flags, Ints
from opinion_model.core.columns import column_of
from opinion_model.core.links import Links
from opinion_model.core.stages import Stage
from opinion_model.core.structure import is_mutual
from opinion_model.engines.protocol import Run
from opinion_model.measuring.built_in import count_parts


def read_only(values: NDArray[Any]) -> NDArray[Any]:
    values.setflags(write=False)
    return values


class Group:
    """It keeps what is the same all through a stage, and what it last made of changed links."""

    def __init__(self, stage: Stage, members: Ints) -> None:
        self.stage, self.scenario, self.members = stage, stage.timeline.scenario, members
        self._is_whole = len(members) == self.scenario.agents
        self._columns: dict[str, NDArray[Any]] = {}
        self._last_ends: tuple[Links, Ints] | None = None
        self._last_parts: tuple[Ints, float] | None = None

    def of(self, values: NDArray[Any]) -> NDArray[Any]:
        """The members' entries, in a copy that cannot be written to."""
        return read_only(
            values[: len(self.members)].copy() if self._is_whole else values[self.members]
        )

    def in_rows(self, rows: NDArray[Any]) -> NDArray[Any]:
        return rows if self._is_whole else rows.take(self.members, axis=1)

    @cached_property
    def leaders(self) -> Flags:
        return self.of(self.scenario.leaders)

    def column(self, name: str) -> NDArray[Any]:
        if not isinstance(name, str) or name not in self._columns:
            self._columns[name] = self.of(column_of(self.scenario, name))
        return self._columns[name]

    def among(self, links: Links) -> tuple[Ints, Ints]:
        """The links between members that can be heard: their numbers, and their ends as
        (speaker, listener) positions in the group."""
        numbers = links.audible
        ends = np.column_stack([links.speakers[numbers], links.listeners[numbers]]).astype(int)
        if len(self.members) == len(self.stage.absent):
            return numbers, read_only(ends)
        position = np.full(len(self.stage.absent), -1)
        position[self.members] = np.arange(len(self.members))
        ends = position[ends]
        is_inside = (ends[:, 0] >= 0) & (ends[:, 1] >= 0)
        return numbers[is_inside], read_only(ends[is_inside])

    @cached_property
    def first_ends(self) -> Ints:
        """Of the stage's links."""
        return self.among(self.stage.links)[1]

    @cached_property
    def first_pairs(self) -> Ints:
        """Where all ties are mutual, half of the links tell as much as all."""
        ends = self.first_ends
        is_halved = is_mutual(len(self.members), ends[:, 0], ends[:, 1])
        return np.asfortranarray(ends[ends[:, 0] < ends[:, 1]] if is_halved else ends)

    def ends_in(self, run: Run | None) -> Ints:
        """The very same array as last time, unless a link has changed."""
        if run is None or (links := run.links()).equal(run.stage.links):
            return self.first_ends
        last = self._last_ends  # another thread may replace it meanwhile
        if last is None or not links.equal(last[0]):
            last = self._last_ends = links, self.among(links)[1]
        return last[1]

    def parts(self, ends: Ints) -> float:
        last = self._last_parts
        if last is None or ends is not last[0]:
            last = self._last_parts = ends, count_parts(len(self.members), ends)
        return last[1]

"""The turns of one stage, laid out on the variables of all agents."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from opinion_model.basics.arrays import Ints
from opinion_model.core.stages import Stage
from opinion_model.engines.tracing.paths import Paths
from opinion_model.engines.tracing.tracer import Symbol
from opinion_model.engines.tracing.turns import SUMMED, Turn
from opinion_model.theory.linear_class import ClassStep, Covariances

_ENTRY, _FEATURE = 0.1e-6, 12e-6  # seconds


class Assembly:
    def __init__(self, stage: Stage, names: Sequence[str], moving: int, paths: Paths) -> None:
        """The variables go by ``names``, of which so many are ``moving``."""
        self._stage, self._size, self._paths = stage, len(stage.absent), paths
        self._first = {name: k * self._size for k, name in enumerate(names)}
        self._moving, self._count = moving * self._size, len(names) * self._size + 1
        self._starts = np.searchsorted(stage.network.listeners, np.arange(self._size))
        self._features, self._shared = self._count, dict[Symbol, int]()
        self._change, self._sums, self._covariances = list[Any](), list[Any](), list[Any]()

    def _members(self, feature: Symbol, agents: Ints) -> Ints:
        """The variables in it: a row for each agent, or one for all."""
        place, position, name = feature
        places = np.arange(place.start, place.stop)
        places = places if position == SUMMED else places[position : position + 1]
        if not name:
            return np.array([[self._count - 1]])
        if place.kind == "self":
            members = agents[:, None]
        elif place.kind == "link":
            members = self._stage.network.speakers[self._starts[agents, None] + places]
        elif place.kind == "mean":  # noise draws from those who were removed too
            members = np.flatnonzero(self._stage.present | (name == "first_opinion"))[None]
        else:
            members = places[None]
        return self._first[name] + members.astype(np.int64)

    def _numbers(self, feature: Symbol, members: Ints) -> Ints:
        if members.shape[1] == 1:
            return members[:, 0]
        if feature in self._shared:
            return np.array([self._shared[feature]])
        numbers = self._features + np.arange(len(members))
        self._features += len(members)
        weight = 1 / members.shape[1] if feature.place.kind == "mean" else 1.0
        self._add(self._sums, numbers[:, None] - self._count, members, weight)
        if feature.place.kind != "link":
            self._shared[feature] = int(numbers[0])
        return numbers

    def _add(self, table: list[Any], *columns: Any) -> None:
        self._paths.spend(_ENTRY * np.broadcast(*columns).size)
        table.append([x.ravel() for x in np.broadcast_arrays(*columns)])

    def add(self, agents: Ints, turn: Turn, outputs: Sequence[str]) -> None:
        """What is only set, and never read, is left out."""
        self._paths.spend(_FEATURE * len(turn.features))
        kept = np.array([k for k, name in enumerate(outputs) if name in self._first])
        used = np.flatnonzero([not x.name or x.name in self._first for x in turn.features])
        rows = np.array([self._first[outputs[k]] for k in kept])[:, None] + agents
        members = [self._members(turn.features[k], agents) for k in used]
        numbers = np.empty((len(used), len(agents)), np.int64)
        for place, k in enumerate(used):
            numbers[place] = self._numbers(turn.features[k], members[place])
        means = turn.means[np.ix_(kept, used)]
        a, f = np.nonzero(means)
        self._add(self._change, rows[a], numbers[f], means[a, f, None])
        together, apart = (x[np.ix_(kept, used, kept, used)] for x in (turn.together, turn.apart))
        a, f, b, g = at = np.nonzero(together)
        self._add(
            self._covariances, rows[a], rows[b], numbers[f], numbers[g], together[at][:, None]
        )
        for a, f, b, g in np.argwhere(apart):
            ends = rows[a, :, None], rows[b, :, None]
            self._add(self._covariances, *ends, members[f], members[g], apart[a, f, b, g])

    def step(self, only_averages: bool) -> ClassStep:
        change = _matrix(self._change, (self._moving, self._features))
        sums = _matrix(self._sums, (self._features - self._count, self._count))
        return ClassStep(change, sums, Covariances(*_joined(self._covariances, 5)), only_averages)


def _joined(table: list[Any], width: int) -> list[Any]:
    nothing = [*[np.zeros(0, np.int64)] * (width - 1), np.zeros(0)]
    return [np.concatenate(column) for column in zip(nothing, *table, strict=True)]


def _matrix(table: list[Any], shape: tuple[int, int]) -> sparse.csr_array:
    rows, columns, values = _joined(table, 3)
    return sparse.csr_array((values, (rows, columns)), shape)

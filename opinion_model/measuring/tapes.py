"""Built-in measures of all the moments on a tape at once."""

from collections.abc import Collection
from functools import cache, cached_property
from typing import Any

import numpy as np

from opinion_model.basics.arrays import Floats, Ints
from opinion_model.core.clusters import cluster_gap
from opinion_model.core.structure import is_mutual
from opinion_model.engines.protocol import BLOCK, Tape
from opinion_model.measuring import built_in
from opinion_model.measuring.groups import Group


@cache
def _compiled() -> Any:
    try:
        from opinion_model.measuring import blocks
    except Exception:  # Numba has changed what we lean on
        return None
    return blocks


def rows_of(tape: Tape, moments: Ints) -> Floats:
    return tape.offsets[moments // BLOCK, :, moments % BLOCK]


class TapeReader:
    """For one group, whose links are the scenario's."""

    def __init__(self, group: Group, origin: float) -> None:
        self._group, self._origin = group, origin
        self._members = group.members.astype(np.uint32)

    @cached_property
    def _ends(self) -> Ints:
        """Where all ties are mutual, half of the links have the same mean."""
        ends, size = self._group.first_ends, len(self._members)
        if is_mutual(size, ends[:, 0], ends[:, 1]):
            ends = ends[ends[:, 0] < ends[:, 1]]
        return self._members[ends]

    @cached_property
    def _parts(self) -> float:
        nothing = np.zeros((1, len(self._members)))
        return built_in.of_links("parts", nothing, self._group.first_ends)[0]

    def read(self, tape: Tape, moments: Ints, names: Collection[str]) -> dict[str, Floats]:
        if (blocks := _compiled()) is None:
            return {name: self._plainly(tape, moments, name) for name in names}
        scale = built_in.scales(self._group.scenario, tape.spreads[moments])
        gaps, found = np.full(len(tape.runs), -1.0), np.empty((moments[-1] // BLOCK + 1, 6, BLOCK))
        if "clusters" in names:
            gaps[moments] = cluster_gap(self._group.scenario, scale)
        ends = self._ends if "disagreement" in names else np.zeros((0, 2), np.uint32)
        blocks.sum_up(tape.offsets, self._members, ends, gaps, np.empty((blocks.BUCKETS, 2)), found)
        mean, variance, lowest, highest, squared_gaps, clusters = found[
            moments // BLOCK, :, moments % BLOCK
        ].T
        if "clusters" in names and (unknown := np.isnan(clusters)).any():
            clusters[unknown] = self._plainly(tape, moments[unknown], "clusters")
        sd = np.sqrt(np.maximum(variance, 0))
        return {
            "mean_opinion": self._origin + mean,
            "spread": highest - lowest,
            "opinion_sd": sd,
            "polarisation": np.square(2 * sd / np.where(scale > 0, scale, 1.0)),
            "clusters": clusters,
            "disagreement": squared_gaps / (len(ends) or np.nan),
            "parts": np.full(len(moments), self._parts if "parts" in names else np.nan),
        }

    def _plainly(self, tape: Tape, moments: Ints, name: str) -> Floats:
        group, rows = self._group, self._group.in_rows(rows_of(tape, moments))
        if name in built_in.OF_LINKS:
            return built_in.of_links(name, rows, group.first_ends)
        return built_in.of_opinions(name, rows, self._origin, tape.spreads[moments], group.scenario)

"""Built-in measures of all the moments on a tape at once."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from opinion_model.basics.arrays import Floats, Ints, aligned_zeros
from opinion_model.core.clusters import GAP_SHARE, cluster_gap
from opinion_model.engines.protocol import BLOCK, Tape
from opinion_model.measuring import built_in
from opinion_model.measuring.groups import Group

_TILE = 192  # agents, of whom two lots fit the nearest cache


@cache
def _compiled() -> Any:
    try:
        from opinion_model.measuring import blocks
    except Exception:  # Numba has changed what we lean on
        return None
    return blocks


def rows_of(tape: Tape, moments: Ints) -> Floats:
    return tape.offsets[moments // BLOCK, :, moments % BLOCK]


def new_room() -> Floats:
    """To work in, which threads must not share."""
    return aligned_zeros((1 + 2 * _compiled().BUCKETS) * BLOCK if _compiled() else 0)


class TapeReader:
    """For one group, whose links are its stage's. A tape is short, so as little as possible is
    done with each; `figures` then takes the sums of many."""

    def __init__(self, group: Group, origin: float, names: Sequence[str]) -> None:
        self._group, self._origin, self._names = group, origin, names
        self._members, scenario = group.members.astype(np.uint32), group.scenario
        self._ends = self._tiled_ends() if "disagreement" in names else self._members[:0]
        self._parts = group.parts(group.first_ends) if "parts" in names else np.nan
        if blocks := _compiled():
            share = GAP_SHARE if "clusters" in names else 0.0
            self._gap = blocks.Gap(
                share, float(cluster_gap(scenario, np.inf)), built_in.usual_scale(scenario)
            )

    def _tiled_ends(self) -> Any:
        ends = self._group.first_pairs
        return self._members[ends[np.lexsort((ends // _TILE).T)]].ravel()

    def sums(self, tape: Tape, room: Floats) -> Floats:
        """A row for each moment of the blocks in use, and their gaps."""
        count = -(-int(tape.used[0]) // BLOCK)
        if (blocks := _compiled()) is None:
            moments = np.arange(count * BLOCK)
            return np.column_stack([self._plainly(tape, moments, x) for x in self._names])
        found: Floats = np.empty((count, 6, BLOCK))
        blocks.sum_up(tape.offsets, tape.spreads, self._members, self._ends, self._gap, room, found)
        found = found.transpose(0, 2, 1).reshape(-1, 6)
        if self._gap.share and (unknown := np.isnan(found[:, blocks.CLUSTERS])).any():
            moments = np.flatnonzero(unknown & (tape.runs[: len(found)] >= 0))
            found[moments, blocks.CLUSTERS] = (
                self._plainly(tape, moments, "clusters") if len(moments) else 0
            )
        return found

    def figures(self, sums: Floats, spreads: Floats) -> Floats:
        """A column for each name."""
        if _compiled() is None:
            return sums
        mean, variance, lowest, highest, squared_gaps, clusters = sums.T
        sd, scale = np.sqrt(np.maximum(variance, 0)), built_in.scales(self._group.scenario, spreads)
        found = {
            "mean_opinion": self._origin + mean,
            "spread": highest - lowest,
            "opinion_sd": sd,
            "polarisation": np.square(2 * sd / np.where(scale > 0, scale, 1.0)),
            "clusters": clusters,
            "disagreement": squared_gaps / (len(self._ends) // 2 or np.nan),
            "parts": np.full(len(sums), self._parts),
        }
        return np.column_stack([found[name] for name in self._names])

    def _plainly(self, tape: Tape, moments: Ints, name: str) -> Floats:
        group, rows = self._group, self._group.in_rows(rows_of(tape, moments))
        if name == "parts":
            return np.full(len(rows), self._parts)
        if name == "disagreement":
            return built_in.disagreement(rows, group.first_pairs)
        return built_in.of_opinions(name, rows, self._origin, tape.spreads[moments], group.scenario)

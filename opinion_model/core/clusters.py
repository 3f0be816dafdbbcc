"""How divided a set of opinions is."""

from typing import Any, NamedTuple

import numpy as np

from opinion_model.basics.arrays import Floats, Ints
from opinion_model.core.scenario import Scenario

GAP_SHARE = 1e-3  # of the starting spread


class Cluster(NamedTuple):
    position: float
    size: int


def cluster_gap(scenario: Scenario, spread: Any = None) -> Any:
    """Opinions further apart than this, with none between, are in different clusters."""
    finest = scenario.confidence[scenario.confidence > 0].min(initial=np.inf)
    return np.minimum(GAP_SHARE * (scenario.spread if spread is None else spread), finest)


def find_clusters(opinions: Floats, gap: float | Floats) -> tuple[Ints, Floats, Ints]:
    """For rows of opinions: each row's number of clusters, and all their positions and sizes."""
    ordered = np.sort(opinions, axis=1)
    begins = np.diff(ordered, axis=1, prepend=-np.inf) > gap
    starts = np.flatnonzero(begins)
    sizes = np.diff(starts, append=ordered.size)
    return begins.sum(axis=1), np.add.reduceat(ordered.ravel(), starts) / sizes, sizes


def polarisation(opinions: Floats, spread: float | Floats) -> Floats:
    """Per row: 0 when all agree, 1 when half sit at each end of the starting range."""
    return 4 * (opinions / np.where(spread > 0, spread, 1.0)).var(axis=1)


def large_clusters(counts: Ints, sizes: Ints, agents: int) -> Ints:
    """Per row: how many of its clusters hold at least 5% of the agents."""
    return np.add.reduceat((20 * sizes >= agents).astype(np.int64), np.cumsum(counts) - counts)

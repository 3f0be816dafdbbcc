"""The built-in measures, of rows of opinions. `blocks` has them compiled, for runs on their way."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from opinion_model.basics.arrays import Floats, Ints
from opinion_model.core.clusters import cluster_gap, find_clusters, polarisation
from opinion_model.core.fresh import opinion_range
from opinion_model.core.scenario import Scenario

OF_LINKS = ("disagreement", "parts")


def usual_scale(scenario: Scenario) -> float:
    """Where all start alike, only an event can part them."""
    return scenario.spread or float(np.ptp(opinion_range(scenario)))


def scales(scenario: Scenario, spreads: Floats) -> Floats:
    """A fresh start, or a class's start(), gives each run a spread of its own."""
    return np.where(spreads > 0, spreads, usual_scale(scenario))


def of_opinions(
    name: str, offsets: Floats, origin: float, spreads: Floats, scenario: Scenario
) -> Floats:
    """``spreads`` are of each run's starting opinions. Those who are NaN do not count."""
    if (is_absent := np.isnan(offsets)).any():
        values = np.full(len(offsets), np.nan)
        for k in np.flatnonzero(~is_absent.all(axis=1)):
            row = offsets[k][~is_absent[k]][None]
            values[k] = of_opinions(name, row, origin, spreads[k : k + 1], scenario)[0]
        return values
    if name == "mean_opinion":  # in the order of `Ending.value`
        above_first = np.cumsum(offsets - offsets[:, :1], axis=1)[:, -1] / offsets.shape[1]
        return origin + (offsets[:, 0] + above_first)
    if name == "spread":
        return np.ptp(offsets, axis=1)
    if name == "opinion_sd":
        return (offsets - offsets[:, :1]).std(axis=1)
    scale = scales(scenario, spreads)[:, None]
    if name == "polarisation":
        return polarisation(offsets, scale)
    return find_clusters(offsets, cluster_gap(scenario, scale))[0].astype(float)


def count_parts(agents: int, ends: Ints) -> float:
    """The links must come in the order of their listeners."""
    starts = np.searchsorted(ends[:, 1], np.arange(agents + 1)).astype(np.int32)
    hears = np.ones(len(ends)), ends[:, 0].astype(np.int32), starts
    return float(csgraph.connected_components(sparse.csr_array(hears, (agents, agents)), False)[0])


def disagreement(offsets: Floats, ends: Ints) -> Floats:
    if not len(ends):
        return np.full(len(offsets), np.nan)
    speakers, listeners = np.ascontiguousarray(ends.T)
    gaps = (row.take(speakers, mode="clip") - row.take(listeners, mode="clip") for row in offsets)
    return np.array([np.square(x, out=x).sum() for x in gaps]) / len(ends)

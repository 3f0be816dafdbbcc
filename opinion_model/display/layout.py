"""Where to draw each agent, so that distances on screen follow distances in the network."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from opinion_model.basics.arrays import Floats
from opinion_model.core.scenario import Scenario
from opinion_model.core.stream import NETWORKS, Uniforms
from opinion_model.core.structure import link_matrix

_ALL_PAIRS = 300  # larger parts keep their distances to neighbours and to a few pivots only
_PIVOTS = 40


def layout(scenario: Scenario) -> Floats:
    """An (x, y) in the unit square for each agent. Unconnected parts are set side by side."""
    ties = link_matrix(scenario.agents, scenario.listeners, scenario.speakers)
    ties = (ties + ties.T).tocsr()
    part = csgraph.connected_components(ties, directed=False)[1]
    parts = np.split(np.argsort(part, kind="stable"), np.cumsum(np.bincount(part))[:-1])
    parts.sort(key=len, reverse=True)
    shapes = [_spread(ties[x][:, x]) if len(x) > 2 else np.eye(len(x), 2, -1) for x in parts]
    positions = np.empty((scenario.agents, 2))
    for members, shape in zip(parts, _packed(shapes), strict=True):
        positions[members] = shape
    extent = np.ptp(positions, axis=0)
    return (positions - positions.min(axis=0) - extent / 2) / (extent.max() or 1.0) + 0.5


def _packed(shapes: list[Floats]) -> list[Floats]:
    """Rows of shapes, each with an area in proportion to its agents."""
    shapes = [x - x.min(axis=0) for x in shapes]
    shapes = [x * (math.sqrt(len(x)) - 0.8) / (x.max() or 1.0) for x in shapes]
    sizes = [shape.max(axis=0) + 0.6 for shape in shapes]
    width = max(sizes[0][0], 1.2 * math.sqrt(sum(w * h for w, h in sizes)))
    left = top = bottom = 0.0
    for shape, (across, down) in zip(shapes, sizes, strict=True):
        if left + across > width * 1.01:
            left, top = 0.0, bottom
        shape += (left, top)
        left, bottom = left + across, max(bottom, top + down)
    return shapes


def _spread(ties: sparse.csr_array) -> Floats:
    """Stress majorisation from classical scaling, with points as complex numbers."""
    size = ties.shape[0]
    pivots = np.arange(size) if size <= _ALL_PAIRS else np.linspace(0, size - 1, _PIVOTS, dtype=int)
    degree, pairs = np.diff(ties.indptr), ties.tocoo()
    # Ties between well-connected agents are longer, which leaves room around each.
    lengths = np.sqrt(np.minimum(degree[pairs.row], degree[pairs.col]))
    lengths = lengths / lengths.min()
    far = csgraph.dijkstra(sparse.csr_array((lengths, (pairs.row, pairs.col))), indices=pivots).T
    centred = far**2 - (far**2).mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    axes = centred @ np.linalg.eigh(centred.T @ centred)[1][:, [-1, -2]]
    # Jitter parts agents with identical ties, such as one leader's followers.
    jitter = Uniforms(0, NETWORKS).take(2 * size).reshape(2, size).T - 0.5
    points = (axes / (abs(axes).max() or 1.0) * far.max() / 2 + jitter) @ np.array([1, 1j])

    weight = np.where(far > 0, np.maximum(far, 1) ** -2.0, 0)
    pull = lengths**-2.0 * (0.0 if size <= _ALL_PAIRS else 0.15)
    total = weight.sum(axis=1) + np.bincount(pairs.row, pull)
    for _ in range(150 if size <= _ALL_PAIRS else 50):
        apart = points[:, None] - points[pivots]
        wanted = (weight * (points[pivots] + apart * (far / (abs(apart) + 1e-9)))).sum(axis=1)
        if size > _ALL_PAIRS:
            apart = points[pairs.row] - points[pairs.col]
            towards = points[pairs.col] + apart * lengths / (abs(apart) + 1e-9)
            np.add.at(wanted, pairs.row, pull * towards)
        points = 0.2 * points + 0.8 * wanted / total
    _fan_out_leaves(points, ties)
    points -= points.mean()
    points *= np.exp(-0.5j * np.angle((points**2).sum()))  # the long axis lies flat
    if points[0].real > 0:
        points = -points
    return np.column_stack([points.real, points.imag])


def _fan_out_leaves(points: NDArray[np.complex128], ties: sparse.csr_array) -> None:
    """Set agents with a single tie evenly round their neighbour, clear of its other ties."""
    is_leaf = np.diff(ties.indptr) == 1
    hubs, counts = np.unique(ties.indices[ties.indptr[:-1][is_leaf]], return_counts=True)
    for hub in hubs[counts > 2]:
        around = ties.indices[ties.indptr[hub] : ties.indptr[hub + 1]]
        leaves, others = np.sort(around[is_leaf[around]]), around[~is_leaf[around]]
        if len(others) > 2:
            continue
        angles = np.linspace(0, 2 * np.pi, max(720, len(leaves)), endpoint=False)
        if len(others):
            heading = np.angle(points[others] - points[hub])
            angles += heading[0]
            angles = angles[np.cos(angles[:, None] - heading).max(axis=1) < 0.8]
        chosen = angles[((np.arange(len(leaves)) + 0.5) * len(angles) / len(leaves)).astype(int)]
        radius = min(1.0 + len(leaves) / 32, 1.5)
        points[leaves] = points[hub] + radius * np.exp(1j * chosen)

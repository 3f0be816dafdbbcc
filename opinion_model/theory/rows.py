"""The mean and covariance of every row of the random matrix W.

Rows are independent and sum to 1, so row i is described by its shares W_ij on its speakers: their
means, and their covariance matrix C_i. The *noise* that row i adds to opinions with second moments
X is ⟨C_i, X⟩ = Σ_jl Cov(W_ij, W_il) E (x_j − x_i)(x_l − x_i).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from opinion_model.basics.arrays import Flags, Floats, Ints
from opinion_model.core.scenario import Scenario
from opinion_model.core.structure import is_mutual, link_matrix
from opinion_model.theory.binomial import EvenRows, even_rows
from opinion_model.theory.quadrature import mean_shares, share_covariances
from opinion_model.theory.stein import Product


@dataclass(frozen=True)
class Block:
    """k uneven rows with d links each."""

    agents: Ints  # (k,)
    links: Ints  # (k, d)
    covariance: Floats  # (k, d, d)


class Rows:
    """Row moments over the acting links. A row is *even* if its links are all alike."""

    def __init__(self, scenario: Scenario, acting: Flags) -> None:
        self.size = size = scenario.agents
        self.speakers, self.listeners = scenario.speakers[acting], scenario.listeners[acting]
        self._probability, self._weight = scenario.probability[acting], scenario.weight[acting]
        self._own = scenario.self_weight
        self.degree = np.bincount(self.listeners, minlength=size)
        self._starts = np.cumsum(self.degree) - self.degree

        first = self._starts[self.listeners]
        unlike = self._probability != self._probability[first]
        unlike |= self._weight != self._weight[first]
        self.uneven = self._any_link(unlike)
        self.random = self._any_link(self._probability < 1)

        even = (self.degree > 0) & ~self.uneven
        first = self._starts[even]
        own = self._own[even] / self._weight[first]
        columns = np.zeros((len(EvenRows._fields), size))
        columns[:, even] = even_rows(self.degree[even], self._probability[first], own)
        self.even = EvenRows(*columns)

        total = self._own + np.bincount(self.listeners, self._weight, size)
        fixed = self._weight / total[self.listeners]
        self.share = np.where(self.uneven[self.listeners], fixed, self.even.share[self.listeners])
        for agents, links in self._uneven_by_degree():
            self.share[links] = mean_shares(*self._dials(agents, links))

    def _dials(self, agents: Ints, links: Ints) -> tuple[Floats, Floats, Floats]:
        return self._probability[links], self._weight[links], self._own[agents]

    def _any_link(self, links: Flags) -> Flags:
        return np.bincount(self.listeners[links], minlength=self.size) > 0

    def _uneven_by_degree(self) -> list[tuple[Ints, Ints]]:
        chosen = np.flatnonzero(self.uneven & self.random)
        degrees = self.degree[chosen]
        if not len(chosen):
            return []
        batches = [(chosen[degrees == degree], degree) for degree in np.unique(degrees)]
        return [(agents, self._starts[agents, None] + np.arange(d)) for agents, d in batches]

    @cached_property
    def shares(self) -> sparse.csr_array:
        """P = E W without its diagonal, which would lose the digits of tiny probabilities."""
        return link_matrix(self.size, self.listeners, self.speakers, self.share)

    @cached_property
    def reversible(self) -> bool:
        """Even rows on mutual ties: influence is then proportional to 1 / E W_ij."""
        return not self.uneven.any() and is_mutual(self.size, self.speakers, self.listeners)

    @property
    def covariance_entries(self) -> int:
        return int((self.degree[self.uneven & self.random].astype(np.int64) ** 2).sum())

    @cached_property
    def blocks(self) -> list[Block]:
        return [
            Block(agents, links, share_covariances(*self._dials(agents, links), self.share[links]))
            for agents, links in self._uneven_by_degree()
        ]

    def noise_of(self, opinions: Floats) -> Floats:
        """⟨C_i, x xᵀ⟩ for every agent."""
        gap = opinions[self.speakers] - opinions[self.listeners]
        squares, total = (np.bincount(self.listeners, x, self.size) for x in (gap**2, gap))
        noise = self.even.apart * squares + self.even.together * total**2
        for block in self.blocks:
            gaps = gap[block.links]
            noise[block.agents] = np.einsum("kj,kjl,kl->k", gaps, block.covariance, gaps)
        return noise

    def noise_of_product(self, members: Ints) -> Callable[[Product], Floats]:
        """Like `noise_among`. Sparse, even rows read so little of X that it is never formed."""
        links, degree = self.shares[members][:, members], self.degree[members]
        if (self.uneven & self.random)[members].any() or links.nnz > len(members) ** 2 / 30:
            whole = self.noise_among(members)
            return lambda x: whole(x.left @ x.right.T)
        links.data[:] = 1
        apart, together = self.even.apart[members], self.even.together[members]
        gaps = (links - sparse.diags_array(degree.astype(float))).tocsr()
        kept: dict[Any, Floats] = {}  # for each precision, the right factor is always the same

        def noise(x: Product) -> Floats:
            own = gaps.astype(kind := x.right.dtype)
            if kind not in kept:
                kept[kind] = own @ x.right
            # Σ_j (X_jj − 2 X_ij + X_ii) is Σ_j (X_jj − X_ii) − 2 Σ_j (X_ij − X_ii).
            squares = gaps @ x.diagonal() - 2 * Product(x.left, kept[kind]).diagonal()
            return apart * squares + together * Product(own @ x.left, kept[kind]).diagonal()

        return noise

    def weighted_covariance(self, members: Ints) -> Callable[[Floats], Callable[[Floats], Floats]]:
        """w ↦ (X ↦ Σ w_i C_i X) for a group: the transpose of `noise_among`."""
        count, links = len(members), self.shares[members][:, members]
        links.data[:] = 1
        degree = self.degree[members].astype(float)
        gaps: Any = (links - sparse.diags_array(degree)).tocsr()
        if links.nnz > count**2 / 30:
            gaps = gaps.toarray()
        by_precision = {np.dtype(kind): gaps.astype(kind) for kind in (np.float32, np.float64)}
        local = np.full(self.size, -1)
        local[members] = np.arange(count)
        blocks = []
        for block in self.blocks:
            rows = local[block.agents] >= 0
            agents = local[block.agents[rows]]
            places = np.column_stack([agents, local[self.speakers[block.links[rows]]]])
            whole = np.pad(block.covariance[rows], ((0, 0), (1, 0), (1, 0)))
            whole[:, 0] = -whole.sum(axis=1)  # the own share is 1 minus the others
            whole[:, :, 0] = -whole.sum(axis=2)
            blocks.append((agents, places[:, :, None] * count + places[:, None, :], whole))

        def weighted(weights: Floats) -> Callable[[Floats], Floats]:
            apart, together = (weights * x[members] for x in (self.even.apart, self.even.together))
            own, uneven = apart @ gaps, np.zeros(count**2 if blocks else 0)
            for agents, places, whole in blocks:
                np.add.at(uneven, places.ravel(), (whole * weights[agents, None, None]).ravel())

            def multiply(x: Floats) -> Floats:
                a, b, c = (y[:, None].astype(x.dtype) for y in (apart, together, own))
                pulls = by_precision[x.dtype] @ x
                even = by_precision[x.dtype].T @ (b * pulls - a * x) - a * pulls + c * x
                return even + uneven.reshape(count, count).astype(x.dtype) @ x if blocks else even

            return multiply

        return weighted

    def noise_among(self, members: Ints) -> Callable[[Floats], Floats]:
        """X ↦ ⟨C_i, X⟩ for the ``members``, where X covers them and is 0 for everybody else."""
        count = len(members)
        local = np.full(self.size, count)  # outsiders all read one extra row of zeros
        local[members] = np.arange(count)
        mine = local[self.listeners] < count
        speakers, listeners = local[self.speakers[mine]], local[self.listeners[mine]]
        degree = np.append(self.degree[members], 0.0)
        gaps = link_matrix(count + 1, listeners, speakers) - sparse.diags_array(degree)
        if gaps.nnz > count**2 / 30:
            gaps = gaps.toarray()
        blocks = []
        for block in self.blocks:
            rows = local[block.agents] < count
            heard = local[self.speakers[block.links[rows]]]
            blocks.append((local[block.agents[rows]], heard, block.covariance[rows]))
        apart, together = self.even.apart[members], self.even.together[members]

        def noise(moments: Floats) -> Floats:
            x = np.pad(moments, (0, 1))
            own = x.diagonal()
            squares = own[speakers] + own[listeners] - 2 * x[speakers, listeners]
            summed = (gaps * (gaps @ x)).sum(axis=1)[:count]
            result = apart * np.bincount(listeners, squares, count) + together * summed
            for agents, heard, covariance in blocks:
                cross = x[heard, agents[:, None]]
                products = x[heard[:, :, None], heard[:, None, :]] + own[agents, None, None]
                products -= cross[:, :, None] + cross[:, None, :]
                result[agents] = (covariance * products).sum(axis=(1, 2))
            return result

        return noise

"""The theory the slow way, sharing nothing with the product: list who is heard, work on pairs.

Stubbornness is an extra, frozen agent for each real one, so every matrix is stochastic.
"""

from functools import cached_property
from itertools import product

import numpy as np
from scipy.linalg import eigh


def step_matrix(scenario, live, opinions=None):
    """W_k, straight from the rule."""
    rows = np.diag(scenario.self_weight).astype(float)
    for link in np.flatnonzero(live):
        i, j = scenario.listeners[link], scenario.speakers[link]
        if opinions is None or abs(opinions[i] - opinions[j]) <= scenario.confidence[i]:
            rows[i, j] = scenario.weight[link]
    for i, row in enumerate(rows):
        if not row.any():
            row[i] = 1
    return rows / rows.sum(axis=1, keepdims=True)


def _limit(matrix):
    """Squaring adds only non-negative terms, so it keeps every digit even for tiny p."""
    for _ in range(70):
        matrix = matrix @ matrix
        matrix /= matrix.sum(axis=1, keepdims=True)
    return matrix


class BruteForce:
    def __init__(self, scenario):
        self.scenario, self.n = scenario, scenario.agents
        copies = 2 if scenario.stubbornness.any() else 1
        self.size = size = copies * self.n
        self.origin = scenario.opinions.min()
        self.start = np.tile(scenario.opinions - self.origin, copies)
        self.p = np.eye(size)
        self.squares = [np.outer(row, row) for row in self.p]
        for i in range(self.n):
            chances, rows = self._rows(i)
            self.p[i], self.squares[i] = chances @ rows, rows.T * chances @ rows

    def _rows(self, i):
        scenario, links = self.scenario, np.flatnonzero(self.scenario.listeners == i)
        live = np.array(list(product((0, 1), repeat=len(links)))).reshape(2 ** len(links), -1)
        chances = np.where(live, scenario.probability[links], 1 - scenario.probability[links])
        rows = np.zeros((len(live), self.size))
        rows[:, scenario.speakers[links]] = live * scenario.weight[links]
        rows[:, i] = scenario.self_weight[i]
        rows[rows.sum(axis=1) == 0, i] = 1
        rows *= (1 - scenario.stubbornness[i]) / rows.sum(axis=1, keepdims=True)
        if scenario.stubbornness[i]:
            rows[:, self.n + i] = scenario.stubbornness[i]
        return chances.prod(axis=1), rows

    @cached_property
    def pairs(self):
        """E[W⊗W]."""
        matrix = np.kron(self.p, self.p)
        for i, square in enumerate(self.squares):
            matrix[i * self.size + i] = square.ravel()
        return matrix

    def moments(self, first, second):
        means = first @ self.start
        squares = (second @ np.kron(self.start, self.start)).reshape(self.size, -1).diagonal()
        return self.origin + means[: self.n], (squares - means**2)[: self.n]

    def after(self, steps):
        return self.moments(*(np.linalg.matrix_power(x, steps) for x in (self.p, self.pairs)))

    @cached_property
    def long_run(self):
        return self.moments(_limit(self.p), _limit(self.pairs))

    @cached_property
    def shares(self):
        return _limit(self.p)[: self.n].mean(axis=0).reshape(-1, self.n).sum(axis=0)

    @property
    def periodic(self):
        limit = _limit(self.p)
        return not np.allclose(limit, limit @ self.p, atol=1e-9)

    @property
    def moduli(self):
        return np.sort(abs(np.linalg.eigvals(self.p)))[::-1]

    def groups(self):
        reaches = np.linalg.matrix_power((self.p > 0) + np.eye(self.size), self.size) > 0
        closed = [i for i in range(self.n) if reaches[reaches[i], i].all()]
        return {frozenset(self.scenario.ids[j] for j in np.flatnonzero(reaches[i])) for i in closed}

    def floor_and_bound(self):
        """For a consensus in which everybody keeps some own weight."""
        v, products = self.shares, []
        for i in np.flatnonzero(v > 1e-14):
            heard = [j for j in np.flatnonzero(self.p[i]) if j != i]
            among = np.ix_(heard, heard)
            c = self.squares[i] - np.outer(self.p[i], self.p[i])
            d = np.diag(self.p[i]) - self.squares[i]
            products += list(v[i] * eigh(c[among], d[among], eigvals_only=True)) if heard else [0]
        spread = v @ (self.start - v @ self.start) ** 2
        return [g / (1 + g) * spread for g in (min(products), max(products))]

    def paper_bound_log10(self):
        stay, degree = self.p.diagonal(), np.bincount(self.scenario.listeners)
        a = abs(self.scenario.opinions).sum() ** 2
        b = (2 * (1 - stay) * (stay + (stay - 1) / degree)).max()
        values = np.sort(np.linalg.eigvals(self.p).real)
        gaps = 1 - np.outer(values, values).ravel()[:-1]
        return np.log10(a * b * 2 * (self.n**2 - 1)) - np.log10(gaps).sum()

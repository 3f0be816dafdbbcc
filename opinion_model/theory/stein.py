"""The Stein equation X = A X Aᵀ + Q for A = I − G, factored once and solved many times.

Everything is written in G, so that tiny probabilities do not vanish against the 1 in A.
"""

import copy
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.linalg import lapack
from scipy.sparse import csgraph

from opinion_model.basics.arrays import Floats

_LAPACK_BLOCK = 48


class Product(NamedTuple):
    """The symmetric matrix ``left @ right.T``. Often only some of its entries are needed."""

    left: Floats
    right: Floats

    def diagonal(self) -> Floats:
        return np.einsum("ij,ij->i", self.left, self.right)

    def total(self) -> float:
        return float(self.left.sum(axis=0) @ self.right.sum(axis=0))


class Stein:
    """With ``influence`` v, G = I − P of a group and X is that of opinions minus v·x."""

    def __init__(self, g: Floats, influence: Floats | None = None, reversible: bool = False):
        self._shift = g.diagonal().max()
        if influence is not None:
            # Moves the eigenvalue 0 of agreement out of the way; nothing is fed into that mode.
            g = g + self._shift * influence
        self._factor(g, influence if reversible else None)
        if influence is not None:
            self._into -= np.outer(self._into.sum(axis=1), influence)

    @staticmethod
    def beside(g: Floats, projector: Floats, balance: Floats | None) -> "Stein":
        """For any G, with X that of what is left when the ``projector`` on its null space is taken
        off. ``balance`` is from `balance_of`."""
        stein = object.__new__(Stein)
        stein._shift = min(abs(g).max(), 1.0) or 1.0
        stein._factor(g + stein._shift * projector, balance)
        stein._into -= stein._into @ projector
        return stein

    def _factor(self, g: Floats, balance: Floats | None) -> None:
        self._triangle: Floats | None = None
        if balance is not None:
            root = np.sqrt(balance)
            # NumPy's, since SciPy brings its own threads, which then compete with the products'.
            rates, vectors = np.linalg.eigh(root[:, None] * g / root)
            back, into = vectors / root[:, None], vectors.T * root
            self._rates = rates
            self._decay = rates[:, None] + rates - np.outer(rates, rates)
        else:
            # The Cayley transform M = G R turns it into M X + X Mᵀ = 2 R Q Rᵀ.
            resolvent = linalg.inv(2 * np.eye(len(g)) - g)
            self._triangle, back = linalg.schur(g @ resolvent)
            into = np.sqrt(2) * back.T @ resolvent
        self._back, self._into = np.ascontiguousarray(back), np.asfortranarray(into)

    def rough(self) -> "Stein | None":
        """A copy in single precision, twice as fast, where that keeps enough digits."""
        if self._triangle is not None or self._decay.max() > 300 * self._decay.min():
            return None
        other = copy.copy(self)
        parts = self._back, self._into, self._decay / self._decay.max()
        other._back, other._into, other._decay = (x.astype(np.float32) for x in parts)
        other._into /= np.float32(self._decay.max() ** 0.5)
        return other

    def group_rates(self) -> Any:
        """G's eigenvalues other than 0, for a group: read off the factor."""
        if self._triangle is None:
            return np.delete(self._rates, abs(self._rates - self._shift).argmin())
        transformed = self._triangle.diagonal().astype(complex)
        pairs = np.sqrt(abs(self._triangle.diagonal(1) * self._triangle.diagonal(-1)))
        transformed.imag = np.append(pairs, 0) - np.append(0, pairs)
        rates = 2 * transformed / (1 + transformed)
        return np.delete(rates, abs(rates - self._shift).argmin())

    def for_start(self, opinions: Floats) -> Product:
        """X for Q = x xᵀ."""
        mapped = self._into @ opinions
        return self._solve(np.outer(mapped, mapped))

    def for_moments(self, moments: Floats) -> Product:
        """X for any Q."""
        return self._solve(self._into @ moments @ self._into.T)

    def for_noise(self, noise: Floats) -> Product:
        """X for Q = diag(noise). NumPy multiplies a matrix by its transpose in half the time."""
        scaled = self._into * np.sqrt(abs(noise), dtype=self._into.dtype)
        added, taken = scaled[:, noise > 0], scaled[:, noise < 0]
        return self._solve(added @ added.T - taken @ taken.T)

    def costs(self, form: Callable[[Floats], Floats]) -> Floats:
        """The transpose of `for_noise`: ⟨C, X⟩ for a unit of noise at each agent in turn.

        ``form`` multiplies by the symmetric C.
        """
        mapped = self._back.T @ form(self._back)
        if self._triangle is None:
            mapped /= self._decay
        else:  # in reverse order, the transposed triangle is an upper one again
            mapped = np.ascontiguousarray(mapped[::-1, ::-1])
            _lyapunov(np.ascontiguousarray(self._triangle.T[::-1, ::-1]), mapped)
            mapped = np.ascontiguousarray(mapped[::-1, ::-1])
        return Product(self._into.T @ mapped, self._into.T).diagonal().astype(float)

    def _solve(self, mapped: Floats) -> Product:
        if self._triangle is None:
            mapped /= self._decay
        else:
            _lyapunov(self._triangle, mapped)
        return Product(self._back @ mapped, self._back)


def balance_of(g: Floats) -> Floats | None:
    """Weights w with w_i G_ij = w_j G_ji, if there are any of moderate size."""
    if ((g != 0) != (g.T != 0)).any() or (g * g.T < 0).any():
        return None
    links, weights = sparse.csr_array(g), np.zeros(len(g))
    for root in np.unique(csgraph.connected_components(links)[1], return_index=True)[1].tolist():
        order, parents = csgraph.breadth_first_order(links, root)
        weights[root] = 1
        for k in order[1:].tolist():
            weights[k] = weights[parents[k]] * g[parents[k], k] / g[k, parents[k]]
            if not 1e-5 < weights[k] < 1e5:
                return None
    flows = weights[:, None] * g
    return weights if np.allclose(flows, flows.T, rtol=1e-13, atol=0) else None


def _middle(triangle: Floats) -> int:
    """Where to halve a real Schur form without cutting a 2 × 2 block."""
    half = len(triangle) // 2
    return half + 1 if triangle[half, half - 1] else half


def _lyapunov(t: Floats, c: Floats) -> None:
    """Overwrite the symmetric C with the Y that solves T Y + Y Tᵀ = C."""
    if len(t) <= _LAPACK_BLOCK:
        _sylvester(t, t, c)
        return
    k = _middle(t)
    _lyapunov(t[k:, k:], c[k:, k:])
    c[:k, k:] -= t[:k, k:] @ c[k:, k:]
    _sylvester(t[:k, :k], t[k:, k:], c[:k, k:])
    c[k:, :k] = c[:k, k:].T
    coupling = t[:k, k:] @ c[k:, :k]
    c[:k, :k] -= coupling + coupling.T
    _lyapunov(t[:k, :k], c[:k, :k])


def _sylvester(a: Floats, b: Floats, c: Floats) -> None:
    """Overwrite C with the Y of A Y + Y Bᵀ = C. Halving leaves most work to fast products."""
    if max(c.shape) <= _LAPACK_BLOCK:
        solution, scale, _ = lapack.dtrsyl(a, b, c, tranb="T")
        c[:] = solution / scale
    elif len(a) < len(b):
        _sylvester(b, a, c.T)
    else:
        k = _middle(a)
        _sylvester(a[k:, k:], b, c[k:])
        c[:k] -= a[:k, k:] @ c[k:]
        _sylvester(a[:k, :k], b, c[:k])

"""Linear systems of Markov chains, solved without losing small probabilities.

A matrix G is given by ``shares`` ≥ 0, minus its off-diagonal entries, and ``leak`` ≥ 0, its row
sums. I − P has no leak; restricted to agents who hear outsiders, it has.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from opinion_model.basics.arrays import Floats

DENSE_AGENTS = 2_000
_RESIDUAL = 1e-13


class SolverError(ArithmeticError):
    """A figure could not be computed to the accuracy that is promised."""


def generator(shares: sparse.csr_array, leak: Floats | float = 0.0) -> sparse.csr_array:
    return (sparse.diags_array(shares.sum(axis=1) + leak) - shares).tocsr()


def _inverse(shares: Floats, leak: Floats) -> Floats:
    """G⁻¹ by block elimination that never subtracts, so that tiny entries keep their digits."""
    if len(leak) == 1:
        return 1 / leak[:, None]
    half = len(leak) // 2
    upper, lower = shares[:half, half:], shares[half:, :half]
    first = _inverse(shares[:half, :half], leak[:half] + upper.sum(axis=1))
    through = lower @ first
    second = _inverse(shares[half:, half:] + through @ upper, leak[half:] + through @ leak[:half])
    across = first @ upper @ second
    result = np.empty(shares.shape)
    result[:half, :half], result[:half, half:] = first + across @ through, across
    result[half:, :half], result[half:, half:] = second @ through, second
    return result


class LeakySystem:
    """Solves G x = b and Gᵀ x = b, where every agent reaches a leak."""

    def __init__(self, shares: sparse.csr_array, leak: Floats) -> None:
        self._inverse = None
        if len(leak) <= DENSE_AGENTS:
            with np.errstate(all="ignore"):
                self._inverse = _inverse(shares.toarray(), leak)
            if not np.isfinite(self._inverse).all():
                raise SolverError("Some agents' influence spans more than 300 powers of ten.")
        else:
            self._rate = shares.sum(axis=1) + leak
            self._scaled = (sparse.diags_array(1 / self._rate) @ generator(shares, leak)).tocsr()

    def solve(self, right: Floats) -> Floats:
        if self._inverse is not None:
            return self._inverse @ right
        if right.ndim == 2:
            return np.array([self.solve(column) for column in right.T]).T.reshape(right.shape)
        return _iterate(self._scaled, right / self._rate)

    def solve_transposed(self, right: Floats) -> Floats:
        if self._inverse is not None:
            return right @ self._inverse
        return _iterate(self._scaled.T.tocsr(), right) / self._rate


def _iterate(matrix: sparse.csr_array, right: Floats) -> Floats:
    """Krylov steps suit well-mixed networks, and a factorisation the long, thin rest."""
    scale = abs(right).max()
    if scale == 0:
        return right
    right = right / scale

    def is_accurate(x: Floats) -> bool:
        residual = np.linalg.norm(right - matrix @ x)
        return bool(residual <= _RESIDUAL * np.linalg.norm(right) + 4e-15 * np.linalg.norm(x))

    x, preconditioner = np.zeros(len(right)), None
    with np.errstate(all="ignore"):
        for attempt in range(8):
            if attempt == 3:
                preconditioner = _preconditioner(matrix)
            residual = right - matrix @ x
            size = np.linalg.norm(residual)
            # A start off the sparse right-hand side keeps BiCGSTAB from breaking down at once.
            guess = np.full(len(x), 1 / len(x))
            change, _ = linalg.bicgstab(
                matrix, residual / size, guess, rtol=1e-9, maxiter=200, M=preconditioner
            )
            if np.linalg.norm(residual - size * (matrix @ change)) < size:
                x += size * change
            if is_accurate(x):
                return x * scale
    raise SolverError("The sparse linear solver did not converge on this network.")


def _preconditioner(matrix: sparse.csr_array) -> linalg.LinearOperator | None:
    try:
        factors = linalg.spilu(matrix.tocsc(), drop_tol=1e-12, fill_factor=30)
    except RuntimeError:
        return None
    return linalg.LinearOperator(matrix.shape, factors.solve, dtype=float)


def stationary(shares: sparse.csr_array) -> Floats:
    """The v with v P = v and Σ v = 1 of an irreducible chain."""
    size = shares.shape[0]
    rate = shares.sum(axis=1)
    visits, spread = np.ones(size), shares.T.tocsr()
    for _ in range(20):
        visits += spread @ (visits / rate)
    # The others are measured against a much-visited agent, so that nothing overflows.
    pinned = int(visits.argmax())
    rest = np.flatnonzero(np.arange(size) != pinned)
    system = LeakySystem(shares[rest][:, rest], shares[:, [pinned]].toarray()[rest, 0])
    relative = np.ones(size)
    relative[rest] = np.maximum(system.solve_transposed(shares[[pinned]].toarray()[0, rest]), 0)
    return relative / relative.sum()

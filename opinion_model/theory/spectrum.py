"""How fast the expected opinions settle: the eigenvalues λ of P, kept as rates 1 − λ."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph, linalg

from opinion_model.basics.arrays import Floats
from opinion_model.theory.linear import SolverError

Rates = NDArray[Any]  # real or complex


def all_rates(g: Floats, influence: Floats | None, reversible: bool) -> Rates:
    """The eigenvalues of G. For a group, which has an ``influence``, all but its 0."""
    if reversible and influence is not None:
        root = np.sqrt(influence)
        return np.linalg.eigvalsh(root[:, None] * g / root)[1:]
    rates = np.linalg.eigvals(g)
    return rates if influence is None else np.delete(rates, abs(rates).argmin())


def slowest_rate(g: sparse.csr_array, influence: Floats | None, reversible: bool) -> Rates:
    """Only the rate whose λ has the largest modulus, for networks too large to factor."""
    size = g.shape[0]
    v = np.zeros(size) if influence is None else influence
    symmetric = reversible and influence is not None
    root = np.sqrt(v) if symmetric else np.ones(size)

    def step(scaled: Floats) -> Floats:
        x = scaled / root
        return root * (x - g @ x - v @ x)

    operator = linalg.LinearOperator((size, size), step, dtype=float)
    search = linalg.eigsh if symmetric else linalg.eigs
    start = np.sin(np.arange(1.0, size + 1) ** 2)
    try:
        found = search(operator, 1, v0=start, ncv=40, tol=1e-8, maxiter=40)[0]
    except linalg.ArpackError:
        raise SolverError("The eigenvalue solver did not converge on this network.") from None
    return 1 - found


def log_moduli(rates: Rates) -> Floats:
    """log |λ|, accurate where λ is close to 1."""
    with np.errstate(divide="ignore"):
        near_one = np.log1p(np.clip(abs(rates) ** 2 - 2 * rates.real, -1, 0)) / 2
        return np.where(abs(rates) < 0.5, near_one, np.log(np.minimum(abs(1 - rates), 1)))


def strong_parts(g: sparse.csr_array) -> tuple[Rates, list[sparse.csr_array]]:
    """The rates of agents on no cycle, and G within each larger strongly connected part.

    G is block triangular, so these give all its eigenvalues. Taken whole, it has them repeated,
    and a repeated eigenvalue is computed with few correct digits.
    """
    part = csgraph.connected_components(g, connection="strong")[1]
    sizes = np.bincount(part)
    alone = sizes[part] == 1
    order = np.flatnonzero(~alone)[np.argsort(part[~alone], kind="stable")]
    ends, ordered = np.cumsum([0, *sizes[sizes > 1]]), g[order][:, order]
    return g.diagonal()[alone], [ordered[a:b, a:b] for a, b in pairwise(ends)]

"""Moments of a row of W whose d links share one probability and one weight.

With K ~ Binomial(d, p) links live, each gets the share u = w/(w₀ + K w), and together Z = K u.
The closed forms cancel badly for p near 0 or 1, so everything is a sum of non-negative terms.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from opinion_model.basics.arrays import Floats, Ints


class EvenRows(NamedTuple):
    """One entry per row. The covariance on its speakers is ``apart`` I + ``together`` 11ᵀ."""

    stay: Floats  # E W_ii
    share: Floats  # E W_ij
    apart: Floats
    together: Floats
    least_ratio: Floats  # the extreme generalised eigenvalues of (C, C + D)
    most_ratio: Floats


def even_rows(degree: Ints, probability: Floats, own: Floats) -> EvenRows:
    """``own`` is w₀/w. Degrees and probabilities are positive. Equal rows are summed once."""
    order = np.lexsort((own, probability, degree))
    is_first = np.zeros(len(order), bool)
    is_first[:1] = True
    for column in (degree, probability, own):
        is_first[1:] |= column[order[1:]] != column[order[:-1]]
    kind = np.empty(len(order), np.int64)
    kind[order] = np.cumsum(is_first) - 1
    firsts = order[is_first]
    distinct = _distinct_rows(degree[firsts], probability[firsts], own[firsts])
    return EvenRows(*(column[kind] for column in distinct))


def _distinct_rows(degree: Ints, probability: Floats, own: Floats) -> EvenRows:
    starts = np.cumsum(degree + 1) - degree - 1
    row = np.repeat(np.arange(len(degree)), degree + 1)
    live, d, p = np.arange(len(row)) - starts[row], degree[row], probability[row]
    log_factorial = gammaln(np.arange(degree.max(initial=0) + 1) + 1.0)
    log_choose = log_factorial[d] - log_factorial[live] - log_factorial[d - live]
    chance = np.exp(log_choose + xlogy(live, p) + xlog1py(d - live, -p))
    chance /= np.add.reduceat(chance, starts)[row]

    def mean(terms: Floats | Ints) -> Floats:
        return np.add.reduceat(chance * terms, starts)

    each = np.where(live > 0, 1 / (own[row] + np.maximum(live, 1)), 0.0)
    others, kept = each * live, np.where(live > 0, own[row] * each, 1.0)
    stay, given = mean(kept), mean(others)
    # Z and 1 − Z have one variance; the smaller of the two holds more of its digits.
    deviation = np.where((stay < given)[row], kept - stay[row], others - given[row])
    variance = mean(deviation**2)
    pairs = np.maximum(degree * (degree - 1.0), 1)
    apart = np.where(degree > 1, mean(each * others * (d - live)) / pairs, variance)
    share = given / degree

    summed = np.divide(variance, given * stay, out=np.zeros(len(degree)), where=variance > 0)
    contrasted = np.where(degree > 1, apart / share, summed)
    ratios = np.clip([summed, contrasted], 0, 1)
    together = (variance / degree - apart) / degree
    return EvenRows(stay, share, apart, together, ratios.min(axis=0), ratios.max(axis=0))

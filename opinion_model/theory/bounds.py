"""Bounds on Var x*: a floor and a ceiling that cost O(links), and the paper's A·B·C."""

import math
from dataclasses import dataclass

import numpy as np

from opinion_model.basics.arrays import Floats, Ints
from opinion_model.theory.rows import Rows


def variance_bounds(
    rows: Rows, group: Ints, influence: Floats, centred: Floats
) -> tuple[Floats, Floats]:
    """Floor and bound for every group: γ/(1 + γ) · V, with V = Σ v_i (x_i − E x*)².

    γ is the least or the most v_i g, where g/(1 + g) is an eigenvalue of (C_i, C_i + D_i). Working
    with that ratio, which lies in [0, 1], covers a singular D_i without a special case.
    """
    least, most = rows.even.least_ratio.copy(), rows.even.most_ratio.copy()
    for block in rows.blocks:
        ratios = _ratios(block.covariance, rows.share[block.links])
        least[block.agents], most[block.agents] = ratios[:, 0], ratios[:, -1]
    inside = (group >= 0) & (influence > 0)
    labels, v = group[inside], influence[inside]
    spread = np.bincount(labels, v * centred[inside] ** 2)
    floor, bound = np.ones(len(spread)), np.zeros(len(spread))
    for extreme, ratio, result in ((np.minimum, least, floor), (np.maximum, most, bound)):
        added = v * ratio[inside]
        extreme.at(result, labels, added / (added + (1 - ratio[inside])))
    return floor * spread, bound * spread


def _ratios(covariance: Floats, shares: Floats) -> Floats:
    """Ascending eigenvalues of (C, C + D), where C + D = diag(a) − a aᵀ for mean shares a."""
    root, given = np.sqrt(shares), shares.sum(axis=1)
    scaled = covariance / root[:, :, None] / root[:, None, :]
    unit = root / np.sqrt(given)[:, None]
    # A row that never keeps any of its own opinion has no variance along this direction.
    stretch = np.where(1 - given > 1e-13, np.maximum(1 - given, 1e-13) ** -0.5, 0.0) - 1
    whiten = np.eye(root.shape[1]) + stretch[:, None, None] * unit[:, :, None] * unit[:, None, :]
    return np.clip(np.linalg.eigvalsh(whiten @ scaled @ whiten), 0, 1)


@dataclass(frozen=True)
class PaperBound:
    """Theorem 3's factors, as powers of ten because C passes the largest float."""

    a_log10: float
    b_log10: float
    c_log10: float

    @property
    def log10(self) -> float:
        return self.a_log10 + self.b_log10 + self.c_log10


def paper_bound(rows: Rows, opinions: Floats, rates: Floats) -> PaperBound | None:
    """``rates`` are 1 − λ for P's eigenvalues other than 1. None if the bound is exactly 0."""
    share = rows.even.share
    b = float((2 * rows.degree * share * (rows.even.stay - share) * rows.random).max())
    total = float(abs(opinions).sum())
    if b <= 0 or total == 0:
        return None
    pairs = rates[:, None] + rates - np.outer(rates, rates)
    divisor = np.log10(pairs).sum() + 2 * np.log10(rates).sum()
    c = math.log10(2 * (rows.size**2 - 1)) - float(divisor)
    return PaperBound(2 * math.log10(total), math.log10(b), c)

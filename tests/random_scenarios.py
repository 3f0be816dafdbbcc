"""Small random scenarios of every kind, from a seed."""

import numpy as np

from opinion_model import Scenario

AGREEING = ("paper", "per-link", "one-way")
LINEAR = (*AGREEING, "sparse", "no-own-weight", "stubborn", "partly-stubborn")
KINDS = (*LINEAR, "bounded", "everything")


def random_scenario(kind, seed):
    rng = np.random.default_rng([KINDS.index(kind), seed])
    size = int(rng.integers(2, 7))
    loose = kind in ("sparse", "no-own-weight", "partly-stubborn", "everything")
    hears = rng.random((size, size)) < 0.3
    if not loose:
        hears[np.arange(size), np.arange(size) - 1] = True
    if kind in ("paper", "per-link", "bounded"):
        hears |= hears.T
    np.fill_diagonal(hears, False)
    links = np.argwhere(hears)
    dials = {"listen": rng.uniform(0.05, 1, size)}
    if kind not in ("paper", "bounded"):
        chances = rng.uniform(0.05, 1, len(links))
        extremes = rng.choice([0, 1, 1, 1] if loose else [1], len(links))
        dials["probability"] = np.where(rng.random(len(links)) < 0.25, extremes, chances)
    if kind not in ("paper", "bounded", "per-link") and seed % 3:
        dials["weight"] = 10 ** rng.uniform(-0.7, 0.7, len(links))
        dials["self_weight"] = 10 ** rng.uniform(-0.7, 0.7, size)
    if kind in ("no-own-weight", "everything"):
        dials["self_weight"] = rng.choice([0, 0, 1.5], size)
    if kind in ("stubborn", "partly-stubborn", "everything"):
        dials["stubbornness"] = rng.choice([0, 0, 0.1, 0.6, 1], size)
    if kind in ("bounded", "everything"):
        dials["confidence"] = rng.uniform(0.2, 1.2, size if seed % 2 else None)
    return Scenario(rng.uniform(-1, 1, size), links, **dials)

"""Listening that gives everybody the same influence.

With equal links on mutual ties, influence is proportional to 1 / E W_ij. So it is enough that this
share is the same for all, and one root for each agent gives its probability.
"""

from typing import Any

import numpy as np

from opinion_model.advice.levers import Lever
from opinion_model.theory.binomial import even_rows
from opinion_model.theory.longrun import LongRun


def fair_listening(longrun: LongRun, lever: Lever) -> list[dict[str, Any]] | None:
    """None if the formula does not apply, or needs what the lever does not allow."""
    scenario, rows = longrun.scenario, longrun.rows
    is_whole = longrun.structure.consensus and len(rows.share) == scenario.links > 0
    if not (is_whole and rows.reversible and rows.degree.all()) or scenario.traits.in_pairs:
        return None
    if scenario.stubbornness.any():
        return None
    first = np.cumsum(rows.degree) - rows.degree
    own = scenario.self_weight / scenario.weight[first]
    low, high = (np.full(scenario.agents, max(level, 1e-100)) for level in lever.levels[[0, -1]])
    share = even_rows(rows.degree, high, own).share.min()
    if even_rows(rows.degree, low, own).share.max() > share * (1 + 1e-12):
        return None
    for _ in range(60):
        middle = (low + high) / 2
        is_short = even_rows(rows.degree, middle, own).share < share
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    moved = np.flatnonzero(abs(high - scenario.probability[first]) > 1e-12)
    if not lever.allowed[moved].all():
        return None
    moved = moved[np.argsort(-longrun.shares[moved], kind="stable")]
    return [{"set": scenario.ids[k], "listen": float(f"{high[k]:.14g}")} for k in moved]

"""How many independent people a crowd is worth.

A group agrees on ψ·x(0), where the realised influence ψ is random and has the mean v. Its crowd
size is 1/E Σ ψ_i², and E Σ ψ_i² is Σ v_i² plus the *scatter* Σ Var ψ_i. That is the variance which
listening adds to x*, on average over independent starting opinions of variance 1.
"""

import math

import numpy as np

from opinion_model.basics.arrays import Floats
from opinion_model.theory.bounds import variance_bounds
from opinion_model.theory.longrun import LongRun


def why_no_crowd(longrun: LongRun) -> str | None:
    """For a scenario that reaches consensus."""
    if longrun.structure.groups + longrun.structure.anchored.sum() > 1:
        return "Agreement here rests on stubborn agents starting alike, so there is no crowd size."
    if longrun.scenario.traits.in_pairs:
        return "For meetings in pairs, only the mean has a closed form."
    return None


def scatters(longrun: LongRun, largest: float) -> Floats:
    """Of each group; NaN for one that is periodic, or random and over ``largest``."""
    if longrun.scenario.traits.picks_one:  # ψ is a unit vector
        found = longrun.group_sums(longrun.influence * (1 - longrun.influence))
    else:
        found = np.where(longrun.group_sums(longrun.rows.random.astype(float)) > 0, np.nan, 0.0)
        for number in np.flatnonzero(np.isnan(found) & ~longrun.structure.periodic):
            if len(members := longrun.members[number]) <= largest:
                found[number] = longrun.worths(members).sum()
    return np.where(longrun.structure.periodic, np.nan, found)


def scatter_bounds(longrun: LongRun) -> tuple[Floats, Floats]:
    """The variance's floor and bound, with the spread that such opinions have on average."""
    influence = longrun.influence
    return variance_bounds(longrun.rows, longrun.group, influence, np.sqrt(1 - influence))


def crowd_size(longrun: LongRun, scatter: float) -> float:
    return 1 / (math.fsum(longrun.shares**2) + scatter)

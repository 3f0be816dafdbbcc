"""Every agent's variance in the long run, and that of the average opinion.

Groups agree independently of one another. An outsider inherits their variances through the shares
with which it follows them, and on top fluctuates if it is torn between different values.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from opinion_model.basics.arrays import Floats
from opinion_model.theory import copying, fluctuation
from opinion_model.theory.linear import SolverError, generator
from opinion_model.theory.longrun import LongRun
from opinion_model.theory.variance import agreement_variance

_MOST_GROUPS = 20  # whose outcome is uncertain, in a network too large for dense matrices


class Spreads(NamedTuple):
    """NaN where unknown."""

    of_agents: Floats
    of_average: float


def group_variances(longrun: LongRun, largest: float) -> Floats:
    """Var x* of each group; NaN for one that is periodic, or random and over ``largest``."""
    rows, start = longrun.rows, longrun.start
    unequal = (start != longrun.for_agents(longrun.group_means)).astype(float)
    open_ended = longrun.group_sums(rows.random.astype(float)) * longrun.group_sums(unequal) > 0
    variances = np.where(longrun.structure.periodic | open_ended, np.nan, 0.0)
    for number in np.flatnonzero(open_ended & ~longrun.structure.periodic):
        members = longrun.members[number]
        if len(members) <= largest:
            influence, stein = longrun.influence[members], longrun.stein(members)
            variances[number] = agreement_variance(
                rows, members, influence, start[members], stein, longrun.worths(members)
            )
    return variances


def _followings(longrun: LongRun, of_groups: Floats) -> Iterator[tuple[float, Floats]]:
    """For each uncertain group: its variance, and its share in every agent's opinion."""
    for number in np.flatnonzero(of_groups > 0):
        follows = (longrun.group == number).astype(float)
        heard = longrun.outsiders_hear @ follows
        follows[longrun.outsiders] = longrun.outsiders_system.solve(heard)
        yield of_groups[number], follows


def averaging_spreads(longrun: LongRun, of_groups: Floats, largest: float) -> Spreads:
    """NaN where a group's variance is unknown, or there are over ``largest`` outsiders."""
    variances, outsiders, rows = longrun.for_agents(of_groups), longrun.outsiders, longrun.rows
    if longrun.structure.consensus:
        variance = float(of_groups[0]) if len(of_groups) else 0.0
        return Spreads(np.full(len(variances), variance), variance)
    of_average = float(longrun.group_shares**2 @ of_groups)
    if not outsiders.size:
        return Spreads(variances, of_average)
    unknown = longrun.downstream(np.isnan(variances))
    fluctuates = (longrun.structure.torn & rows.random).any() or longrun.noise.any()
    if len(outsiders) > largest and (fluctuates or (of_groups > 0).sum() > _MOST_GROUPS):
        variances[outsiders] = np.nan
        return Spreads(variances, math.nan)

    listening, inherited = rows.noise_of(longrun.means), np.zeros(len(variances))
    g = generator(rows.shares)
    for variance, follows in _followings(longrun, of_groups):
        variances[outsiders] += variance * follows[outsiders] ** 2
        if fluctuates:
            listening += variance * rows.noise_of(follows)
            inherited += variance * (follows - g @ follows) ** 2
    if fluctuates:
        covariance = fluctuation.of_averaging(longrun, listening, inherited)
        torn = longrun.structure.torn[outsiders]
        variances[outsiders] += torn * np.maximum(covariance.diagonal(), 0)
        of_average += max(covariance.total(), 0) / len(variances) ** 2
    variances[unknown] = np.nan
    return Spreads(variances, of_average)


def copying_spreads(longrun: LongRun, of_groups: Floats, largest: float) -> Spreads:
    """Only the average's variance needs dense matrices, for at most ``largest`` outsiders."""
    variances, outsiders = copying.agent_variances(longrun, of_groups), longrun.outsiders
    if longrun.structure.consensus:
        return Spreads(variances, float(variances[0]))
    if not longrun.structure.torn.any():
        return Spreads(variances, float(longrun.group_shares**2 @ of_groups))
    if len(outsiders) > largest or longrun.cycling.any():
        return Spreads(variances, math.nan)
    own = variances[outsiders]
    for variance, follows in _followings(longrun, of_groups):
        own = own - variance * follows[outsiders] ** 2
    try:
        added = max(fluctuation.of_copying(longrun, own).total(), 0) / len(variances) ** 2
    except SolverError:
        added = math.nan
    return Spreads(variances, float(longrun.group_shares**2 @ of_groups) + added)

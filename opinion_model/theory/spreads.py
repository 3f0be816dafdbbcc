"""Every agent's variance in the long run.

Groups agree independently of one another. An outsider inherits their variances through the shares
with which it follows them, and on top fluctuates if it is torn between different values.
"""

import numpy as np

from opinion_model.basics.arrays import Floats
from opinion_model.theory.longrun import LongRun
from opinion_model.theory.variance import agreement_variance, fluctuation_variances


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


def agent_variances(longrun: LongRun, of_groups: Floats, largest: float) -> Floats:
    """NaN where a group's variance is unknown, or there are over ``largest`` outsiders."""
    variances, outsiders, rows = longrun.for_agents(of_groups), longrun.outsiders, longrun.rows
    if not outsiders.size:
        return variances
    if longrun.structure.consensus:
        return np.full(len(variances), of_groups[0] if len(of_groups) else 0.0)
    unknown = longrun.downstream(np.isnan(variances))
    fluctuates = (longrun.structure.torn & rows.random).any()
    uncertain = np.flatnonzero(of_groups > 0)
    if len(outsiders) > largest and (fluctuates or len(uncertain) > 20):
        variances[outsiders] = np.nan
        return variances

    driving = rows.noise_of(longrun.means) if fluctuates else np.zeros(len(variances))
    for number in uncertain:
        follows = (longrun.group == number).astype(float)
        follows[outsiders] = longrun.outsiders_system.solve(longrun.outsiders_hear @ follows)
        variances[outsiders] += of_groups[number] * follows[outsiders] ** 2
        if fluctuates:
            driving += of_groups[number] * rows.noise_of(follows)
    if fluctuates:
        g, torn = longrun.generator(outsiders).toarray(), longrun.structure.torn[outsiders]
        driving = driving[outsiders] * torn
        variances[outsiders] += torn * fluctuation_variances(
            rows, outsiders, g, longrun.openness, driving
        )
    variances[unknown] = np.nan
    return variances

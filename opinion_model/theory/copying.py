"""The rule `copy`: everybody holds some starting opinion, so the whole distribution is known.

Agent i takes j's opinion with chance P_ij, the share that averaging would give it. So the means are
those of averaging, and each variance is that of a mixture, which is linear in the others'.
"""

import numpy as np

from opinion_model.basics.arrays import Floats
from opinion_model.theory.longrun import LongRun
from opinion_model.theory.prediction import Outcome


def outcomes(opinions: Floats, influence: Floats) -> list[Outcome]:
    """Each starting opinion wins with the influence of those who hold it, if they have any."""
    can_win = influence > 0
    values, which = np.unique(opinions[can_win], return_inverse=True)
    return list(map(Outcome, values.tolist(), np.bincount(which, influence[can_win]).tolist()))


def group_variances(longrun: LongRun) -> Floats:
    centred = longrun.start - longrun.for_agents(longrun.group_means)
    variances = longrun.group_sums(longrun.influence * centred**2)
    return np.where(longrun.structure.periodic, np.nan, variances)


def _scatter(longrun: LongRun, means: Floats, centres: Floats) -> Floats:
    """The mean squared distance from each agent's centre to the mean of whatever it takes."""
    rows, held = longrun.rows, longrun.scenario.stubbornness
    gaps = means[rows.speakers] - centres[rows.listeners]
    stay = np.maximum(1 - np.bincount(rows.listeners, rows.share, rows.size), 0)
    others = np.bincount(rows.listeners, rows.share * gaps**2, rows.size)
    taken = others + stay * (means - centres) ** 2
    return held * (longrun.start - centres) ** 2 + (1 - held) * taken


def agent_variances(longrun: LongRun, of_groups: Floats) -> Floats:
    variances, outsiders = longrun.for_agents(np.nan_to_num(of_groups)), longrun.outsiders
    if longrun.structure.consensus:
        return np.full(len(variances), of_groups[0] if len(of_groups) else 0.0)
    if outsiders.size:
        added = _scatter(longrun, longrun.means, longrun.means)[outsiders]
        inherited = longrun.outsiders_hear @ variances
        variances[outsiders] = np.maximum(longrun.outsiders_system.solve(added + inherited), 0)
    return np.where(longrun.cycling, np.nan, variances)


def variances_by_step(longrun: LongRun, means: Floats) -> Floats:
    """``means`` has a row for each step."""
    shares, held = longrun.rows.shares, longrun.scenario.stubbornness
    stay, variances = np.maximum(1 - shares.sum(axis=1), 0), np.zeros(means.shape)
    for step in range(1, len(means)):
        inherited = (1 - held) * (shares @ variances[step - 1] + stay * variances[step - 1])
        variances[step] = inherited + _scatter(longrun, means[step - 1], means[step])
    return variances

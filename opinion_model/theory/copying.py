"""The rule `copy`: everybody holds some starting opinion, so the whole distribution is known.

Agent i takes j's opinion with chance P_ij, the share that averaging would give it. So the means are
those of averaging, and each variance is that of a mixture, which is linear in the others'.
"""

from collections.abc import Iterable, Iterator
from itertools import pairwise, repeat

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
    ruled = held * (longrun.start - centres) ** 2 + (1 - held) * taken
    anew = longrun.starts.within + (longrun.plain_mean - centres) ** 2
    return (1 - longrun.noise) * ruled + longrun.noise * anew


def agent_variances(longrun: LongRun, of_groups: Floats) -> Floats:
    variances, outsiders = longrun.for_agents(np.nan_to_num(of_groups)), longrun.outsiders
    if longrun.structure.consensus:
        return np.full(len(variances), of_groups[0] if len(of_groups) else 0.0)
    if outsiders.size:
        added = _scatter(longrun, longrun.means, longrun.means)[outsiders]
        inherited = longrun.outsiders_hear @ variances
        variances[outsiders] = np.maximum(longrun.outsiders_system.solve(added + inherited), 0)
    return np.where(longrun.cycling, np.nan, variances)


def variances_by_step(longrun: LongRun, means: Iterable[Floats]) -> Iterator[Floats]:
    """``means`` has a row for each step. The part that fresh opinions share is left out."""
    shares = longrun.rows.shares
    stay, variances = np.maximum(1 - shares.sum(axis=1), 0), np.zeros(longrun.rows.size)
    if longrun.scenario.has_fresh_opinions:
        yield from repeat(variances + longrun.starts.within)
    yield variances
    for before, after in pairwise(means):
        inherited = (1 - longrun.held) * (shares @ variances + stay * variances)
        variances = inherited + _scatter(longrun, before, after)
        yield variances

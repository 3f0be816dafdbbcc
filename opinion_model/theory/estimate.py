"""Var x* at any size, from a few short runs.

Var x* = E Σ_steps Σ_i v_i² xᵀC_i x, and in a large network that sum barely differs between runs.
The bounds, applied to a run's present opinions, bracket what is still to come. So a run can stop
as soon as that bracket is narrow, long before agreement.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from opinion_model.basics.arrays import Floats
from opinion_model.theory.longrun import LongRun
from opinion_model.theory.trials import Trials

AIM = 0.01
_BRACKET = 0.004  # its half-width, as a share of the sum, at which runs stop
_WORK, _WORK_PER_LINK = 150_000_000, 80  # link trials: in all, but at least this for each link
_SIDE_BY_SIDE = 100_000  # links of all the runs that go together
_OVERHEAD = 4_000  # of a step, in link trials


class Estimate(NamedTuple):
    value: float
    error: float  # the 95% half-width


def estimate_variance(longrun: LongRun, floor: float, bound: float, effort: float) -> Estimate:
    """For a scenario in which everybody agrees, and whose variance is known to lie in between."""
    if bound == 0:
        return Estimate(0.0, 0.0)
    scenario, influence = longrun.scenario, longrun.influence
    start = longrun.start - influence @ longrun.start
    scale = math.sqrt(influence @ start**2)
    floor, bound, size = floor / scale**2, bound / scale**2, scenario.agents + scenario.links
    together, work = max(_SIDE_BY_SIDE // size, 1), max(int(effort * _WORK), _WORK_PER_LINK * size)
    least = max(4 if size > 2_000_000 else 8 if size > 20_000 else 16, together)
    cost = together * size + _OVERHEAD
    most_steps = work // (cost * math.ceil(least / together))
    trials, ends = Trials(scenario, start / scale, together), np.zeros((2, 0))
    while True:
        trials.restart(first=ends.shape[1])
        for summed, left in _sums(longrun, trials):
            low, high = summed + floor * left, summed + bound * left
            if (high - low).sum() <= _BRACKET * (high + low).sum() or trials.steps >= most_steps:
                break
        ends, work = np.hstack([ends, [low, high]]), work - trials.steps * cost
        if (runs := ends.shape[1]) < least:
            continue
        margins = stdtrit(runs - 1, 0.975) * ends.std(axis=1, ddof=1) / math.sqrt(runs)
        lowest, highest = np.clip(ends.mean(axis=1) + margins * [-1, 1], floor, bound)
        value, error = (highest + lowest) / 2, (highest - lowest) / 2
        if error <= AIM * value or work < trials.steps * cost:
            return Estimate(float(value * scale**2), float(error * scale**2))


def _sums(longrun: LongRun, trials: Trials) -> Iterator[tuple[Floats, Floats]]:
    """After each step, for each run: the sum so far, and the spread Σ v_i (x_i − v·x)² left.

    An even row's xᵀC_i x follows from P x and P x². For others, the squared surprise of the step
    stands in: it has the same mean, and needs no C_i.
    """
    rows, influence = longrun.rows, longrun.influence
    given, share = rows.shares.sum(axis=1), np.where(rows.even.share > 0, rows.even.share, 1)
    apart = influence**2 * rows.even.apart / share
    together = rows.even.together * (influence / share) ** 2
    uneven = influence**2 * (rows.uneven & rows.random)
    summed = np.zeros(len(trials.offsets))
    while True:
        old = trials.offsets
        heard = (rows.shares @ old.T).T
        pull = heard - given * old
        squares = (rows.shares @ old.T**2).T - old * (heard + pull)
        trials.step()
        summed = summed + squares @ apart + pull**2 @ together
        if rows.uneven.any():
            summed += (trials.offsets - old - pull) ** 2 @ uneven
        trials.offsets -= (trials.offsets @ influence)[:, None]  # keeps the digits of small gaps
        yield summed, trials.offsets**2 @ influence

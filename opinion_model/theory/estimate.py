"""Var x* at any size, from a few short runs.

Var x* = E Σ_steps Σ_i v_i² xᵀC_i x, and in a large network that sum barely differs between runs.
The bounds, applied to a run's present opinions, bracket what is still to come. So a run can stop
as soon as that bracket is narrow, long before agreement.

Each step's term is an expectation, so it counts an event that no run had. What such an event would
have led to is missing, though. The bound covers that, too, and the interval is widened by it.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from opinion_model.basics.arrays import Floats
from opinion_model.core.scenario import Scenario
from opinion_model.theory.longrun import LongRun
from opinion_model.theory.trials import Trials

AIM = 0.01
_BRACKET = 0.004  # its half-width, as a share of the sum, at which runs stop
_WORK, _WORK_PER_LINK = 150_000_000, 80  # link trials: in all, but at least this for each link
_SIDE_BY_SIDE = 100_000  # links of all the runs that go together
_OVERHEAD = 4_000  # of a step, in link trials
_MOST_RUNS = 200_000
_ROUNDING = 1e-6  # the least half-width, as a share of the sum


class Estimate(NamedTuple):
    value: float
    error: float  # the 95% half-width


def surprises_per_step(scenario: Scenario) -> float:
    """How many links do the less likely thing."""
    return float(np.minimum(scenario.probability, 1 - scenario.probability).sum())


def estimate_variance(
    longrun: LongRun,
    floor: float,
    bound: float,
    effort: float,
    use_covariances: bool,
    known: float | None = None,
) -> Estimate:
    """For a scenario in which everybody agrees, and whose variance is known to lie in between.

    With ``known``, it is the crowd's scatter instead: each run starts from random signs, and the
    aim is a share of the scatter and ``known`` together.
    """
    if bound == 0:
        return Estimate(0.0, 0.0)
    scenario, influence = longrun.scenario, longrun.influence
    start = longrun.start - influence @ longrun.start
    scale = math.sqrt(influence @ (start**2 if known is None else 1 - influence))
    signs = np.random.default_rng(0)
    floor, bound, size = floor / scale**2, bound / scale**2, scenario.agents + scenario.links
    together, work = max(_SIDE_BY_SIDE // size, 1), max(int(effort * _WORK), _WORK_PER_LINK * size)
    least = max(4 if size > 2_000_000 else 8 if size > 20_000 else 16, together)
    cost = together * size + _OVERHEAD
    if use_covariances:
        cost += together * longrun.rows.covariance_entries // 32
    most_steps = work // (cost * math.ceil(least / together))
    trials, ends = Trials(scenario, start / scale, together), np.zeros((3, 0))
    while True:
        starts = None if known is None else signs.choice([-1, 1], trials.offsets.shape) / scale
        trials.restart(ends.shape[1], starts)
        beside = (known or 0.0) / scale**2
        for sums in _sums(longrun, trials, use_covariances):
            summed, left, missed = sums
            low, high = summed + floor * left, summed + bound * left
            is_narrow = (high - low).sum() <= _BRACKET * (high + low + 2 * beside).sum()
            if is_narrow or trials.steps >= most_steps:
                break
        ends, work = np.hstack([ends, [low, high, missed]]), work - trials.steps * cost
        if ends.shape[1] < least:
            continue
        lowest, highest = np.clip(_interval(ends, bound), floor, bound)
        value, error = (highest + lowest) / 2, (highest - lowest) / 2
        is_spent = work < trials.steps * cost or ends.shape[1] >= _MOST_RUNS
        if error <= AIM * (value + beside) or is_spent:
            return Estimate(float(value * scale**2), float(error * scale**2))


def _interval(ends: Floats, bound: float) -> tuple[float, float]:
    runs = ends.shape[1]
    (low, high, missed), errors = ends.mean(axis=1), ends.std(axis=1, ddof=1) / math.sqrt(runs)
    # Its expectation is 0. Where it is clearly not, the runs have had too few of some event.
    unseen = bound * abs(missed) if abs(missed) > stdtrit(runs - 1, 0.9995) * errors[2] else 0.0
    below, above = np.maximum(stdtrit(runs - 1, 0.975) * errors[:2], _ROUNDING * high)
    return low - below - unseen, high + above + unseen


def _sums(
    longrun: LongRun, trials: Trials, use_covariances: bool
) -> Iterator[tuple[Floats, Floats, Floats]]:
    """After each step, for each run: the sum so far, the spread Σ v_i (x_i − v·x)² left, and how
    much less spread chance has added than expected.

    An even row's xᵀC_i x follows from P x and P x². Where the others' C_i are too large, the
    squared surprise of the step stands in, which has the same mean.
    """
    rows, influence = longrun.rows, longrun.influence
    given, share = rows.shares.sum(axis=1), np.where(rows.even.share > 0, rows.even.share, 1)
    apart, together = rows.even.apart / share, rows.even.together / share**2
    uneven = np.flatnonzero(rows.uneven & rows.random)
    summed, missed = np.zeros((2, len(trials.offsets)))
    while True:
        old = trials.offsets
        heard = (rows.shares @ old.T).T
        pull = heard - given * old
        squares = (rows.shares @ old.T**2).T - old * (heard + pull)
        trials.step()
        noise, surprise = squares * apart + pull**2 * together, (trials.offsets - old - pull) ** 2
        noise[:, uneven] = surprise[:, uneven]
        for block in rows.blocks if use_covariances else ():
            gaps = old.T[rows.speakers[block.links]] - old.T[block.agents, None]
            noise[:, block.agents] = (gaps * (block.covariance @ gaps)).sum(axis=1).T
        summed, missed = summed + noise @ influence**2, missed + (noise - surprise) @ influence
        trials.offsets -= (trials.offsets @ influence)[:, None]  # keeps the digits of small gaps
        yield summed, trials.offsets**2 @ influence, missed

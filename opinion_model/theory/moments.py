"""Every agent's exact mean and standard deviation at every step.

With Λ = I − S:  μ ← S x(0) + Λ P μ  and  K ← Λ (P K Pᵀ + diag ⟨C_i, K + μ μᵀ⟩) Λ.
"""

from typing import NamedTuple

import numpy as np

from opinion_model.basics.arrays import Floats
from opinion_model.basics.errors import InputError, whole_number
from opinion_model.core.scenario import Scenario
from opinion_model.theory import copying, pairs
from opinion_model.theory.linear import generator
from opinion_model.theory.longrun import LongRun
from opinion_model.theory.prediction import why_no_theory

_MOST_AGENTS = 10_000


class StepMoments(NamedTuple):
    """Arrays of shape (steps + 1, agents); row k is after k steps. `pairs` has NaN sds."""

    means: Floats
    sds: Floats


def predict_steps(scenario: Scenario, steps: int) -> StepMoments:
    """The mean and standard deviation, across runs, of each opinion from step 0 to ``steps``."""
    whole_number("steps", steps, 0)
    if reason := why_no_theory(scenario):
        raise InputError(reason)
    if scenario.agents > _MOST_AGENTS and scenario.rule == "average":
        raise InputError(f"predict_steps keeps an n × n matrix, for up to {_MOST_AGENTS:,} agents.")
    longrun = LongRun(scenario)
    if scenario.rule == "pairs":
        means = pairs.means_by_step(scenario, longrun.start, steps)
        variances = np.full(means.shape, np.nan)
    else:
        means = _means(longrun, steps)
        by_step = copying.variances_by_step if scenario.rule == "copy" else _variances
        variances = by_step(longrun, means)
    return StepMoments(means + longrun.origin, np.sqrt(np.maximum(variances, 0)))


def _means(longrun: LongRun, steps: int) -> Floats:
    g, held = generator(longrun.rows.shares), longrun.scenario.stubbornness
    means = np.empty((steps + 1, len(held)))
    means[0] = longrun.start
    for step in range(steps):
        means[step + 1] = held * longrun.start + (1 - held) * (means[step] - g @ means[step])
    return means


def _variances(longrun: LongRun, means: Floats) -> Floats:
    rows, held = longrun.rows, longrun.scenario.stubbornness
    g, noise = generator(rows.shares), rows.noise_among(np.arange(rows.size))
    variances, covariance = np.zeros(means.shape), np.zeros((rows.size, rows.size))
    for step in range(len(means) - 1):
        added = noise(covariance) + rows.noise_of(means[step])
        moved = (covariance - g @ covariance).T
        covariance = np.outer(1 - held, 1 - held) * (moved - g @ moved + np.diag(added))
        variances[step + 1] = covariance.diagonal()
    return variances

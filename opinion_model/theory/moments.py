"""Every agent's exact mean and standard deviation at every step.

With Λ = I − S:  μ ← S x(0) + Λ P μ  and  K ← Λ (P K Pᵀ + diag ⟨C_i, K + μ μᵀ⟩) Λ.
"""

from typing import NamedTuple

import numpy as np

from opinion_model.basics.arrays import Floats
from opinion_model.basics.errors import InputError, whole_number
from opinion_model.core.scenario import Scenario
from opinion_model.core.structure import is_bounded
from opinion_model.theory.linear import generator
from opinion_model.theory.longrun import LongRun
from opinion_model.theory.prediction import NO_CLOSED_FORM

_MOST_AGENTS = 10_000


class StepMoments(NamedTuple):
    """Arrays of shape (steps + 1, agents); row k is after k steps."""

    means: Floats
    sds: Floats


def predict_steps(scenario: Scenario, steps: int) -> StepMoments:
    """The mean and standard deviation, across runs, of each opinion from step 0 to ``steps``."""
    whole_number("steps", steps, 0)
    if is_bounded(scenario):
        raise InputError(NO_CLOSED_FORM)
    if scenario.agents > _MOST_AGENTS:
        raise InputError(f"predict_steps keeps an n × n matrix, for up to {_MOST_AGENTS:,} agents.")
    longrun, size = LongRun(scenario), scenario.agents
    rows, start, held = longrun.rows, longrun.start, scenario.stubbornness
    g, noise = generator(rows.shares), rows.noise_among(np.arange(size))
    means, sds = np.empty((steps + 1, size)), np.zeros((steps + 1, size))
    means[0], covariance = start, np.zeros((size, size))
    for step in range(steps):
        added = noise(covariance) + rows.noise_of(means[step])
        moved = (covariance - g @ covariance).T
        covariance = np.outer(1 - held, 1 - held) * (moved - g @ moved + np.diag(added))
        means[step + 1] = held * start + (1 - held) * (means[step] - g @ means[step])
        sds[step + 1] = np.sqrt(np.maximum(covariance.diagonal(), 0))
    return StepMoments(means + longrun.origin, sds)

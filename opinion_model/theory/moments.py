"""Every agent's exact mean and standard deviation at every step.

With Λ = I − S:  μ ← S x(0) + Λ P μ  and  K ← Λ (P K Pᵀ + diag ⟨C_i, K + μ μᵀ⟩) Λ.
"""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from opinion_model.basics.arrays import Floats
from opinion_model.basics.errors import InputError, whole_number
from opinion_model.core.scenario import Scenario, spare_of
from opinion_model.theory import copying, pairs
from opinion_model.theory.linear import generator
from opinion_model.theory.longrun import LongRun
from opinion_model.theory.prediction import NO_OWN_FORM, Prediction, why_no_theory, withheld

_MOST_AGENTS = 10_000


class StepMoments(NamedTuple):
    """Arrays of shape (steps + 1, agents); row k is after k steps. `pairs` has NaN sds."""

    means: Floats
    sds: Floats


def predict_steps(scenario: Scenario, steps: int) -> StepMoments:
    """The mean and standard deviation, across runs, of each opinion from step 0 to ``steps``."""
    whole_number("steps", steps, 0)
    if scenario.dials:
        raise InputError(NO_OWN_FORM)
    if reason := spare_of(scenario).refusal or why_no_theory(scenario):
        raise InputError(reason)
    if scenario.agents > _MOST_AGENTS and scenario.traits.averages_at_once:
        raise InputError(f"predict_steps keeps an n × n matrix, for up to {_MOST_AGENTS:,} agents.")
    longrun = LongRun(scenario)
    means: Floats = np.fromiter(_means(longrun), np.dtype((float, (scenario.agents,))), steps + 1)
    if scenario.traits.in_pairs:
        variances = np.full(means.shape, np.nan)
    else:
        by_step = copying.variances_by_step if scenario.traits.picks_one else _variances
        variances = by_step(longrun, means)
    return StepMoments(means + longrun.origin, np.sqrt(np.maximum(variances, 0)))


def predict_at(scenario: Scenario, step: int) -> Prediction:
    """For runs that stop at ``step``: the agents' exact means there, and their average."""
    if reason := why_no_theory(scenario):
        return withheld(scenario, reason)
    longrun = LongRun(scenario)
    means = longrun.start
    for after in islice(_means(longrun), 1, step + 1):
        if np.array_equal(after, means):
            break
        means = after
    reason = f"The runs stop at step {step:,}, so only the means at that step are predicted."
    prediction = withheld(scenario, reason)
    prediction.average_opinion = float(longrun.origin + means.mean())
    prediction._arrays["agent_means"] = longrun.origin + means
    del prediction.notes["average_opinion"], prediction.notes["agent_means"]
    return prediction


def _means(longrun: LongRun) -> Iterator[Floats]:
    """At steps 0, 1, 2 and so on."""
    scenario, means = longrun.scenario, longrun.start
    if scenario.traits.in_pairs:
        yield from pairs.means_by_step(scenario, means)
        return
    g, held = generator(longrun.rows.shares), scenario.stubbornness
    while True:
        yield means
        means = held * longrun.start + (1 - held) * (means - g @ means)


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

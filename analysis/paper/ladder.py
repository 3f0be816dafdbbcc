"""From the exact variance up to the paper's bound, and the n² × n² matrices behind it."""

import math
from itertools import product

import numpy as np

from opinion_model import Prediction, Scenario
from opinion_model.basics.arrays import Floats
from opinion_model.theory.linear import generator
from opinion_model.theory.longrun import LongRun

RUNGS = ("exact variance", "our bound", "A·B·κ", "A·B·C")


def mean_matrix(scenario: Scenario) -> Floats:
    """P = E W."""
    return np.eye(scenario.agents) - generator(LongRun(scenario).rows.shares).toarray()


def kappa(prediction: Prediction) -> float:
    """The largest absolute entry of the group inverse of I − P⊗P."""
    p, influence = mean_matrix(prediction.scenario), prediction.array("influence")
    assert influence is not None
    limit = np.outer(np.ones(p.size), np.kron(influence, influence))
    return float(abs(np.linalg.inv(np.eye(p.size) - np.kron(p, p) + limit) - limit).max())


def ladder(prediction: Prediction) -> dict[str, float]:
    """Each rung as a power of ten, and κ itself."""
    factors, variance, bound = (
        prediction.paper_bound_factors,
        prediction.variance,
        prediction.variance_bound,
    )
    assert factors and variance and bound
    a_b, largest = factors["a_log10"] + factors["b_log10"], kappa(prediction)
    powers = (
        math.log10(variance),
        math.log10(bound),
        a_b + math.log10(largest),
        a_b + factors["c_log10"],
    )
    return {**dict(zip(RUNGS, powers, strict=True)), "κ": largest}


def second_moment(scenario: Scenario) -> Floats:
    """E[W⊗W] under the paper's rule, by listing every set of live links: for tiny networks."""
    total = np.zeros((scenario.agents**2,) * 2)
    for live in product((0, 1), repeat=scenario.links):
        w = np.eye(scenario.agents)
        w[scenario.listeners, scenario.speakers] = live
        w /= w.sum(axis=1, keepdims=True)
        total += np.where(live, scenario.probability, 1 - scenario.probability).prod() * np.kron(
            w, w
        )
    return total

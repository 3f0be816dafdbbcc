"""Textbook cases, shared by the tests of the theory and of both engines."""

import numpy as np

from opinion_model import Scenario


def weighted(matrix, opinions, **settings):
    """Rows listen to columns, always."""
    matrix = np.array(matrix, float)
    return Scenario.from_matrix(matrix, weights="weight", opinions=opinions, listen=1, **settings)


def degroot(matrix):
    scenario = weighted(matrix, np.arange(len(matrix)) ** 2.0)
    return scenario.with_settings(self_weight=np.diag(matrix).astype(float))


DEGROOT = [
    (degroot([[1 / 3] * 3, [0.5, 0.5, 0], [0, 0.25, 0.75]]), np.array([3, 4, 4]) / 11),
    (degroot([[0, 0.5, 0.5], [1, 0, 0], [0, 1, 0]]), np.array([2, 2, 1]) / 5),
]
SWAPPING = degroot([[0, 1], [1, 0]])

_TRUST = [
    [0.220, 0.120, 0.360, 0.300],
    [0.147, 0.215, 0.344, 0.294],
    [0, 0, 1, 0],
    [0.090, 0.178, 0.446, 0.286],
]
FRIEDKIN_JOHNSEN = weighted(_TRUST, [25, 25, 75, 85], stubbornness=np.diag(_TRUST))
FRIEDKIN_JOHNSEN_END = [60.0208, 59.9840, 75, 74.9862]

# Agents, confidence and final clusters.
HEGSELMANN_KRAUSE = [(100, 0.05, 9), (100, 0.25, 1), (50, 0.2, 2)]

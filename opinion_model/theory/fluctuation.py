"""The long-run covariance of the outsiders, beyond what they inherit from the groups' outcomes.

Rows are independent, so it solves K = A K Aᵀ + diag(s) with A = I − G, and only the n entries of s
are unknown. Under averaging they follow from K. Under copying, K's diagonal is known already.
"""

import numpy as np

from opinion_model.basics.arrays import Floats
from opinion_model.theory.linear import generator
from opinion_model.theory.longrun import LongRun
from opinion_model.theory.stein import Product, Stein
from opinion_model.theory.variance import fixed_point


def of_averaging(longrun: LongRun, listening: Floats, inherited: Floats) -> Product:
    """Per agent, from the means and the groups: ⟨C_i, X⟩, and the variance of (P x)_i."""
    outsiders, scenario, rows = longrun.outsiders, longrun.scenario, longrun.rows
    stein, noise = Stein(longrun.generator(outsiders).toarray()), rows.noise_of_product(outsiders)
    chance, held = longrun.noise[outsiders], scenario.stubbornness[outsiders]
    kept, g = (1 - chance) * (1 - held) ** 2, generator(rows.shares)
    heard = (longrun.means - g @ longrun.means)[outsiders]
    gap = held * longrun.start[outsiders] + (1 - held) * heard - longrun.plain_mean
    first = kept * (listening[outsiders] + chance * inherited[outsiders])
    first += chance * (longrun.starts.within + (1 - chance) * gap**2)
    among = g[outsiders][:, outsiders]

    def feedback(added: Floats) -> Floats:
        x = stein.for_noise(added)
        if not chance.any():
            return kept * noise(x)
        moved = Product(x.left - among @ x.left, x.right - among @ x.right)
        return kept * (noise(x) + chance * moved.diagonal())

    return stein.for_noise(fixed_point(first * longrun.structure.torn[outsiders], feedback))


def of_copying(longrun: LongRun, variances: Floats) -> Product:
    """The K whose diagonal is the outsiders' ``variances``."""
    g = longrun.generator(longrun.outsiders).toarray()
    stein, rate = Stein(g), g.diagonal()  # an agent keeps what is added for about 1/rate steps

    def feedback(added: Floats) -> Floats:
        return added - rate * stein.for_noise(added).diagonal()

    return stein.for_noise(fixed_point(rate * np.maximum(variances, 0), feedback))

"""What somebody who thinks again draws from: the first answers of the group."""

from typing import NamedTuple

import numpy as np

from opinion_model.basics.arrays import Floats, Ints


class Pools(NamedTuple):
    """Group k's answers begin at starts[k], in rising order, measured from its centre."""

    starts: Ints
    centres: Floats
    spreads: Floats  # the mean distance between two draws
    answers: Floats
    sums: Floats  # of the answers before each one


def pools_of(first_answers: list[Floats]) -> Pools:
    centres = np.array([x.mean() if len(x) else 0.0 for x in first_answers])
    pools = [np.sort(x) - centre for x, centre in zip(first_answers, centres, strict=True)]
    spreads = [2 * x @ (2 * np.arange(len(x)) - len(x) + 1.0) / (len(x) or 1) ** 2 for x in pools]
    starts, answers = np.cumsum([0, *map(len, pools)]), np.concatenate(pools)
    return Pools(starts, centres, np.array(spreads), answers, np.append(0, np.cumsum(answers)))

"""The exact mean and sd, at each step, of the average opinion of any groups of agents."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from opinion_model.basics.arrays import Floats, Ints
from opinion_model.core.scenario import Scenario
from opinion_model.theory import signs
from opinion_model.theory.longrun import LongRun
from opinion_model.theory.moments import (
    MOST_AGENTS,
    OVERHEAD,
    StepMoments,
    cost_of_step,
    means_by_step,
    moments_by_step,
)


def averages_at(
    scenario: Scenario,
    groups: Sequence[Ints],
    steps: Ints,
    work: float,
    with_sds: bool = True,
    means_to: int = 0,
) -> StepMoments:
    """A row for each of the ascending ``steps``, and a column for each group.

    The theory must hold. What is unknown, or takes more multiplications than ``work``, is NaN;
    but means, which are cheap, are always followed to the step ``means_to``.
    """
    side: Floats = np.ones(scenario.agents)
    plain = scenario
    with_sds &= not scenario.traits.in_pairs and scenario.agents <= MOST_AGENTS
    if scenario.has_hostile_ties:
        if (camps := signs.sides(scenario)) is None:
            plain, with_sds = signs.doubled(scenario), False
        else:
            side, plain = camps, signs.mirror(scenario, camps)
    weights = np.zeros((len(groups), plain.agents))
    for row, members in zip(weights, groups, strict=True):
        row[members] = side[members] / len(members)
    longrun, spread = LongRun(plain), plain.spread

    def means() -> Iterator[Floats]:
        for (now,) in _until_still(((x,) for x in means_by_step(longrun)), [spread]):
            yield weights @ now

    def variances() -> Iterator[Floats]:
        for _, covariance in _until_still(moments_by_step(longrun), [spread, 1e-6 * spread**2]):
            yield ((weights @ covariance) * weights).sum(axis=1)

    most = max(work / (10 * plain.links + OVERHEAD), means_to + 1)
    totals = np.array([side[members].mean() for members in groups])
    found = _picked(means(), steps, len(groups), most) + totals * longrun.origin
    most = work / cost_of_step(longrun) if with_sds else 0
    squares = _picked(variances(), steps, len(groups), most)
    return StepMoments(found, np.sqrt(np.maximum(squares, 0) + longrun.starts.shared))


def _until_still(
    states: Iterator[tuple[Floats, ...]], scales: Sequence[float]
) -> Iterator[tuple[Floats, ...]]:
    before = next(states)
    yield before
    for now in states:
        yield now
        parts = zip(now, before, scales, strict=True)
        if all(abs(x - y).max() <= 1e-15 * max(abs(x).max(), scale) for x, y, scale in parts):
            return
        before = now


def _picked(rows: Iterator[Floats], steps: Ints, width: int, most: float) -> Floats:
    """If ``rows`` ends, its last one holds from then on. No more than ``most`` are asked for."""
    found, wanted = np.full((len(steps), width), np.nan), steps.tolist()
    count, done, made = int(min(most, wanted[-1] + 1)), 0, 0
    for row in islice(rows, count):
        while done < len(wanted) and wanted[done] == made:
            found[done], done = row, done + 1
        made += 1
    if 0 < made < count:
        found[done:] = row
    return found

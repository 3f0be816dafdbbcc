"""Every agent's exact mean and standard deviation at every step.

With Λ = I − S:  μ ← S x(0) + Λ P μ  and  K ← Λ (P K Pᵀ + diag ⟨C_i, K + μ μᵀ⟩) Λ. Noise then mixes
each opinion with a random starting one. Fresh opinions give K a start other than 0.
"""

from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from opinion_model.basics.arrays import Floats
from opinion_model.basics.errors import InputError, whole_number
from opinion_model.core.copies import spare_of
from opinion_model.core.scenario import Scenario
from opinion_model.theory import copying, pairs, signs
from opinion_model.theory.linear import generator
from opinion_model.theory.longrun import LongRun
from opinion_model.theory.prediction import NO_OWN_FORM, Prediction, why_no_theory, withheld

MOST_AGENTS = 10_000
_WORK, OVERHEAD = 2_000_000_000, 200_000  # multiplications: in all, and what any step costs
_SETTLING = 300  # steps in which a covariance may well stop changing


class StepMoments(NamedTuple):
    """Arrays of shape (steps + 1, agents); row k is after k steps. Unknown sds are NaN."""

    means: Floats
    sds: Floats


def predict_steps(scenario: Scenario, steps: int) -> StepMoments:
    """Give the exact mean and sd, across runs, of each opinion after each step.

    Args:
        scenario: a `Scenario`.
        steps: the last step.

    Returns:
        ``means`` and ``sds``, each with a row for steps 0 to ``steps`` and a column for each agent.

    Example:
        >>> pair = Scenario([0.0, 1.0], links=[(0, 1), (1, 0)], listen=0.5)
        >>> means, sds = predict_steps(pair, 1)
        >>> means[1].tolist(), sds[1].tolist()
        ([0.25, 0.75], [0.25, 0.25])
    """
    whole_number("steps", steps, 0)
    if scenario.dials and not scenario.model:
        raise InputError(NO_OWN_FORM)
    if reason := spare_of(scenario).refusal or why_no_theory(scenario):
        raise InputError(reason)
    if scenario.has_hostile_ties:
        return _signed_steps(scenario, steps)
    if scenario.agents > MOST_AGENTS and scenario.traits.averages_at_once:
        raise InputError(f"predict_steps keeps an n × n matrix, for up to {MOST_AGENTS:,} agents.")
    longrun, row = LongRun(scenario), np.dtype((float, (scenario.agents,)))
    means: Floats = np.fromiter(means_by_step(longrun), row, steps + 1)
    variances: Floats = np.full(means.shape, np.nan)
    if scenario.traits.picks_one:
        variances = np.fromiter(copying.variances_by_step(longrun, means), row, steps + 1)
    elif not scenario.traits.in_pairs:
        variances = np.fromiter((k.diagonal() for _, k in moments_by_step(longrun)), row, steps + 1)
    variances = np.maximum(variances, 0) + longrun.starts.shared
    return StepMoments(means + longrun.origin, np.sqrt(variances))


def _signed_steps(scenario: Scenario, steps: int) -> StepMoments:
    if (side := signs.sides(scenario)) is not None:
        means, sds = predict_steps(signs.mirror(scenario, side), steps)
        return StepMoments(side * means, sds)
    longrun, size = LongRun(signs.doubled(scenario)), scenario.agents
    means = np.array([longrun.origin + x[:size] for x in islice(means_by_step(longrun), steps + 1)])
    return StepMoments(means, np.full(means.shape, np.nan))


def predict_at(scenario: Scenario, step: int) -> Prediction:
    """For runs that stop at ``step``: the agents' exact means there, and their average.

    With noise, fresh opinions or balanced hostile ties, also the variances, unless they take too
    long.
    """
    if reason := why_no_theory(scenario):
        return withheld(scenario, reason)
    side, plain = None, scenario
    if scenario.has_hostile_ties:
        side = signs.sides(scenario)
        plain = signs.doubled(scenario) if side is None else signs.mirror(scenario, side)
    longrun = LongRun(plain)
    means = longrun.start
    for after in islice(means_by_step(longrun), 1, step + 1):
        if np.array_equal(after, means):
            break
        means = after
    figures = {"average_opinion", "agent_means"}
    found = None
    if longrun.noise.any() or scenario.has_fresh_opinions or side is not None:
        found = _followed(longrun, step, side)
    what = "the means" if found is None else "the means and variances"
    reason = f"The runs stop at step {step:,}, so only {what} at that step are predicted."
    prediction = withheld(scenario, reason)
    prediction.average_opinion = float(longrun.origin + means.mean())
    prediction._arrays["agent_means"] = means = longrun.origin + means[: scenario.agents]
    if scenario.has_hostile_ties:
        means *= 1 if side is None else side
        prediction.average_opinion = float(means.mean())
    if found is not None:
        prediction.average_opinion_variance = found.variance
        prediction._arrays["agent_variances"] = found.agent_variances
        figures |= {"average_opinion_variance", "agent_variances"}
    for figure in figures:
        del prediction.notes[figure]
    return prediction


class _Followed(NamedTuple):
    variance: float  # of the average opinion
    agent_variances: Floats


def cost_of_step(longrun: LongRun) -> int:
    """Of `moments_by_step`, in multiplications."""
    size, links = longrun.scenario.agents, longrun.scenario.links
    per_step = size * (min(links, size**2 // 30) + 10 * size) + OVERHEAD
    return per_step + longrun.rows.covariance_entries


def _followed(longrun: LongRun, steps: int, side: Floats | None = None) -> _Followed | None:
    """With ``side``, the variances are of the average of side × opinion."""
    scenario, size, shared = longrun.scenario, longrun.scenario.agents, longrun.starts.shared
    most = _WORK // cost_of_step(longrun)
    if scenario.traits.in_pairs or most < min(steps, _SETTLING):
        return None
    before = None
    for step, now in enumerate(islice(moments_by_step(longrun), most + 1)):
        if step == steps or (before is not None and all(map(_is_same, now, before))):
            of_average = now[1].mean() if side is None else side @ now[1] @ side / size**2
            variance = max(float(of_average), 0) + shared
            return _Followed(variance, np.maximum(now[1].diagonal(), 0) + shared)
        before = now
    return None


def _is_same(now: Floats, before: Floats) -> bool:
    return bool(abs(now - before).max() <= 1e-15 * abs(now).max())


def means_by_step(longrun: LongRun) -> Iterator[Floats]:
    """At steps 0, 1, 2 and so on."""
    scenario, means = longrun.scenario, longrun.start
    if scenario.traits.in_pairs:
        yield from pairs.means_by_step(longrun)
        return
    g = generator(longrun.rows.shares)
    while True:
        yield means
        means = longrun.pull + (1 - longrun.held) * (means - g @ means)


def moments_by_step(longrun: LongRun) -> Iterator[tuple[Floats, Floats]]:
    """The means and the covariance matrix, without the part that fresh opinions share."""
    rows, held, chance = longrun.rows, longrun.scenario.stubbornness, longrun.noise
    g: Any = generator(rows.shares)
    g = g.toarray() if g.nnz > rows.size**2 / 30 else g
    copies = longrun.scenario.traits.picks_one
    copied = islice(copying.variances_by_step(longrun, means_by_step(longrun)), 1, None)
    listening = None if copies else rows.noise_among(np.arange(rows.size))
    covariance = longrun.starts.own * (np.eye(rows.size) - 1 / rows.size)
    remembers = bool(longrun.starts.own and held.any())
    at_start = with_start = covariance if remembers else np.empty(0)  # Cov(x, x(0))
    for means in means_by_step(longrun):
        yield means, covariance
        moved = (covariance - g @ covariance).T
        ruled = np.outer(1 - held, 1 - held) * (moved - g @ moved)
        if remembers:
            heard = (1 - held)[:, None] * (with_start - g @ with_start)
            with_start = heard + held[:, None] * at_start
            ruled += with_start * held + (heard * held).T
            with_start *= (1 - chance)[:, None]
        if listening is None:
            variances = next(copied)
        else:
            added = (1 - held) ** 2 * (listening(covariance) + rows.noise_of(means))
            gap = held * longrun.start + (1 - held) * (means - g @ means) - longrun.plain_mean
            variances = (1 - chance) * (ruled.diagonal() + added + chance * gap**2)
            variances += chance * longrun.starts.within
        covariance = ruled * np.outer(1 - chance, 1 - chance) if chance.any() else ruled
        np.fill_diagonal(covariance, variances)

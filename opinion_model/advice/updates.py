"""Every candidate's figure, nearly, from one inverse and an update of rank one or two.

The long-run means solve (G + ε) μ = (S + ε) x(0) as ε → 0, with G = I − (I − S) P. A tiny ε makes
Z = (G + ε)⁻¹ exist in any network, also where an edit joins groups. That costs about seven digits,
so these figures only say which candidates to work out exactly. Where some agents move far more
slowly than others it costs them all, and the figures say nothing for sure.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from opinion_model.advice.goals import Goal
from opinion_model.advice.levers import Candidates, Lever
from opinion_model.basics.arrays import Floats, Ints
from opinion_model.building.changes import trust_of
from opinion_model.core.scenario import Scenario
from opinion_model.theory.longrun import LongRun
from opinion_model.theory.quadrature import mean_shares

_BLOCK = 2_000_000  # numbers worked on at once
_STIFFEST = 1e4  # the fastest link over the slowest; beyond it no leak is both small and felt


@lru_cache(maxsize=4096)
def _shares(links: bytes, own: float) -> Floats:
    probability, weight = np.frombuffer(links).reshape(2, -1)
    acts, shares = (probability > 0) & (weight > 0), np.zeros(len(weight))
    if acts.any():
        shares[acts] = mean_shares(probability[None, acts], weight[None, acts], np.array([own]))[0]
    return shares


class _End(NamedTuple):
    """Per candidate, the change in one row of G: table[row] + added × (e_agent − e_other)."""

    agent: Ints
    other: Ints
    row: Ints
    added: Floats

    def part(self, span: slice) -> "_End":
        return _End(self.agent[span], self.other[span], self.row[span], self.added[span])

    def times(self, tabled: Floats, values: Floats, *column: Ints) -> Floats:
        """Its product with ``values``, given the table's; or with one column for each."""
        gap = values[self.agent, *column] - values[self.other, *column]
        return tabled[self.row, *column] + (self.added * gap.T).T


class _RowChanges:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.starts = np.searchsorted(scenario.listeners, np.arange(scenario.agents + 1))
        self._rows: list[tuple[Ints, Floats]] = []

    def links(self, agent: int) -> Floats:
        span = slice(self.starts[agent], self.starts[agent + 1])
        return np.array([self.scenario.probability[span], self.scenario.weight[span]])

    def add(self, agent: int, links: Floats) -> float:
        """A row for ``agent`` with these links. Returns the share of one that is new."""
        scenario, old = self.scenario, self.links(agent)
        own, openness = float(scenario.self_weight[agent]), 1 - scenario.stubbornness[agent]
        shares, count = _shares(links.tobytes(), own), old.shape[1]
        gained = openness * (shares[:count] - _shares(old.tobytes(), own))
        speakers = scenario.speakers[self.starts[agent] : self.starts[agent + 1]]
        self._rows.append((np.append(speakers, agent), np.append(-gained, gained.sum())))
        return float(openness * shares[count:].sum())

    def table(self) -> sparse.csr_array:
        columns, values = map(np.concatenate, zip(*self._rows, strict=True))
        starts = np.cumsum([0, *(len(row[0]) for row in self._rows)])
        return sparse.csr_array((values, columns, starts), (len(self._rows), self.scenario.agents))


def _ends(
    scenario: Scenario, by: str, candidates: Candidates
) -> tuple[list[_End], sparse.csr_array]:
    changes, (first, second, value) = _RowChanges(scenario), candidates
    agents, others = np.append(first, second), np.append(second, first)
    rows, added = np.arange(len(agents)), np.zeros(len(agents))
    if by == "tie":
        weights, kind = np.unique(trust_of(scenario), return_inverse=True)
        shares = [
            changes.add(k, np.column_stack([changes.links(k), [scenario.listen[k], weight]]))
            for k in range(scenario.agents)
            for weight in weights
        ]
        rows = agents * len(weights) + kind[others]
        added = np.array(shares)[rows]
    else:
        for number, (agent, other) in enumerate(zip(agents.tolist(), others, strict=True)):
            links = changes.links(agent)
            if by == "cut":
                speakers = scenario.speakers[changes.starts[agent] : changes.starts[agent + 1]]
                links[0, speakers == other] = 0
            elif number < len(value):  # listening changes only one row
                links[0] = value[number]
            changes.add(agent, links)
    halves = (slice(len(first)), slice(len(first), None))
    return [_End(agents[x], others[x], rows[x], added[x]) for x in halves], changes.table()


class Guesses(NamedTuple):
    figures: Floats  # NaN where too few digits are left; for variances, only the order counts
    doubt: float  # how far the same method is out before any edit, as a share of the spread


def nearly(goal: Goal, lever: Lever, longrun: LongRun, candidates: Candidates) -> Guesses:
    scenario = longrun.scenario
    heard = (1 - scenario.stubbornness)[:, None] * longrun.rows.shares.toarray()
    rates = heard.sum(axis=1) + scenario.stubbornness
    leak = scenario.stubbornness + 1e-9 * (np.median(rates) or 1.0)
    try:
        inverse = np.linalg.inv(np.diag(heard.sum(axis=1) + leak) - heard)
    except np.linalg.LinAlgError:  # the leak was lost in rounding
        return Guesses(np.full(len(candidates.first), np.nan), math.inf)
    gap = abs(inverse @ (leak * longrun.start) - longrun.means).max() / (scenario.spread or 1.0)
    reach = inverse.mean(axis=0)
    doubt = float(max(gap, abs(leak * reach - longrun.shares).max()))
    if heard.max() > _STIFFEST * heard[heard > 0].min(initial=1.0):
        doubt = math.inf
    if lever.name == "convert":
        gains = (lever.target - longrun.origin - longrun.means) * reach / inverse.diagonal()
        return Guesses(goal.of(longrun) + gains[candidates.first], doubt)
    return Guesses(_updated(goal, lever.name, longrun, candidates, inverse, leak), doubt)


def _updated(
    goal: Goal, by: str, longrun: LongRun, candidates: Candidates, inverse: Floats, leak: Floats
) -> Floats:
    scenario = longrun.scenario
    means, reach = inverse @ (leak * longrun.start), inverse.mean(axis=0)
    ends, table = _ends(scenario, by, candidates)
    tabled, tabled_means = table @ inverse, table @ means
    height, figures = _BLOCK // (16 if goal.is_about_the_mean else scenario.agents), []
    for top in range(0, len(candidates.first), height):
        one, two = (end.part(slice(top, top + height)) for end in ends)
        a, b, c, d = (x.times(tabled, inverse, y.agent) for x in (one, two) for y in (one, two))
        a, d = a + 1, d + 1
        divisor = a * d - b * c
        divisor[abs(divisor) < 1e-4] = np.nan  # as when a cut parts the network
        if goal.name in ("fair", "surer", "wiser"):
            p, q = reach[one.agent], reach[two.agent]
            lost = ((p * d - q * c) / divisor)[:, None] * one.times(tabled, inverse)
            lost += ((q * a - p * b) / divisor)[:, None] * two.times(tabled, inverse)
            shares = leak * (reach - lost)
            figures.append(_of_shares(goal, shares, longrun))
            continue
        p, q = (end.times(tabled_means, means) for end in (one, two))
        first, second = (d * p - b * q) / divisor, (a * q - c * p) / divisor
        if goal.is_about_the_mean:
            figures.append(goal.of(longrun) - reach[one.agent] * first - reach[two.agent] * second)
        else:
            moved = inverse[:, one.agent] * first + inverse[:, two.agent] * second
            figures.append((means[:, None] - moved).var(axis=0))
    return np.concatenate(figures)


def _of_shares(goal: Goal, shares: Floats, longrun: LongRun) -> Floats:
    if goal.name == "fair":
        return shares.max(axis=1)
    if goal.name == "wiser":  # as if all links were sure
        return 1 / (shares**2).sum(axis=1)
    # The variance under copying; under averaging, a share of it that grows with Σ v².
    scatter = shares @ longrun.start**2 - (shares @ longrun.start) ** 2
    return scatter if longrun.scenario.traits.picks_one else scatter * (shares**2).sum(axis=1)


def conversion_gains(longrun: LongRun, target: float) -> Floats:
    """Roughly, at any size: Z_ii is taken as the quick returns to i, plus the late ones."""
    weights = longrun.for_agents(longrun.group_sums(longrun.shares))  # one zealot wins its group
    if (outsiders := longrun.outsiders).size:
        reach = longrun.outsiders_system.solve_transposed(np.full(len(outsiders), 1 / len(weights)))
        heard = longrun.outsiders_hear[:, outsiders]
        rates = longrun.generator(outsiders).diagonal()
        leaving = np.maximum(rates - (heard * heard.T) @ (1 / rates), 1e-300)
        weights[outsiders] = reach / (1 / leaving + reach)
    return (target - longrun.origin - longrun.means) * weights

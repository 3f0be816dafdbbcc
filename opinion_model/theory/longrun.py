"""Every agent's expected opinion in the long run.

Each group ends at v·x(0) on average, v being its influence. The *outsiders*, who are in no group,
solve μ = S x(0) + (I − S) P μ, which covers stubborn agents and those who hear several groups.
Noise acts on the means as stubbornness does, with the plain average for the agent's own start.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from opinion_model.basics.arrays import Flags, Floats, Ints
from opinion_model.core.scenario import Scenario
from opinion_model.core.structure import Structure, reached_from, structure_of
from opinion_model.theory.linear import LeakySystem, generator, stationary
from opinion_model.theory.rows import Rows
from opinion_model.theory.starts import Starts
from opinion_model.theory.stein import Stein
from opinion_model.theory.variance import noise_worths


def acting_noise(scenario: Scenario, after_events: bool = False) -> Floats:
    """It changes nothing while all are alike. In pairs, it comes only to those who can hear."""
    noise = scenario.noise if scenario.spread > 0 or after_events else np.zeros(scenario.agents)
    if scenario.traits.in_pairs:
        can_hear = np.bincount(scenario.listeners, scenario.probability, len(noise))
        noise = np.where(can_hear, noise, 0)
    return noise


def _with_noise(structure: Structure, scenario: Scenario, noisy: Flags) -> Structure:
    """A group with a noisy member is no group, and whoever noise reaches is torn."""
    if not noisy.any():
        return structure
    acting = structure.acting
    reached = reached_from(noisy, scenario.speakers[acting], scenario.listeners[acting])
    kept = np.bincount(structure.group[reached] + 1, minlength=structure.groups + 1)[1:] == 0
    group = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1)[structure.group]
    regrouped = replace(structure, group=group, periodic=structure.periodic[kept], consensus=False)
    return replace(regrouped, anchored=structure.anchored | noisy, torn=structure.torn | reached)


class LongRun:
    """Opinions here are measured from ``origin``, the middle of the starting range.

    ``start`` holds their expectations, so with fresh opinions it is 0 and ``origin`` their mean.
    """

    def __init__(
        self,
        scenario: Scenario,
        structure: Structure | None = None,
        noise: Floats | None = None,
        anybody: float | None = None,
    ) -> None:
        """``anybody`` is the mean of what noise brings, unless that is the plain average."""
        self._factored: tuple[Ints, Stein] | None = None
        self._worths: dict[int, Floats] = {}
        self.scenario = scenario
        self.noise = acting_noise(scenario) if noise is None else noise
        self.structure = _with_noise(structure or structure_of(scenario), scenario, self.noise > 0)
        self.starts = Starts.of(scenario)
        self.rows = Rows(scenario, self.structure.acting)
        self.origin = float(scenario.opinions.min()) + scenario.spread / 2
        self.start = scenario.opinions - self.origin
        if scenario.has_fresh_opinions:
            self.origin, self.start = self.starts.mean, np.zeros(scenario.agents)
        self.plain_mean = float(self.start.mean()) if anybody is None else anybody - self.origin
        self._returns = (1 - self.noise) * scenario.stubbornness
        self.held = self.noise + self._returns  # the share of an opinion that is not from listening
        self.pull = self.noise * self.plain_mean + self._returns * self.start  # and what it brings
        self.group = self.structure.group
        self.outsiders = np.flatnonzero(self.group < 0)
        self.openness = 1 - self.held[self.outsiders]
        order = np.argsort(self.group, kind="stable")[len(self.outsiders) :]
        self.members: list[Ints] = []
        if len(order):
            self.members = np.split(order, np.flatnonzero(np.diff(self.group[order])) + 1)

    def for_agents(self, per_group: Floats) -> Floats:
        """Each agent's group's entry; 0 for outsiders."""
        return np.append(per_group, 0.0)[self.group]

    def group_sums(self, per_agent: Floats) -> Floats:
        return np.bincount(self.group + 1, per_agent, self.structure.groups + 1)[1:].astype(float)

    @cached_property
    def influence(self) -> Floats:
        """Each agent's share in its own group's agreement value."""
        inside = self.group >= 0
        relative = inside.astype(float)
        if self.rows.reversible:
            share = self.rows.even.share
            np.divide(relative, share, out=relative, where=share > 0)
        else:
            for members in self.members:
                if len(members) > 1:
                    relative[members] = stationary(self.rows.shares[members][:, members])
        return relative / np.where(inside, self.for_agents(self.group_sums(relative)), 1)

    @cached_property
    def group_means(self) -> Floats:
        # Measured from a member, so that a group of one mind keeps its value exactly.
        first = self.start[[members[0] for members in self.members]]
        return first + self.group_sums(self.influence * (self.start - self.for_agents(first)))

    @cached_property
    def outsiders_hear(self) -> sparse.csr_array:
        return (sparse.diags_array(self.openness) @ self.rows.shares[self.outsiders]).tocsr()

    @cached_property
    def _leak(self) -> Floats:
        return self.held[self.outsiders] + self.outsiders_hear @ (self.group >= 0).astype(float)

    @cached_property
    def outsiders_system(self) -> LeakySystem:
        return LeakySystem(self.outsiders_hear[:, self.outsiders], self._leak)

    def generator(self, members: Ints) -> sparse.csr_array:
        """I − (I − S) P among the members of a group, or among the outsiders."""
        if members is self.outsiders:
            return generator(self.outsiders_hear[:, members], self._leak)
        return generator(self.rows.shares[members][:, members])

    def stein(self, members: Ints) -> Stein:
        """A group's factored Stein equation. The latest is kept, since factoring is slow."""
        if self._factored is None or self._factored[0] is not members:
            g = self.generator(members).toarray()
            self._factored = members, Stein(g, self.influence[members], self.rows.reversible)
        return self._factored[1]

    def worths(self, members: Ints) -> Floats:
        """A group's `noise_worths`, solved for once."""
        if (first := int(members[0])) not in self._worths:
            influence = self.influence[members]
            self._worths[first] = noise_worths(self.rows, members, influence, self.stein(members))
        return self._worths[first]

    @cached_property
    def means(self) -> Floats:
        means = self.for_agents(self.group_means)
        if self.structure.consensus and self.members:
            return np.full(len(means), self.group_means[0])
        if self.outsiders.size:
            held = self.pull[self.outsiders]
            means[self.outsiders] = self.outsiders_system.solve(held + self.outsiders_hear @ means)
        return means

    @cached_property
    def shares(self) -> Floats:
        """The weight of each starting opinion in the long-run average opinion."""
        if len(self.members) == 1 and not self.structure.anchored.any():
            return self.influence
        shares = self.influence * self.for_agents(self.group_shares)
        shares[self.outsiders] += self._visits * self._returns[self.outsiders]
        return shares + self._visits @ self.noise[self.outsiders] / len(shares)

    @cached_property
    def _visits(self) -> Floats:
        evenly = np.full(len(self.outsiders), 1 / self.scenario.agents)
        return self.outsiders_system.solve_transposed(evenly) if evenly.size else evenly

    @cached_property
    def group_shares(self) -> Floats:
        """The weight of each group's agreement value in the long-run average opinion."""
        reach = np.full(self.scenario.agents, 1 / self.scenario.agents)
        if self.outsiders.size:
            reach += self.outsiders_hear.T @ self._visits
        return self.group_sums(reach)

    def downstream(self, agents: Flags) -> Flags:
        return reached_from(agents, self.rows.speakers, self.rows.listeners)

    @cached_property
    def cycling(self) -> Flags:
        """Agents whose expected opinion has no limit, because a periodic group reaches them."""
        return self.downstream(self.for_agents(self.structure.periodic.astype(float)) > 0)

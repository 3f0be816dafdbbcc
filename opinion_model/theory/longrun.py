"""Every agent's expected opinion in the long run.

Each group ends at v·x(0) on average, v being its influence. The *outsiders*, who are in no group,
solve μ = S x(0) + (I − S) P μ, which covers stubborn agents and those who hear several groups.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from opinion_model.basics.arrays import Flags, Floats, Ints
from opinion_model.core.scenario import Scenario
from opinion_model.core.structure import Structure, reached_from, structure_of
from opinion_model.theory.linear import LeakySystem, generator, stationary
from opinion_model.theory.rows import Rows
from opinion_model.theory.stein import Stein
from opinion_model.theory.variance import noise_worths


class LongRun:
    """Opinions here are measured from ``origin``, the middle of the starting range."""

    def __init__(self, scenario: Scenario, structure: Structure | None = None) -> None:
        self._factored: tuple[Ints, Stein] | None = None
        self._worths: dict[int, Floats] = {}
        self.scenario = scenario
        self.structure = structure or structure_of(scenario)
        self.rows = Rows(scenario, self.structure.acting)
        self.origin = float(scenario.opinions.min()) + scenario.spread / 2
        self.start = scenario.opinions - self.origin
        self.group = self.structure.group
        self.outsiders = np.flatnonzero(self.group < 0)
        self.openness = 1 - scenario.stubbornness[self.outsiders]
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
        held = self.scenario.stubbornness[self.outsiders]
        return held + self.outsiders_hear @ (self.group >= 0).astype(float)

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
            held = (self.scenario.stubbornness * self.start)[self.outsiders]
            means[self.outsiders] = self.outsiders_system.solve(held + self.outsiders_hear @ means)
        return means

    @cached_property
    def shares(self) -> Floats:
        """The weight of each starting opinion in the long-run average opinion."""
        if len(self.members) == 1 and not self.structure.anchored.any():
            return self.influence
        size = self.scenario.agents
        reach, held = np.full(size, 1 / size), np.zeros(size)
        if self.outsiders.size:
            visits = self.outsiders_system.solve_transposed(reach[self.outsiders])
            held[self.outsiders] = visits * self.scenario.stubbornness[self.outsiders]
            reach += self.outsiders_hear.T @ visits
        return held + self.influence * self.for_agents(self.group_sums(reach))

    def downstream(self, agents: Flags) -> Flags:
        return reached_from(agents, self.rows.speakers, self.rows.listeners)

    @cached_property
    def cycling(self) -> Flags:
        """Agents whose expected opinion has no limit, because a periodic group reaches them."""
        return self.downstream(self.for_agents(self.structure.periodic.astype(float)) > 0)

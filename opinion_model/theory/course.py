"""Every agent's exact mean, and their covariances, from step to step and through any events.

With Λ = I − S:  μ ← S x(0) + Λ P μ  and  K ← Λ (P K Pᵀ + diag ⟨C_i, K + μ μᵀ⟩) Λ. Noise then mixes
each opinion with a random starting one. Where runs have starts of their own, K starts as their
covariance, and the covariance of the opinions with them is carried along. Each stage has its own P
and C_i, a campaign's source is a coordinate that never moves, and setting an opinion replaces its
row and column of K.
"""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from opinion_model.basics.arrays import Floats
from opinion_model.core.events import Event
from opinion_model.core.scenario import Scenario
from opinion_model.core.stages import Stage, timeline_of
from opinion_model.core.structure import link_matrix
from opinion_model.theory import pairs, signs
from opinion_model.theory.linear import generator
from opinion_model.theory.longrun import acting_noise
from opinion_model.theory.rows import Rows
from opinion_model.theory.starts import Starts

MOST_AGENTS = 10_000  # for a covariance matrix
OVERHEAD = 200_000  # multiplications that any step costs
STEP_SECONDS = 0.6e-9  # for each of them


class Moments(NamedTuple):
    """At one step, of all agents and sources, and measured from the course's origin."""

    stage: Stage
    means: Floats
    covariance: Floats | None = None
    with_first: Floats | None = None  # Cov(x, x(0)), if it is needed


class Course:
    """The theory must hold for the scenario."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.timeline = scenario, timeline_of(scenario)
        self._starts, self._steps = Starts.of(scenario), dict[Stage, Any]()
        self.origin = float(scenario.opinions.min()) + scenario.spread / 2
        self.origin = self._starts.mean if scenario.has_fresh_opinions else self.origin
        self._side: Floats | None = None
        if scenario.has_hostile_ties:
            self.origin, self._side = 0.0, None if scenario.events else signs.sides(scenario)
        self.origins = {"opinion": self.origin}
        is_signed = scenario.has_hostile_ties and self._side is None
        self.has_covariances = not (is_signed or scenario.traits.in_pairs)
        self.has_covariances &= scenario.agents <= MOST_AGENTS

    def cost_of_step(self, with_covariance: bool) -> int:
        """In multiplications."""
        size, links = self.scenario.agents, len(self.timeline.links.speakers)
        if not with_covariance:
            return 10 * links + OVERHEAD
        entries = max(self._step(x).rows.covariance_entries for x in self.timeline.stages())
        return size * (min(links, size**2 // 30) + 10 * size) + OVERHEAD + entries

    def _step(self, stage: Stage) -> Any:
        if stage not in self._steps:
            self._steps[stage] = self._new_step(stage)
        return self._steps[stage]

    def _new_step(self, stage: Stage) -> Any:
        return _Step(stage)

    def place_of(self, name: str) -> int | None:
        """Where the moments of a number that all agents hold begin, if it is among them."""
        names = list(self.origins)
        return names.index(name) * len(self.timeline.opinions) if name in names else None

    def constant(self, stage: Stage, name: str) -> Floats | None:
        """Such a number, if it is the same in every run."""
        if name == "first_opinion":
            return None if self.scenario.has_own_starts else self.scenario.opinions
        is_ours = name in ("self_weight", "stubbornness")  # no class can have such dials
        return stage.values[name] if is_ours else None

    def first(self, with_covariance: bool = False) -> Moments:
        scenario, size = self.scenario, self.scenario.agents
        now = Moments(self.timeline.stages()[0], self.timeline.opinions - self.origin)
        if scenario.has_fresh_opinions:
            now.means[:size] = 0
        if with_covariance:
            covariance = np.zeros((len(now.means),) * 2)
            if scenario.has_fresh_opinions:
                own, shared = self._starts.own, self._starts.shared
                covariance[:size, :size] = own * (np.eye(size) - 1 / size) + shared
            now = now._replace(covariance=covariance)
        now = self._after_events(now)
        networks = (x.network for x in self.timeline.stages())
        remembers = any(x.stubbornness.any() or x.noise.any() for x in networks)
        return now._replace(
            with_first=now.covariance if remembers and scenario.has_own_starts else None
        )

    def expected_start(self) -> Floats:
        """Of the agents and sources. Given opinions keep their last bit."""
        if self.scenario.has_own_starts:
            return self.origin + self.first().means
        return self.timeline.opinions

    def _after_events(self, now: Moments) -> Moments:
        for event in self.timeline.events:
            if event.sets_opinions and event.at == now.stage.step:
                now = _with_opinions_set(now, event, event.values["opinion"] - self.origin)
        return now

    def at(
        self, steps: Iterable[int], with_covariance: bool, most: float = math.inf
    ) -> Iterator[Moments]:
        """At each of the ascending ``steps``, as far as ``most`` are enough to get there.

        With such a limit, steps in which nothing changes any more are skipped.
        """
        if self._side is not None:
            yield from self._mirrored(self._side, steps, with_covariance, most)
            return
        now = first = self.first(with_covariance)
        later, step, is_still, may_skip = self.timeline.stages()[1:], 0, False, most < math.inf
        scale = float(np.ptp(first.means)) or self.scenario.spread
        for wanted in steps:
            while step < wanted:
                if is_still:
                    step = min(wanted, later[0].step) if later else wanted
                elif (most := most - 1) < 0:
                    return
                else:
                    before, now, step = now, self._step(now.stage).after(now, first), step + 1
                    is_still = may_skip and _is_same(now, before, scale)
                if later and step == later[0].step:
                    now, is_still = self._after_events(now._replace(stage=later.pop(0))), False
            yield now

    def _mirrored(self, side: Floats, *arguments: Any) -> Iterator[Moments]:
        mirror, stage = Course(signs.mirror(self.scenario, side)), self.timeline.stages()[0]
        for _, means, covariance, _ in mirror.at(*arguments):
            covariance = None if covariance is None else covariance * np.outer(side, side)
            yield Moments(stage, side * (mirror.origin + means), covariance)


def _is_same(now: Moments, before: Moments, scale: float) -> bool:
    parts: Any = zip(now[1:3], before[1:3], (scale, 1e-6 * scale**2), strict=True)
    with np.errstate(invalid="ignore"):  # a class may diverge
        return all(
            x is None or abs(x - y).max() <= 1e-15 * max(abs(x).max(), size) for x, y, size in parts
        )


def _with_opinions_set(now: Moments, event: Event, opinion: float) -> Moments:
    """A share is drawn apart from all else, provided that no other event draws one."""
    size, chosen = now.stage.timeline.agents, np.zeros(len(now.means))
    chosen[event.members] = 1
    chosen[:size] += (share := event.drawn / size)
    kept, covariance, with_first = 1 - chosen, now.covariance, now.with_first
    if covariance is not None:
        covariance = covariance * np.outer(kept, kept)
    if covariance is not None and now.covariance is not None and 0 < share < 1:
        gaps = opinion - now.means[:size]
        of_choice = share * (1 - share) * (size * np.eye(size) - 1) / (size - 1)
        covariance[:size, :size] += of_choice * (
            now.covariance[:size, :size] + np.outer(gaps, gaps)
        )
    with_first = None if with_first is None else kept[:, None] * with_first
    return Moments(now.stage, kept * now.means + chosen * opinion, covariance, with_first)


class _Step:
    """Of one stage."""

    def __init__(self, stage: Stage) -> None:
        self._network = network = stage.network
        self._size, self._held = stage.timeline.agents, network.stubbornness
        self._chance = acting_noise(network, bool(stage.timeline.events))
        self._acting = (network.probability * network.weight > 0) & (self._held < 1)[
            network.listeners
        ]

    @cached_property
    def rows(self) -> Rows:
        return Rows(self._network, self._acting)

    @cached_property
    def _generator(self) -> Any:
        """A hostile link brings the opposite of its speaker's opinion."""
        rows, is_hostile = self.rows, self._network.sign[self._acting] < 0
        if not is_hostile.any():
            return generator(rows.shares)
        ends = rows.listeners[is_hostile], rows.speakers[is_hostile]
        return generator(rows.shares) + link_matrix(rows.size, *ends, 2 * rows.share[is_hostile])

    @cached_property
    def _for_matrices(self) -> tuple[Any, Any]:
        g, size = self._generator, self.rows.size
        listening = (
            None if self._network.traits.picks_one else self.rows.noise_among(np.arange(size))
        )
        return g.toarray() if g.nnz > size**2 / 30 else g, listening

    @cached_property
    def _meetings(self) -> pairs.MeanStep:
        return pairs.MeanStep(self._network, self._size, 1 - (1 - self._chance) * (1 - self._held))

    def after(self, now: Moments, first: Moments) -> Moments:
        held, chance, anybody = self._held, self._chance, first.means[: self._size].mean()
        pull = chance * anybody + (1 - chance) * held * first.means
        if self._network.traits.in_pairs:
            return Moments(now.stage, self._meetings.after(now.means, pull))
        heard = now.means - self._generator @ now.means
        means = pull + (1 - chance) * (1 - held) * heard
        if now.covariance is None or first.covariance is None:
            return Moments(now.stage, means)
        ruled = held * first.means + (1 - held) * heard  # the means before noise
        covariance, with_first = self._by_the_rule(now, first.covariance, ruled, first.means)
        if not chance.any():
            return Moments(now.stage, means, covariance, with_first)
        real = slice(self._size)
        within = (first.covariance.diagonal() + (first.means - anybody) ** 2)[real].mean()
        variances = (1 - chance) * (covariance.diagonal() + chance * (ruled - anybody) ** 2)
        covariance = covariance * np.outer(1 - chance, 1 - chance)
        if with_first is not None:
            with_first, of_anybody = (
                with_first * (1 - chance)[:, None],
                first.covariance[real].mean(axis=0),
            )
            across = np.outer(with_first[:, real].mean(axis=1), chance)
            covariance += across + across.T + np.outer(chance, chance) * of_anybody[real].mean()
            with_first += np.outer(chance, of_anybody)
        np.fill_diagonal(covariance, variances + chance * within)
        return Moments(now.stage, means, covariance, with_first)

    def _by_the_rule(
        self, now: Moments, at_first: Floats, ruled: Floats, first_means: Floats
    ) -> tuple[Floats, Floats | None]:
        (g, listening), held, rows = self._for_matrices, self._held, self.rows
        before: Any = now.covariance
        moved, with_first = (before - g @ before).T, None
        covariance = np.outer(1 - held, 1 - held) * (moved - g @ moved)
        if now.with_first is not None:
            heard = (1 - held)[:, None] * (now.with_first - g @ now.with_first)
            with_first = heard + held[:, None] * at_first
            covariance += with_first * held + (heard * held).T
        if listening is not None:
            added = (1 - held) ** 2 * (listening(before) + rows.noise_of(now.means))
            np.fill_diagonal(covariance, covariance.diagonal() + added)
            return covariance, with_first
        # Whoever copies has a mixture of others' opinions.
        gaps = now.means[rows.speakers] - ruled[rows.listeners]
        stay = np.maximum(1 - np.bincount(rows.listeners, rows.share, rows.size), 0)
        others = rows.share * (before.diagonal()[rows.speakers] + gaps**2)
        taken = np.bincount(rows.listeners, others, rows.size)
        taken = taken + stay * (before.diagonal() + (now.means - ruled) ** 2)
        returned = at_first.diagonal() + (first_means - ruled) ** 2
        np.fill_diagonal(covariance, held * returned + (1 - held) * taken)
        return covariance, with_first

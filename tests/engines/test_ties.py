"""Ties that come and go, and two traps of a model's own making."""

import pickle
import random

import networkx as nx
import numpy as np
import pytest

from opinion_model import Follower, InputError, Leader, OpinionModel, Scenario, simulate
from opinion_model.core.ending import Ending
from opinion_model.engines.compiler import runtime
from opinion_model.engines.dynamics import Dynamics
from opinion_model.engines.races import race_notes
from tests.engines import uncompiled
from tests.engines.test_compiler import CLUB, RECOIL, assert_same_runs, engines
from tests.engines.test_hand_over import SMALL, check


class Fickle(Leader, Follower):
    def start(self):
        self.tie(self.model.population[0])

    def listen(self):
        super().listen()
        for link in self.links:
            if self.random.random() < 0.2:
                self.untie(link.speaker, mutual=self.unique_id > 3)
        self.tie(self.random.choice(self.model.population), mutual=self.unique_id > 2)
        self.known = len(self.model.links)


class Sociable(Leader, Follower):
    def listen(self):
        for other in self.model.population:
            self.tie(other)
        self.heard_at_once = len(self.heard())


def test_ties_are_those_of_a_set_of_pairs():
    model, chance = OpinionModel(CLUB, seed=1, steps=50), random.Random(1)
    pairs, agents = set(model.graph.edges), model.population
    for turn in range(4000):
        one, other, mutual = *chance.choices(agents[:8], k=2), chance.random() < 0.5
        both = (
            {(one.name, other.name), (other.name, one.name)} if mutual else {(one.name, other.name)}
        )
        both, before = both - {(one.name, one.name)}, pairs
        pairs, act = (pairs | both, one.tie) if turn % 2 else (pairs - both, one.untie)
        assert act(other, mutual) == (pairs != before)
        if turn % 100 == 0:
            model.step()
            model = pickle.loads(pickle.dumps(model))
            agents = model.population
            assert sorted((x.listener.name, x.speaker.name) for x in model.links) == sorted(pairs)
        assert set(model.graph.edges) == pairs


@pytest.mark.parametrize("settings", [{}, {"confidence": 0.3, "noise": 0.1}, {"rule": "copy"}])
def test_both_engines_make_the_same_ties(settings):
    runs = assert_same_runs(*engines(Fickle, CLUB.with_settings(**settings), 40))
    assert len(np.unique(runs[0].ties, axis=0)) == len(runs[0].ties)


def test_they_are_handed_over():
    check(SMALL, Fickle, max_steps=12)


def test_an_agent_may_have_any_number_and_new_ties_are_heard_by_chance():
    alone = Scenario(np.linspace(0, 1, 150), listen=0.3)
    (run, _) = assert_same_runs(*engines(Sociable, alone, 1))
    links = 150 * 149
    assert len(run.ties) == links
    assert abs(run.state["heard_at_once"].sum() - 0.3 * links) < 4 * (links * 0.3 * 0.7) ** 0.5


def test_a_new_tie_leaves_the_coins_of_the_others_alone():
    plain, tied = (OpinionModel(CLUB, seed=1, steps=9) for _ in "12")
    tied.population[0].tie(tied.population[33]), tied.population[0].untie(tied.population[1])
    changed = {("0", "33"), ("33", "0"), ("0", "1"), ("1", "0")}
    for _ in range(9):
        plain.step(), tied.step()
        assert set(plain.live_links()) - changed == set(tied.live_links()) - changed


def test_rewiring_for_ever_needs_no_more_links():
    run = engines(Fickle, SMALL, 2000)[0].begin(1, 0).go_to(2000)
    assert len(run.links().speakers) <= 2 * 9 * 8


def test_what_cannot_be_tied_is_said():
    class Mistaken(Follower):
        def listen(self):
            self.untie(self.links[0])

    with pytest.raises(InputError, match=r"take an agent, such as link\.speaker"):
        simulate(CLUB, 1, 1, agent_class=Mistaken)
    with pytest.raises(InputError, match="under the rule pairs"):
        simulate(CLUB.with_settings(rule="pairs"), 1, 1, agent_class=Fickle, engine="batch")


class Helper:
    def tie(self, gap):
        return gap / 2


class Older(Leader, Follower, Helper):
    def listen(self):
        self.untie = getattr(self, "untie", 0) + 1
        self.next_opinion = self.tie(self.untie)


@pytest.mark.parametrize("engine", ["batch", "mesa"])
def test_a_class_keeps_a_tie_or_untie_of_its_own(engine):
    with uncompiled.without_numba():
        results = simulate(SMALL, 1, 1, agent_class=Older, steps=3, engine=engine)
    assert (results.engine, results.values[0]) == (engine, 1.5)


@pytest.mark.parametrize("engine", ["batch", "mesa"])
def test_the_report_counts_repeats_and_self_links(engine):
    options = {"agent_class": RECOIL, "steps": 60, "keep_final": True, "engine": engine}
    results = simulate(CLUB, 4, 1, **options)
    counts = []
    for _, ties in results.final_ties.groupby("run"):
        graph = nx.DiGraph(zip(ties.speaker, ties.listener, strict=True))
        counts.append(len(ties) - graph.number_of_edges() + nx.number_of_selfloops(graph))
    (note,) = (x for x in results.notes if "self-links" in x)
    assert f"In {np.count_nonzero(counts)} runs" in note and f"up to {max(counts)} links" in note
    assert "self-links" not in str(simulate("echo-chambers", 2, 1, steps=20, engine=engine).notes)


class Raced(Follower):
    def start(self):
        self.mood, self.tally, self.tastes = 0.0, 0, [0]

    def listen(self):
        self.tally += 1
        self.copy(self.links[0].speaker)

    def copy(self, other):
        self.mood, self.tastes[0] = other.mood, other.tastes[0]


class InTurns(Raced):
    one_at_a_time = True


class Together(Raced):
    def copy(self, other):
        self.next_mood = other.mood + self.tally

    def advance(self):
        super().advance()
        self.mood = self.next_mood


class OfKinds(Follower):
    def start(self):
        self.kind = self.unique_id % 2

    def listen(self):
        if self.links[0].speaker.kind == self.kind:
            super().listen()


class ThroughProperty(Follower):
    @property
    def is_ill(self):
        return self.health < 0

    def listen(self):
        self.health = -sum(link.speaker.is_ill for link in self.links)


class Pushing(Follower):
    def listen(self):
        self.links[0].speaker.health = self.health


class Late(Follower):
    def advance(self):
        self.health = self.links[0].speaker.health


@pytest.mark.parametrize("agent_class", [ThroughProperty, Pushing, Late])
def test_roundabout_races_are_pointed_out(agent_class):
    (note,) = Dynamics.of(agent_class).warnings()
    assert "sets health in" in note and "super().advance()" in note


def test_state_that_depends_on_the_agents_order_is_pointed_out():
    (note,) = Dynamics.of(Raced).warnings()
    assert "sets mood and tastes in listen" in note and "next_mood" in note
    assert not any(Dynamics.of(x).warnings() for x in (InTurns, Together, OfKinds, RECOIL, Fickle))


class Conformist(Leader, Follower):
    def start(self):
        self.first_mean = self.model.mean_opinion

    def listen(self):
        self.next_opinion = (self.opinion + self.model.mean_opinion**2) / 2


@pytest.mark.parametrize("engine", ["batch", "mesa"])
def test_the_mean_is_worked_out_once_a_step(engine, monkeypatch):
    calls, plain = [], uncompiled._plain(runtime)
    value, mean_offset = Ending.value, plain["mean_offset"]
    with uncompiled.without_numba():
        chosen = engines(Conformist, CLUB, 10)[engine == "mesa"]
    monkeypatch.setattr(Ending, "value", lambda *x: calls.append(1) or value(*x))
    monkeypatch.setitem(plain, "mean_offset", lambda *x: calls.append(1) or mean_offset(*x))
    with uncompiled.without_numba():
        found = chosen.begin(1, 0).go_to(10).offsets()
    opinions = CLUB.opinions
    for _ in range(10):
        opinions = (opinions + opinions.mean() ** 2) / 2
    assert len(calls) == 1 + 10 and found == pytest.approx(opinions)


@pytest.mark.parametrize("turns", [False, True])
def test_the_mean_follows_whoever_moves_within_a_step(turns):
    class Watchful(Leader, Follower):
        one_at_a_time = turns

        def listen(self):
            opinions = [x.opinion for x in self.model.population]
            assert abs(self.model.mean_opinion - sum(opinions) / len(opinions)) < 1e-12
            if self.unique_id % 2:
                self.opinion = self.random.random()
            self.next_opinion = self.random.random()

    simulate(SMALL.with_settings(noise=0.3), 2, 1, agent_class=Watchful, steps=9, engine="mesa")


def test_numpys_generator_goes_by_seed_and_run():
    class Drawing(Leader, Follower):
        def listen(self):
            self.next_opinion = self.rng.random()

    values = simulate(Scenario([0.0]), 3, 7, agent_class=Drawing, steps=2).values
    assert len(set(values)) == 3
    assert all(x in np.random.default_rng([7, run]).random(4) for run, x in enumerate(values))


def test_reading_ones_own_state_beside_super_is_no_race():
    class Adopter(Leader, Follower):
        uses = tired = False

        def listen(self):
            super().listen()
            self.tired = not self.tired
            self.will_use = any(link.speaker.uses for link in self.heard())

        def advance(self):
            Follower.advance(self)
            self.uses = self.will_use
            if self.uses:
                self.since = self.model.steps

    class Hasty(Adopter):
        def advance(self):
            super().advance()
            self.uses = self.links[0].speaker.uses

    assert not list(race_notes("Adopter", [Adopter]))
    assert next(race_notes("Hasty", [Hasty])).startswith("Hasty sets uses in advance")

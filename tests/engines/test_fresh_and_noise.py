"""Fresh starts and noise, on every engine."""

import itertools
from collections import Counter

import numpy as np
import pytest
from scipy import stats

from opinion_model import (
    Follower,
    InputError,
    Leader,
    OpinionModel,
    Scenario,
    replay,
    simulate,
    sweep,
)
from opinion_model.basics.rules import RULES
from opinion_model.core.fresh import fresh_opinions

SMALL = {"generator": "erdos-renyi", "size": 9, "density": 0.35, "leaders": 2, "listen": 0.6}
CASES = [
    {"fresh": "opinions", "opinions": "uniform"},
    {"fresh": "opinions", "opinions": "normal", "confidence": 0.2, "leader_stubbornness": 0.3},
    {"fresh": "opinions", "opinions": "camps", "listen": 1},
    {"fresh": "network", "opinions": "poles", "leader_stubbornness": 1},
    {"fresh": "both", "opinions": [1e9 + k for k in range(9)], "leader_trust": 2},
    {"noise": 0.2, "opinions": "camps", "listen": 1},
    {"leader_noise": 1, "confidence": 0.4, "stubbornness": 0.1, "fresh": "both"},
]


def small(**settings):
    return Scenario.generate(**{**SMALL, **settings})


class Drifting(Leader, Follower):
    noise = 0.01  # its own, as a class of release 1.1.0 may have

    def listen(self):
        super().listen()
        self.next_opinion += self.noise * (self.random.random() - 0.5)


class InTurns(Drifting):
    one_at_a_time = True


def assert_same(one, other):
    assert one.arrays.keys() == other.arrays.keys()
    for name, values in one.arrays.items():
        assert np.array_equal(values, other.arrays[name]), name


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("settings", CASES)
def test_both_engines_and_any_chunks_give_the_same_runs(rule, settings):
    scenario = small(rule=rule, **settings)
    batch = simulate(scenario, 10, 3, max_steps=60)
    assert_same(batch, simulate(scenario, 10, 3, max_steps=60, engine="mesa"))
    assert_same(batch, simulate(scenario, 10, 3, max_steps=60, chunk_size=1))
    model = OpinionModel(scenario, seed=3, run=7, max_steps=60)
    model.run_model()
    assert np.array_equal(model.opinions, batch.trajectory(7).opinions[-1])


@pytest.mark.parametrize(
    ("rule", "agent_class"), [("average", Drifting), ("average", InTurns), ("pairs", Drifting)]
)
def test_a_compiled_class_has_the_same_starts_and_noise_as_in_mesa(rule, agent_class):
    for settings in CASES:
        scenario, options = small(rule=rule, **settings), {"agent_class": agent_class}
        batch = simulate(scenario, 3, 3, max_steps=30, engine="batch", **options)
        assert batch.engine == "batch"
        assert_same(batch, simulate(scenario, 3, 3, max_steps=30, engine="mesa", **options))


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("settings", CASES[:4])
def test_a_fresh_run_is_the_plain_run_from_its_own_start(rule, settings):
    results = simulate(small(rule=rule, **settings), 6, 5, max_steps=80)
    for run in range(6):
        own = OpinionModel(results.scenario, seed=5, run=run).scenario
        dials = ("probability", "weight", "stubbornness", "confidence", "rule")
        links = np.column_stack([own.speakers, own.listeners])
        plain = Scenario(own.opinions, links, **{name: getattr(own, name) for name in dials})
        again = simulate(plain, 6, 5, max_steps=80)
        assert again.steps[run] == results.steps[run]
        assert again.values[run] == pytest.approx(results.values[run], abs=1e-12)


def test_a_start_that_is_at_rest_takes_no_step():
    scenario = Scenario([0, 0, 1, 1], [(0, 1), (2, 3)]).with_settings(fresh="opinions")
    results = simulate(scenario, 40, 1)
    starts = fresh_opinions(scenario, 1, 0, 40)
    assert np.array_equal(results.steps == 0, starts[:, 0] == starts[:, 1])
    assert 0 < (results.steps == 0).sum() < 40


def test_every_order_of_given_opinions_is_as_likely():
    scenario = Scenario([1, 2, 3, 4]).with_settings(fresh="opinions")
    seen = Counter(map(tuple, fresh_opinions(scenario, 1, 0, 24_000).tolist()))
    assert seen.keys() == set(itertools.permutations([1, 2, 3, 4]))
    assert stats.chisquare(list(seen.values())).pvalue > 1e-4


@pytest.mark.parametrize(
    ("pattern", "law"), [("uniform", stats.uniform()), ("normal", stats.norm(0.5, 0.15))]
)
def test_drawn_opinions_follow_their_law_independently(pattern, law):
    starts = fresh_opinions(small(opinions=pattern, fresh="opinions"), 1, 0, 4000)
    assert stats.kstest(starts.ravel(), law.cdf).pvalue > 1e-4
    assert abs(np.corrcoef(starts.T) - np.eye(9)).max() < 4.5 / 4000**0.5


def test_fresh_networks_have_the_generators_density_and_their_own_leaders():
    scenario = small(fresh="network")
    networks = [OpinionModel(scenario, seed=1, run=run).scenario for run in range(200)]
    ties = np.array([network.links / 2 for network in networks])
    assert abs(ties.mean() - 36 * 0.35) < 4 * (36 * 0.35 * 0.65 / 200) ** 0.5
    for network in networks:
        degree = np.bincount(network.speakers, minlength=9)
        assert degree[network.leaders].min() >= degree[~network.leaders].max()


def test_noise_alone_takes_anybodys_starting_opinion_with_its_chance():
    scenario = Scenario([0, 1, 2, 3], noise=[0.3, 0, 1, 0.3])
    after = simulate(scenario, 8000, 1, steps=1, keep_final=True).final
    for agent, noise in enumerate(scenario.noise):
        seen = np.bincount(after.opinion[after.agent == str(agent)].astype(int), minlength=4) / 8000
        chances = noise / 4 + (1 - noise) * np.eye(4)[agent]
        assert (abs(seen - chances) <= 4 * (chances * (1 - chances) / 8000) ** 0.5).all()


def test_the_noisy_voter_has_its_known_variance():
    shares = simulate("noisy-voter", 4000, 1, steps=150).values
    squares = (shares - 0.5) ** 2
    assert abs(squares.mean() - 0.25 / (50 - 49 * 0.95**2)) < 4 * stats.sem(squares)


def test_each_start_reaches_consensus_or_not_as_in_a_plain_hegselmann_krause_loop():
    settings = {"size": 100, "listen": 1, "confidence": 0.22, "opinions": "uniform"}
    scenario = Scenario.generate("complete", fresh="opinions", **settings)
    opinions = fresh_opinions(scenario, 1, 0, 30)
    for _ in range(100):
        near = abs(opinions[:, :, None] - opinions[:, None]) <= 0.22
        opinions = (near * opinions[:, None]).sum(axis=2) / near.sum(axis=2)
    agreed = simulate(scenario, 30, 1).arrays["clusters"] == 1
    assert np.array_equal(agreed, np.ptp(opinions, axis=1) < 1e-9)
    assert 0 < agreed.sum() < 30


def test_fresh_starts_and_noise_are_pinned():
    values = [
        simulate(small(**settings), 2, 1, steps=5).values[1].item()
        for settings in (
            {"fresh": "opinions"},
            {"fresh": "opinions", "opinions": "uniform"},
            {"fresh": "network"},
            {"noise": 0.3},
            {"noise": 0.3, "rule": "pairs"},
        )
    ]
    assert values == [
        0.6152010618300056,
        0.4779316407046981,
        0.528624638012498,
        0.5381289691612051,
        0.4434799382716049,
    ]


def test_a_saved_sweep_replays_its_fresh_noisy_runs(tmp_path):
    scenario = small(fresh="both", opinions="uniform")
    sweep(scenario, {"follower_noise": [0, 0.1]}, runs=5, seed=2, steps=8, out=tmp_path)
    assert all(replay(tmp_path, 4, point=k, engine="mesa").matches for k in (0, 1))


def test_final_ties_are_those_of_each_runs_own_network():
    scenario = small(fresh="network")
    ties = simulate(scenario, 3, 1, steps=1, agent_class=Drifting, keep_final=True).final_ties
    for run in range(3):
        own = OpinionModel(scenario, seed=1, run=run).graph
        rows = ties[ties.run == run]
        assert set(zip(rows.listener, rows.speaker, strict=True)) == set(own.edges)


def test_polarisation_counts_from_the_opinions_that_start_sets():
    class Camps(Leader, Follower):
        def start(self):
            self.opinion = 10.0 if self.unique_id % 2 else -10.0

        def listen(self):
            pass

    for engine in ("batch", "mesa"):
        assert simulate("karate", 1, 1, agent_class=Camps, engine=engine).polarisation[0] == 1


def test_a_column_noise_is_the_built_in_dial_unless_the_class_has_its_own(tmp_path):
    def scenario(*numbers):
        rows = "".join(f"{k + 1},{x}\n" for k, x in enumerate(numbers))
        (tmp_path / "agents.csv").write_text(f"id,noise\n{rows}")
        return Scenario.generate("ring", size=3, agents=tmp_path / "agents.csv")

    assert simulate(scenario(0, 0.1, 0.2), 1, 1).scenario.noise.tolist() == [0, 0.1, 0.2]
    for numbers in ((0, 0.1, 0.2), (0, 1, 5)):
        bound = simulate(scenario(*numbers), 1, 1, steps=1, agent_class=Drifting).scenario
        assert not bound.noise.any()
        assert tuple(bound.dials["noise"]) == numbers
    with pytest.raises(InputError, match="noise must be a probability from 0 to 1, not 5"):
        simulate(scenario(0, 1, 5), 1, 1)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"generator": "karate", "fresh": "network"}, "always the same"),
        ({**SMALL, "fresh": "both", "largest_component": True}, "largest_component"),
        ({"generator": "karate", "fresh": "opinions", "fair_start": True}, "fair start"),
        ({**SMALL, "fresh": "opinion"}, "did you mean 'opinions'"),
        ({**SMALL, "noise": 1.5}, "from 0 to 1"),
    ],
)
def test_what_cannot_be_drawn_is_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        Scenario.generate(**settings)


def test_both_are_saved_and_fresh_can_be_switched_off(tmp_path):
    scenario = small(fresh="both", opinions="uniform", noise={"3": 0.2})
    scenario.save(tmp_path / "s.toml")
    assert Scenario.load(tmp_path / "s.toml") == scenario
    assert scenario.with_settings(fresh="no", noise=0) == small(opinions="uniform") != scenario

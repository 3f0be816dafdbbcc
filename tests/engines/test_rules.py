"""Copying, the median and meetings in pairs: both engines, against plain loops."""

import numpy as np
import pytest
from pytest import approx

from opinion_model import OpinionModel, Scenario, simulate, sweep
from opinion_model.core.copies import replaced
from opinion_model.core.ending import ending_of
from opinion_model.core.stream import CHOICES, MEETINGS, draws
from opinion_model.engines.mesa_engine import MesaEngine
from opinion_model.engines.vectorised.engine import VectorisedEngine
from tests.random_scenarios import KINDS, random_scenario
from tests.rule_chains import median_of, next_states

RULES = ("copy", "median", "pairs")

LANES_FOR = "opinion_model.engines.vectorised.engine.lanes_for"


def varied(rule, kind, seed):
    scenario = replaced(random_scenario(kind, seed), rule=rule)
    return replaced(scenario, opinions=scenario.opinions.round()) if seed % 2 else scenario


@pytest.mark.parametrize("rule", RULES)
def test_both_engines_give_the_same_runs(rule, monkeypatch):
    for kind in KINDS:
        for seed in range(8):
            scenario = varied(rule, kind, seed)
            if seed == 2:
                scenario = replaced(scenario, opinions=scenario.opinions + 1e9)
            ending = ending_of(scenario, 60)
            mesa = MesaEngine(scenario, ending).run(seed, range(3, 6), True, lambda: None)
            for lanes in (1, 8):
                monkeypatch.setattr(LANES_FOR, lambda *_, lanes=lanes: lanes)
                ours = VectorisedEngine(scenario, ending).run(seed, range(3, 6), True, lambda: None)
                for one, other in zip(mesa[: len(ours)], ours, strict=True):
                    assert one.tolist() == other.tolist(), (kind, seed, lanes)


@pytest.mark.parametrize(
    ("rule", "stubbornness"), [("copy", 0), ("pairs", 0), ("median", 0), ("median", 0.3)]
)
def test_two_opinions_run_alike_at_every_width_and_as_a_large_network(
    monkeypatch, rule, stubbornness
):
    monkeypatch.setattr("opinion_model.engines.vectorised.seating._CACHE_BYTES", 0)
    scenario = Scenario.generate("barabasi-albert", size=20).with_settings(
        rule=rule, stubbornness=stubbornness, opinions=[3, 7] * 10
    )
    ending = ending_of(scenario, 15)
    mesa = MesaEngine(scenario, ending).run(1, range(40), True, lambda: None)
    assert len(np.unique(mesa.values)) > 1
    for lanes in (1, 8, 32):
        monkeypatch.setattr(LANES_FOR, lambda *_, lanes=lanes: lanes)
        ours = VectorisedEngine(scenario, ending).run(1, range(40), True, lambda: None)
        for one, other in zip(mesa[: len(ours)], ours, strict=True):
            assert one.tolist() == other.tolist(), lanes


@pytest.mark.parametrize(
    ("preset", "values", "steps"),
    [
        ("voter", [1.0, 0.0, 0.0], [16, 15, 13]),
        ("majority", [0.0, 0.0, 1.0], [11, 6, 5]),
        ("deffuant", [0.5, 0.5, 0.49999999999999994], [141, 123, 145]),
    ],
)
def test_the_presets_runs_are_pinned_in_both_engines(preset, values, steps):
    for engine in ("batch", "mesa"):
        results = simulate(preset, 3, 1, engine=engine)
        assert (results.values.tolist(), results.steps.tolist()) == (values, steps)


@pytest.mark.parametrize("preset", ["voter", "majority"])
def test_the_kernels_short_cuts_change_no_run(preset):
    batch, mesa = (simulate(preset, 30, 2, engine=engine) for engine in ("batch", "mesa"))
    assert batch.to_frame().equals(mesa.to_frame())


def test_a_cycle_is_reported_with_its_period():
    scenario = Scenario.generate("ring", size=6, rule="median", listen=1, opinions=[0, 1] * 3)
    results = simulate(scenario, 2, 1)
    assert results.to_dict()["period"] == 2 and not results.converged.any()
    assert "every 2 steps" in str(results)


def test_a_sweep_over_rules_repeats_each_rules_runs():
    grid = sweep("karate", {"rule": list(RULES)}, 20, 1)
    for rule, row in zip(RULES, grid.rows, strict=True):
        alone = simulate(Scenario.preset("karate", rule=rule), 20, 1)
        assert row["mean"] == approx(alone.mean)
        assert (row["predicted_mean"] is None) == (rule == "median")


def test_categories_keep_their_names_in_a_saved_scenario(write, tmp_path):
    ties, people = write("t.csv", "a,b\nb,c\nc,a"), write("p.csv", "id,opinion\na,no\nb,yes\nc,no")
    vote = Scenario.from_file(ties, agents=people, opinion_map="no=0,yes=1", rule="copy")
    vote.save(tmp_path / "vote.toml")
    again = Scenario.load(tmp_path / "vote.toml")
    assert again == vote and again.categories == {0: "no", 1: "yes"}
    assert "yes" in str(simulate(again, 50, 1).prediction)


def test_the_median_is_that_of_a_plain_loop():
    crowd = Scenario.generate("complete", size=30, opinions="uniform", listen=0.2, rule="median")
    unequal = replaced(crowd, weight=np.random.default_rng(0).integers(0, 4, crowd.links))
    free = [replaced(varied("median", kind, k), stubbornness=0) for kind in KINDS for k in range(4)]
    for scenario in (crowd, unequal, *free):
        model = OpinionModel(scenario, seed=1, collect=False, max_steps=6)
        for opinions in simulate(scenario, 1, 1, max_steps=6).trajectory().opinions[1:]:
            before = model.opinions
            model.step()
            live = np.array([link.is_live for link in model.links], bool)
            assert opinions.tolist() == [
                median_of(scenario, before, agent, live) for agent in range(scenario.agents)
            ]


def test_weights_that_tie_on_paper_tie_here():
    links = [(1, 0), (2, 0)]
    tied = Scenario([0, 1, 1], links, listen=1, weight=[0.1, 0.2], self_weight=0.3, rule="median")
    assert simulate(tied, 1, 1).steps[0] == 0


@pytest.mark.parametrize("rule", ["copy", "median"])
def test_a_run_ends_exactly_when_nothing_can_change(rule):
    ended = 0
    for kind in KINDS:
        for seed in range(6):
            scenario = varied(rule, kind, seed)
            results = simulate(scenario, 1, seed, max_steps=12)
            states = [tuple(row) for row in results.trajectory().opinions.tolist()]
            frozen = [set(next_states(scenario, state)) == {state} for state in states]
            assert frozen == [False] * (len(states) - 1) + [results.converged[0]], (kind, seed)
            ended += frozen[-1]
    assert ended > 10


@pytest.mark.parametrize(
    ("confidence", "clusters", "large"),
    [(0.1, 5.08, 4.46), (0.2, 2.75, 2.04), (0.3, 1.64, 1.04), (0.55, 1, 1)],
)
def test_deffuants_cluster_counts(confidence, clusters, large):
    results = simulate(Scenario.preset("deffuant", size=200, confidence=confidence), 200, 1)
    assert results.converged.all()
    assert results.values == approx(0.5, abs=1e-12)  # the plain average never changes
    for least, expected in ((1, clusters), (10, large)):
        counts = [sum(x.size >= least for x in run) for run in results.clusters]
        # The reference is itself a mean of 200 runs.
        assert abs(np.mean(counts) - expected) <= 4 * np.std(counts) * (2 / 200) ** 0.5


def test_draws_follow_their_written_definition():
    def child(key, index):
        word = (key + (index + 1) * 0x9E3779B97F4A7C15) % 2**64
        word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        word = (word ^ word >> 27) * 0x94D049BB133111EB % 2**64
        return word ^ word >> 31

    assert (CHOICES, MEETINGS) == (3, 4)
    key = child(child(child(7, 3), 2), 5)
    assert draws(7, 3, 2, 5, 4).tolist() == [(child(key, k) >> 12) / 2**52 for k in range(4)]

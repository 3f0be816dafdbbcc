"""The figures are right, and the same however the runs are made."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from opinion_model import Follower, Leader, OpinionModel, Scenario, simulate
from opinion_model.core.courses import CourseTally, branches, lengthened
from opinion_model.core.measures import BUILT_IN
from opinion_model.measuring import tapes
from tests.engines.agent_classes import Released
from tests.measuring import by_hand
from tests.own_classes import Forgetful
from tests.random_scenarios import KINDS, LINEAR, random_scenario

ALL = {"measures": list(BUILT_IN), "split": "role"}


def check(scenario, every, runs=5, agent_class=None, engines=("batch", "mesa"), **lengths):
    roles = {"leader": agent_class, "follower": agent_class} if agent_class else {}
    courses = [by_hand.course(scenario, 3, run, **roles, **lengths) for run in range(runs)]
    expected, options = by_hand.table(courses, every), {"agent_class": agent_class, **lengths}
    plain = simulate(scenario, runs, 3, engine=engines[0], measures=[], **options).to_frame()
    options |= {"every": every, "exact": False, **ALL}
    found = [simulate(scenario, runs, 3, engine=x, **options) for x in engines]
    for results in found:
        assert results.to_frame()[list(plain)].equals(plain)
        assert results.measures.equals(found[0].measures)
    rows = found[0].measures.set_index(["measure", "step"])[["runs", "mean", "sd"]]
    assert set(expected) == {x for x in rows.index if x[0] in courses[0][0]}
    ours = rows.loc[list(expected)].to_numpy()
    assert ours == approx(np.array(list(expected.values())), abs=1e-9, nan_ok=True)


@pytest.mark.parametrize("rule", ["average", "copy", "median", "pairs"])
@pytest.mark.parametrize("kind", KINDS)
def test_against_plain_python(kind, rule):
    for seed in range(3):
        extras = [{}, {"fresh": "opinions"}, {"noise": 0.1}][seed]
        scenario = random_scenario(kind, seed).with_settings(rule=rule, leaders=1, **extras)
        check(scenario, every=1 + 2 * seed, **({"steps": 12} if seed == 2 else {"max_steps": 40}))


@pytest.mark.parametrize(("size", "runs", "every"), [(30, 70, 1), (30, 70, 4), (520, 11, 1)])
def test_lanes_that_end_at_different_steps(size, runs, every):
    settings = {"size": size, "attach": 4, "leaders": 3, "opinions": "normal", "tolerance": 0.01}
    check(Scenario.generate("barabasi-albert", **settings), every, runs, engines=["batch"])


def test_a_network_that_the_engine_renumbers():
    settings = {"size": 8000, "attach": 1, "leaders": 30, "opinions": "uniform"}
    check(Scenario.generate("barabasi-albert", **settings), 1, 2, engines=["batch"], steps=2)


def test_fresh_networks_have_their_own_leaders():
    settings = {"size": 12, "density": 0.2, "leaders": 2, "opinions": "uniform", "fresh": "both"}
    check(Scenario.generate("erdos-renyi", **settings), 2, max_steps=30)


@pytest.mark.parametrize("model", ["coevolution", "echo-chambers", "threshold"])
def test_models_that_change_their_ties(model):
    check(Scenario.preset(model, size=14, leaders=2), 2, max_steps=70)


@pytest.mark.parametrize("agent_class", [Released, Forgetful])
def test_classes_that_rest_or_cut_links(agent_class):
    ring = Scenario.generate("ring", size=8, leaders=2, opinions="uniform")
    check(ring, 3, agent_class=agent_class, max_steps=90)


def test_a_run_that_is_handed_to_mesa_is_measured_once():
    class Overflowing(Leader, Follower):
        def start(self):
            self.count = 1

        def listen(self):
            self.count *= 1000
            self.average(self.heard())

    ring = Scenario.generate("ring", size=6, leaders=1)
    assert "made in Mesa" in str(
        simulate(ring, 1, 1, agent_class=Overflowing, steps=9, engine="batch")
    )
    check(ring, 1, agent_class=Overflowing, steps=9)


def test_without_numba(monkeypatch):
    monkeypatch.setattr(tapes, "_compiled", lambda: None)
    check(Scenario.preset("karate", confidence=0.6), 1, engines=["mesa"], steps=5)


def test_clusters_too_fine_for_buckets():
    check(Scenario.preset("chain", opinions="uniform", confidence=1e-5), 1, steps=3)


def test_opinions_near_a_billion_keep_their_digits():
    near, far = (Scenario([x, x + 1, x + 4], [(0, 1), (1, 2), (2, 0)]) for x in (0, 1e9))
    asked = {"measures": ["opinion_sd", "spread", "disagreement"], "every": 1, "steps": 9}
    tables = [simulate(x, 20, 1, **asked).measures["mean"].tolist() for x in (near, far)]
    assert tables[1] == approx(tables[0], rel=1e-12)


def test_workers_and_chunks_change_nothing():
    def top(now):
        return now.opinions.max() if now.opinions[4] < 0.3 else float("nan")

    asked = {"measures": [*BUILT_IN, top], "every": 3, "split": "club"}
    first, *others = (
        simulate("karate", 101, 1, workers=workers, chunk_size=size, **asked)
        for workers, size in ((1, 101), (2, 1), (3, 7), (2, 40))
    )
    for other in others:
        assert other.measures.equals(first.measures)
        assert other.to_frame().equals(first.to_frame())


@given(st.integers(0, 10**6), st.lists(st.integers(1, 30), min_size=1, max_size=6))
def test_the_tree_of_runs(seed, sizes):
    rng = np.random.default_rng(seed)
    courses = 1e6 + rng.normal(size=(sum(sizes), 4, 2))
    courses[rng.random(courses.shape) < 0.01 * (seed % 3)] = np.nan
    courses[: sizes[0], 2:] = courses[: sizes[0], 1:2]  # the first chunk's runs end early
    whole, pieces, first = CourseTally(), CourseTally(), 0
    whole.add(*branches(0, courses))
    for size in sizes:
        pieces.add(*branches(first, courses[first : first + size, : 4 if first else 2]))
        first += size
    assert np.array_equal(lengthened(pieces.total(), 4), whole.total())
    count, mean, squares = whole.total()
    masked = np.ma.masked_invalid(courses)
    assert (count == masked.count(axis=0)).all()
    assert mean == approx(masked.mean(axis=0).filled(0), rel=1e-14)
    assert squares == approx(masked.var(axis=0).filled(0) * count, abs=1e-7)


def test_a_chunk_keeps_no_runs_course():
    job = simulate("karate", 1, 1, steps=50, every=1)._job
    small, large = (job.chunk(0, runs)["courses"].size for runs in (8, 512))
    assert small == large == 3 * 51


def test_the_interval_is_students():
    results = simulate("karate", 30, 1, measures=["spread"], steps=9)
    spreads = results.to_frame()["spread"]
    known = stats.t.interval(0.95, 29, spreads.mean(), stats.sem(spreads))
    assert results.to_dict()["measures"]["spread"]["interval"] == approx(known)


@pytest.mark.parametrize(
    ("name", "step", "mean", "variance"),
    [
        ("karate", 40, 0.491719884036, 0.00281467113707),
        ("chain", 20, 0.4521153814236, 0.00284090266009),
    ],
)
def test_the_known_theory_at_a_step(name, step, mean, variance):
    for row in simulate(name, 2, 1, steps=step, every=10).measures.iloc[-2:].itertuples():
        assert (row.predicted_mean, row.predicted_sd**2) == approx((mean, variance), rel=1e-9)


def agrees_with_theory(table):
    known = table.dropna(subset="predicted_sd")
    # The mean of bounded values is far from normal where a rare outcome makes their variance.
    allowed = 5 * known["predicted_sd"] / np.sqrt(known["runs"]) + 10 / known["runs"]
    assert (abs(known["mean"] - known["predicted_mean"]) <= allowed).all()
    # The squared deviations are at most 4, so their variance is at most 4 sd².
    allowed = 5 * 2 * known["predicted_sd"] / np.sqrt(known["runs"]) + 20 / known["runs"]
    assert (abs(known["sd"] ** 2 - known["predicted_sd"] ** 2) <= allowed).all()
    return len(known)


@pytest.mark.parametrize("rule", ["average", "copy"])
@pytest.mark.parametrize("kind", LINEAR)
def test_the_theory_of_groups_against_runs(kind, rule):
    for seed, extras in enumerate([{}, {"fresh": "opinions"}, {"noise": 0.1}]):
        scenario = random_scenario(kind, seed).with_settings(rule=rule, leaders=1, **extras)
        table = simulate(scenario, 20_000, seed, every=3, split="role", max_steps=30).measures
        assert agrees_with_theory(table) == len(table)


@pytest.mark.parametrize("name", ["karate", "friedkin-johnsen", "zealots", "voter"])
def test_the_theory_of_runs_that_go_to_their_end(name):
    table = simulate(name, 2000, 1, measures=["mean_opinion"], split="role").measures
    assert agrees_with_theory(table) == len(table)


def test_the_theory_of_hostile_camps():
    results = simulate(
        "antagonism",
        2000,
        1,
        measures=["mean_opinion"],
        every=5,
        split="block",
        steps=20,
        engine="batch",
    )
    assert agrees_with_theory(results.measures) == 3 * 6


def test_where_the_theory_stops_it_is_said(monkeypatch):
    pairs = simulate(
        Scenario.preset("karate", rule="pairs"), 4000, 1, steps=6, every=2, split="club"
    )
    table = pairs.measures
    assert table["predicted_sd"].isna().all()
    assert (
        abs(table["mean"] - table["predicted_mean"]) <= 5 * table["sd"] / 4000**0.5 + 1e-12
    ).all()
    assert "no exact sd" in str(pairs)
    both = simulate("karate", 2, 1, steps=3, every=1, measures=["mean_opinion", "polarisation"])
    assert [x[:17] for x in both.notes if "no exact sd" in x] == ["Of 'polarisation'"]
    monkeypatch.setattr("opinion_model.measuring.exact._WORK_FOR_COURSE", 1e6)
    short, whole = (simulate("karate", 2, 1, steps=9, every=1, exact=x) for x in (None, True))
    assert short.measures["predicted_mean"][:-1].notna().all()
    assert "The exact sd is worked out up to step 3." in str(short)
    assert whole.measures["predicted_sd"].notna().all()
    for name in ("bounded-confidence", "majority", "repulsion"):
        table = simulate(name, 2, 1, steps=3, every=1, measures=["mean_opinion"]).measures
        assert table["predicted_mean"].isna().all()


def test_the_datacollector_has_them():
    asked = {"measures": ["parts", "opinion_sd"], "split": "role", "steps": 6}
    model = OpinionModel("threshold", seed=1, **asked)
    model.run_model()
    collected = model.datacollector.get_model_vars_dataframe()
    table = simulate("threshold", 1, 1, every=1, **asked).measures
    assert list(collected)[:2] == ["mean_opinion", "spread"]
    assert "joined[leader]" in collected
    for name, rows in table.groupby("measure"):
        assert collected[name].tolist() == approx(rows["mean"].tolist()[:-1])

import math

import numpy as np
import pytest
from pytest import approx
from scipy.sparse import linalg

from opinion_model import Scenario, predict, simulate
from opinion_model.theory.predictor import predict_within
from tests import known_answers, outside_data

# Mean, variance, floor, bound, the paper's bound and the second eigenvalue.
PRESETS = {
    "chain": (
        0.45946208918,
        5.03526910403e-3,
        7.36517678418e-4,
        8.901739159e-3,
        349.789851603,
        0.982320171078,
    ),
    "chain-attentive": (
        0.485410418021,
        1.75821085864e-3,
        7.25511555653e-5,
        3.16313320971e-3,
        326.86454024,
        0.978946728233,
    ),
    "ring": (
        0.482570290957,
        1.71835981664e-3,
        5.52085487204e-5,
        3.10373952835e-3,
        323.092002039,
        0.957698863633,
    ),
    "karate": (
        0.492733929323,
        2.84329397487e-3,
        7.25347414443e-4,
        3.56023912044e-3,
        240.828223147,
        0.945580732985,
    ),
}


@pytest.mark.parametrize("name", PRESETS)
def test_presets(name):
    x = predict(name)
    found = (x.mean, x.variance, x.variance_floor, x.variance_bound, x.paper_bound_log10)
    assert (*found, x.eigenvalues[0]) == approx(PRESETS[name], rel=1e-9, abs=0)


def test_factors_of_the_papers_bound():
    factors = {
        "a_log10": math.log10(256),
        "b_log10": math.log10(0.457658981689),
        "c_log10": 347.721069648,
    }
    assert predict("chain").paper_bound_factors == approx(factors, rel=1e-9)


@outside_data.needed
@pytest.mark.parametrize("case", outside_data.cases("reference-values.json", "small_networks"))
def test_reference_networks(case):
    *ends, probability, weight = np.array(case["links"]).T
    dials = {
        "probability": probability,
        "weight": weight,
        "stubbornness": case.get("stubbornness", 0),
    }
    scenario = Scenario(case["opinions"], np.array(ends, int).T, **dials)
    prediction = predict(scenario)
    for name, expected in case["expected"].items():
        found = prediction.array(name) if isinstance(expected, list) else getattr(prediction, name)
        assert found == approx(expected, rel=1e-9, abs=1e-15)
    for engine in ("batch", "mesa") if "stubbornness" in case else ():
        runs = [simulate(scenario, 1, seed, engine=engine).agent_means for seed in range(12)]
        means = np.array([list(run.values()) for run in runs])
        error = means.std(axis=0, ddof=1) / math.sqrt(len(runs))
        assert (
            abs(means.mean(axis=0) - case["expected"]["agent_means"]) <= 5 * error + 1e-12
        ).all()


@pytest.mark.parametrize(
    ("n", "p", "published"), [(10, 0.5, 0.000904842136893), (500, 0.02, 1.63621016352e-5)]
)
def test_complete_graph(n, p, published):
    scenario = Scenario.generate("complete", size=n, listen=p)
    rho = p * (n - 1) / (p * (n - 2) + 1 - (1 - p) ** n)
    closed_form = (1 - rho) / (n + n * (n - 1) * rho) * n * scenario.opinions.var()
    assert closed_form == approx(published, rel=1e-10)
    assert predict(scenario).variance == approx(published, rel=1e-9)


@pytest.mark.parametrize(("scenario", "influence"), known_answers.DEGROOT)
def test_degroot(scenario, influence):
    prediction = predict(scenario)
    assert prediction.array("influence") == approx(influence, rel=1e-12)
    assert prediction.variance == 0


def test_a_cycle_is_named_and_not_predicted():
    prediction = predict(known_answers.SWAPPING)
    assert (prediction.consensus, prediction.mean) == (False, None)
    assert "periodic" in prediction.notes["mean"]


def test_friedkin_johnsen():
    prediction = predict(known_answers.FRIEDKIN_JOHNSEN)
    assert prediction.array("agent_means") == approx(known_answers.FRIEDKIN_JOHNSEN_END, abs=5e-5)
    assert not prediction.array("agent_variances").any()


def test_bounded_confidence_has_no_closed_form():
    figures = predict("bounded-confidence").to_dict()
    assert figures["mean"] is figures["agent_means"] is figures["consensus"] is None
    assert "no closed form" in figures["notes"]["mean"]


def test_nobody_listens():
    prediction = predict(Scenario.preset("chain", listen=0))
    assert len(prediction.groups) == 31
    assert "probability of 0" in prediction.notes["mean"]
    assert list(prediction.agent_means.values()) == list(prediction.scenario.opinions)


def test_one_agent():
    prediction = predict(Scenario([0.7]))
    assert (prediction.mean, prediction.variance, prediction.influence) == (0.7, 0, {"0": 1})


def test_two_agents():
    # Solving the one-step recursion by hand gives Var = (1 − p) / (4 (3 − p)) for opinions 0 and 1.
    for p in (1e-9, 0.3, 1):
        prediction = predict(Scenario([0, 1], [(0, 1), (1, 0)], listen=p))
        assert (prediction.mean, prediction.variance) == approx(
            (0.5, (1 - p) / (4 * (3 - p))), rel=1e-12
        )


def test_equal_opinions():
    prediction = predict(Scenario.preset("karate", opinions=0.3))
    assert (prediction.mean, prediction.variance, prediction.variance_bound) == (0.3, 0, 0)


def test_opinions_near_a_billion_keep_their_digits():
    near_zero = Scenario.preset("chain", opinions=np.arange(31) / 1024)
    far = near_zero.with_settings(opinions=near_zero.opinions + 1e9)
    assert predict(far).variance == approx(predict(near_zero).variance, rel=1e-9)
    assert predict(far).mean == approx(1e9 + predict(near_zero).mean, abs=2e-7, rel=0)


def test_hub_with_100_000_followers():
    d, p = 100_000, 0.5
    prediction = predict(Scenario.generate("star", size=d + 1, listen=p))
    hub, follower = d / (1 - 1 / (p * (d + 1))), 1 / (p / 2)
    assert prediction.influence["1"] == approx(hub / (hub + d * follower), rel=1e-10)
    assert 0 < prediction.variance_floor <= prediction.variance_bound < 1e-4
    assert prediction.variance is None
    assert "Skipped for size" in prediction.notes["variance"]


@pytest.mark.parametrize(("size", "helps"), [(3_000, True), (40_000, False)])
def test_exact_is_advised_only_where_it_helps(size, helps):
    prediction = predict(Scenario.generate("star", size=size))
    assert ("--exact" in prediction.notes["variance"]) == helps
    assert str(prediction).count("Exact variance:") == 1


def test_large_one_way_network_by_sparse_solvers():
    size, rng = 5_000, np.random.default_rng(0)
    listeners = np.tile(np.arange(size), 2)
    speakers = (listeners + np.append(np.ones(size, int), rng.integers(2, size, size))) % size
    scenario = Scenario(rng.random(size), np.column_stack([speakers, listeners]), listen=1)
    influence = predict(scenario).array("influence")
    passed_on = influence / 3 + np.bincount(speakers, influence[listeners] / 3)
    assert passed_on == approx(influence, rel=1e-8)
    assert influence.sum() == approx(1)


def test_sparse_and_dense_solvers_agree_on_the_rate():
    scenario = Scenario.generate("barabasi-albert", size=400)
    assert predict_within(scenario, 100).convergence_rate == approx(
        predict(scenario).eigenvalues[0], rel=1e-6
    )


def test_steps_to_settle_is_near_what_runs_take():
    for name in PRESETS:
        assert predict(name).steps_to_settle == approx(simulate(name, 200, 1).steps.mean(), rel=0.2)


def test_a_solver_that_fails_says_so(monkeypatch):
    monkeypatch.setattr(linalg, "gmres", lambda system, right, **_: (np.zeros_like(right), 1))
    prediction = predict("chain")
    assert prediction.variance is None
    assert "converge" in prediction.notes["variance"]
    assert prediction.mean == approx(PRESETS["chain"][0])


@pytest.mark.parametrize("listen", [1e-30, 0.3])
def test_single_precision_steps_cost_no_digits(monkeypatch, listen):
    scenario = Scenario.generate("barabasi-albert", size=300, attach=3, listen=listen)
    with monkeypatch.context() as patch:
        patch.setattr("opinion_model.theory.variance.fixed_point", None)
        refined = predict(scenario).variance
    monkeypatch.setattr("opinion_model.theory.variance._ROUGH_AGENTS", 1000)
    assert refined == approx(predict(scenario).variance, rel=1e-11, abs=0)

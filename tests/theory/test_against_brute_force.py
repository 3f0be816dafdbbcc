import numpy as np
import pytest
from pytest import approx

from opinion_model import Scenario, predict, predict_steps
from opinion_model.theory.prediction import FIGURES
from tests.brute_force import BruteForce
from tests.random_scenarios import AGREEING, KINDS, LINEAR, random_scenario

SEEDS = range(40)


def close(expected):
    # The absolute part covers the brute force's own E x² − (E x)², and true zeros.
    return approx(expected, rel=1e-9, abs=1e-14)


@pytest.mark.parametrize("kind", LINEAR)
def test_long_run_of_every_agent(kind):
    for seed in SEEDS:
        scenario = random_scenario(kind, seed)
        truth, prediction = BruteForce(scenario), predict(scenario)
        assert any(group.periodic for group in prediction.groups) == truth.periodic, seed
        if not truth.periodic:
            means, variances = truth.long_run
            assert prediction.array("agent_means") == close(means), seed
            assert prediction.array("agent_variances") == close(variances), seed
            assert prediction.array("shares") == close(truth.shares), seed
            assert prediction.average_opinion == close(means.mean()), seed


@pytest.mark.parametrize("kind", AGREEING)
def test_agreement_value_and_its_bounds(kind):
    for seed in SEEDS:
        scenario = random_scenario(kind, seed)
        truth, prediction = BruteForce(scenario), predict(scenario)
        (mean, *_), (variance, *_) = truth.long_run
        floor, bound = truth.floor_and_bound()
        assert prediction.consensus
        assert (prediction.mean, prediction.variance) == close((mean, variance)), seed
        assert (prediction.variance_floor, prediction.variance_bound) == close((floor, bound)), seed
        assert floor - 1e-14 <= variance <= bound + 1e-14
        assert prediction.array("influence") == close(truth.shares)
        # A repeated eigenvalue is only known to a root of the rounding error.
        assert prediction.eigenvalues == approx(truth.moduli[1:4], abs=1e-7), seed


def test_papers_bound():
    for seed in SEEDS:
        scenario = random_scenario("paper", seed)
        prediction = predict(scenario)
        assert prediction.paper_bound_log10 == close(BruteForce(scenario).paper_bound_log10())
        assert prediction.paper_bound_log10 > np.log10(prediction.variance)


@pytest.mark.parametrize("kind", ["sparse", "no-own-weight"])
def test_groups(kind):
    for seed in SEEDS:
        scenario = random_scenario(kind, seed)
        truth, prediction = BruteForce(scenario), predict(scenario)
        assert {frozenset(group.agents) for group in prediction.groups} == truth.groups(), seed
        assert prediction.consensus == (len(truth.groups()) == 1 and not truth.periodic)
        for group in (x for x in prediction.groups if not x.periodic):
            member = scenario.index(group.agents[0])
            assert (group.mean, group.variance) == close(tuple(x[member] for x in truth.long_run))
            assert group.variance_bound >= truth.long_run[1][member] - 1e-14


@pytest.mark.parametrize("kind", LINEAR)
def test_every_step(kind):
    for seed in range(8):
        scenario = random_scenario(kind, seed)
        truth, moments = BruteForce(scenario), predict_steps(scenario, 12)
        for step in (0, 1, 2, 12):
            means, variances = truth.after(step)
            assert moments.means[step] == close(means)
            assert moments.sds[step] ** 2 == close(variances)


def test_fair_start_gives_the_plain_average():
    for seed in range(10):
        scenario = random_scenario("one-way", seed)
        fair = scenario.with_settings(opinions=predict(scenario).fair_start)
        assert BruteForce(fair).long_run[0][0] == approx(scenario.opinions.mean(), abs=1e-12)


@pytest.mark.parametrize("kind", KINDS)
def test_every_missing_figure_has_a_reason(kind):
    for seed in range(15):
        figures = predict(random_scenario(kind, seed)).to_dict()
        assert all(figures["notes"].get(name) for name in FIGURES if figures[name] is None)


@pytest.mark.parametrize("listen", [1e-9, 1e-4, 1 - 1e-6])
def test_extreme_probabilities(listen):
    for seed in range(5):
        scenario = random_scenario("paper", seed).with_settings(listen=listen)
        means, variances = BruteForce(scenario).long_run
        prediction = predict(scenario)
        assert (prediction.mean, prediction.variance) == close((means[0], variances[0]))


def test_weights_over_many_orders_of_magnitude():
    links = [(0, 1), (1, 0), (1, 2), (2, 1), (0, 2), (2, 0)]
    scenario = Scenario([0, 0.3, 1], links, weight=[1e-8, 1e8, 1, 1e-4, 1e5, 3], listen=0.4)
    means, variances = BruteForce(scenario).long_run
    prediction = predict(scenario)
    assert (prediction.mean, prediction.variance) == close((means[0], variances[0]))

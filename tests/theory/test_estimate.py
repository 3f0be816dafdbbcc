"""The estimated variance, against the exact one."""

import numpy as np
import pytest
from pytest import approx

from opinion_model import Scenario, predict, simulate, sweep
from opinion_model.app.scenes import theory_of
from opinion_model.core.copies import replaced
from opinion_model.theory import estimate, predictor
from tests.brute_force import BruteForce


def network(seed):
    """In turn: mutual, one-way, weighted, and with unequal chances and some outsiders."""
    rng = np.random.default_rng(seed)
    scenario = Scenario.generate("barabasi-albert", size=120, attach=3, network_seed=seed)
    scenario = replaced(scenario, opinions=rng.normal(size=120), probability=rng.uniform(0.2, 0.8))
    if seed % 4 == 0:
        return scenario
    if seed % 4 == 2:
        return replaced(scenario, weight=rng.lognormal(size=scenario.links))
    links = np.column_stack([scenario.speakers, scenario.listeners])
    links = links[(links[:, 0] < links[:, 1]) | (rng.random(len(links)) < 0.6)]
    chances = rng.uniform(0.1, 1, len(links)) if seed % 4 == 3 else 0.4
    return replaced(scenario, links=links, probability=chances, weight=1)


def distances(seeds):
    """From the exact variance, in half-widths."""
    predictions = [predict(network(seed), estimate=True) for seed in seeds]
    return np.array(
        [
            (x.variance_estimate - x.variance) / x.variance_estimate_error
            for x in predictions
            if x.variance
        ]
    )


def test_intervals_hold_the_exact_variance(monkeypatch):
    monkeypatch.setattr(estimate, "_WORK", 3_000_000)
    found = distances(range(60))
    assert len(found) > 50
    assert np.mean(abs(found) <= 1) >= 0.95 - 3 * (0.95 * 0.05 / len(found)) ** 0.5
    assert np.mean(abs(found) <= 0.1) < 0.5  # nor are they far wider than they need be


def test_it_is_made_where_the_exact_variance_is_skipped(cli):
    scenario = Scenario.generate("barabasi-albert", size=2001, attach=3, listen=0.3)
    prediction, exact = predict(scenario), predict(scenario, exact=True)
    assert prediction.variance is exact.variance_estimate is None
    assert prediction.variance_estimate_error <= 0.01 * prediction.variance_estimate
    assert prediction.variance_estimate == approx(
        exact.variance, abs=2 * prediction.variance_estimate_error
    )
    assert predict(scenario.with_settings(seed=5)).variance_estimate == prediction.variance_estimate
    assert predict(scenario, exact=False).variance_estimate is None
    assert "Estimated variance" in str(prediction) and theory_of(prediction)["estimated"]
    assert "against an estimated" in simulate(scenario, 64, 1).verdict
    rows = sweep(scenario, {"size": [50, 2001]}, 8, 1).rows
    assert [row["estimated_sd"] for row in rows] == [None, prediction.variance_estimate**0.5]
    forced = cli("predict karate --estimate --json").json
    assert forced["variance_estimate"] == approx(
        forced["variance"], abs=2 * forced["variance_estimate_error"]
    )


def test_a_slow_network_gets_a_wider_interval_that_still_holds(monkeypatch):
    monkeypatch.setattr(estimate, "_WORK", 3_000_000)
    prediction = predict(Scenario.preset("chain", leader_listen=0.01), estimate=True)
    assert "limit of work" in str(prediction)
    assert (
        abs(prediction.variance_estimate - prediction.variance)
        <= prediction.variance_estimate_error
    )


@pytest.mark.parametrize("name", ["zealots", "deffuant", "voter"])
def test_where_it_does_not_apply_a_note_says_why(name):
    prediction = predict(name, estimate=True)
    assert prediction.variance_estimate is None and prediction.notes["variance_estimate"]


def one_odd_link(size, chance, **dials):
    links = np.argwhere(~np.eye(size, dtype=bool))
    chances = np.append(chance, np.ones(len(links) - 1))
    return Scenario(np.linspace(0, 1, size), links, probability=chances, **dials)


@pytest.mark.parametrize("own_weight", [0.01, 1, 20])
@pytest.mark.parametrize("chance", [1e-7, 1e-4, 0.9, 0.9999, 1 - 1e-7])
@pytest.mark.parametrize("size", [3, 10])
def test_a_link_that_seldom_surprises_is_counted(size, chance, own_weight):
    prediction = predict(one_odd_link(size, chance, self_weight=own_weight), estimate=True)
    assert (
        0
        < prediction.variance_estimate_error
        < prediction.variance_bound - prediction.variance_floor
    )
    assert prediction.variance_estimate == approx(
        prediction.variance, abs=2 * prediction.variance_estimate_error
    )


def test_what_a_rare_event_would_lead_to_is_within_the_interval():
    # Agents 0 and 1 agree, and toss coins to no effect until 1 happens to hear agent 2.
    links, chances = [(0, 1), (1, 0), (2, 1), (0, 2)], [0.5, 0.5, 1e-6, 1]
    scenario = Scenario([0, 0, 1], links, probability=chances, self_weight=0.01)
    prediction = predict(scenario, estimate=True)
    exact = BruteForce(scenario).long_run[1][0]
    assert abs(prediction.variance_estimate - exact) <= prediction.variance_estimate_error


def test_without_the_rows_covariances_rare_events_get_no_estimate(monkeypatch):
    monkeypatch.setattr(predictor, "_COVARIANCE_ENTRIES", 0)
    prediction = predict(one_odd_link(10, 0.9999))
    assert prediction.variance_estimate is None
    assert "too seldom" in prediction.notes["variance_estimate"]
    common = predict(network(2))
    monkeypatch.undo()
    assert common.variance_estimate == approx(
        predict(network(2)).variance, abs=2 * common.variance_estimate_error
    )

"""The theory of events, against published values and against listing every outcome."""

import numpy as np
import pytest
from pytest import approx

from opinion_model import Scenario, predict, predict_steps, simulate
from opinion_model.engines.theories import theory_of
from opinion_model.theory.averages import averages_at
from opinion_model.theory.course import Course
from tests.events.by_hand import ByHand, random_study, tables

KARATE = [
    (None, 0.491719884036, 0.00281467113707),
    ({"silence": "33"}, 0.465549344396, 0.00300020254918),
    ({"campaign": 1, "to": "*", "probability": 0.1, "until": 13}, 0.632478525868, 0.00227137806667),
    ({"set": "33", "listen": 0.05, "until": 13}, 0.502070019231, 0.0036176983141),
    ({"tie": ["0", "33"]}, 0.491712989138, 0.00278792672288),
]


@pytest.mark.parametrize(("event", "mean", "variance"), KARATE)
def test_karate_at_step_40(event, mean, variance):
    scenario = Scenario.preset("karate", events=[{"at": 3, **event}] if event else [])
    found = averages_at(Course(scenario), [np.arange(34)], np.array([40]), 1e12)
    assert (found.means.item(), found.sds.item() ** 2) == approx((mean, variance), rel=1e-10)


def studies(rule, count, **options):
    for seed in range(count):
        base, events, scenario = random_study(seed, rule, shares=seed % 3 == 0, **options)
        if theory_of(scenario):
            yield scenario, ByHand(base, events), (seed, events)


@pytest.mark.parametrize("rule", ["average", "copy", "pairs"])
def test_every_step_against_every_outcome(rule):
    for scenario, by_hand, case in studies(rule, 120):
        steps = predict_steps(scenario, 8)
        whole = averages_at(Course(scenario), [np.arange(4)], np.arange(9), 1e12, with_links=True)
        for step in range(9):
            means, variances, mean, variance = by_hand.go_to(step).figures()
            there = tables(by_hand.base, by_hand.events, step)[1]
            means, variances = np.where(there, [means, variances], np.nan)
            assert steps.means[step] == approx(means, abs=1e-12, nan_ok=True), case
            assert whole.means[step, 0] == approx(mean, abs=1e-12), case
            if rule != "pairs":
                assert steps.sds[step] ** 2 == approx(variances, abs=1e-12, nan_ok=True), case
                squares = variance, by_hand.scatter(), by_hand.disagreement()
                found = whole.sds[step, 0] ** 2, whole.scatter[step, 0], whole.disagreement[step, 0]
                assert found == approx(squares, abs=1e-12, nan_ok=True), case
        assert theory_of(scenario).at(8).average_opinion == approx(mean, abs=1e-12), case


@pytest.mark.parametrize("rule", ["average", "copy", "pairs"])
def test_the_long_run_against_very_many_steps(rule):
    agreeing = with_variance = 0
    for scenario, by_hand, case in studies(rule, 90):
        prediction = predict(scenario)
        means, variances, mean, variance = by_hand.go_to(1200).figures()
        there = tables(by_hand.base, by_hand.events, 1200)[1]
        means, variances = np.where(there, [means, variances], np.nan)
        assert prediction.array("agent_means") == approx(means, abs=1e-9, nan_ok=True), case
        assert prediction.average_opinion == approx(mean, abs=1e-9), case
        if prediction.consensus and rule != "pairs":
            agreeing += 1
            assert by_hand.scatter() == approx(0, abs=1e-9), case
        if prediction.average_opinion_variance is not None:
            with_variance += 1
            assert prediction.average_opinion_variance == approx(variance, abs=1e-9), case
            found = prediction.array("agent_variances")
            assert found == approx(variances, abs=1e-9, nan_ok=True), case
    assert rule == "pairs" or (agreeing > 15 and with_variance > 60)


@pytest.mark.parametrize("rule", ["average", "copy", "pairs"])
def test_runs_end_where_the_theory_says(rule):
    """A run that was ended too soon after its last event would miss."""
    for scenario, _, case in studies(rule, 60):
        prediction, results = predict(scenario), simulate(scenario, 300, 1)
        assert results.converged.all() or results.ending.may_fluctuate, case
        error = results.values.std() / np.sqrt(300)
        # One run in 300 may be missing, and outcomes lie up to 2.5 apart.
        allowed = 4.5 * error + (0.04 if rule == "copy" else 1e-5)
        assert results.values.mean() == approx(prediction.average_opinion, abs=allowed), case


def test_a_late_event_needs_no_long_wait():
    late = [{"at": 10**9, "campaign": 2, "to": "0", "probability": 0.5, "lasts": 1}]
    usual = predict("karate")
    scenario = Scenario.preset("karate", events=late)
    assert usual.mean < predict(scenario).mean < usual.mean + 0.02


def test_hostile_ties_that_events_add_and_silence():
    events = [{"at": 2, "tie": ["0", "33"], "sign": -1}, {"at": 4, "until": 9, "silence": "1"}]
    scenario = Scenario.preset("karate", model="antagonism", events=events)
    results = simulate(scenario, 60, 1, steps=10, measures=["mean_opinion"], every=1, engine="mesa")
    table = results.measures.query("measure == 'mean_opinion'")
    assert (abs(table["mean"] - table["predicted_mean"]) <= 4 * table["sd"] / 60**0.5 + 1e-12).all()
    assert table["predicted_mean"].iloc[-1] < predict("karate").mean - 0.02
    assert predict(scenario).average_opinion == approx(0, abs=1e-12)  # unbalanced, so all fade

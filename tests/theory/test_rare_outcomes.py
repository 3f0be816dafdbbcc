"""Verdicts and intervals where a batch is likely to miss something."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from opinion_model import Results, Scenario, Sweep, predict, simulate, sweep
from opinion_model.app.outcomes import Outcomes
from opinion_model.core.tally import SpreadTally
from opinion_model.theory.margins import ValueLimits
from opinion_model.theory.winners import chance_of


def lone_leaf(size, **dials):
    return Scenario.generate("star", size=size, opinions=[0] * (size - 1) + [1], **dials)


def complete(opinions, **dials):
    return Scenario(opinions, np.argwhere(~np.eye(len(opinions), dtype=bool)), **dials)


def line(size, **dials):
    links = [(k, k + 1) for k in range(size - 1)] + [(k + 1, k) for k in range(size - 1)]
    return Scenario([0] * (size - 1) + [1], links, **dials)


STAR = lone_leaf(50, rule="copy")
SKEWED = {
    "copy": STAR,
    "copy, three opinions": complete([0] * 10 + [0.1] * 9 + [1], rule="copy"),
    "deaf star": lone_leaf(10, listen=0.1),
    "one link that seldom fails": complete([0, 0.2, 0.5, 1], probability=[0.99] + [1] * 11),
    "a normal bulk and a rare jump": Scenario(
        [0, 0.01, 1],
        [(0, 1), (1, 0), (2, 1), (0, 2)],
        probability=[0.5, 0.5, 0.002, 1],
    ),
    "drift": line(5, probability=[0.6] * 4 + [0.1] * 4),
    "pairs": lone_leaf(12, rule="pairs", self_weight=0.05),
    "median": complete([0] * 5 + [1] * 2, rule="median", listen=0.25),
    "confidence": Scenario(
        [0, 0.02, 0.3, 0.6],
        [(0, 1), (1, 0), (0, 2), (3, 2)],
        probability=[0.5, 0.5, 0.9, 0.01],
        confidence=0.35,
    ),
}
BATCHES = 400


def batch_of(results, chosen):
    arrays = {name: results.arrays[name][chosen] for name in ("values", "steps", "converged")}
    batch = Results(results._job, arrays)
    batch.prediction = results.prediction
    return batch


def at_most(chance):
    """The failures that a rate of ``chance`` passes 1 time in 1,000."""
    return stats.binom.isf(0.001, BATCHES, chance)


@pytest.mark.parametrize("name", SKEWED)
def test_stated_error_rates_hold_on_skewed_outcomes(name):
    everything = simulate(SKEWED[name], BATCHES * 300, 1, workers=1)
    prediction, values = everything.prediction, everything.values
    assert abs(stats.skew(values)) > 1
    mean = values.mean() if prediction.mean is None else prediction.mean
    sd = prediction.sd or values.std()
    possible = ValueLimits.of(prediction, everything.ending)
    for runs in (15, 60, 300):
        batches = [batch_of(everything, slice(k * runs, (k + 1) * runs)) for k in range(BATCHES)]
        low, high = np.array([batch.interval for batch in batches]).T
        assert (low < high).all()
        assert ((mean < low) | (high < mean)).sum() <= at_most(0.05), runs
        low, high = np.array([possible.sd_interval(SpreadTally(x.values)) for x in batches]).T
        assert ((sd < low) | (high < sd)).sum() <= at_most(0.05), runs
        if prediction.mean is not None:
            verdicts = [batch.verdict for batch in batches]
            assert sum("theory agree" not in x for x in verdicts) <= at_most(0.05), runs
            assert sum("disagree" in x for x in verdicts) <= at_most(0.001), runs


def test_no_win_is_no_disagreement():
    results = simulate(STAR, 100, 5)
    chance = results.prediction.outcomes[1].probability
    assert not results.values.any() and (1 - chance) ** 100 == approx(0.195, abs=5e-4)
    assert "theory agree" in results.verdict and "Rare outcomes" in results.verdict
    assert results.interval[1] > stats.binomtest(0, 100).proportion_ci().high
    outcomes = Outcomes(results._job)
    outcomes.add(0, results.arrays)
    view = outcomes.view(results.prediction)
    assert (view["verdict"], view["interval"]) == (results.verdict, results.interval)


@pytest.mark.parametrize("name", list(SKEWED)[:-2])
def test_a_wrong_theory_is_still_refuted(name):
    results = simulate(SKEWED[name], 20_000, 1)
    opinions = [1, *results.scenario.opinions[1:]]
    results.prediction = predict(results.scenario.with_settings(opinions=opinions))
    assert "disagree" in results.verdict


def test_wrong_chances_with_the_right_mean_are_refuted():
    results = simulate(complete([0, 0.5, 0.5, 1], rule="copy"), 2_000, 1)
    results.prediction = predict(complete([0, 0.5, 1], rule="copy"))
    assert "disagree" in results.verdict


def test_a_winner_that_never_comes_is_refuted_as_soon_as_chance_allows():
    results = simulate(STAR, 2_000, 1)
    losses, chance = np.flatnonzero(results.values == 0), results.prediction.mean
    enough = int(np.log(0.001 / 2) / np.log1p(-chance)) + 1
    assert "are close" in batch_of(results, losses[: enough - 1]).verdict
    assert "disagree" in batch_of(results, losses[:enough]).verdict


def test_a_few_runs_refute_only_what_no_shape_explains():
    results = simulate("karate", 20, 1)
    results.prediction.average_opinion += 2 * results.prediction.sd
    assert results.verdict.startswith("Too few runs to tell")
    results.prediction.average_opinion += 0.4
    assert "disagree" in results.verdict


@pytest.mark.parametrize(("runs", "wins"), [(10, 0), (100, 9), (100, 100), (10**6, 20_300)])
def test_the_chance_of_a_count_of_wins_is_binomial(runs, wins):
    winners = (np.arange(runs) < wins).astype(int)
    tails = stats.binom.cdf(wins, runs, 0.02), stats.binom.sf(wins - 1, runs, 0.02)
    found = chance_of(np.array([3.0, 7.0]), np.array([0.98, 0.02]), winners)
    assert found == approx(min(2 * min(tails), 1), abs=1e-9)


def test_the_chance_of_a_total_is_that_of_all_ways_to_reach_it():
    scores, chances = np.array([0, 0.25, 1]), np.array([0.7, 0.25, 0.05])
    ways = np.indices([3] * 6).reshape(6, -1)
    above = chances[ways].prod(axis=0)[scores[ways].sum(axis=0) >= 2.25].sum()
    assert chance_of(scores, chances, np.array([0, 0, 0, 1, 2, 2])) == approx(2 * above)


def test_a_precision_is_not_reached_by_seeing_nothing():
    results = simulate(STAR, seed=5, precision=0.001)
    assert results.runs == approx((1.96 * results.prediction.sd / 0.001) ** 2, rel=0.25)
    assert results.mean == approx(0.01619, abs=4 * results.prediction.sd / results.runs**0.5)
    assert np.ptp(results.interval) <= 0.002
    assert "not reached" in simulate(STAR, 100, 5, precision=0.001).notes[0]
    assert sweep(STAR, {"listen": [0.5]}, seed=5, precision=0.001).rows[0]["runs"] == results.runs


def test_without_a_theory_equal_runs_give_the_exact_binomial_limit():
    scenario = complete([0] * 12 + [1], rule="median")
    results = simulate(scenario, seed=1, precision=0.001)
    assert not results.values.any()
    assert stats.binomtest(0, results.runs).proportion_ci().high <= results.interval[1] <= 0.001
    assert results.runs < 5_000


@pytest.mark.parametrize(
    "scenario",
    [
        complete([0, 0.2, 1], listen=1),
        complete([0, 0.2, 1], listen=1, confidence=0.3),
        complete([0, 0.5, 1], confidence=0.1),
        complete([0, 0.2, 1], listen=1, rule="median"),
        complete([0, 0.2, 1], listen=1, rule="pairs"),
        complete([0, 0.2, 1], stubbornness=[0, 1, 0]),
    ],
)
def test_runs_that_cannot_differ_need_no_margin(scenario):
    results = simulate(scenario, seed=1, precision=1e-5)
    assert results.runs == 100 and np.ptp(results.interval) < 1e-6


def test_runs_that_look_normal_keep_students_interval():
    results = simulate("karate", 500, 1)
    assert results.interval == approx(stats.ttest_1samp(results.values, 0).confidence_interval())


def test_a_sweep_shows_what_its_runs_may_have_missed(tmp_path):
    made = sweep(STAR, {"listen": [0.5]}, 100, 5, out=tmp_path)
    row = made.rows[0]
    assert row["sd"] == row["sd_low"] == 0 and row["sd_high"] > row["predicted_sd"]
    for result in (made, Sweep.load(tmp_path)):
        bar = result.plot().axes[0].collections[0].get_segments()[0]
        assert bar[:, 1] == approx(simulate(STAR, 100, 5).interval)

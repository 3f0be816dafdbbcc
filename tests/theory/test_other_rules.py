import numpy as np
import pytest
from pytest import approx

from opinion_model import InputError, Scenario, predict, predict_steps, simulate
from opinion_model.core.copies import replaced, restricted
from tests.brute_force import _limit
from tests.random_scenarios import LINEAR, random_scenario
from tests.rule_chains import expected_meeting, markov_chain


def tiny(kind, seed):
    scenario = random_scenario(kind, seed)
    scenario = restricted(scenario, np.arange(scenario.agents) < 4)
    return replaced(scenario, rule="copy", opinions=[0.2, 3, -1, 3][: scenario.agents])


def moments(chances, values):
    means = chances @ values
    return means, chances @ (values - means) ** 2


@pytest.mark.parametrize("kind", LINEAR)
def test_copying_matches_the_full_markov_chain(kind):
    for seed in range(6):
        scenario = tiny(kind, seed)
        states, matrix, start = markov_chain(scenario)
        by_step = predict_steps(scenario, 3)
        for step in range(4):
            means, variances = moments(start @ np.linalg.matrix_power(matrix, step), states)
            assert by_step.means[step] == approx(means, abs=1e-12)
            assert by_step.sds[step] ** 2 == approx(variances, abs=1e-12)
        prediction, end = predict(scenario), start @ _limit(matrix)
        known = ~np.isnan(prediction.array("agent_means"))
        for name, values in zip(("means", "variances"), moments(end, states), strict=True):
            assert prediction.array(f"agent_{name}")[known] == approx(values[known], abs=1e-10)
        if prediction.average_opinion_variance is not None:
            variance = moments(end, states.mean(axis=1))[1]
            assert prediction.average_opinion_variance == approx(variance, abs=1e-10)
        for value, chance in prediction.outcomes or ():
            assert chance == approx(end[(states == value).all(axis=1)].sum(), abs=1e-10)
        assert (prediction.outcomes is not None) == prediction.consensus


@pytest.mark.parametrize("kind", ["per-link", "one-way", "stubborn"])
def test_the_engine_draws_from_that_chain(kind):
    scenario, runs = tiny(kind, 1), 40_000
    states, matrix, start = markov_chain(scenario)
    results = simulate(replaced(scenario, confidence=99), runs, 1, max_steps=3, burn_in=2)
    exact = start @ np.linalg.matrix_power(matrix, 3)
    for value in np.unique(states.mean(axis=1).round(9)):
        chance = exact[np.isclose(states.mean(axis=1), value)].sum()
        seen = np.isclose(results.values, value).mean()
        assert abs(seen - chance) <= 4.5 * (chance * (1 - chance) / runs) ** 0.5


def test_copying_is_exact_at_any_size():
    ring = Scenario.generate("ring", size=50_000, opinions="camps", rule="copy")
    prediction = predict(ring)
    assert prediction.to_dict()["outcomes"] == [
        {"value": value, "probability": approx(0.5)} for value in (0, 1)
    ]
    assert prediction.variance == approx(0.25)


@pytest.mark.parametrize("kind", LINEAR)
def test_the_mean_of_pairs_is_that_of_the_expected_meeting(kind):
    for seed in range(10):
        scenario = replaced(random_scenario(kind, seed), rule="pairs")
        size, meeting, start = scenario.agents, expected_meeting(scenario), scenario.opinions
        after = np.linalg.matrix_power(meeting, 2 * size) @ np.tile(start, 2)
        assert predict_steps(scenario, 2).means[2] == approx(after[:size], abs=1e-12)
        prediction = predict(scenario)
        means, end = prediction.array("agent_means"), _limit(meeting) @ np.tile(start, 2)
        assert means[~np.isnan(means)] == approx(end[:size][~np.isnan(means)], abs=1e-9)
        assert prediction.variance is None and prediction.variance_bound is None


@pytest.mark.parametrize("preset", ["chain", "zealots", "friedkin-johnsen"])
@pytest.mark.parametrize("rule", ["copy", "pairs"])
def test_runs_end_where_the_theory_says(preset, rule):
    results = simulate(Scenario.preset(preset, rule=rule), 600, 1)
    error = results.values.std(ddof=1) / results.runs**0.5
    assert abs(results.values.mean() - results.prediction.average_opinion) < 4 * error


def test_those_who_only_swap_never_agree():
    swapping = Scenario.generate("ring", size=5, rule="pairs", listen=1, self_weight=0)
    assert predict(swapping).consensus is False
    assert simulate(swapping, 2, 1).fluctuating.all()


@pytest.mark.parametrize("preset", ["majority", "deffuant"])
def test_no_other_rule_gets_averagings_prediction(preset):
    figures = predict(preset).to_dict()
    assert {name for name, x in figures.items() if x is not None} == {"agents", "links", "notes"}
    with pytest.raises(InputError, match="no closed form"):
        predict_steps(Scenario.preset(preset), 1)


def test_opinions_that_cannot_win_are_no_outcomes():
    scenario = Scenario([0, 1, 2, 3], [(0, 1), (1, 0), (1, 2), (2, 3)], rule="copy")
    assert predict(scenario).outcomes == [(0, approx(0.5)), (1, approx(0.5))]
    ruled = scenario.with_settings(stubbornness=[1, 0, 0, 0])
    assert predict(ruled).outcomes == [(0, 1)]
    results = simulate(ruled, 60, 1)
    assert "theory agree" in results.verdict and results.interval == (0, 0)
    assert [bar.get_height() for bar in results.plot().axes[-1].patches] == [1, 1]


@pytest.mark.parametrize("size", [2, 40, 12_000])
def test_steps_of_pairs_on_a_ring_damp_a_wave_at_any_size(size):
    ties = {(k, (k + side) % size) for k in range(size) for side in (1, -1)}
    turn = 2 * np.pi * (size // 2 if size < 100 else size // 8) / size
    wave = np.cos(turn * np.arange(size))
    means = predict_steps(Scenario(wave, sorted(ties), listen=0.7, rule="pairs"), 3).means
    step = np.exp(size * np.log1p(-0.7 * (1 - np.cos(turn)) / size))
    assert abs(means - np.outer(step ** np.arange(4), wave)).max() < 1e-10


def test_steps_of_pairs_on_a_star_whose_hub_meets_all_the_time():
    size = 300
    scenario = Scenario.generate("star", size=size, listen=1, rule="pairs")
    meeting = np.zeros((size, size))
    meeting[scenario.listeners, scenario.speakers] = 0.5 / (size - 1)
    meeting += np.diag(1 - meeting.sum(axis=1))
    expected = np.linalg.matrix_power(meeting, 2 * size) @ scenario.opinions
    assert predict_steps(scenario, 2).means[2] == approx(expected, abs=1e-12)

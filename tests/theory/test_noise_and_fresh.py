import numpy as np
import pytest
from pytest import approx

from opinion_model import InputError, Scenario, advise, predict, predict_steps
from opinion_model.core.copies import replaced
from opinion_model.core.scenario import copied
from opinion_model.engines.theories import theory_of
from opinion_model.theory.averages import averages_at
from opinion_model.theory.course import Course
from opinion_model.theory.prediction import FIGURES, NO_FRESH_FORM
from opinion_model.theory.predictor import predict_within
from tests.random_scenarios import LINEAR, random_scenario
from tests.theory.full_chain import moments

STARTS = {"given": (None, None), "shuffled": ("opinions", None), "drawn": ("opinions", "uniform")}


def close(expected):
    return approx(expected, rel=1e-9, abs=1e-12)


def scenarios(rule, start, noisy):
    for kind in LINEAR:
        for seed in range(5):
            scenario = random_scenario(kind, seed)
            noise = np.random.default_rng(seed).choice([0, 0, 0, 0.05, 0.4, 1], scenario.agents)
            fresh, drawn = STARTS[start]
            yield copied(
                replaced(scenario, rule=rule, noise=noise * noisy), fresh=fresh, drawn=drawn
            )


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize("rule", ["average", "copy"])
def test_against_the_full_chain(rule, start, noisy):
    compared = 0
    for scenario in scenarios(rule, start, noisy):
        means, covariance = moments(scenario, 2)
        by_step, some = predict_steps(scenario, 4), np.arange(0, scenario.agents, 2)
        average = averages_at(
            Course(scenario), [np.arange(scenario.agents), some], np.array([4]), 1e9
        )
        assert by_step.means[4] == close(means)
        assert by_step.sds[4] ** 2 == close(covariance.diagonal())
        assert average.means[0] == close([means.mean(), means[some].mean()])
        assert average.sds[0] ** 2 == close([covariance.mean(), covariance[some][:, some].mean()])
        if scenario.fresh or scenario.noise.any():
            assert theory_of(scenario).at(4).average_opinion_variance == close(covariance.mean())

        prediction = predict(scenario)
        assert all(getattr(prediction, x) is not None or prediction.notes[x] for x in FIGURES)
        if any(group.periodic for group in prediction.groups):
            continue
        means, covariance = moments(scenario, 40)
        assert prediction.array("agent_means") == close(means)
        if start == "given":
            assert prediction.array("shares") @ scenario.opinions == close(means.mean())
        if (variances := prediction.array("agent_variances")) is not None:
            known = ~np.isnan(variances)
            assert variances[known] == close(covariance.diagonal()[known])
            assert known.all() or scenario.fresh
        for group in prediction.groups:
            agent = scenario.index(group.agents[0])
            assert group.variance == close(covariance[agent, agent])
            assert group.variance <= group.variance_bound + 1e-12
        if prediction.consensus:
            assert prediction.variance == close(covariance[0, 0])
            assert prediction.variance_floor - 1e-12 <= prediction.variance
            assert prediction.variance <= prediction.variance_bound + 1e-12
        if prediction.average_opinion_variance is not None or not scenario.fresh:
            assert prediction.average_opinion_variance == close(covariance.mean())
            compared += 1
    assert compared >= 15


@pytest.mark.parametrize(
    ("rule", "of_average", "of_leader"),
    [("average", 0.005166172805, 0.019194646377), ("copy", 0.022866654992, 0.083246618105)],
)
def test_the_noisy_chain(rule, of_average, of_leader):
    prediction = predict(Scenario.preset("chain", noise=0.05, rule=rule))
    assert prediction.average_opinion == close(16 / 31)
    assert prediction.average_opinion_variance == close(of_average)
    assert prediction.agent_variances["15"] == close(of_leader)


def test_the_noisy_voter():
    assert predict("noisy-voter").average_opinion_variance == close(0.25 / (50 - 49 * 0.95**2))


def test_noise_in_pairs_follows_the_expected_meeting():
    links, held, noise = [(0, 1), (1, 0), (1, 2)], [0.2, 0, 0, 0], [0, 0.3, 0.1, 0.5]
    start = np.array([0, 1, 4, 9.0])
    scenario = Scenario(start, links, rule="pairs", stubbornness=held, noise=noise)
    means, by_step = start.copy(), []
    for _ in range(4 * 400):
        by_step.append(means.copy())
        for (j, i), chance in zip(links, (2 / 8, 2 / 8, 1 / 8), strict=True):
            old = by_step[-1]
            ruled = held[i] * start[i] + (1 - held[i]) * (old[i] + old[j]) / 2
            means[i] += chance * (noise[i] * start.mean() + (1 - noise[i]) * ruled - old[i])
    assert predict_steps(scenario, 3).means[3] == close(by_step[12])
    assert predict(scenario).array("agent_means") == close(means)


def test_no_figure_is_that_of_the_example_start():
    first, second = (
        predict(Scenario.preset("chain", opinions="uniform", fresh="opinions", opinion_seed=seed))
        for seed in (1, 2)
    )
    assert (first.scenario.opinions != second.scenario.opinions).all()
    assert (first.mean, first.variance) == close((0.5, 1 / 12 / 7.3496455397))
    assert first.to_dict() == second.to_dict()


def test_shuffled_opinions_win_as_often_as_they_are_held():
    scenario = Scenario([0, 0, 1], [(0, 1), (1, 0), (1, 2)], rule="copy")
    outcomes = predict(scenario.with_settings(fresh="opinions")).outcomes
    assert np.array(outcomes) == close(np.array([(0, 2 / 3), (1, 1 / 3)]))


def test_the_fresh_variance_is_estimated_above_the_limit():
    scenario = Scenario.preset("karate", fresh="opinions")
    found = predict_within(scenario, 10)
    assert found.variance is None
    error = 2 * found.variance_estimate_error
    assert found.variance_estimate == approx(predict(scenario).variance, abs=error)


def test_a_fresh_network_has_no_closed_form():
    prediction = predict(Scenario.generate("erdos-renyi", size=20, fresh="network", seed=1))
    assert prediction.average_opinion is None and prediction.notes["mean"] == NO_FRESH_FORM


@pytest.mark.parametrize("settings", [{"noise": 0.1}, {"fresh": "opinions"}])
def test_advice_refuses(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        advise(Scenario.preset("chain", **settings))

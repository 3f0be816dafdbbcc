import numpy as np
import pytest
from pytest import approx

from opinion_model import Scenario, predict
from opinion_model.core.copies import replaced
from opinion_model.theory.predictor import predict_within
from tests.brute_force import BruteForce
from tests.random_scenarios import AGREEING, random_scenario


@pytest.mark.parametrize(
    ("preset", "size"),
    [("chain", 7.3496455397), ("ring", 14.0234779695), ("karate", 22.7871816908)],
)
def test_known_crowds(preset, size):
    figures = predict(preset).to_dict()
    assert (figures["crowd_size"], figures["crowd_size_error"]) == (approx(size, rel=1e-10), None)


@pytest.mark.parametrize("kind", AGREEING)
def test_against_each_agents_realised_influence(kind):
    for seed in range(12):
        scenario, squares = random_scenario(kind, seed), 0
        for alone in np.eye(scenario.agents):
            (mean, *_), (variance, *_) = BruteForce(replaced(scenario, opinions=alone)).long_run
            squares += mean**2 + variance
        assert predict(scenario).crowd_size == approx(1 / squares, rel=1e-9), seed


def test_sure_links_copying_and_a_dictator():
    degroot = predict("degroot")
    assert degroot.crowd_size == approx(1 / (degroot.array("influence") ** 2).sum())
    assert predict("voter").crowd_size == approx(1)
    for held in (0.3, 1):
        led = Scenario([0, 1, 2], [(0, 1), (1, 0), (1, 2)], stubbornness=[held, 0, 0])
        assert predict(led).crowd_size == approx(1)


def test_there_is_no_crowd_without_a_sure_agreement():
    alike = Scenario([1, 1, 0], [(0, 2), (1, 2)], stubbornness=[1, 1, 0])
    for scenario in ("zealots", "bounded-confidence", "majority", alike):
        prediction = predict(scenario)
        assert prediction.crowd_size is None and prediction.notes["crowd_size"]


def test_the_estimate_holds_the_exact_size():
    scenario = Scenario.generate("barabasi-albert", size=320, seed=1)
    exact, estimated = predict(scenario), predict_within(scenario, 10)
    assert 0 < estimated.crowd_size_error < 0.011 * exact.crowd_size
    assert estimated.crowd_size == approx(exact.crowd_size, abs=2 * estimated.crowd_size_error)
    assert predict_within(scenario, 10, estimate=False).crowd_size is None

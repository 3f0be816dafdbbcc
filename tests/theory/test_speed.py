import numpy as np
import pytest
from pytest import approx

from opinion_model import Scenario, predict, simulate


def one_way(size, speaker_of, **dials):
    listeners = np.arange(1, size)
    links = np.column_stack([speaker_of(listeners), listeners])
    return Scenario(np.arange(size) / size, links, **dials)


def line(size, **dials):
    return one_way(size, lambda k: k - 1, **dials)


def test_the_rate_of_a_one_way_tree():
    prediction = predict(one_way(4095, lambda k: (k - 1) // 2))
    assert prediction.eigenvalues == approx([0.75] * 3, rel=1e-12)


def test_the_rate_of_a_chain_of_pairs_is_that_of_one_pair():
    def pairs(count):
        links = [(2 * k + a, 2 * k + b) for k in range(count) for a, b in ((0, 1), (1, 2), (2, 1))]
        return Scenario(np.arange(2 * count + 1), links)

    rate = predict(pairs(1)).convergence_rate
    assert predict(pairs(1500)).convergence_rate == approx(rate, rel=1e-12)


CASES = {
    "line": line(200),
    "sure line": line(200, listen=1),
    "stubborn line": line(100, listen=1, stubbornness=0.01),
    "dense": Scenario.generate("complete", size=100),
    "dense and quiet": Scenario.generate("complete", size=100, listen=0.002),
    "no own weight": Scenario.generate("complete", size=30, listen=0.02, self_weight=0),
    "star": Scenario.generate("star", size=200),
    "random": Scenario.generate("erdos-renyi", size=300, density=0.2),
    "hubs": Scenario.generate("barabasi-albert", size=500, listen=0.3),
    "loose": Scenario.preset("chain", tolerance=0.2),
    "degroot": Scenario.preset("degroot"),
    "friedkin-johnsen": Scenario.preset("friedkin-johnsen"),
}


@pytest.mark.parametrize("name", CASES)
def test_steps_to_settle_is_right_within_a_factor_of_two(name):
    taken = simulate(CASES[name], 64, 1).steps.mean()
    assert taken / 2 <= predict(CASES[name]).steps_to_settle <= 2 * taken


def test_an_unknown_length_is_null_with_a_reason():
    prediction = predict(line(200, listen=1e-4))
    assert prediction.steps_to_settle is None
    assert prediction.notes["steps_to_settle"] in str(prediction)

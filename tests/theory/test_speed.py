from itertools import product

import numpy as np
import pytest
from pytest import approx

from opinion_model import Scenario, predict, simulate
from tests.brute_force import step_matrix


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


def drifting(size, reaches=(1,), back=0.1, **dials):
    """Everybody hears those before with 0.9, and the next with ``back``."""
    forward = [(k - reach, k) for reach in reaches for k in range(reach, size)]
    links = forward + [(k + 1, k) for k in range(size - 1)]
    chances = [0.9] * len(forward) + [back] * (size - 1)
    return Scenario(np.arange(size) / size, links, probability=chances, **dials)


def expected_step(scenario):
    p = np.zeros((scenario.agents,) * 2)
    for agent, row in enumerate(p):
        mine = scenario.listeners == agent
        for live in product((False, True), repeat=mine.sum()):
            chance = np.where(live, scenario.probability[mine], 1 - scenario.probability[mine])
            row[[agent, *scenario.speakers[mine][[*live]]]] += chance.prod() / (1 + sum(live))
    return p


def rate_by_counting(scenario, place):
    """Of a line: as many eigenvalues lie above x as P − x has positive pivots (Sturm)."""
    p, low, high = expected_step(scenario), 0.0, 1.0
    for _ in range(45):
        x, pivot, above = (low + high) / 2, 1.0, 0
        for own, both in zip(p.diagonal(), [0, *p.diagonal(1) * p.diagonal(-1)], strict=True):
            pivot = own - x - both / pivot
            above += pivot > 0
        low, high = (x, high) if above > place else (low, x)
    return low


@pytest.mark.parametrize("exact", [None, False])
@pytest.mark.parametrize("held", [0, 0.1])
def test_the_rate_of_a_line_along_which_opinions_drift(held, exact):
    scenario = drifting(210, stubbornness=held)
    expected = (1 - held) * rate_by_counting(drifting(210), 0 if held else 1)
    assert predict(scenario, exact=exact).convergence_rate == approx(expected, abs=1e-7)


def test_the_rate_where_influence_spans_more_than_floats_do():
    assert predict(drifting(400)).convergence_rate == approx(0.7768, abs=5e-5)


def test_a_drift_that_is_not_reversible_gets_the_right_rate_or_none():
    scenario = drifting(150, (1, 2))
    # Scaling by powers of a number keeps the eigenvalues, and this one keeps their digits too.
    scale = 4.0 ** np.arange(150)
    moduli = np.sort(abs(np.linalg.eigvals(expected_step(scenario) * scale / scale[:, None])))
    assert predict(scenario).eigenvalues == approx(moduli[-2:-5:-1], abs=1e-5)
    for exact in (None, False):
        prediction = predict(drifting(400, (1, 2)), exact=exact)
        assert prediction.convergence_rate is prediction.eigenvalues is None
        assert prediction.notes["convergence_rate"] in str(prediction)


def test_a_large_one_way_network_keeps_its_rate():
    rng = np.random.default_rng(0)
    links = np.argwhere((rng.random((250, 250)) < 0.03) & ~np.eye(250, dtype=bool))
    scenario = Scenario(rng.random(250), links, listen=1)
    moduli = np.sort(abs(np.linalg.eigvals(step_matrix(scenario, np.ones(len(links))))))
    for exact in (None, False):
        assert predict(scenario, exact=exact).convergence_rate == approx(moduli[-2], abs=1e-6)


CASES = {
    "two": Scenario.generate("complete", size=2, listen=0.1),
    "two who seldom listen": Scenario.generate("complete", size=2, listen=0.001),
    "three": Scenario.generate("complete", size=3, listen=0.01),
    "deaf hub": Scenario.generate("star", size=30, leaders=1, leader_listen=0.0005),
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

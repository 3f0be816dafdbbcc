import numpy as np
import pytest

from opinion_model import Scenario, predict, predict_steps, simulate
from opinion_model.engines.theories import theory_of
from tests.brute_force import BruteForce

SIZE = 4


class SignedBruteForce(BruteForce):
    def __init__(self, scenario):
        super().__init__(scenario)
        self.start, self.origin = self.start + self.origin, 0  # signs see where 0 is

    def _rows(self, i):
        chances, rows = super()._rows(i)
        into = self.scenario.listeners == i
        rows[:, self.scenario.speakers[into]] *= self.scenario.sign[into]
        return chances, rows


def drawn(seed, balanced):
    random = np.random.default_rng(seed)
    links = np.argwhere((random.random((SIZE, SIZE)) < 0.65) & ~np.eye(SIZE, dtype=bool))
    side = random.permutation([1, 1, 1, -1])
    return Scenario(
        random.uniform(-1, 2, SIZE),
        links,
        sign=side[links].prod(axis=1) if balanced else random.choice([-1, 1], len(links)),
        probability=random.uniform(0.3, 0.9, len(links)),
        weight=random.uniform(0.5, 2, len(links)),
        stubbornness=random.choice([0, 0.3, 1], SIZE) * (seed % 3 == 0),
    ).with_settings(model="antagonism")


@pytest.mark.parametrize("balanced", [True, False])
@pytest.mark.parametrize("seed", range(24))
def test_the_theory_is_brute_force(seed, balanced):
    scenario = drawn(seed, balanced)
    brute, prediction = SignedBruteForce(scenario), predict(scenario)
    means, variances = brute.after(2**14)
    assert prediction.array("agent_means") == pytest.approx(means, abs=1e-9)
    assert prediction.average_opinion == pytest.approx(means.mean(), abs=1e-9)
    assert prediction.array("agent_variances") == pytest.approx(variances, abs=1e-9)
    if prediction.variance is not None:
        assert prediction.mean == pytest.approx(means.mean(), abs=1e-9)
        assert prediction.variance == pytest.approx(variance_of_mean(brute, 2**14), abs=1e-9)
    for camp in prediction.groups:
        for agent in camp.agents:
            assert camp.mean == pytest.approx(means[scenario.index(agent)], abs=1e-9)

    (means, variances), steps, at = (
        brute.after(3),
        predict_steps(scenario, 3),
        theory_of(scenario).at(3),
    )
    assert steps.means[3] == pytest.approx(means, abs=1e-9)
    assert at.array("agent_means") == pytest.approx(means, abs=1e-9)
    assert steps.sds[3] ** 2 == pytest.approx(variances, abs=1e-9)
    if scenario.has_hostile_ties:
        assert at.average_opinion_variance == pytest.approx(variance_of_mean(brute, 3), abs=1e-9)
    assert str(prediction).startswith("scenario: 4 agents")


def variance_of_mean(brute, steps):
    products = np.linalg.matrix_power(brute.pairs, steps) @ np.kron(brute.start, brute.start)
    return products.reshape(brute.size, -1)[:SIZE, :SIZE].mean() - brute.after(steps)[0].mean() ** 2


def frustrated_pair(**more):
    pair = Scenario([1, 0.5], [(0, 1), (1, 0)], sign=[1, -1], **more)
    return pair.with_settings(model="antagonism")


def test_without_balance_all_fade_unless_they_only_pass_values_on():
    assert "fades to 0" in str(predict(frustrated_pair()))
    assert "theory agree" in simulate(frustrated_pair(listen=0.1), 50, 1).verdict
    passing = predict(frustrated_pair(self_weight=0))
    assert passing.average_opinion == pytest.approx(0, abs=1e-12)
    assert passing.variance is None
    cycling = predict(frustrated_pair(self_weight=0, listen=1))
    assert cycling.average_opinion is None
    assert "cycle" in str(cycling)


def test_distances_look_different_in_the_mirror():
    prediction = predict(Scenario.preset("antagonism", confidence=1.2))
    assert prediction.average_opinion is None
    assert "finite confidence" in prediction.notes["mean"]


@pytest.mark.parametrize("more", [{"noise": 0.1}, {"fresh": "opinions"}])
def test_noise_and_fresh_starts_have_the_theory_of_the_class(more):
    runs = 1000
    results = simulate(drawn(1, False).with_settings(**more), runs, 1, steps=6, engine="mesa")
    squares = (results.values - results.prediction.average_opinion) ** 2
    assert abs(results.mean - results.prediction.average_opinion) < 4 * results.sd / runs**0.5
    gap = squares.mean() - results.prediction.average_opinion_variance
    assert abs(gap) < 4 * squares.std() / runs**0.5


def test_without_hostile_ties_it_is_the_papers_theory():
    ours, papers = predict(Scenario.preset("chain", model="antagonism")), predict("chain")
    assert ours.to_dict() == papers.to_dict()


def test_runs_meet_the_theory():
    runs = 1000
    results = simulate("antagonism", runs, 1)
    exact = results.prediction
    assert abs(results.mean - exact.mean) < 4 * exact.sd / runs**0.5
    squares = (results.values - exact.mean) ** 2
    assert abs(squares.mean() - exact.variance) < 4 * squares.std() / runs**0.5
    assert "the theory says" in results.verdict
    assert "The camp of" in results.verdict
    exact.groups[0] = type(camp := exact.groups[0])(**vars(camp) | {"mean": camp.mean + 0.1})
    assert "chance does not explain" in results.verdict

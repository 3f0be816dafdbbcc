"""Generated classes: the linear ones against brute force, and the nearly linear ones refused."""

import numpy as np
import pytest
from pytest import approx

from opinion_model import Follower, Leader, Scenario, predict, predict_steps
from opinion_model.theory.class_limit import Limit
from tests.tracing.every_case import EveryCase
from tests.tracing.grammar import SPOILERS, made_class, made_network

LONG, NUDGE = 2**17, np.array([0.5, 0, -1, 2])


def check_against_brute_force(seed):
    agent_class, scenario = made_class(seed), made_network(seed)
    brute = EveryCase(scenario, agent_class, ["mood"])
    steps = predict_steps(scenario, 5, agent_class=agent_class)
    for step in (1, 5):
        means, covariance = brute.after(step)
        assert steps.means[step] == approx(means, rel=1e-9, abs=1e-9)
        assert steps.sds[step] ** 2 == approx(covariance.diagonal(), rel=1e-9, abs=1e-9)

    found = predict(scenario, agent_class=agent_class)
    (means, covariance), (later_means, later) = brute.after(LONG), brute.after(2 * LONG + 1)
    if not np.allclose(means, later_means, rtol=0, atol=1e-6) or not np.isfinite(means).all():
        assert found.average_opinion is None and "diverges" in found.notes["mean"]
        return "means diverge"
    assert found.array("agent_means") == approx(means, abs=1e-9)
    if not np.allclose(covariance, later, rtol=0, atol=1e-6) or not np.isfinite(covariance).all():
        assert found.agent_variances is None and "diverges" in found.notes["mean"]
        return "variances diverge"
    assert found.array("agent_variances") == approx(covariance.diagonal(), rel=1e-9, abs=1e-9)
    assert found.average_opinion_variance == approx(covariance.mean(), rel=1e-9, abs=1e-9)
    seconds = covariance + np.outer(means, means)
    are_alike = np.ptp(seconds) + np.ptp(means) < 1e-9
    assert found.consensus == (are_alike and brute.moves_after(LONG) < 1e-9)
    if found.shares is not None:
        moved = scenario.with_settings(opinions=(scenario.opinions + NUDGE).tolist())
        change = EveryCase(moved, agent_class, ["mood"]).after(LONG)[0].mean() - means.mean()
        assert found.array("shares") @ NUDGE == approx(change, abs=1e-9)
    return "agree" if found.consensus else "apart"


@pytest.mark.parametrize("first", range(0, 240, 40))
def test_a_linear_class_has_the_moments_of_brute_force(first):
    kinds = {check_against_brute_force(seed) for seed in range(first, first + 40)}
    assert len(kinds) >= 3


def test_so_it_has_by_the_method_for_large_networks(monkeypatch):
    monkeypatch.setattr(Limit, "_seconds_by_factors", lambda _: 0.2)
    assert len({check_against_brute_force(seed) for seed in range(80)}) >= 3


class Heavy(Leader, Follower):
    pace = keep = 0.5

    def start(self):
        self.speed = 0.0

    def listen(self):
        pulls = [link.sign * link.speaker.opinion - self.opinion for link in self.heard()]
        self.speed = self.keep * self.speed + self.pace * sum(pulls) / (len(pulls) or 1)
        self.next_opinion = self.opinion + self.speed


def test_momentum_between_hostile_camps_does_not_drift():
    for seed in range(40):
        chance, links = np.random.default_rng(seed), np.argwhere(~np.eye(4, dtype=bool))
        signs = chance.permutation([1, 1, 1, -1])[links].prod(axis=1)
        dials = dict(zip(("pace", "keep"), chance.uniform(0.05, 0.5, 2).tolist(), strict=True))
        scenario = Scenario(chance.random(4), links, sign=signs).with_settings(dials=dials)
        found = predict(scenario, agent_class=Heavy)
        means, covariance = EveryCase(scenario, Heavy, ["speed"]).after(2**12)
        assert found.array("agent_means") == approx(means, abs=1e-9), seed
        assert found.array("agent_variances") == approx(covariance.diagonal(), abs=1e-9), seed


def test_heavy_momentum_settles_though_rounding_grows():
    links = [(k, (k + step) % 4) for k in range(4) for step in (1, 3)]
    ring = Scenario([0, 0.2, 0.5, 1], links, listen=1)
    found = predict(ring, agent_class=Heavy, dials={"pace": 2 / 3, "keep": 0.99})
    assert (found.mean, found.variance) == (approx(0.425, abs=1e-9), 0)


class Contrary(Leader, Follower):
    """Passes opinions on whole, so that their squares never fade."""

    pace = contrary = listens = 0.5

    def listen(self):
        voices = [link.speaker.opinion for link in self.heard()] if self.listens else []
        voice = self.random.choice([self.opinion, *voices])
        is_contrary = self.random.choices([True, False], [self.contrary, 1 - self.contrary])[0]
        self.next_opinion = 1 - voice if is_contrary else voice


@pytest.mark.parametrize("by_steps", [False, True])
def test_noise_that_just_keeps_itself_up_neither_fades_nor_diverges(by_steps, monkeypatch):
    monkeypatch.setattr(Limit, "_seconds_by_factors", lambda _: 0.2 * by_steps)
    for seed in range(40):
        contrary = np.random.default_rng(seed).choice([0, 0.01, 0.1, 0.3, 0.5, 0.9], 4)
        dials = {"contrary": contrary.tolist(), "listens": float(seed % 5 > 0)}
        scenario = made_network(seed).with_settings(dials=dials)
        found = predict(scenario, agent_class=Contrary)
        means, covariance = EveryCase(scenario, Contrary).after(LONG)
        assert found.array("agent_means") == approx(means, abs=1e-9), seed
        assert found.array("agent_variances") == approx(covariance.diagonal(), abs=1e-9), seed
        assert found.average_opinion_variance == approx(covariance.mean(), abs=1e-9), seed
        assert not (found.consensus and contrary.all())


@pytest.mark.parametrize("spoiler", SPOILERS)
def test_one_line_on_one_path_is_enough_for_no_theory(spoiler):
    for seed in range(0, 24, 2):
        agent_class, line = made_class(seed, spoiler)
        found = predict(made_network(seed), agent_class=agent_class)
        assert found.average_opinion is None and found.consensus is None
        reason, text = found.notes["mean"].splitlines()
        assert f"in made_{seed}.py, line {line}, " in reason and text.strip() == spoiler

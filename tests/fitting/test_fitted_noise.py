"""The dial noise, and what a fit says of ties and of state."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from opinion_model import Scenario, fit
from opinion_model.engines.class_code import may_listen
from opinion_model.engines.dynamics import Dynamics
from opinion_model.fitting import forecasts
from opinion_model.fitting.comparison import Standing, verdict
from opinion_model.fitting.models import Model
from opinion_model.fitting.reading import read_panel
from opinion_model.fitting.simulated import ClassModel, Simulator
from tests.fitting.test_fit import outcomes
from tests.fitting.test_own_classes import Plain
from tests.own_classes import Drift, Forgetful

RING = Scenario.generate("ring", size=12, neighbours=2, leaders=3)


class Counting(Drift):
    def start(self):
        self.turns = 0


def noisy_study(groups, listen, noise, seed=1):
    """Made by NumPy alone. The groups lie far apart, so that mixing them up would show."""
    random, rounds = np.random.default_rng(seed), []
    first = x = random.random((groups, 12)) + 10 * np.arange(groups)[:, None]
    for _ in range(3):
        rounds.append(x)
        heard = random.random((2, *x.shape)) < listen
        voices = np.array([np.roll(x, 1, 1), np.roll(x, -1, 1)])
        drawn = np.take_along_axis(first, random.integers(0, 12, x.shape), 1)
        x = (x + (heard * voices).sum(0)) / (1 + heard.sum(0))
        x = np.where(random.random(x.shape) < noise, drawn, x)
    when, group, agent = np.indices((3, groups, 12)).reshape(3, -1)
    columns = {"group": group, "id": np.array(RING.ids)[agent], "round": when + 1}
    return pd.DataFrame({**columns, "opinion": np.ravel(rounds)})


@pytest.mark.parametrize("rule", ["average", "copy", "median"])
def test_the_mixture_against_every_outcome(rule):
    network = RING.with_settings(rule=rule, listen=0.35, leader_noise=0.6, follower_noise=0.2)
    panel = read_panel(noisy_study(3, 0.5, 0.3), network, {}, "sd", 0)
    moves, exact = panel.moves, []
    for k, span in enumerate(map(slice, moves.starts, moves.starts[1:])):
        person, before, after = moves.person[k], moves.before[k], moves.after[k]
        ruled = outcomes(rule, before, moves.voices[span], moves.weights[span], 0.35, 1.0)
        x, chance = np.array([*ruled]).T
        pool = panel.opinions[panel.group == panel.group[person], 0] / moves.scale[k]
        noise = 0.6 if panel.people.leaders[person] else 0.2
        x, chance = np.append(x, pool), np.append((1 - noise) * chance, np.full(12, noise / 12))
        score = chance @ abs(x - after) - chance @ abs(x - x[:, None]) @ chance / 2
        stays, reach = chance @ (abs(x - before) < 1e-12), np.array([x.min(), x.max()]) - before
        exact.append([score, (chance @ x - after) ** 2, stays, *reach])
    ours = Model(panel.people, moves, [], 0, lambda: None).forecast(())
    assert np.delete(ours, forecasts.PULL, 1) == approx(np.array(exact), abs=1e-10)


def test_noise_is_recovered_and_each_band_keeps_to_its_group():
    result = fit(noisy_study(40, 0.6, 0.25), RING, free="listen,noise")
    for name, truth in (("listen", 0.6), ("noise", 0.25)):
        (low, high), value = result.estimates[name]["interval"], result.estimates[name]["value"]
        assert abs(value - truth) < high - low < 0.25  # the width is four standard errors
    assert result.checks["band"]["ok"] and result.checks["outside"]["share"] == 0
    assert max((path.high - path.low).max() for path in result.paths) < 1
    assert result.scenario.noise == approx(result.dials["noise"])


def test_a_class_with_noise_scores_as_the_same_built_in_rule():
    panel, free = read_panel(noisy_study(4, 0.5, 0.3), RING, {}, "sd", 0), ["noise"]
    simulator = Simulator(panel, Dynamics.of(Plain), 0, free)
    simulated = ClassModel(simulator, panel.moves, free, lambda: None).forecast((0.4,))
    exact = Model(panel.people, panel.moves, free, 0, lambda: None).forecast((0.4,))
    gaps = (simulated - exact)[:, forecasts.SCORE]
    assert abs(gaps.mean()) < 4 * gaps.std() / len(gaps) ** 0.5 and abs(gaps).max() < 0.2


def test_nearly_equal_errors_are_a_tie():
    def said(*errors):
        return verdict([Standing("abc"[k], k, x, k, 0.1) for k, x in enumerate(errors)])

    assert "RMSE" not in said(0.1751, 0.1746)
    assert said(0.3, 0.1751, 0.1746).endswith("“c” and “b” tie for closest.")
    assert said(0.3, 0.2, 0.1746).endswith("“c” is closest.")


def test_which_classes_listening_can_matter_to():
    found = [may_listen(Dynamics.of(x).roles(), RING) for x in (Plain, Forgetful, Drift)]
    assert found == [True, True, False]
    assert may_listen(
        Dynamics.of_roles(None, Drift).roles(), RING
    )  # the leaders keep the built-in rule


def test_a_failed_check_of_a_class_with_state_names_its_reset(tmp_path):
    result = fit(noisy_study(2, 0.5, 0), RING, agent_class=Counting, free="pull", out=tmp_path)
    assert not result.checks["unmoved"]["ok"]
    assert any("afresh" in note and "can fail a check" in note for note in result.notes)
    assert (tmp_path / "fit.png").exists() and not (tmp_path / "rounds.csv").exists()

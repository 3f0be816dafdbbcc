"""A class's theory shows wherever a rule's does."""

from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from opinion_model import (
    Follower,
    InputError,
    Leader,
    Scenario,
    advise,
    compare,
    predict,
    simulate,
    sweep,
)
from tests.tracing.classes import Anchored, ByHand, OneVoice
from tests.tracing.every_case import EveryCase
from tests.tracing.grammar import made_network

ONE_VOICE = f"{Path(__file__).parents[2] / 'examples' / 'one_voice.py'}:OneVoice"
SMALL = made_network(2)


def test_the_commands(cli, tmp_path):
    told = cli("predict chain --json --agent-class", ONE_VOICE).json
    assert (told["mean"], told["variance"]) == approx((0.45025942738, 0.003531809634), rel=1e-10)
    faster = cli("predict chain --set pace=0.6 --json --agent-class", ONE_VOICE).json
    assert faster["variance"] > 2 * told["variance"]
    advised = cli("advise chain --json --agent-class", ONE_VOICE, "--out", tmp_path / "a.toml")
    advice = advised.json
    assert f"a-study.toml --agent-class {ONE_VOICE}" in advised.err
    assert advice["before"] == approx(told["mean"]) and advice["guarantee"] == "best possible"
    assert not cli("export chain --agent-class", ONE_VOICE, "--out", tmp_path / "a.graphml").status
    assert f"{told['influence']['15']:.8f}"[:9] in (tmp_path / "a.graphml").read_text()


def test_the_verdict_and_a_sweep():
    results = simulate(SMALL, 300, 1, agent_class=OneVoice, engine="mesa")
    exact = results.prediction
    assert abs(results.mean - exact.mean) < 4 * exact.sd / 300**0.5
    assert f"the theory says {exact.mean:.4f}; their sd is" in results.verdict
    swept = sweep(SMALL, {"pace": [0.2, 0.9]}, 2, 1, agent_class=OneVoice)
    assert "paused" not in str(results) + " ".join(swept.notes)
    for row in swept.rows:
        brute = EveryCase(SMALL.with_settings(dials={"pace": row["pace"]}), OneVoice)
        means, covariance = brute.after(2**14)
        wanted = means[0], covariance[0, 0] ** 0.5
        assert (row["predicted_mean"], row["predicted_sd"]) == approx(wanted, abs=1e-9)


def test_the_verdict_blames_neither_chance_nor_the_theory_for_short_or_few_runs():
    class Gamble(Leader, Follower):
        def listen(self):
            self.next_opinion = self.opinion * self.random.choice([0.5, 1.5])

    options = {"dials": {"pace": 0.02}, "max_steps": 40, "engine": "mesa"}
    assert "too soon to forget" in simulate(SMALL, 100, 1, agent_class=OneVoice, **options).verdict
    gambled = simulate(SMALL, 300, 1, agent_class=Gamble, steps=60, engine="mesa")
    assert gambled.prediction.average_opinion == approx(SMALL.opinions.mean())
    assert "disagree" not in gambled.verdict
    endless = simulate(SMALL, 20, 1, agent_class=Gamble, max_steps=9, engine="mesa")
    assert endless.verdict.startswith("No number of runs") and "Gamble diverges" in str(endless)


def test_a_large_grid_keeps_the_theory_of_a_class_that_is_the_rule(monkeypatch):
    monkeypatch.setattr("opinion_model.batch.sweep_theory.MANY_POINTS", 1)
    asked = {"listen": [0.3, 0.6]}, 1, 1
    for row in sweep("antagonism", *asked).rows:
        exact = predict(Scenario.preset("antagonism", listen=row["listen"]))
        assert row["predicted_mean"] == approx(exact.mean)
    costly = sweep(SMALL, *asked, agent_class=OneVoice)
    assert [row["predicted_mean"] for row in costly.rows] == [None, None]
    assert "the theory of the value is left out" in " ".join(costly.notes)


def lead(now):
    return now.opinions[now.leaders].mean() - now.first_opinions.mean()


def scatter(now):
    return now.opinions.var()


def highest(now):
    return now.opinions.max()


@pytest.mark.parametrize("agent_class", [None, OneVoice])
def test_a_users_measure_is_exact_if_it_is_linear_or_quadratic(agent_class):
    asked = {"agent_class": agent_class, "measures": [lead, scatter, highest], "every": 2}
    table = simulate(SMALL, 2, 1, **asked).measures.set_index(["measure", "step"])
    brute, leader = EveryCase(SMALL, agent_class or ByHand), SMALL.leaders.argmax()
    for step in (0, 4, "end"):
        means, covariance = brute.after(2**14 if step == "end" else step)
        found = table.xs(step, level="step")[["predicted_mean", "predicted_sd"]].T
        assert found["lead"].iloc[0] == approx(means[leader] - SMALL.opinions.mean(), abs=1e-9)
        assert found["lead"].iloc[1] ** 2 == approx(covariance[leader, leader], abs=1e-9)
        within = means.var() + covariance.diagonal().mean() - covariance.mean()
        assert found["scatter"].iloc[0] == approx(within, abs=1e-9)
        assert np.isnan([found["scatter"].iloc[1], *found["highest"]]).all()


@pytest.mark.parametrize(
    ("scenario", "asked"),
    [
        (SMALL, {"agent_class": Anchored, "measures": ["memory", "polarisation", "disagreement"]}),
        (Scenario.preset("two-faced", size=8), {"measures": ["gap", "private"]}),
    ],
)
def test_measures_of_state_over_time(scenario, asked):
    table = simulate(scenario, 600, 1, steps=9, every=3, engine="mesa", **asked).measures
    error = table["sd"] / table["runs"] ** 0.5
    assert (abs(table["mean"] - table["predicted_mean"]) <= 4 * error + 1e-12).all()


def test_the_exact_effect_of_an_event():
    arms = {"nudge": [{"at": 2, "set": "0", "opinion": 5}], "haste": {"dials": {"pace": 0.9}}}
    effects = compare(SMALL, arms, 20, 1, agent_class=OneVoice, engine="mesa").effects
    ends = effects[effects["step"] == "end"].set_index("arm")["predicted"]
    shift = 5 - EveryCase(SMALL, OneVoice).after(2)[0][0]
    influence = predict(SMALL, agent_class=OneVoice).influence["0"]
    assert ends.to_dict() == approx({"nudge": influence * shift, "haste": 0}, abs=1e-9)


def outcome(scenario, edits, agent_class=OneVoice):
    means, covariance = EveryCase(scenario.with_settings(edits=edits), agent_class).after(2**14)
    return means.mean(), max(covariance.mean(), 0) ** 0.5


def test_advice_is_the_best_by_brute_force():
    line = Scenario([0.9, 0.1, 0.5, 0.3], [(0, 1), (1, 0), (1, 2), (2, 1), (2, 3), (3, 2)])
    ties = [outcome(line, [{"tie": list(pair)}]) for pair in ("02", "03", "13")]
    assert advise(line, "higher", "tie", agent_class=OneVoice).after == approx(max(ties)[0])
    surer = advise(line, "surer", "tie", agent_class=OneVoice)
    assert surer.after == approx(min(sd for _, sd in ties)) and surer.guarantee == "best possible"
    pairs = ([{"set": x, "opinion": 0.1} for x in pair] for pair in combinations("023", 2))
    lower = advise(line, "lower", "persuade", 2, agent_class=OneVoice)
    assert lower.after == approx(min(outcome(line, x)[0] for x in pairs))
    assert advise(line, "higher", "tie", 2, agent_class=OneVoice).guarantee == "none"


def test_advice_keeps_the_rules_guarantees_only_for_the_rule():
    class Same(Leader, Follower):
        pass

    class Shy(Same):
        def listen(self):
            if len(self.heard()) < 4:
                super().listen()

    asked = "zealots", "higher", "convert", 2
    assert advise(*asked, agent_class=Same).to_dict() == advise(*asked).to_dict()
    assert advise(*asked, agent_class=Shy).guarantee == "none"
    hub = Scenario(
        [0.0, 0.1, 0.2, 0.3, 1.0], [(1, 0), (2, 0), (3, 0), (0, 1), (0, 2), (0, 3), (1, 4), (4, 1)]
    )
    advice = advise(hub, "higher", "tie", only=["0", "4"], agent_class=Shy)
    assert advice.after == approx(outcome(hub, [{"tie": ["0", "4"]}], Shy)[0], abs=1e-9)


@pytest.mark.parametrize(
    ("agent_class", "goal", "by", "reason"),
    [
        (ByHand, "higher", "convert", "makes no zealot"),
        (OneVoice, "wiser", "tie", "only for the paper's rule"),
        ("repulsion", "higher", "tie", "repulsion.py, line 23"),
    ],
)
def test_advice_says_why_not(agent_class, goal, by, reason):
    with pytest.raises(InputError, match=reason):
        advise("chain", goal, by, agent_class=agent_class)

"""What has no theory is said, quickly; and tracing leaves everything as it was."""

import random
from dataclasses import dataclass
from enum import Enum

import numpy as np
import pytest
from pytest import approx

from opinion_model import (
    Follower,
    InputError,
    Leader,
    Results,
    Scenario,
    predict,
    predict_steps,
    simulate,
    sweep,
)
from opinion_model.engines.dynamics import Dynamics
from opinion_model.engines.tracing import deriving
from opinion_model.engines.tracing.paths import Paths
from tests.tracing.classes import ByHand, OneVoice

HEAD = """import functools, random, time
from opinion_model import Follower, Leader
LOG, COUNT = [], 0
"""
STAR = Scenario.generate("star", size=201)


def written(write, body, before=""):
    lines = "".join(f"        {line}\n" for line in body.splitlines())
    text = f"{HEAD}class Mine(Leader, Follower):\n{before}    def listen(self):\n{lines}"
    return f"{write('mine.py', text)}:Mine"


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ("LOG.append(1)", "line 6, something is changed"),
        ("global COUNT\nCOUNT += 1", "line 7, something is changed"),
        ("Mine.calls = 1", "line 6, something is changed"),
        ("type(self).calls = 1", "line 6, something is changed"),
        ("open('made.txt', 'w')", "line 6, open is used"),
        ("self.next_opinion = time.time()", "line 6, time.time is used"),
        ("random.seed(1)", "line 6, random.seed is used"),
        ("try:\n    abs(self.opinion)\nexcept:\n    pass", "line 7, an opinion has its absolute"),
        (
            "self.opinion = sum(k.speaker.opinion for k in self.heard())",
            "line 6, an opinion is read",
        ),
        ("self.links[0].weight = 2", "line 6, links are changed"),
        ("self.stubbornness *= 0.9\nsuper().listen()", "line 7, the state stubbornness is multi"),
        ("self.next_opinion = self.links[0].speaker.next_opinion", "line 6, another agent's"),
        ("x = self.links[0].speaker.links[0].is_live", "line 6, another agent's link"),
        ("self.random.choice(self.heard())", "line 6, following the code ends in IndexError"),
        ("x = getattr(self, 'last', 0)\nself.last = 1", "line 6, the state last changes, but"),
        ("x = self.random.gauss(0, 1) < 0", "line 6, a random draw is compared"),
        ("x = {k.speaker for k in self.links}.pop()", "line 6, a set is made"),
    ],
)
def test_the_line_in_the_way_is_shown_and_has_no_effect(write, tmp_path, monkeypatch, body, reason):
    monkeypatch.chdir(tmp_path)
    dynamics = Dynamics.of(written(write, body))
    found = predict("chain", agent_class=dynamics)
    assert found.average_opinion is None and f"Mine: in mine.py, {reason}" in str(found)
    names = dynamics.leader.listen.__globals__
    assert (names["LOG"], names["COUNT"]) == ([], 0) and not hasattr(dynamics.leader, "calls")
    assert not (tmp_path / "made.txt").exists()
    with pytest.raises(InputError, match=reason):
        predict_steps("chain", 1, agent_class=dynamics)


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"rule": "pairs"}, "meet in pairs"),
        ({"confidence": 0.2}, "a finite confidence"),
        ({"events": [{"at": 1, "silence": {"share": 0.2}}]}, "a share that each run draws"),
    ],
)
def test_settings_that_no_class_has_a_theory_for(settings, reason):
    assert reason in str(predict(Scenario.preset("chain", **settings), agent_class=OneVoice))


@pytest.mark.parametrize("when", ["start", "listen"])
def test_a_class_that_narrows_its_own_confidence_is_not_the_rule(write, when):
    narrowing = "self.confidence = 0.2"
    given = written(write, f"{narrowing}\nsuper().listen()")
    if when == "start":
        given = written(write, "super().listen()", f"    def start(self):\n        {narrowing}\n")
    assert predict("chain", agent_class=given).average_opinion is None


@pytest.mark.parametrize(
    "keeping",
    [
        "@functools.cache\ndef pace():\n    return random.random()",
        "def pace():\n    pace.kept = getattr(pace, 'kept', None) or random.choice([1, 2])\n"
        "    return pace.kept",
    ],
)
def test_a_draw_that_is_kept_is_not_taken_for_a_new_one(write, keeping):
    listening = "    def listen(self):\n        self.next_opinion = pace() / 2"
    file = write("mine.py", f"{HEAD}{keeping}\nclass Mine(Leader, Follower):\n{listening}")
    found = predict("chain", agent_class=f"{file}:Mine")
    assert found.average_opinion is None and "pace" in found.notes["mean"]


def test_tracing_prints_nothing_and_draws_nothing(write, capsys):
    given = written(write, "print('turn')\nself.next_opinion = random.choice([0, 1])")
    before = random.getstate()
    assert predict("chain", agent_class=given).array("agent_variances") == approx(0.25)
    assert random.getstate() == before and not capsys.readouterr().out


class Kind(Enum):
    CALM, KEEN = 0.1, 0.5


@dataclass
class Settings:
    pace: float = 0.3

    def toward(self, own, other):
        return own + self.pace * (other - own)


SETTINGS = Settings()


def test_code_in_many_styles_has_one_theory():
    class Styled(Leader, Follower):
        def __init__(self, model, index):
            super().__init__(model, index)
            self.kind, self.pick = Kind.KEEN, self.random.choice

        @property
        def voices(self):
            return [link.speaker.opinion for link in self.links if link.is_live]

        def listen(self):
            if self.kind is Kind.KEEN and self.voices:
                self.last_heard = self.voices
                voice = np.array([self.pick(self.last_heard)], dtype=float).sum()
                self.next_opinion = SETTINGS.toward(self.opinion, voice)

    found, wanted = (predict("karate", agent_class=x) for x in (Styled, OneVoice))
    assert (found.mean, found.variance) == approx((wanted.mean, wanted.variance), rel=1e-12)


@pytest.mark.parametrize(
    ("body", "said"),
    [
        ("self.next_opinion = 1.01 * self.opinion", "grow without bound"),
        ("super().listen()\nself.next_opinion += 1e-4", "drift on for ever"),
        ("super().listen()\nself.next_opinion += self.random.gauss(0, 1e-4)", "variance grows"),
        ("self.next_opinion = self.opinion * self.random.choice([-1.5, 1.6])", "variance grows"),
        ("self.next_opinion = 1 - self.opinion", "in a cycle"),
        ("self.next_opinion += self.first_opinion", "drift on for ever"),
    ],
)
def test_divergence_is_said_and_each_step_is_still_exact(write, body, said):
    given = written(write, body)
    found = predict("chain", agent_class=given)
    assert said in str(found) and found.consensus is None
    assert found.mean is found.variance is found.agent_variances is None
    assert np.isfinite(predict_steps("chain", 30, agent_class=given)).all()


def test_what_only_could_diverge_is_not_said_to(write):
    swinging = "super().listen()\nself.next_opinion += self.opinion - self.last\n"
    swinging += "self.last = self.opinion"
    given = written(write, swinging, "    def start(self):\n        self.last = self.opinion\n")
    assert abs(predict_steps("degroot", 2000, agent_class=given).means).max() < 2
    found = predict("degroot", agent_class=given)
    assert found.consensus is None and "may cycle or diverge" in str(found)
    given = written(write, "self.next_opinion = 0.5 + 3 * (self.opinion - 0.5)")
    assert "may cycle or diverge" in str(predict(Scenario([0.5, 0.5]), agent_class=given))


@pytest.mark.parametrize("pace", [1e-5, 1e-12])
def test_a_tiny_step_leaks_nothing(pace):
    found = predict("chain", agent_class=OneVoice, dials={"pace": pace})
    assert found.mean == approx(0.45025942738, abs=1e-9) and 0 < found.variance < pace


def test_a_sweep_says_where_it_diverges(write):
    given = written(write, "self.next_opinion = self.gain * self.opinion", "    gain = 1.0\n")
    swept = sweep("chain", {"gain": [0.5, 1.3]}, 1, 1, agent_class=given, max_steps=5)
    assert "At 1 point, first at gain=1.3, the class diverges" in " ".join(swept.notes)
    with pytest.raises(InputError, match="At gain=3: Mine diverges"):
        sweep("chain", {"gain": [0.5, 3, 0.2]}, 1, 1, agent_class=given)


def test_a_run_that_blows_up_says_that_the_class_diverges(write):
    with pytest.raises(InputError, match="Mine diverges"):
        simulate("chain", 1, 1, agent_class=written(write, "self.next_opinion = 3 * self.opinion"))


@pytest.mark.parametrize(
    "body",
    [
        "for k in self.heard():\n    if self.random.random() < 0.5:\n        self.next_opinion = 1",
        "for k in self.links:\n    self.next_opinion += k.is_live",
        "while self.random.random() < 0.5:\n    self.next_opinion += 1",
        "for k in self.heard():\n    self.next_opinion += self.next_opinion + k.speaker.opinion",
        "if len(self.heard()) > 2:\n    self.random.sample(self.heard(), 3)",
    ],
)
def test_too_many_paths_are_told_early(write, body):
    paths = Paths(allowed := 6.0)
    theory = deriving.as_linear(STAR, Dynamics.of(written(write, body)), paths)
    assert "too many paths through its code for agent '1', who has 200 links" in theory.why_none
    assert allowed - paths.seconds_left < 0.5  # of the work that is counted


def test_few_runs_of_a_large_network_do_not_wait_for_the_variance():
    scenario = Scenario.generate("watts-strogatz", size=900)
    options = {"agent_class": OneVoice, "max_steps": 2, "engine": "mesa"}
    hurried = simulate(scenario, 1, 1, **options).prediction
    assert hurried.variance is None and "these runs waiting" in hurried.notes["variance"]
    whole = simulate(scenario, 1, 1, exact=True, **options).prediction
    assert whole.variance > 0 and hurried.consensus and hurried.mean == whole.mean


PACE = 0.5


def test_the_theory_is_that_of_the_code_that_made_the_runs(tmp_path, monkeypatch):
    class Fading(ByHand):
        def listen(self):
            self.next_opinion = PACE * self.opinion

    results = simulate("chain", 1, 1, agent_class=Fading, steps=1, engine="mesa", out=tmp_path)
    unread = simulate("chain", 1, 1, agent_class=Fading, steps=1, engine="mesa")
    assert Results.load(tmp_path, Fading).prediction.average_opinion == approx(results.mean)
    assert "needs the agent class" in Results.load(tmp_path).verdict
    monkeypatch.setitem(globals(), "PACE", 0.1)
    assert unread.prediction.average_opinion == approx(results.mean)
    assert "has changed since" in Results.load(tmp_path, Fading).verdict

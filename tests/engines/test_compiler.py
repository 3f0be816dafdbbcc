"""A compiled class makes Mesa's runs, to the last bit."""

import importlib.util
import linecache
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from opinion_model import Follower, InputError, Leader, Scenario, simulate
from opinion_model.basics.rules import RULES
from opinion_model.engines.choice import engine_for, whole_dials
from opinion_model.engines.driver import trace
from opinion_model.engines.dynamics import Dynamics
from opinion_model.engines.finals import FinalTaker
from opinion_model.engines.protocol import NO_STOPS
from tests.engines import agent_classes as classes

RECOIL = f"{Path(__file__).parents[2] / 'examples' / 'recoil.py'}:Recoil"
CLUB = Scenario.preset("karate", opinions="uniform", leaders=3, listen=0.6, leader_trust=2)


def engines(agent_class, scenario=CLUB, steps=25, **dials):
    rule, ending = Dynamics.of(agent_class), Dynamics.of(agent_class).ending(scenario, steps)
    dials = {name: np.resize(np.array(x, float), scenario.agents) for name, x in dials.items()}
    return [engine_for(scenario, ending, rule, name, dials) for name in ("batch", "mesa")]


def assert_same_runs(compiled, mesa, may_hand_over=False):
    ours, theirs = (engine.run(5, range(3, 5), True, lambda: None) for engine in (compiled, mesa))
    assert compiled.name == "batch" and (may_hand_over or not compiled.notes), compiled.notes
    np.testing.assert_equal(ours._asdict(), theirs._asdict())
    np.testing.assert_equal(list(trace(compiled, 5, 3, 4)), list(trace(mesa, 5, 3, 4)))
    takers = [FinalTaker(mesa.scenario, mesa.dynamics) for _ in "12"]
    for engine, taker in zip((compiled, mesa), takers, strict=True):
        engine.run(5, range(3, 5), True, lambda: None, NO_STOPS.also_at_end(taker))
    np.testing.assert_equal(takers[0].finals, takers[1].finals)
    return takers[0].finals


@pytest.mark.parametrize("name", ["Arithmetic", "Lists", "Draws", "Culture"])
def test_what_is_compiled(name):
    # From Python 3.12, a sum of whole numbers and floats can need Mesa.
    is_mixed = name == "Arithmetic" and sys.version_info >= (3, 12)
    assert_same_runs(*engines(getattr(classes, name)), may_hand_over=is_mixed)


@pytest.mark.parametrize("rule", RULES)
def test_two_classes_under_every_rule(rule):
    scenario = CLUB.with_settings(rule=rule, stubbornness=0.1)
    runs = assert_same_runs(*engines([classes.Rewiring, classes.Firm], scenario))
    assert runs[0].ties is not None and "turns" in runs[0].state


@pytest.mark.parametrize(
    ("rule", "opinion"), [("copy", 1.2075526194706538), ("pairs", 0.3566877240898902)]
)
def test_a_class_makes_the_runs_of_release_1_1(rule, opinion):
    scenario = Scenario.preset("karate", rule=rule)
    results = simulate(scenario, 2, 7, agent_class=classes.Released, max_steps=12, engine="batch")
    assert results.engine == "batch"
    # Other systems' sin and log may differ in the last digit.
    assert results.trajectory(1).opinions[-1][5] == pytest.approx(opinion, abs=1e-14)


def test_dials_years_and_moves_need_no_second_compilation(capsys):
    assert_same_runs(*engines(RECOIL))
    capsys.readouterr()
    years = CLUB.with_settings(opinions=(1990 + CLUB.opinions).tolist(), confidence=0.7)
    assert_same_runs(*engines(RECOIL, years, reach=[0.1, np.nan, 0.5], push=1))
    compiled, mesa = engines(RECOIL, push=0.7)
    seen = CLUB.opinions[::-1].copy()
    assert np.array_equal(compiled.moves(1, 3, seen, 2), mesa.moves(1, 3, seen, 2))
    assert "Compiling" not in capsys.readouterr().err


def test_a_dial_is_whole_only_if_the_class_counts_with_it():
    assert whole_dials(CLUB, Dynamics.of(classes.Draws)) == {"many"}
    assert whole_dials(CLUB, Dynamics.of(classes.Arithmetic)) == set()
    assert_same_runs(*engines(classes.Draws, many=[2, 8, 30]))
    with pytest.raises(InputError, match="sample"):
        engines(classes.Draws, many=2.5)[0].run(1, range(1), False, lambda: None)


def test_a_larger_heap_is_taken_when_needed():
    crowd = Scenario.generate("ring", size=400, opinions="uniform")
    assert_same_runs(*engines(classes.Culture, crowd, 12))


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (1, r"IndexError.*\n.*numbers\[len"),
        (2, r"ZeroDivisionError.*\n.*1 / \(len"),
        (3, r"ValueError.*\n.*math.sqrt"),
        (4, "UnboundLocalError"),
        (5, r"AttributeError.*\n.*self.opnion"),
        (6, r"ValueError.*\n.*max\(x"),
        (8, "has the opinion inf in step 3"),
    ],
)
def test_an_error_in_compiled_code_shows_the_users_line(fault, words):
    compiled, _ = engines(classes.Faulty, fault=fault)
    assert compiled.name == "batch"
    with pytest.raises(InputError, match=words):
        compiled.run(1, range(1), False, lambda: None)


def test_whole_numbers_do_not_overflow():
    compiled, mesa = engines(classes.Faulty, fault=7)
    assert_same_runs(compiled, mesa, may_hand_over=True)
    assert "made in Mesa" in compiled.notes[0]


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("seen = {1: self.opinion}", "Use a list"),
        ("seen = {1: 2}; seen[3] = 4", "only for looking up"),
        ("seen = {1, 2}", "sets are not compiled"),
        ("self.next_opinion = np.dot([0.5], [1])", "math, min, max and sum"),
        ("self.next_opinion = np.tanh(0.5)", "Use math.tanh"),
        ("self.next_opinion = random.random() * 0", "Draw from self.random"),
        ("self.mood = 'an' + 'gry'", "gets text"),
        ("self.model.total = 1", "Keep the number on the agent"),
        ("self.links.reverse()", "Take a copy"),
        ("x = self.name", "unique_id"),
        ("self.model.steps < 0 and self.listen()", "Use a loop"),
    ],
)
def test_what_is_not_compiled_runs_in_mesa_with_a_note(line, advice, write):
    head = "import random\nimport numpy as np\nfrom opinion_model import Follower\n"
    path = write("mine.py", f"{head}class Mine(Follower):\n def listen(self):\n  {line}\n")
    engine, _ = engines(f"{path}:Mine")
    (note,) = engine.notes
    assert engine.name == "mesa" and "mine.py, line 6" in note and line in note and advice in note
    assert engine.run(1, range(1), False, lambda: None).steps[0] > 0


def test_a_step_method_is_pointed_out():
    class Habit(Follower):
        def step(self):
            self.next_opinion = 0

    assert "goes in listen" in engines(Habit)[1].notes[0]


SHIFT = """from opinion_model import Follower, Leader
SHIFT = 1.0
class Shift(Leader, Follower):
    def listen(self):
        self.next_opinion = self.opinion + SHIFT
"""


def shifted_by(agent_class):
    engine, _ = engines(agent_class, Scenario([0.0]), 1 + 1)
    return engine.name, engine.run(1, range(1), False, lambda: None).values[0] / 2


def test_a_notebook_cell_compiles_and_a_changed_constant_counts():
    linecache.cache["<cell 1>"] = len(SHIFT), None, SHIFT.splitlines(True), "<cell 1>"
    cell = {"__name__": "__main__"}
    exec(compile(SHIFT, "<cell 1>", "exec"), cell)
    assert shifted_by(cell["Shift"]) == ("batch", 1)
    cell["SHIFT"] = 3.0
    assert shifted_by(cell["Shift"]) == ("batch", 3)


def test_a_file_that_was_edited_after_it_was_imported_is_not_believed(write):
    path = write("edited.py", SHIFT.replace("+", "-"))
    module = importlib.util.module_from_spec(
        spec := importlib.util.spec_from_file_location("e", path)
    )
    spec.loader.exec_module(module)
    path.write_text(SHIFT)
    assert shifted_by(module.Shift) == ("mesa", -1)


def test_the_next_process_takes_it_from_the_cache(write, tmp_path):
    command = [sys.executable, "-m", "opinion_model", "run", "--runs", "1"]
    command += ["--engine", "batch", "--agent-class"]
    command.append(f"{write('shift.py', SHIFT.replace('1.0', '0.125'))}:Shift")
    home = os.environ | dict.fromkeys(["XDG_CACHE_HOME", "HOME"], str(tmp_path))
    said = [
        subprocess.run(command, env=home, capture_output=True, text=True, check=True) for _ in "12"
    ]
    assert ["Compiling Shift" in x.stderr for x in said] == [True, False]


def test_a_large_network_needs_no_mesa_objects(monkeypatch):
    made, create = [], Follower.__mro__[2].__init__
    monkeypatch.setattr(Follower.__mro__[2], "__init__", lambda *x: made.append(create(*x)))
    ring = Scenario.generate("ring", size=20_000, opinions="uniform")
    assert simulate(ring, 1, 1, agent_class=RECOIL, max_steps=2, engine="batch").steps == [2]
    assert len(made) < 100 and issubclass(Dynamics.of(RECOIL).leader, Leader)

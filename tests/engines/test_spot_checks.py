"""A fault that is planted in the translator must never reach a result."""

import ast

import numpy as np
import pytest

from opinion_model import Scenario, simulate, sweep
from opinion_model.app.workspace import Workspace
from opinion_model.batch.chunks import Job
from opinion_model.engines import translations
from opinion_model.engines.compiler import numbers, spot_checks
from opinion_model.engines.dynamics import Dynamics
from opinion_model.engines.protocol import no_pause
from tests.engines.generated_classes import class_of
from tests.engines.uncompiled import without_numba

RING = Scenario.generate("ring", size=6, opinions="uniform", seed=1)
SOURCE = """from opinion_model import Follower, Leader
class Generated(Leader, Follower):
    late = 0.0
    def start(self):
        self.tally = self.age = 0
    def listen(self):
        self.age += 1
        self.next_opinion = (self.opinion * 1.3 + self.random.random()) / 2.3
        if {when}:
            {line}
"""


@pytest.fixture(autouse=True)
def planted(monkeypatch):
    """Compiled code takes % for //."""
    monkeypatch.setitem(numbers._SIGNS, ast.Mod, "//")
    with without_numba():
        yield


def faulty(line="self.next_opinion = 7 % 4 / 10", when="self.age > 280"):
    return class_of(SOURCE.format(line=line, when=when))


def assert_mesas(results, agent_class, what, steps=300):
    right = simulate(RING, results.runs, 1, agent_class=agent_class, steps=steps, engine="mesa")
    assert results.engine == "mesa" and np.array_equal(results.values, right.values)
    (note,) = (x for x in results.notes if "spot check" in x)
    assert what in note


@pytest.mark.parametrize(
    ("line", "what"),
    [
        ("self.next_opinion = 7 % 4 / 10", "opinions"),
        ("self.tally = 7 % 4", "state tally"),
        ("self.links[0].weight = 7 % 4", "ties"),
        ("self.tie(self.model.population[7 % 4], False)", "ties"),
        (
            "self.unique_id == 6 and 7 % 4 == 3 and self.random.random()",
            "draws",
        ),
        ("assert 3 % 4 == 0", "error only in Mesa"),
    ],
)
def test_whatever_differs_late_is_found(line, what):
    mine = faulty(line, "self.age == 300")
    job = Job(RING, Dynamics.of(mine).ending(RING, steps=300), 1, Dynamics.of(mine), "batch")
    assert job.in_mesa and what in job.engine.notes[0]


def test_a_step_that_the_class_names_is_checked():
    mine = faulty("self.tally = 7 % 4", "self.model.steps == 3210")
    job = Job(RING, Dynamics.of(mine).ending(RING, steps=5000), 1, Dynamics.of(mine), "batch")
    assert "state tally" in job.engine.notes[0]


def test_a_right_class_stays_compiled():
    results = simulate(RING, 3, 1, agent_class=faulty("pass"), steps=300, engine="batch")
    assert results.engine == "batch" and not results._engine_notes


def test_the_batch_is_made_in_mesa():
    mine = faulty()
    assert_mesas(
        simulate(RING, 3, 1, agent_class=mine, steps=300, engine="batch"), mine, "opinions"
    )


@pytest.fixture
def found_late(monkeypatch):
    """The trial sees nothing, and the first chunks have no time for a check."""
    monkeypatch.setattr(translations, "try_out", lambda *_: 40)
    asked = []

    def steps_to_next(self, work, most):
        asked.append(work)
        return None if len(asked) < 8 else 35

    monkeypatch.setattr(spot_checks.Allowance, "steps_to_next", steps_to_next)


def test_runs_from_before_the_difference_are_made_again(found_late, tmp_path):
    mine, options = faulty(when="self.age > 30"), {"steps": 40, "chunk_size": 1, "workers": 1}
    options |= {"keep_final": True, "out": tmp_path, "engine": "batch"}
    results = simulate(RING, 12, 1, agent_class=mine, **options)
    assert_mesas(results, mine, "opinions", steps=40)
    assert len(results.final) == 12 * 6 and set(results.final.opinion) == {0.3}


def test_an_interrupted_batch_does_not_go_back_to_compiled_runs(found_late, tmp_path, monkeypatch):
    mine, options = faulty(when="self.age > 30"), {"steps": 40, "chunk_size": 1, "workers": 1}
    options |= {"out": tmp_path, "engine": "batch", "agent_class": mine}
    chunk = Job.chunk

    def interrupted(job, first, *rest):
        if job.miscompiled and first == 2:
            raise KeyboardInterrupt
        return chunk(job, first, *rest)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Job, "chunk", interrupted)
        simulate(RING, 12, 1, **options)
    monkeypatch.setattr(spot_checks.Allowance, "steps_to_next", lambda *_: None)
    assert_mesas(simulate(RING, 12, 1, **options), mine, "opinions", steps=40)


def test_a_fault_at_one_point_of_a_sweep(found_late, compiling_at_once):
    mine = faulty(when="self.late > 0")
    found = sweep(RING, {"late": [0, 1]}, runs=12, seed=1, steps=40, agent_class=mine, workers=1)
    assert found.engine == "mesa" and found.rows[1]["mean"] == pytest.approx(0.3)
    assert sum("spot check" in note for note in found.notes) == 1


def test_the_page_drops_its_compiled_runs(found_late, compiling_at_once):
    work = Workspace(
        RING,
        0,
        given=Dynamics.of(faulty("self.next_opinion = 7 % 4 / 10; self.age = 31", "self.age > 30")),
    )
    work.outcomes.extend(12, no_pause)
    view = work.outcomes.view(None)
    assert view["count"] == 12 and view["mean"] == pytest.approx(0.3)
    assert "spot check" in view["notes"][0]


def test_the_page_tells_of_a_difference_in_the_first_trial(compiling_at_once):
    work = Workspace(RING, 0, given=Dynamics.of(faulty(when="self.age > 3")))
    work.outcomes.extend(1, no_pause)
    assert "spot check" in work.outcomes.view(None)["notes"][0]


def test_checks_fall_all_over_the_runs_and_keep_to_their_share(monkeypatch):
    clock, seen = iter(range(10**9)), []
    monkeypatch.setattr("time.perf_counter", lambda: next(clock) / 1000)
    allowance = spot_checks.Allowance()
    allowance.length = 1000
    for _ in range(10_000):
        allowance.earn(0.01)
        if (steps := allowance.steps_to_next(100, 10**6)) is not None:
            with allowance.spending(100):
                seen.append(steps)
    assert 0.01 * 100 < allowance.spent < 0.02 * 100
    assert np.histogram(seen, 10, (0, 1000))[0].min() > 0

"""A job begins in Mesa, and is compiled only if it is long."""

import os
import subprocess
import sys

import numpy as np
import pytest

from opinion_model import Scenario, simulate
from opinion_model.engines import waiting
from opinion_model.engines.choice import engine_for
from opinion_model.engines.compiler.cache import Kernel
from opinion_model.engines.driver import trace
from opinion_model.engines.dynamics import Dynamics
from tests.engines.test_compiler import CLUB, RECOIL


def in_new_process(code, cache):
    ours = os.environ | dict.fromkeys(["XDG_CACHE_HOME", "HOME"], str(cache))
    start = "import sys\nfrom opinion_model import simulate\n"
    done = subprocess.run(
        [sys.executable, "-c", start + code], env=ours, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split(), done.stderr


def test_a_small_job_does_not_even_import_numba(tmp_path):
    code = f"r = simulate('karate', 2, 1, agent_class={RECOIL!r}, steps=20)\n"
    said = in_new_process(code + "print(r.engine, 'numba' in sys.modules)", tmp_path)
    assert said == (["mesa", "False"], "")


def test_a_long_job_is_compiled_by_another_process_and_kept(tmp_path):
    code = f"r = simulate('karate', 20_000, 1, agent_class={RECOIL!r}, steps=100)\n"
    code += "print(r.engine, r.values[0], r.values[-1])"
    first, again = (in_new_process(code, tmp_path) for _ in "12")
    assert first[1] == "Compiling Recoil, while Mesa makes the first runs.\n" and not again[1]
    dynamics, club = Dynamics.of(RECOIL), Scenario.preset("karate")
    mesa = engine_for(club, dynamics.ending(club, steps=100), dynamics, "mesa")
    values = [str(mesa.begin(1, run).go_to(100).output().values[0]) for run in (0, 19_999)]
    assert first[0] == again[0] == ["batch", *values]


def over_after(steps, monkeypatch):
    left = iter(range(steps, -(10**9), -1))

    def spend(self, *_):
        self.is_over = next(left) <= 0

    monkeypatch.setattr(waiting.Waiting, "spend", spend)


@pytest.mark.parametrize("fresh", ["no", "network"])
@pytest.mark.parametrize("steps", [0, 7, 45])
def test_the_runs_are_the_same_wherever_mesa_is_overtaken(steps, fresh, monkeypatch):
    scenario = Scenario.generate("erdos-renyi", size=12, opinions="uniform", fresh=fresh, seed=1)
    options = {"agent_class": RECOIL, "steps": 20, "keep_final": True, "chunk_size": 4}
    over_after(steps, monkeypatch)
    ours, mesas = (simulate(scenario, 8, 1, engine=x, **options) for x in ("auto", "mesa"))
    assert ours.engine == "batch" and ours.final.equals(mesas.final) and ours.notes == mesas.notes


def test_a_watched_run_goes_on_compiled(monkeypatch):
    over_after(11, monkeypatch)
    dynamics = Dynamics.of(RECOIL)
    ours, mesas = (
        engine_for(CLUB, dynamics.ending(CLUB, steps=30), dynamics, x) for x in ("auto", "mesa")
    )
    np.testing.assert_equal(list(trace(ours, 1, 0)), list(trace(mesas, 1, 0)))
    assert ours.name == "batch"


@pytest.mark.parametrize(
    ("runs", "is_compiled", "expected"),
    [(30, False, "stays"), (30, True, "loads"), (12, True, "stays"), (100, False, "compiles")],
)
def test_what_is_left_decides(runs, is_compiled, expected, monkeypatch):
    started = []
    monkeypatch.setattr(Kernel, "is_compiled", is_compiled)
    monkeypatch.setattr(waiting.Waiting, "_compile_apart", lambda *_: not started.append(1))
    wait = waiting.Waiting("")
    wait.foresee(runs)
    for _ in range(5):
        wait.count_run()
    wait.spend(0.5, 0, "Mine")
    assert ("loads" if wait.is_over else "compiles" if started else "stays") == expected


@pytest.mark.parametrize("given", [None, RECOIL])
def test_mesa_steps_in_if_numba_has_changed(given, tmp_path):
    code = "import numba.core.caching as c\ndel c.IndexDataCacheFile\n"
    code += f"r = simulate('karate', 2, 1, agent_class={given!r}, steps=9, engine='batch')\n"
    said, _ = in_new_process(code + "print(r.engine, r.values[1], *r.notes)", tmp_path)
    right = simulate("karate", 2, 1, agent_class=given, steps=9, engine="mesa").values[1]
    assert said[:2] == ["mesa", str(right)] and "runs in Mesa" in " ".join(said)

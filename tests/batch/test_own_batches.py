"""Batches and sweeps of a user's class."""

import json
import linecache
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from opinion_model import (
    Follower,
    InputError,
    Leader,
    Results,
    Scenario,
    Sweep,
    compare,
    replay,
    simulate,
    sweep,
)
from opinion_model.batch.chunks import Job
from opinion_model.batch.folders import ResultFolder
from opinion_model.batch.parcels import packed
from opinion_model.display.plots.sweeps import sweep_figure
from opinion_model.engines.dynamics import Dynamics
from opinion_model.engines.waiting import Waiting
from opinion_model.measuring.plan import Plan
from tests.own_classes import Drift, Forgetful, drifted

TESTS = Path(__file__).parents[1]
DRIFT = Path(f"{TESTS / 'own_classes.py'}:Drift")
SHIFT = """from opinion_model import Follower, Leader
def moved(opinion, by):
    return opinion + 1 / by
class Shift(Leader, Follower):
    by = 1
    def listen(self):
        self.next_opinion = moved(self.opinion, self.by)
"""


def test_two_dials_make_a_phase_diagram(cli, tmp_path):
    command = "sweep --vary pull=0.1,0.5 --vary goal=0:2:1 --steps 3 --runs 2 --seed 1 --json --out"
    made, start = cli(command, tmp_path, "--agent-class", DRIFT).json, Scenario.preset("chain")
    assert made["engine"] in ("batch", "mesa") and len(made["points"]) == 6
    for row in made["points"]:
        last = drifted(start.opinions, 3, row["goal"], row["pull"])
        assert (row["mean"], row["predicted_mean"]) == approx((last.mean(),) * 2)
        assert row["polarisation"] == approx(4 * last.var() / start.spread**2)
    assert replay(tmp_path, 1, point=4, agent_class=Drift).matches
    loaded = Sweep.load(tmp_path)
    assert loaded.rows == made["points"]
    titles = [ax.get_title("left") for ax in sweep_figure(loaded).axes if ax.images]
    assert {"Mean value: simulation", "Mean value: theory", "Polarisation"} <= {*titles}
    varied = {"reach": [0.1, 0.5], "push": [0, 0.2]}
    recoil = f"{Path(__file__).parents[2] / 'examples' / 'recoil.py'}:Recoil"
    unpredicted = sweep(start, varied, 2, 1, agent_class=recoil, steps=3)
    titles = [ax.get_title("left") for ax in sweep_figure(unpredicted).axes if ax.images]
    assert titles[0::2] == ["Clusters", "Polarisation", "Mean value"] and len(titles) == 5


def test_a_dial_goes_before_a_setting_and_keeps_out_of_other_columns(tmp_path):
    class Named(Leader, Follower):
        size = mean = seed = 0.0

        def listen(self):
            self.next_opinion = self.size + self.mean + self.seed

    vary = {"size": [0.5], "mean": [10, 20], "seed": [100]}
    result = sweep("chain", vary, 1, 7, steps=1, agent_class=Named, out=tmp_path)
    assert result.summary["mean"].tolist() == [110.5, 120.5]
    assert list(result.summary)[:3] == ["size", "dial_mean", "dial_seed"]
    again = replay(tmp_path, point=1, agent_class=Named)
    assert (again.matches, again.seed) == (True, 7)


def test_wrong_dials_fail_before_any_run():
    with pytest.raises(InputError, match="did you mean 'pull'"):
        sweep("chain", {"pul": [0.1]}, agent_class=Drift)
    with pytest.raises(InputError, match=r"at pull=2.*from 0 to 1"):
        sweep("chain", {"pull": [1, 2]}, agent_class=Drift)


@pytest.mark.parametrize("compiles", [False, True])
def test_a_sweep_resumes_whatever_the_size_of_its_chunks(compiles, tmp_path, monkeypatch):
    def spend(waiting, *_):
        """The manifest names the engine, which otherwise goes by how busy the machine is."""
        waiting.is_over = compiles

    def swept(out, **more):
        more |= {"steps": 3, "agent_class": Forgetful, "keep_final": True, "out": tmp_path / out}
        sweep("chain", {"chance": [0, 0.1]}, 7, 1, **more)
        return {path.name: path.read_bytes() for path in (tmp_path / out).rglob("*.*")}

    monkeypatch.setattr(Waiting, "spend", spend)
    unbroken, real, made = swept("unbroken"), Job.chunk, []
    assert json.loads(unbroken["manifest.json"])["engine"] == ("batch" if compiles else "mesa")
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(Job, "chunk_size", lambda *_, **__: 3)
        patch.setattr(ResultFolder, "finish", lambda *_, **__: 1 / 0)
        swept("broken")
    (tmp_path / "broken" / "unfinished" / "1-3-3.npz").unlink()
    monkeypatch.setattr(Job, "chunk", lambda *x: made.append(x[1:3]) or real(*x))
    assert swept("broken") == unbroken
    assert sorted(run for first, runs in made for run in range(first, first + runs)) == [3, 4, 5]


def test_release_1_1_0s_folders_resume(tmp_path):
    samples = shutil.copytree(TESTS / "samples" / "version-1", tmp_path / "samples")
    moderate = f"{TESTS.parent / 'examples' / 'moderate.py'}:Moderate"
    arguments = {"agent_class": moderate, "max_steps": 30}
    resumed = simulate("chain", 8, 1, out=samples / "unfinished-own-run", **arguments)
    assert resumed.to_frame().equals(simulate("chain", 8, 1, **arguments).to_frame())
    assert any("1.1.0 made 4 runs" in note for note in resumed.notes)
    arguments = ("deffuant", {"confidence": [0.2, 0.3]}, 3, 1)
    rows, fresh = sweep(*arguments, out=samples / "unfinished-sweep").rows, sweep(*arguments).rows
    assert rows == [fresh[0] | {"large_clusters": None}, fresh[1]]


def test_a_run_that_may_have_paused_is_flagged_also_in_its_folder(tmp_path):
    def warned(result):
        return any("2 runs ended for being quiet" in x and "--steps" in x for x in result.notes)

    assert warned(simulate("ring", 2, 1, agent_class=Forgetful, out=tmp_path))
    assert warned(Results.load(tmp_path))
    assert warned(sweep("ring", {"chance": [0]}, 2, 1, agent_class=Forgetful))
    assert not warned(simulate("ring", 2, 1, agent_class=Forgetful, steps=500))
    assert not warned(simulate("ring", 2, 1, agent_class=Drift))


@pytest.mark.parametrize("command", ["run", "sweep --vary pull=0.1,0.2"])
def test_an_engines_note_is_shown_once_and_not_saved(command, cli, monkeypatch, tmp_path):
    def engine(mesa, at_once):
        made.append(mesa)
        made[-1].notes = ["mine.py cannot be compiled."]
        return made[-1]

    made = []
    monkeypatch.setattr("opinion_model.engines.choice._for_class", engine)
    plain = cli(command, "--runs 9 --steps 2 --out", tmp_path, "--agent-class", DRIFT)
    assert (plain.out + plain.err).count("mine.py") == 1 and plain.err.startswith("mine.py")
    assert len(made) == (1 if command == "run" else 2)
    assert "mine.py" not in (tmp_path / "manifest.json").read_text()
    figures = cli(command, "--runs 9 --steps 2 --json --agent-class", DRIFT).json
    assert (figures["engine"], figures["notes"].count(made[0].notes[0])) == ("mesa", 1)


def in_a_cell():
    names = {"__name__": "__main__"}
    linecache.cache["<cell 1>"] = len(SHIFT), None, SHIFT.splitlines(True), "<cell 1>"
    exec(compile(SHIFT, "<cell 1>", "exec"), names)
    return names["Shift"]


def test_another_process_gets_the_class_with_its_source():
    script = "import sys, inspect; from opinion_model.batch.parcels import _unpacked; "
    script += "print(inspect.getsource(_unpacked(sys.stdin.buffer.read())[0].leader.listen))"
    package = packed(Dynamics.of(in_a_cell()), Plan())
    shown = subprocess.run([sys.executable, "-c", script], input=package, capture_output=True)
    assert b"moved(self.opinion, self.by)" in shown.stdout


def test_a_cluster_runs_classes_from_files_and_cells(write):
    from distributed import LocalCluster

    path = write("shift.py", SHIFT)
    from_file, start = Dynamics.of(f"{path}:Shift"), Scenario.preset("chain").opinions.mean()
    options = {"dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=2, host="127.0.0.1", **options) as cluster:
        more = {"steps": 2, "scheduler": cluster.scheduler_address}
        for given in (from_file, in_a_cell()):
            result = sweep("chain", {"by": [1, 4]}, 9, 1, agent_class=given, **more)
            assert result.summary["mean"].tolist() == approx([start + 2, start + 0.5])
            assert result.engine == "batch"
        arms = {"ban": [{"at": 1, "silence": {"share": 0.2}}], "cut": [{"cut": ["0", "1"]}]}
        study = partial(compare, "karate", arms, 40, 1, every=1, chunk_size=8)
        assert study(**more).effects.equals(study(steps=2).effects)
        with pytest.raises(InputError, match=r"^<cell 1>, line 3: ZeroDivisionError(.|\n)*1 / by"):
            simulate("chain", 2, 1, agent_class=in_a_cell(), dials={"by": 0}, **more)


def test_the_last_state_and_ties_of_every_run(tmp_path):
    scenario = Scenario([0, 0.5, 1], [(0, 1), (1, 2), (2, 0)], ids=["=1+1", "007", "NA"])
    arguments = {"agent_class": Forgetful, "dials": {"chance": 0.2}, "steps": 2, "keep_final": True}
    kept = simulate(scenario, 12, 1, **arguments)
    final, ties = kept.final, kept.final_ties
    assert list(final) == ["run", "agent", "opinion", "dropped"]
    assert final["agent"].tolist() == list(scenario.ids) * 12
    assert 0 < (final.groupby("run")["dropped"].sum() == 0).sum() < 12
    still_hearing = final.loc[final["dropped"] == 0, ["run", "agent"]]
    assert ties[["run", "listener"]].to_numpy().tolist() == still_hearing.to_numpy().tolist()
    simulate(scenario, 12, 1, out=tmp_path, **arguments)
    loaded = Results.load(tmp_path)
    pd.testing.assert_frame_equal(loaded.final, final, check_exact=True)
    pd.testing.assert_frame_equal(loaded.final_ties, ties)
    assert "\n0,'=1+1,0.0," in (tmp_path / "final.csv").read_text()
    assert simulate(scenario, 1, 1, out=tmp_path, overwrite=True).final is None
    assert not list(tmp_path.glob("final*"))


def test_state_that_is_text_or_has_a_taken_name(tmp_path):
    class Moody(Follower):
        def listen(self):
            self.run, self.mood = 0.5, "=calm" if self.model.run > 3 else 1

    simulate("chain", 6, 1, agent_class=Moody, steps=1, keep_final=True, out=tmp_path)
    final = Results.load(tmp_path).final
    assert list(final)[3:] == ["mood", "state_run"]
    assert set(final["mood"]) == {"", "1", "=calm"}
    assert json.loads((tmp_path / "manifest.json").read_text())["engine"] == "mesa"


@pytest.mark.parametrize("preset", ["chain", "zealots"])
def test_final_opinions_of_a_built_in_rule(preset, tmp_path):
    results = simulate(preset, 3, 1, keep_final=True)
    last = np.concatenate([results.trajectory(run).opinions[-1] for run in range(3)])
    assert results.final["opinion"].tolist() == last.tolist() and results.final_ties is None
    final = sweep(preset, {"seed": [2, 1]}, 3, keep_final=True, out=tmp_path).final
    assert list(final) == ["run", "agent", "opinion", "point"]
    assert final.loc[final["point"] == 1, "opinion"].tolist() == last.tolist()

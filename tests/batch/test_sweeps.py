import errno
import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from opinion_model import InputError, Scenario, Sweep, predict, replay, simulate, sweep
from opinion_model.batch.chunk_files import ChunkFiles
from opinion_model.batch.chunks import Job
from opinion_model.batch.folders import ResultFolder
from opinion_model.batch.schedule import MANY_POINTS

LONG = "sweep chain --vary leader_listen=0.02,0.03 --runs 30000 --seed 1 --workers 1 --out"


def files_of(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_each_point_is_what_simulate_and_predict_give_there(tmp_path):
    vary = {"leader_listen": "0.1:0.3:0.1", "follower_listen": [0.4, 0.8]}
    sweep("chain", vary, 20, 3, out=tmp_path)
    summary = pd.read_csv(tmp_path / "summary.csv")
    runs = pd.read_csv(tmp_path / "runs.csv", converters={"value": float})
    assert list(summary)[:8] == [
        *vary,
        "runs",
        "converged",
        "mean",
        "sd",
        "predicted_mean",
        "predicted_sd",
    ]
    assert summary["leader_listen"].unique().tolist() == [0.1, 0.2, 0.3]
    assert runs["converged"].dtype == bool
    for row in summary.itertuples():
        scenario = Scenario.preset(
            "chain", leader_listen=row.leader_listen, follower_listen=row.follower_listen
        )
        values = simulate(scenario, 20, 3).values
        assert np.array_equal(runs.loc[runs["point"] == row.point, "value"], values)
        expected = (values.mean(), values.std(ddof=1), predict(scenario).mean, predict(scenario).sd)
        assert (row.mean, row.sd, row.predicted_mean, row.predicted_sd) == approx(expected)
    assert (tmp_path / "sweep.png").read_bytes().startswith(b"\x89PNG")


def test_generator_settings_and_dials_can_be_varied():
    scenario = Scenario.preset("bounded-confidence")
    result = sweep(scenario, {"size": [100], "confidence": [0.05, 0.25]}, 1, 0)
    assert result.summary["clusters"].tolist() == [9, 1]


def test_a_bad_point_is_refused_before_anything_is_written(tmp_path):
    with pytest.raises(InputError, match=r"1\.5"):
        sweep("chain", {"listen": "0.5:1.5:0.5"}, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_replay_needs_only_the_folder(tmp_path, write):
    network = write("ties.csv", "a,b\nb,c\nc,d\n")
    result = sweep(
        Scenario.from_file(network), {"listen": [0.2, 0.7]}, 9, out=tmp_path / "out", seed=4
    )
    network.unlink()
    for engine in ("batch", "mesa"):
        again = replay(tmp_path / "out", 7, point=1, engine=engine)
        assert again.matches
        assert again.value == result.to_frame()["value"][16]


def test_replay_notices_an_edited_folder(tmp_path, cli):
    cli("run --runs 3 --seed 1 --out", tmp_path)
    table = tmp_path / "runs.csv"
    table.write_text(table.read_text().replace("0,0.3", "0,0.9"))
    assert cli("replay", tmp_path, "--run 0").status == 1


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    subprocess.run([sys.executable, "-m", "opinion_model", *LONG.split(), folder], check=True)
    return files_of(folder)


@pytest.mark.skipif(os.name != "posix", reason="it sends POSIX signals")
@pytest.mark.parametrize("blow", ["SIGINT", "SIGKILL"])
def test_an_interrupted_sweep_resumes_to_the_same_files(blow, tmp_path, unbroken, cli):
    # A shell's background jobs inherit an ignored SIGINT, which a terminal's do not.
    script = "import signal, runpy; signal.signal(signal.SIGINT, signal.default_int_handler); "
    script += "runpy.run_module('opinion_model', run_name='__main__')"
    process = subprocess.Popen(
        [sys.executable, "-c", script, *LONG.split(), tmp_path], stderr=subprocess.PIPE
    )
    wait_for(lambda: list(tmp_path.glob("unfinished/0-*.npz")))
    process.send_signal(getattr(signal, blow))
    assert b"Traceback" not in process.communicate()[1]
    assert not (tmp_path / "summary.csv").exists()
    assert "different command" in cli(LONG.replace("30000", "29999"), tmp_path).err
    assert cli(LONG, tmp_path).status == 0
    assert files_of(tmp_path) == unbroken


def test_a_full_disk_loses_no_finished_chunk(tmp_path, cli, monkeypatch):
    command = "sweep karate --vary listen=0.2,0.4 --runs 400 --seed 1 --out"
    cli(command, tmp_path / "unbroken")
    save, saved = np.savez, []

    def until_full(file, **arrays):
        if len(saved) == 3:
            file.write(b"PK half a chunk")
            raise OSError(errno.ENOSPC, "No space left on device")
        saved.append(save(file, **arrays))

    with monkeypatch.context() as patch:
        patch.setattr(np, "savez", until_full)
        outcome = cli(command, tmp_path / "out")
    assert (outcome.status, "No space left" in outcome.err) == (2, True)
    kept, rewritten = {path.stem for path in tmp_path.glob("out/unfinished/*.npz")}, []
    store = ChunkFiles.__setitem__
    monkeypatch.setattr(ChunkFiles, "__setitem__", lambda *x: (rewritten.append(x[1]), store(*x)))
    cli(command, tmp_path / "out")
    assert len(kept) == 3 and rewritten and not kept & set(rewritten)
    assert files_of(tmp_path / "out") == files_of(tmp_path / "unbroken")


def test_a_second_writer_is_refused(tmp_path):
    with ResultFolder(tmp_path), pytest.raises(InputError, match="another command is writing"):
        sweep("chain", {"listen": [0.5]}, 5, 1, out=tmp_path)


def test_a_cluster_that_loses_a_worker_gives_the_local_results(tmp_path):
    from distributed import LocalCluster

    arguments = ("chain", {"leader_listen": [0.02, 0.03]}, 20_000, 1)
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "worker_dashboard_address": "127.0.0.1:0",
    }
    finished_when_killed = []
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:

        def kill_a_worker():
            wait_for(lambda: len(list(tmp_path.glob("unfinished/*.npz"))) >= 2)
            os.kill(cluster.workers[0].pid, signal.SIGTERM if os.name == "nt" else signal.SIGKILL)
            finished_when_killed.append(len(list(tmp_path.glob("unfinished/*.npz"))))

        killer = threading.Thread(target=kill_a_worker)
        killer.start()
        sweep(*arguments, scheduler=cluster.scheduler_address, out=tmp_path)
        killer.join()
    assert 2 <= finished_when_killed[0] < 32
    assert Sweep.load(tmp_path).to_frame().equals(sweep(*arguments).to_frame())


def test_a_precision_that_was_not_reached_is_noted(tmp_path):
    sweep("chain", {"listen": [1, 0.5]}, 150, 1, precision=1e-4, out=tmp_path)
    assert "not reached at 1 of 2 points: at point 1" in Sweep.load(tmp_path).notes[0]
    assert sweep("chain", {"listen": [1, 0.5]}, seed=1, precision=0.05).notes == [
        "At 1 point, runs cannot differ in value, so no interval is given."
    ]


def test_deffuants_clusters_with_and_without_the_stragglers():
    """The figures are the means of 200 runs of a separate implementation."""
    scenario = Scenario.generate("complete", size=200, opinions="even", listen=1, rule="pairs")
    result = sweep(scenario, {"confidence": [0.1, 0.2, 0.3, 0.55]}, 200, 1)
    runs = result.to_frame().groupby("point")
    expected = {"clusters": [5.08, 2.75, 1.64, 1], "large_clusters": [4.46, 2.04, 1.04, 1]}
    for name, means in expected.items():
        error = runs[name].std() * np.sqrt(2 / 200)
        assert (abs(result.summary[name] - means) <= 4 * error).all()
    alone = simulate(scenario.with_settings(confidence=0.2), 200, 1)
    large = [sum(cluster.size >= 10 for cluster in run) for run in alone.clusters]
    assert alone.to_frame()["large_clusters"].tolist() == large
    assert alone.to_dict()["clusters"]["mean_large_count"] == approx(
        result.rows[1]["large_clusters"]
    )


def test_time_averages_that_remember_their_start_are_pointed_out():
    line = Scenario.generate("lattice", size=60, width=60, opinions=[0] * 59 + [1])
    zealots = line.with_settings(stubbornness={"1": 1, "60": 1})
    notes = [sweep(zealots, {"listen": [0.5]}, 50, 1, burn_in=k).notes for k in (None, 30_000)]
    assert ["longer --burn-in" in "".join(x) for x in notes] == [True, False]


MANY = "karate", {"listen": "0.1:0.9:0.025", "stubbornness": "0:0.75:0.05"}, 1, 1


def test_many_points_have_the_figures_of_few():
    many = sweep(*MANY, max_steps=300).summary
    assert len(many) > MANY_POINTS
    few = sweep(
        "karate", {"listen": [0.1], "stubbornness": MANY[1]["stubbornness"]}, 1, 1, max_steps=300
    ).summary
    pd.testing.assert_frame_equal(many.iloc[: len(few)], few, rtol=1e-10, atol=0)


def test_many_points_leave_the_measures_theory_to_exact():
    options = {"steps": 2, "measures": "mean_opinion"}
    plain, exact = sweep(*MANY, **options), sweep(*MANY, **options, exact=True)
    assert plain.measures["predicted_mean"].isna().all() and "--exact" in plain.notes[-1]
    assert exact.measures["predicted_mean"].tolist() == approx(plain.summary["predicted_mean"])


@pytest.mark.parametrize("damage", [b"", b"\0" * 64, b"\xff" * 9], ids=["cut", "zeros", "noise"])
def test_a_log_that_was_cut_short_keeps_its_whole_chunks(damage, tmp_path, monkeypatch):
    options, real, made = {"steps": 5, "measures": "spread", "keep_final": True}, Job.chunk, []
    sweep(*MANY, **options, out=tmp_path / "unbroken")
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(ResultFolder, "finish", lambda *_, **__: 1 / 0)
        sweep(*MANY, **options, out=tmp_path / "out")
    log = tmp_path / "out/unfinished/chunks.log"
    log.write_bytes(log.read_bytes()[:-50] + damage)
    monkeypatch.setattr(Job, "chunk", lambda *x: made.append(x) or real(*x))
    sweep(*MANY, **options, out=tmp_path / "out")
    assert len(made) == 1
    assert files_of(tmp_path / "out") == files_of(tmp_path / "unbroken")


@pytest.mark.skipif(os.name != "posix", reason="it sends POSIX signals")
def test_a_killed_sensitivity_goes_on_in_a_cluster_to_the_same_files(tmp_path, cli):
    from distributed import LocalCluster

    command = "sweep karate --sensitivity --sample 256 --vary listen=0.1:0.9 --vary noise=0:0.1 "
    command += "--steps 30 --every 15 --seed 1 --out"
    assert cli(command, tmp_path / "unbroken").status == 0
    out, log = tmp_path / "out", tmp_path / "out/unfinished/chunks.log"
    process = subprocess.Popen([sys.executable, "-m", "opinion_model", *command.split(), out])
    wait_for(log.exists)
    process.kill()
    assert process.wait() == -signal.SIGKILL and not (out / "runs.csv").exists()
    options = {"host": "127.0.0.1", "dashboard_address": None, "processes": False}
    with LocalCluster(n_workers=1, threads_per_worker=2, protocol="tcp", **options) as cluster:
        assert cli(command, out, "--scheduler", cluster.scheduler_address).status == 0
    assert files_of(out) == files_of(tmp_path / "unbroken")

"""What Windows and macOS do differently, acted out on any system."""

import asyncio
import json
import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from opinion_model import InputError, Results, simulate
from opinion_model.cli import waiting
from opinion_model.web import ports
from opinion_model.web.systems import next_caller

EXAMPLES = Path(__file__).parents[2] / "examples"


def python(code, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, check=True)


def contents(folder):
    return {x.name: x.read_bytes() for x in folder.iterdir() if x.is_file()}


@pytest.mark.parametrize(
    ("command", "held"),
    [
        ("run --runs 5", "runs.csv"),
        ("run --runs 5", "scenario.toml"),
        ("sweep --vary listen=0.2,0.4 --runs 5", "summary.csv"),
        ("fit", "paths.csv"),
    ],
)
def test_a_file_that_a_spreadsheet_holds_costs_nothing(cli, tmp_path, monkeypatch, command, held):
    parts = [command, *[EXAMPLES / "recoil-answers.csv"] * (command == "fit"), "--out", tmp_path]
    assert cli(*parts, "--seed 1").status == 0
    before, replace = contents(tmp_path), Path.replace

    def refusing(source, target):
        if tmp_path / held in (source, target):
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", refusing)
        refused = cli(*parts, "--seed 2 --overwrite")
    assert refused.status == 2 and f"{held}: it cannot be replaced" in refused.err
    assert contents(tmp_path) == before
    assert cli(*parts, "--seed 2 --overwrite").status == 0
    assert all(x.is_file() for x in tmp_path.iterdir())


def test_overwritten_results_last_until_the_new_ones_are_whole(tmp_path, monkeypatch):
    old = simulate("chain", 5, 1, out=tmp_path)
    monkeypatch.setattr("opinion_model.api.simulation.write_results", lambda *_, **__: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        simulate("chain", 5, 2, out=tmp_path, overwrite=True)
    assert Results.load(tmp_path / ".replaced" / "0").mean == old.mean


def test_redirected_output_keeps_every_letter():
    code = "from opinion_model.cli import main; main(['predict', '--name', '\\u0141ukasz'])"
    assert python(code, PYTHONIOENCODING="cp1252").stdout.decode().startswith("Łukasz")


def test_a_busy_port_is_named_and_not_shared_with_another_address(monkeypatch):
    monkeypatch.setattr(ports.sys, "platform", "darwin" if os.name == "posix" else "win32")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for host in ("127.0.0.1", "127.0.0.2"):
            with pytest.raises(InputError, match="already in use"):
                ports.listen(host, taken.getsockname()[1])


@pytest.mark.skipif(os.name != "posix", reason="Windows has no such limit")
def test_a_server_may_open_more_files_than_a_mac_starts_with():
    code = """
import resource, socket
from opinion_model.web.ports import listen
resource.setrlimit(resource.RLIMIT_NOFILE, (256, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))
listen("127.0.0.1", 0)
print(len([socket.socket() for _ in range(600)]))"""
    assert json.loads(python(code).stdout) == 600


def test_a_caller_who_leaves_while_being_accepted_does_not_close_the_port():
    def failure(code):
        error = OSError()
        error.winerror = code
        return error

    async def accept():
        if isinstance(outcome := outcomes.pop(0), OSError):
            raise outcome
        return outcome

    outcomes = [failure(64), failure(10054), "caller", failure(6)]
    with ThreadPoolExecutor() as pool:  # Playwright may have a loop running in this thread
        assert pool.submit(asyncio.run, next_caller(accept)).result() == "caller"
        with pytest.raises(OSError):
            pool.submit(asyncio.run, next_caller(accept)).result()


@pytest.mark.skipif(os.name == "posix", reason="only Windows has this event loop")
def test_windows_goes_on_accepting(monkeypatch):
    from opinion_model.web.systems import run_server

    accept, errors = asyncio.IocpProactor.accept, [OSError(22, "gone", None, 64)]

    async def failing(proactor, listener):
        if errors:
            raise errors.pop()
        return await accept(proactor, listener)

    async def greeting():
        server = await asyncio.start_server(lambda _, out: out.write(b"hi"), "127.0.0.1", 0)
        reader, _ = await asyncio.open_connection(*server.sockets[0].getsockname())
        assert await asyncio.wait_for(reader.read(2), 30) == b"hi"

    monkeypatch.setattr(asyncio.IocpProactor, "accept", failing)
    with ThreadPoolExecutor() as pool:
        pool.submit(run_server, greeting()).result()
    assert not errors


def test_a_slow_start_says_what_it_is_doing(tmp_path, monkeypatch, capsys):
    (tmp_path / "slow_library.py").write_text("import time; time.sleep(1)")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(waiting, "_PATIENCE", 0.25)
    with waiting.explaining_slow_imports():
        __import__("slow_library")
    assert waiting.LOADING in capsys.readouterr().err


def test_compiling_is_announced_only_when_it_happens(tmp_path):
    code = "import opinion_model as m; m.simulate('deffuant', 1, 1, steps=1)"
    first, second = (python(code, NUMBA_CACHE_DIR=str(tmp_path)).stderr for _ in range(2))
    assert (first.count(b"Compiling the engine"), second.count(b"Compiling")) == (1, 0)


def test_a_name_that_no_font_can_draw_is_said_and_another_font_is_used(cli, tmp_path, write):
    script = "\U0001d49c"  # not in DejaVu Sans, but in the STIX fonts that Matplotlib brings
    ties = write("ties.csv", f"source,target\n{script},b\nb,\U0010fff0\n")
    said = cli("run --runs 2 --network", ties, "--out", tmp_path / "out").err
    assert said.count("No font on this computer") == 1 and f"draw '{script}" not in said


def test_a_class_that_cannot_have_its_port_leaves_no_folder(cli, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = cli(f"class --no-open --port {taken.getsockname()[1]} --out", tmp_path / "class")
    assert done.status == 2 and not (tmp_path / "class").exists()

import gc
import json
import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings
from playwright.sync_api import expect, sync_playwright

from opinion_model.cli import main

os.environ["SOLARA_TELEMETRY_MIXPANEL_ENABLE"] = "False"
os.environ["SOLARA_ASSETS_CDN"] = "http://127.0.0.1:9/"
os.environ["MPLBACKEND"] = "agg"
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the tests themselves already fill the cores

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


SLOW = Path(__file__).with_name("slow.txt").read_text("utf-8").splitlines()
QUICK = (
    *("core/", "building/", "cli/test_cli.py", "app/test_session.py"),
    *("theory/test_known_answers.py", "files/test_agents.py"),
)


def pytest_ignore_collect(collection_path, config):
    """Importing the other files would take a third of the quick tests' time."""
    if config.option.markexpr == "quick" and collection_path.match("test_*.py"):
        name = collection_path.relative_to(Path(__file__).parent).as_posix()
        return not name.startswith(QUICK) or None
    return None


def pytest_itemcollected(item):
    if item.nodeid.removeprefix("tests/").startswith(QUICK):
        item.add_marker("quick")
    if item.nodeid.removeprefix("tests/") in SLOW:
        item.add_marker("slow")


def pytest_collection_finish():
    """Numba makes millions of objects, and Python would keep searching them for cycles."""
    gc.freeze()
    gc.set_threshold(50_000, 20, 20)


class Outcome:
    def __init__(self, status, out, err):
        self.status, self.out, self.err = status, out, err

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process. Words in a string are split; paths are kept whole."""

    def run(*parts):
        words = [w for x in parts for w in (x.split() if isinstance(x, str) else [str(x)])]
        return Outcome(main(words), *capsys.readouterr())

    return run


@pytest.fixture
def compiling_at_once(monkeypatch):
    """Also for a sweep and the page, which have no option for that."""
    monkeypatch.setattr("opinion_model.engines.choice._LARGEST_IN_MESA", 0)


@pytest.fixture
def write(tmp_path):
    def write(name, content) -> Path:
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


expect.set_options(timeout=60_000)


@pytest.fixture(scope="session")
def browser():
    names = (os.environ.get("CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("Chromium is not on the PATH. Install it, or set CHROMIUM to its path.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)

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


def _program(variable, *names):
    path = next(filter(None, map(shutil.which, (os.environ.get(variable, ""), *names))), None)
    if path is None:
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop(f"{variable.title()} is not on the PATH. Install it, or set {variable} to its path.")
    return path


@pytest.fixture(scope="session")
def playwright():
    with sync_playwright() as started:
        yield started


@pytest.fixture(scope="session")
def chromium(request):
    path = _program("CHROMIUM", "chromium", "chromium-browser", "google-chrome")
    return request.getfixturevalue("playwright").chromium.launch(executable_path=path)


@pytest.fixture(scope="session")
def firefox(request, tmp_path_factory):
    """Mozilla's own build, which Playwright drives through WebDriver BiDi."""
    path, folder = _program("FIREFOX", "firefox-esr", "firefox"), tmp_path_factory.mktemp("saved")
    # A closed port as its proxy keeps it from calling home. Loopback needs no proxy.
    offline = {"type": 1, "http": "127.0.0.1", "http_port": 9, "ssl": "127.0.0.1", "ssl_port": 9}
    offline["allow_bypass"] = offline["failover_direct"] = False
    browser = request.getfixturevalue("playwright").firefox.launch(
        channel="moz-firefox",
        executable_path=path,
        downloads_path=folder,
        firefox_user_prefs={f"network.proxy.{name}": x for name, x in offline.items()},
    )
    browser.saves_in = folder
    return browser


@pytest.fixture(scope="session")
def browser(chromium):
    return chromium

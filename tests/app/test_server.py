"""What a visitor's requests may do, however the server was started, on a copy of the assets."""

import asyncio
import http.client
import os
import shutil
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from solara.server.settings import assets
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from opinion_model.web.guards import Guarded

PROXY = "opinions.test"
STARTS = {
    "serve": f"opinion_model serve --allow-host {PROXY}",
    "solara-run": "solara run server.py --no-check-version",
}


def ask(port, path, method="GET", **headers):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
    try:
        connection.request(
            method, path, headers={k.replace("_", "-"): x for k, x in headers.items()}
        )
        response = connection.getresponse()
        return response.status, response.read()
    finally:
        connection.close()


@pytest.fixture(scope="module")
def copied_assets(tmp_path_factory):
    folder = tmp_path_factory.mktemp("assets")
    shutil.copytree(assets.proxy_cache_dir / "requirejs@2.3.6", folder / "library" / "dist")
    return folder


@pytest.fixture(scope="module", params=STARTS)
def port(request, copied_assets):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    variables = {**os.environ, "SOLARA_ASSETS_PROXY_CACHE_DIR": str(copied_assets)}
    if request.param == "solara-run":
        variables["OPINION_MODEL_ALLOW_HOST"] = PROXY
    command = f"-m {STARTS[request.param]} --host 127.0.0.1 --port {port} --no-open".split()
    with subprocess.Popen(
        [sys.executable, *command], cwd=Path(__file__).parents[2], env=variables
    ) as process:
        try:
            for _ in range(600):
                try:
                    ask(port, "/readyz")
                    break
                except OSError:
                    time.sleep(0.2)
            # The very first visitor to the page is the one whose headers Solara would keep.
            ask(port, "/", X_Script_Name="/hijacked", Script_Name="/hijacked")
            yield port
        finally:
            process.terminate()


def test_no_request_changes_a_file(port, copied_assets):
    def contents():
        return {path: path.is_file() and path.read_bytes() for path in copied_assets.rglob("*")}

    before = contents()
    for path in (
        "",
        "library",
        "library/",
        "library/dist",
        "library/dist/",
        "library/new.js",
        "..",
    ):
        for method in ("GET", "HEAD", "POST", "PUT", "DELETE"):
            assert ask(port, f"/_solara/cdn/{path}", method)[0] in (404, 405)
    script = copied_assets / "library" / "dist" / "require.js"
    assert ask(port, "/_solara/cdn/library/dist/require.js") == (200, before[script])
    assert contents() == before


def test_only_the_pages_routes_exist(port):
    for path in (
        "/resourcez",
        "/static/public/x",
        "/jupyter/api/kernels/1",
        "/_solara/api/evict/1",
    ):
        assert ask(port, path)[0] == 404, path


def test_one_visitors_header_sets_nobodys_root_path(port):
    status, page = ask(port, "/")
    assert (status, b"hijacked" in page, b'"/_solara/cdn/' in page) == (200, False, True)


def test_on_loopback_only_known_hosts_are_answered(port):
    for host in (f"localhost:{port}", "127.0.0.1", "[::1]:80", PROXY, f"{PROXY.upper()}:443"):
        assert ask(port, "/", Host=host)[0] == 200, host
    for host in (
        "other.invalid",
        "localhost.other.invalid",
        "127.0.0.1.invalid",
        "a@localhost",
        "[",
    ):
        status, text = ask(port, "/", Host=host)
        assert (status, b"--allow-host" in text) == (403, True), host
    rebound = socket.create_connection(("127.0.0.1", port))
    target = "ws://other.invalid/jupyter/api/kernels/1/channels?session_id=1"
    with pytest.raises(InvalidStatus, match="403"):
        connect(target, sock=rebound, origin="http://other.invalid", proxy=None)


@pytest.mark.parametrize(
    ("bound", "reached_at", "name", "answers"),
    [
        ("0.0.0.0", "192.0.2.7", "192.0.2.7:8765", True),
        ("0.0.0.0", "192.0.2.7", socket.gethostname(), True),
        ("0.0.0.0", "192.0.2.7", "allowed.test", True),
        ("0.0.0.0", "192.0.2.7", "stranger.test", False),
        ("0.0.0.0", "127.0.0.1", "stranger.test", False),
        ("192.0.2.7", "192.0.2.7", "stranger.test", False),
        ("127.0.0.1", "127.0.0.1", "stranger.test", False),
    ],
)
def test_a_server_for_the_room_answers_only_to_its_own_names(bound, reached_at, name, answers):
    reached = []

    async def page(scope, receive, send):
        reached.append(scope)

    async def ignore(message):
        pass

    scope = {"type": "http", "server": (reached_at, 80), "headers": [(b"host", name.encode())]}
    with ThreadPoolExecutor() as pool:  # Playwright may have a loop running in this thread
        pool.submit(
            asyncio.run, Guarded(page, bound, ["allowed.test"])(scope, None, ignore)
        ).result()
    assert bool(reached) == answers

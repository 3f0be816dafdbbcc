"""Servers and a headless Chromium, all on loopback."""

import os
import shutil
import socket
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from playwright.sync_api import Browser, Page, sync_playwright

OURS = "opinion_model serve --no-open"

# Milliseconds from moving a slider to the frame after the new prediction appears.
_EDIT = """async value => {
    const shown = () => document.querySelector(".om-theory dd").textContent;
    const [before, start] = [shown(), performance.now()];
    const slider = document.querySelector(".om-settings input[type=range]");
    slider.value = value;
    slider.dispatchEvent(new Event("input"));
    while (shown() === before) await new Promise(requestAnimationFrame);
    await new Promise(requestAnimationFrame);
    return performance.now() - start;
}"""

# How often "Step N" changes, which is how many different steps reach the screen.
_COUNT = """async seconds => {
    const step = () => document.querySelector(".om-step").textContent;
    let [last, changes] = [step(), 0];
    const start = performance.now();
    while (performance.now() - start < 1000 * seconds) {
        await new Promise(requestAnimationFrame);
        if (step() !== last) [last, changes] = [step(), changes + 1];
    }
    return (1000 * changes) / (performance.now() - start);
}"""


@contextmanager
def chromium() -> Iterator[Browser]:
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@contextmanager
def server(command: str, **environment: str) -> Iterator[tuple[str, int]]:
    """The address and process id of ``python -m command``."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    words = [sys.executable, "-m", *command.split(), "--host", "127.0.0.1", "--port", str(port)]
    offline = {
        "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "False",
        "SOLARA_ASSETS_CDN": "http://127.0.0.1:9/",
    }
    quiet = subprocess.DEVNULL
    with subprocess.Popen(
        words, env=os.environ | offline | environment, stdout=quiet, stderr=quiet
    ) as process:
        try:
            while process.poll() is None:
                with socket.socket() as client:
                    if client.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.1)
            yield f"http://127.0.0.1:{port}/", process.pid
        finally:
            process.kill()


def tab(browser: Browser, address: str, button: str = "Play") -> Page:
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.set_default_timeout(120_000)
    page.goto(address)
    page.get_by_role("button", name=button, exact=True).wait_for()
    return page


def steps_shown(page: Page, seconds: float) -> float:
    return page.evaluate(_COUNT, seconds)


def edit_delays(page: Page) -> str:
    delays = [page.evaluate(_EDIT, 0.1 + k % 8 / 10) for k in range(24)]
    return f"median {statistics.median(delays):.0f} ms, worst {max(delays):.0f} ms"

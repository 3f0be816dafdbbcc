import re
import subprocess
import sys
import tempfile
from contextlib import contextmanager

import pytest


@contextmanager
def _serving(*options):
    command = [sys.executable, "-m", "opinion_model", "serve", "--no-open", "--port", "0", *options]
    outside = tempfile.gettempdir()  # so that it is the installed package that serves
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=outside) as process:
        try:
            yield next(x[0] for line in process.stdout if (x := re.search(r"http\S+", line)))
        finally:
            process.terminate()


@pytest.fixture(scope="session")
def serving():
    return _serving


@pytest.fixture(scope="session")
def address():
    with _serving() as address:
        yield address


@pytest.fixture
def visit(browser, address):
    """Opens a tab. A script error, a failed request or an outside one fails the test."""
    contexts, faults = [], []

    def visit(query="?seed=1", base=address, **options):
        contexts.append(
            browser.new_context(**{"viewport": {"width": 1366, "height": 768}, **options})
        )
        page = contexts[-1].new_page()
        page.set_default_timeout(60_000)
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on(
            "request", lambda x: x.url.startswith((base, "blob:", "data:")) or faults.append(x.url)
        )
        page.on("console", lambda x: "Vue script" in x.text and faults.append(x.text))
        page.on("response", lambda x: x.status < 400 or faults.append(f"{x.status} {x.url}"))
        page.goto(base + query)
        page.locator(".om main").wait_for()
        return page

    yield visit
    for context in contexts:
        context.close()
    assert not faults

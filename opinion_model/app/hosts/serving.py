"""``opinion-model serve``."""

import os
import socket
import subprocess
import sys
import threading
import webbrowser
from collections.abc import Sequence
from pathlib import Path

from opinion_model.app import quotas, site
from opinion_model.app.lessons import teachers_lessons
from opinion_model.app.measures import NOT_ASKED, Asked
from opinion_model.app.served_class import ServedClass
from opinion_model.core.scenario import Scenario
from opinion_model.web.guards import EVERY_ADDRESS
from opinion_model.web.ports import listen, local_address, network_addresses
from opinion_model.web.systems import run_server

_COMPILE = "import opinion_model as m; [m.simulate(runs=k, workers=1) for k in (1, 32, 8)]"


def serve(
    scenario: Scenario,
    host: str,
    port: int | None,
    open_browser: bool,
    lessons: str | None,
    allowed_hosts: Sequence[str] = (),
    served: ServedClass | None = None,
    asked: Asked = NOT_ASKED,
) -> None:
    quotas.check_shown(scenario)
    if served is not None:
        print(*served.last_good.notes(scenario), file=sys.stderr)
    offered = teachers_lessons(Path(lessons)) if lessons else None
    site.current = site.Site(scenario, offered, served, asked)
    listener = listen(host, port)
    os.environ["SOLARA_APP"] = "opinion_model.app.hosts.solara_page"
    import uvicorn

    from opinion_model.app.hosts.solara_setup import ALLOWED_HOSTS, stay_offline

    os.environ["SERVER_NAME"] = host
    if allowed_hosts:
        os.environ[ALLOWED_HOSTS] = ",".join(allowed_hosts)
    stay_offline()
    from solara.server.starlette import app

    address = local_address(host, listener.getsockname()[1])

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            if not self.started:
                return
            print(f"The page is at {address} (Ctrl-C stops it).", flush=True)
            if open_browser:
                threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    if host in EVERY_ADDRESS:
        others = [local_address(x, listener.getsockname()[1]) for x in network_addresses()]
        print(f"Anybody on this network can open it: {' or '.join(others)}", file=sys.stderr)
    # Fills the cache of compiled code from another process, so that the page stays responsive.
    quiet = subprocess.DEVNULL
    compiler = subprocess.Popen([sys.executable, "-P", "-c", _COMPILE], stdout=quiet, stderr=quiet)
    config = uvicorn.Config(
        app,
        log_level="warning",
        timeout_graceful_shutdown=1,
        ws_per_message_deflate=False,  # frames barely shrink, and packing them stalls every tab
    )
    try:
        run_server(Server(config).serve([listener]))
    finally:
        compiler.kill()

"""Sets Solara up to work offline and to serve a room, however it was started."""

import os
import warnings
from typing import Any
from urllib.parse import urlsplit

import solara.checks
import solara.server.settings as server_settings
import solara.settings
from starlette.datastructures import Headers
from starlette.routing import WebSocketRoute
from starlette.types import ASGIApp, Receive, Scope, Send

_KEEP_CLOSED_TAB = "2m"  # long enough to ride out a dropped connection


def stay_offline() -> None:
    server_settings.telemetry.mixpanel_enable = False
    solara.checks.should_perform_solara_check = lambda: False  # it loads a page from Solara's site
    # Every asset that we use is installed. Any other is asked of a closed port, not of a CDN.
    solara.settings.assets.cdn = "http://127.0.0.1:9/"
    solara.settings.assets.proxy = True
    server_settings.assets.fontawesome_enabled = False
    server_settings.theme.show_banner = False
    server_settings.theme.title = "Opinion model"
    server_settings.theme.loader = "plain"
    warnings.filterwarnings("ignore", "Cookies with samesite")  # it is about embedding in iframes
    if "SOLARA_KERNEL_CULL_TIMEOUT" not in os.environ:
        server_settings.kernel.cull_timeout = _KEEP_CLOSED_TAB


class SameOrigin:
    """Refuses websockets that another site's page opens. Only browsers send an Origin."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers = Headers(scope=scope)
        if "origin" in headers and _host(headers["origin"]) != headers.get("host", "").lower():
            await send({"type": "websocket.close", "code": 1008})
        else:
            await self.app(scope, receive, send)


def _host(origin: str) -> str | None:
    try:
        return urlsplit(origin).netloc.lower() or None
    except ValueError:
        return None


def guard_websockets(routes: list[Any]) -> None:
    for route in routes:
        if isinstance(route, WebSocketRoute) and not isinstance(route.app, SameOrigin):
            route.app = SameOrigin(route.app)


def configure() -> None:
    stay_offline()
    from solara.server.starlette import routes  # reads the settings as it is imported

    guard_websockets(routes)

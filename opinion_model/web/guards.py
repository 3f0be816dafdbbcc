"""Checks on every request, before it reaches the page."""

import socket
import threading
from collections.abc import Collection
from functools import cache
from ipaddress import ip_address
from urllib.parse import urlsplit

import ifaddr
from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send

EVERY_ADDRESS = ("0.0.0.0", "::")
# Solara would take the first visitor's word for these, and apply it to everybody.
_UNTRUSTED_HEADERS = (b"script-name", b"x-script-name", b"x-forwarded-host")


class Guarded:
    """Keeps other sites' pages out, whether they open a websocket or point their name at us.

    ``bound`` is the address that the server listens on, if known. ``names`` are its other names.
    """

    def __init__(self, app: ASGIApp, bound: str, names: Collection[str]) -> None:
        self.app, self._is_public = app, bound in EVERY_ADDRESS
        self._names = {host_name(name) for name in (bound, *names)} - {""}
        if self._is_public:
            _own_names()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers = Headers(scope=scope)
        is_websocket = scope["type"] == "websocket"
        if self._knows_host(scope, headers) and (not is_websocket or _is_same_origin(headers)):
            kept = [pair for pair in scope["headers"] if pair[0] not in _UNTRUSTED_HEADERS]
            await self.app({**scope, "headers": kept}, receive, send)
        elif is_websocket:
            await send({"type": "websocket.close", "code": 1008})
        else:
            known = "this computer's own names and addresses" if self._is_public else "localhost"
            text = f"This server answers to {known} only. Give another name with --allow-host."
            await PlainTextResponse(text, 403)(scope, receive, send)

    def _knows_host(self, scope: Scope, headers: Headers) -> bool:
        reached_at = (scope.get("server") or ("localhost",))[0]
        name = host_name(headers.get("host", ""))
        if is_loopback(name) or name in self._names:
            return True
        is_open = self._is_public or not is_loopback(reached_at)
        return is_open and (name == reached_at.removeprefix("::ffff:") or name in _own_names())


@cache
def _own_names() -> set[str]:
    """The name in the network's directory joins later, since asking for it can take seconds."""
    ips = [ip.ip for adapter in ifaddr.get_adapters() for ip in adapter.ips]
    name = socket.gethostname().lower()
    short = name.partition(".")[0]
    names = {name, short, f"{short}.local", *(ip if isinstance(ip, str) else ip[0] for ip in ips)}
    threading.Thread(target=lambda: names.add(socket.getfqdn().lower()), daemon=True).start()
    return names


def is_loopback(name: str) -> bool:
    try:
        address = ip_address(name)
    except ValueError:
        return name == "localhost" or name.endswith(".localhost")
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def host_name(address: str) -> str:
    """Without scheme, port or path; empty if it is no address."""
    try:
        parts = urlsplit(address if "//" in address else f"//{address}")
    except ValueError:
        return ""
    return "" if "@" in parts.netloc else (parts.hostname or "").rstrip(".")


def _is_same_origin(headers: Headers) -> bool:
    """Only browsers send an Origin."""
    if "origin" not in headers:
        return True
    try:
        origin = urlsplit(headers["origin"]).netloc.lower()
    except ValueError:
        return False
    return bool(origin) and origin == headers.get("host", "").lower()

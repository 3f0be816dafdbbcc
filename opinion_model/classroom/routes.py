"""The class's few addresses, and the limits on each connection."""

import asyncio
import json
import time
from contextlib import suppress
from pathlib import Path

from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import FileResponse, Response
from starlette.routing import Route, WebSocketRoute
from starlette.websockets import WebSocket, WebSocketDisconnect

from opinion_model.classroom.dots import dots_picture
from opinion_model.classroom.room import Page, Room

MESSAGE_BYTES = 1024
_STATIC = Path(__file__).with_name("static")
_BURST, _PER_SECOND = 30, 3  # messages
_SECONDS_TO_JOIN = 10
_POLICY = "default-src 'self'; img-src 'self' data:; connect-src 'self' ws: wss:"
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "Cache-Control": "no-store",
    "X-Frame-Options": "DENY",
}
# Python would ask Windows' registry, which may call a script plain text. No browser runs that.
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}


def _file_route(address: str, name: str) -> Route:
    path = _STATIC / name
    kind = _MEDIA_TYPES[path.suffix]
    return Route(address, lambda _: FileResponse(path, media_type=kind, headers=_HEADERS))


def class_app(room: Room) -> Starlette:
    async def picture(_: Request) -> Response:
        experiment = room.experiment
        if not (experiment.turn.round and experiment.question.dots):
            return Response(status_code=404)
        content = dots_picture(int(experiment.question.truth or 0), experiment.seed)
        return Response(content, media_type="image/png", headers=_HEADERS)

    async def live(socket: WebSocket) -> None:
        if len(room.pages) >= 3 * room.experiment.plan.seats + 20:
            await socket.close(1013)
            return
        await socket.accept()
        room.pages.append(visitor := Page())
        sender = asyncio.create_task(_send(socket, visitor))
        try:
            with suppress(WebSocketDisconnect, RuntimeError):
                await _receive(socket, visitor, room)
                await socket.close(1008)
        finally:
            room.pages.remove(visitor)
            sender.cancel()

    # The host's pages are empty shells: all that they show comes after the secret, over /live.
    pages = {"/": "student.html", "/host": "host.html", "/private": "private.html"}
    pages |= {f"/static/{x.name}": x.name for x in _STATIC.iterdir() if x.suffix in _MEDIA_TYPES}
    files = [_file_route(path, name) for path, name in pages.items()]
    return Starlette(routes=[*files, Route("/dots.png", picture), WebSocketRoute("/live", live)])


async def _send(socket: WebSocket, page: Page) -> None:
    with suppress(WebSocketDisconnect, RuntimeError):
        while True:
            await socket.send_json(await page.outbox.get())


async def _receive(socket: WebSocket, page: Page, room: Room) -> None:
    """Returns when the page breaks a limit, or has not joined in time."""
    allowance, opened = float(_BURST), time.monotonic()
    last = opened
    while True:
        try:
            message = json.loads(await asyncio.wait_for(socket.receive_text(), _SECONDS_TO_JOIN))
        except TimeoutError:
            message = None
        except (KeyError, TypeError, ValueError, RecursionError):
            return
        now = time.monotonic()
        allowance, last = min(allowance + (now - last) * _PER_SECOND, _BURST) - 1, now
        is_idle = not page.is_host and page.student is None and now - opened >= _SECONDS_TO_JOIN
        if is_idle or (allowance < 0 and not page.is_host):
            return
        if isinstance(message, dict):
            room.inbox.put_nowait((page, message))

"""What a server needs from Windows and macOS to stay up before a full room."""

import asyncio
import mimetypes
import sys
from collections.abc import Awaitable, Callable, Coroutine
from contextlib import suppress
from typing import Any, TypeVar

Accepted = TypeVar("Accepted")
_OPEN_FILES = 10_240  # the most that macOS grants; it starts a program with 256
_CALLER_HAS_GONE = (64, 1236, 10053, 10054)  # Windows' codes


def run_server(serving: Coroutine[Any, Any, None]) -> None:
    with asyncio.Runner(loop_factory=_new_loop) as runner:
        runner.run(serving)


def state_media_types() -> None:
    """Python asks Windows' registry, where other programs may have called scripts plain text."""
    for suffix, kind in ((".js", "text/javascript"), (".css", "text/css"), (".html", "text/html")):
        mimetypes.add_type(kind, suffix)


def allow_many_files() -> None:
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        most = _OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, _OPEN_FILES)
        if soft != resource.RLIM_INFINITY and soft < most:
            with suppress(OSError, ValueError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (most, hard))


async def next_caller(accept: Callable[[], Awaitable[Accepted]]) -> Accepted:
    """On Windows, asyncio would close the port for good if one caller left while being accepted."""
    while True:
        try:
            return await accept()
        except OSError as error:
            if getattr(error, "winerror", None) not in _CALLER_HAS_GONE:
                raise


def _new_loop() -> asyncio.AbstractEventLoop:
    if sys.platform == "win32":

        class Proactor(asyncio.IocpProactor):
            def accept(self, listener: Any) -> Any:
                once = super().accept
                return loop.create_task(next_caller(lambda: once(listener)))

        loop = asyncio.ProactorEventLoop(Proactor())  # the other kind fails at 512 sockets
        return loop
    return asyncio.new_event_loop()

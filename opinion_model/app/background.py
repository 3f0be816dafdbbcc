"""Slow work, kept off the thread that answers the tab."""

import contextlib
import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor

Pause = Callable[[], None]


def _give_way() -> None:
    """On Linux a thread has its own priority, so other tabs' frames come first."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), 10)


class Lane:
    """One task at a time. A task's ``pause`` raises once a newer task has replaced it."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1, initializer=_give_way)
        self._stopped = threading.Event()

    def start(self, task: Callable[[Pause], None]) -> None:
        self.stop()
        stopped = self._stopped = threading.Event()

        def pause() -> None:
            if stopped.is_set():
                raise CancelledError

        self._thread.submit(task, pause)

    def stop(self) -> None:
        self._stopped.set()

    def close(self) -> None:
        self.stop()
        self._thread.shutdown(wait=False, cancel_futures=True)

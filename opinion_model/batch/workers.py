"""Where chunks are computed: on this machine's threads, or on a Dask cluster."""

import os
import sys
import threading
import time
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from typing import Any

from opinion_model.basics.errors import InputError, quoted
from opinion_model.basics.version import VERSION
from opinion_model.batch.chunks import Job, Task
from opinion_model.batch.parcels import Parcel, packed
from opinion_model.core.runs import Chunk
from opinion_model.engines.protocol import Miscompiled

PATIENCE = 20  # seconds without a worker; long enough for Dask to restart one that died
_BRIEF = 1e-3  # seconds; a shorter task is not worth handing to a thread


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Threads:
    """The kernel releases the GIL, so threads use every core and share one copy of the network."""

    def __init__(self, workers: int | None, may_be_brief: bool = False) -> None:
        count = workers or available_cores()
        self._may_be_brief, self._seconds = may_be_brief, 0.0  # of a recent task
        self.backlog = 2 * count + 1
        self._pool = ThreadPoolExecutor(count)
        self._alone = ThreadPoolExecutor(1)  # Mesa holds the GIL, so more would only slow it
        self._closed = threading.Event()

    def _pause(self) -> None:
        if self._closed.is_set():
            raise CancelledError

    def _make(self, task: Task) -> Chunk:
        start = time.thread_time()
        chunk = task.job.chunk(task.first, task.runs, self._pause)
        self._seconds += (min(time.thread_time() - start, 0.02) - self._seconds) / 8
        return chunk

    def submit(self, task: Task) -> Any:
        if self._may_be_brief and self._seconds < _BRIEF and not task.job.in_mesa:
            done = Future[Chunk]()
            done.set_result(self._make(task))
            return done
        return (self._alone if task.job.in_mesa else self._pool).submit(self._make, task)

    def result(self, future: Any, seconds: float) -> Chunk:
        return future.result(timeout=seconds)

    def close(self) -> None:
        self._closed.set()
        for pool in (self._pool, self._alone):
            pool.shutdown(wait=False, cancel_futures=True)


def _held(parcel: Parcel) -> Parcel:
    return parcel


def _chunk(parcel: Parcel, first: int, runs: int) -> Chunk:
    return parcel.opened().chunk(first, runs)


def _chunks(tasks: list[tuple[Parcel, int, int]]) -> list[Chunk]:
    return [_chunk(*task) for task in tasks]


class _Bundle:
    """Tasks that travel together."""

    def __init__(self) -> None:
        self.tasks: list[tuple[Any, int, int]] = []
        self.future: Any = None
        self.chunks: list[Chunk] | None = None


class Cluster:
    def __init__(self, address: str, together: int = 1) -> None:
        """Where each point has a few runs, it sends so many ``together``."""
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler needs Dask. Install the extra 'cluster'.") from None
        try:
            self._client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"no Dask scheduler answers at {quoted(address)} ({error}). "
                "Start one with `dask scheduler`."
            ) from None
        if not self._client.nthreads():
            print("Waiting for a worker. Start one with `dask worker ADDRESS`.", file=sys.stderr)
        self._job: Job | None = None
        self._held: Any = None
        self._package = b""  # all the jobs of one command have the same dynamics and plan
        self.backlog, self._last_usable = 32, time.monotonic()
        self._together, self._bundle, self._sent = together, _Bundle(), 0

    def _parcel(self, job: Job) -> Any:
        if job is not self._job:
            self._package = self._package or packed(job.dynamics, job.plan)
            self._job, self._held = job, Parcel(job, self._package)
            if self._together == 1:
                # A task, not scattered data: the scheduler can restore it when a worker dies.
                self._held = self._client.submit(_held, self._held, pure=False)
        return self._held

    def submit(self, task: Task) -> Any:
        bundle = self._bundle
        bundle.tasks.append((self._parcel(task.job), task.first, task.runs))
        if len(bundle.tasks) == self._together:
            self._send()
        return bundle, len(bundle.tasks) - 1

    def _send(self) -> None:
        if self._sent % 32 == 0:
            self.backlog = self._together * max(32, 4 * sum(self._client.nthreads().values()))
        self._bundle.future = self._client.submit(_chunks, self._bundle.tasks, pure=False)
        self._bundle, self._sent = _Bundle(), self._sent + 1

    def result(self, future: Any, seconds: float) -> Chunk:
        bundle, place = future
        if bundle.future is None:
            self._send()
        try:
            bundle.chunks = bundle.chunks or bundle.future.result(timeout=seconds)
        except TimeoutError:
            self._check_workers()
            raise
        except (InputError, Miscompiled):  # a mistake in the user's class, or in ours
            raise
        except Exception as error:  # whatever the scheduler or a worker raised
            raise InputError(
                f"the Dask cluster could not make the runs ({type(error).__name__}: "
                f"{quoted(error, 200)}). Its scheduler and workers need "
                f"opinion-model {VERSION}, and whatever a class or measure imports."
            ) from None
        self._last_usable = time.monotonic()
        return bundle.chunks[place]

    def _check_workers(self) -> None:
        workers = self._client.scheduler_info()["workers"].values()
        if any(worker.get("status", "running") == "running" for worker in workers):
            self._last_usable = time.monotonic()
        elif time.monotonic() - self._last_usable > PATIENCE:
            raise InputError(
                f"the Dask cluster has had no usable worker for {PATIENCE} s. Start one with "
                "`dask worker ADDRESS`, and repeat the command."
            )

    def close(self) -> None:
        self._client.close()

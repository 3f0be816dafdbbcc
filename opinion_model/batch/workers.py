"""Where chunks are computed: on this machine's threads, or on a Dask cluster."""

import os
import sys
import threading
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import Any

from opinion_model.batch.chunks import Chunk, Job, Task
from opinion_model.errors import InputError, quoted


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Threads:
    """The kernel releases the GIL, so threads use every core and share one copy of the network."""

    def __init__(self, workers: int | None) -> None:
        count = workers or available_cores()
        self.backlog = 2 * count + 1
        self._pool = ThreadPoolExecutor(count)
        self._closed = threading.Event()

    def _pause(self) -> None:
        if self._closed.is_set():
            raise CancelledError

    def submit(self, task: Task) -> Any:
        return self._pool.submit(task.job.chunk, task.first, task.runs, self._pause)

    def close(self) -> None:
        self._closed.set()
        self._pool.shutdown(wait=False, cancel_futures=True)


def _held(job: Job) -> Job:
    return job


def _chunk(job: Job, first: int, runs: int) -> Chunk:
    return job.chunk(first, runs)


class Cluster:
    def __init__(self, address: str) -> None:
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
        self.backlog = 32

    def submit(self, task: Task) -> Any:
        if task.job is not self._job or task.first // task.runs % 32 == 0:
            self.backlog = max(32, 4 * sum(self._client.nthreads().values()))
        if task.job is not self._job:
            # A task, not scattered data: the scheduler can then restore it when a worker dies.
            self._job, self._sent = task.job, self._client.submit(_held, task.job, pure=False)
        return self._client.submit(_chunk, self._sent, task.first, task.runs, pure=False)

    def close(self) -> None:
        self._client.close()

"""Clocks, peak memory and tables."""

import multiprocessing
import os
import platform
import re
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any


def machine() -> str:
    """Like the rest of the benchmarks, this reads Linux's /proc."""
    name = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    libraries = ", ".join(f"{x} {version(x)}" for x in ("numpy", "scipy", "numba", "mesa"))
    processor = name[1] if name else platform.machine()
    return f"{processor}, {os.cpu_count()} cores; Python {platform.python_version()}, {libraries}"


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def best_rates(*rivals: Callable[[], float], rounds: int = 3) -> list[float]:
    """Each rival returns its amount of work. They take turns, so that a slow spell hits all."""
    results = [[timed(rival) for rival in rivals] for _ in range(rounds)]
    return [max(work / seconds for seconds, work in own) for own in zip(*results, strict=True)]


@contextmanager
def one_core() -> Iterator[None]:
    """Even with one worker, `simulate` sums up on a second thread."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def _with_peak(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    result = function(*arguments)
    return result, int(
        Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
    ) * 1.024e-3


def in_fresh_process(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """The result, and the whole process's peak memory in MB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, function, *arguments).result()


def header(*cells: str) -> None:
    row(*cells)
    row(*["---"] * len(cells))


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)

"""Deciding which runs to make, and delivering their chunks in order."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from numbers import Real
from typing import Any, Protocol, TypeVar

from opinion_model.basics.errors import InputError, quoted, whole_number
from opinion_model.basics.progress import Bar, announce
from opinion_model.batch.chunk_files import ChunkFiles
from opinion_model.batch.chunks import Job, Task, saved_spans, tasks_for
from opinion_model.batch.workers import Cluster, Threads
from opinion_model.core.runs import Chunk
from opinion_model.engines.protocol import Miscompiled

DEFAULT_RUNS = 1_000
MANY_POINTS = 500  # above this, what each costs besides its runs is kept small
_PILOT_RUNS = 100
_MOST_PRECISE_RUNS = 10_000_000
Made = TypeVar("Made")
Store = ChunkFiles | dict[str, Chunk]


class Summary(Protocol):
    """Of the runs so far, as far as a precision needs it."""

    @property
    def runs(self) -> int: ...

    @property
    def margin(self) -> float | None: ...

    @property
    def plain_margin(self) -> float | None: ...


@dataclass(frozen=True)
class Goal:
    """Exactly ``runs`` runs; or with a ``precision``, as many as that takes, up to ``runs``."""

    runs: int
    precision: float | None

    @staticmethod
    def of(runs: int | None, precision: float | None) -> "Goal":
        if precision is not None and not (isinstance(precision, Real) and 0 < precision < math.inf):
            raise InputError(f"precision must be a number above 0, not {quoted(precision)}.")
        if runs is None:
            runs = DEFAULT_RUNS if precision is None else _MOST_PRECISE_RUNS
        return Goal(whole_number("runs", runs, 1, 10**12), precision and float(precision))

    @property
    def first_runs(self) -> int:
        return self.runs if self.precision is None else min(self.runs, _PILOT_RUNS)

    def total(self, summary: Summary) -> int:
        """How many runs to have made next. It depends on results alone, never on timing."""
        done, seen, margin = summary.runs, summary.plain_margin, summary.margin
        if self.precision is None or seen is None or margin is None or margin <= self.precision:
            return done
        factor = min(1.02 * min(seen / self.precision, 10) ** 2, 10)
        if seen <= self.precision:
            # What is allowed for rare outcomes shrinks faster than the rest, as they are seen.
            factor = min(max(margin / self.precision, 1.1), 10)
        return min(self.runs, math.ceil(done * factor))


@dataclass(frozen=True)
class Resources:
    """How the work is done. None of it changes a result."""

    workers: int | None = None
    scheduler: str | None = None
    progress: bool | None = None  # None: on a terminal only
    chunk_size: int | None = None

    def __post_init__(self) -> None:
        if self.workers is not None:
            whole_number("workers", self.workers, 1, 1024)
        if self.chunk_size is not None:
            whole_number("chunk_size", self.chunk_size, 1)

    def workers_for(self, points: int, runs: int) -> Threads | Cluster:
        has_many = points > MANY_POINTS
        if self.scheduler:
            return Cluster(
                self.scheduler, max(1, min(points // 100, 32 // runs)) if has_many else 1
            )
        return Threads(self.workers, has_many)


def trusting_no_wrong_run(make: Callable[[str], Made]) -> Made:
    """``make`` runs a batch. If a spot check fails, it is called again with what was found."""
    try:
        return make("")
    except Miscompiled as found:
        return make(str(found))


def run_points(
    job_at: Callable[[int], Job],
    summary_at: Callable[[int], Summary],
    points: int,
    goal: Goal,
    resources: Resources,
    store: Store | None,
) -> Iterator[tuple[Task, Chunk]]:
    """Every chunk of every point, each point's in the order of its runs. Saved ones are reused.

    ``summary_at`` is asked only for a precision, and must hold the chunks delivered so far.
    """
    done, totals = [0] * points, [goal.first_runs] * points
    saved = saved_spans(() if store is None else store)

    def tasks(spans: list[tuple[int, int, int]]) -> Iterator[Task]:
        for point, first, last in spans:
            job = job_at(point)
            runs = sum(span[2] - span[1] for span in spans) if point == spans[0][0] else None
            for note in job.prepare(runs):
                announce(note)
            size = resources.chunk_size or job.chunk_size(last - first, pieces=max(1, 32 // points))
            yield from tasks_for(job, point, range(first, last), size, saved[point])

    workers = resources.workers_for(points, goal.first_runs)
    hidden = None if resources.progress is None else not resources.progress
    with closing(workers), Bar(total=0, unit=" runs", disable=hidden, leave=False) as bar:
        while True:
            spans = [(k, done[k], totals[k]) for k in range(points) if totals[k] > done[k]]
            if not spans:
                return
            bar.total = sum(totals)
            for task, chunk in _in_order(tasks(spans), workers, store, bar.refresh):
                if "miscompiled" in chunk and not task.job.miscompiled:
                    raise Miscompiled(str(chunk["miscompiled"]))
                bar.update(task.runs)
                yield task, chunk
            done = totals
            if goal.precision is not None:
                totals = [goal.total(summary_at(k)) for k in range(points)]


def _in_order(
    tasks: Iterator[Task], workers: Threads | Cluster, store: Store | None, tick: Callable[[], Any]
) -> Iterator[tuple[Task, Chunk]]:
    waiting: deque[tuple[Task, Any]] = deque()
    while True:
        while len(waiting) < workers.backlog and (task := next(tasks, None)):
            saved = None if store is None else store.get(task.name)
            is_done = saved is not None and task.job.can_use(saved)
            waiting.append((task, None if is_done else workers.submit(task)))
        if not waiting:
            return
        task, future = waiting.popleft()
        if future is None and store is not None:
            yield task, store[task.name]
            continue
        chunk = _result(workers, future, tick)
        if store is not None:
            # An engine's notes may have paths of this machine.
            # Courses are summed up as they come, and only a folder is ever resumed.
            left_out = ("notes", "courses") if isinstance(store, dict) else ("notes",)
            store[task.name] = {name: x for name, x in chunk.items() if not _is(name, left_out)}
        yield task, chunk


def _is(name: str, kinds: tuple[str, ...]) -> bool:
    """Also one of an arm. An agent's own state may have any name."""
    return name.endswith(kinds) and "state_" not in name


def _result(workers: Threads | Cluster, future: Any, tick: Callable[[], Any]) -> Chunk:
    """Wait in short spells, so that the clock keeps moving and Ctrl-C is noticed everywhere."""
    while True:
        try:
            return workers.result(future, seconds=0.5)
        except TimeoutError:
            tick()

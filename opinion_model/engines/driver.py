"""Where runs stop, and what is taken from them there. It is the same for every engine and rule."""

from collections import deque
from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from opinion_model.core.runs import Frame
from opinion_model.engines.protocol import Engine, Run

Taken = TypeVar("Taken")


def stops(run: Run, every: int, take: Callable[[Run], Taken]) -> Iterator[Taken]:
    """What ``take`` finds now, at every ``every``-th step and at the last."""
    waiting: deque[tuple[int, Taken]] = deque()
    while not run.has_ended:
        waiting.append((run.step, take(run)))
        # The steps since it fell quiet belong to the run only if something moves again.
        while waiting and (run.rested_at is None or waiting[0][0] < run.rested_at):
            yield waiting.popleft()[1]
        run = run.go_to((run.step // every + 1) * every)
    yield from (taken for step, taken in waiting if step < run.step)
    yield take(run)


def frame_of(run: Run) -> Frame:
    return Frame(run.step, run.offsets(), run.converged)


def _without_removed(run: Run) -> Frame:
    return Frame(run.step, np.where(run.stage.present, run.offsets(), np.nan), run.converged)


def trace(engine: Engine, seed: int, run: int, every: int = 1) -> Iterator[Frame]:
    """While an agent is removed, its opinion is NaN."""
    take = _without_removed if engine.timeline.removes else frame_of
    yield from stops(engine.begin(seed, run), every, take)

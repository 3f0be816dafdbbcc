"""Progress bars, and notes that should not wait for the result."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from tqdm import tqdm

_LISTENER = ContextVar[Callable[[str], None] | None]("listener", default=None)


class Bar(tqdm):
    # tqdm's own lock spans processes, and leaves a warning behind after Ctrl-C.
    _lock = threading.RLock()


@contextmanager
def stages(unit: str, shown: bool | None) -> Iterator[Callable[[str], None]]:
    """For work of unknown length. Call the result with the stage's name after each piece."""
    hidden = None if shown is None else not shown  # None: unless there is a terminal
    with Bar(unit=f" {unit}", disable=hidden, delay=2, leave=False, mininterval=0.5) as bar:

        def advance(stage: str) -> None:
            bar.set_description_str(stage, refresh=False)
            bar.update()

        yield advance


@contextmanager
def announcing(listener: Callable[[str], None]) -> Iterator[None]:
    token = _LISTENER.set(listener)
    try:
        yield
    finally:
        _LISTENER.reset(token)


def announce(note: str) -> None:
    """Only the command line listens. In Python, the result has the note."""
    if listener := _LISTENER.get():
        with Bar.external_write_mode():
            listener(note)

"""On a slow disk, and the first time, loading the libraries takes many seconds. Say so."""

import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

_LOOK_EVERY, _PATIENCE, _LOOKS = 0.25, 3.0, 120  # seconds, seconds, times
LOADING = "Loading the libraries. On a first start or a slow disk, this can take a minute."


@contextmanager
def explaining_slow_imports() -> Iterator[None]:
    done, main = threading.Event(), threading.get_ident()

    def watch() -> None:
        waited = 0.0
        for _ in range(_LOOKS):
            if done.wait(_LOOK_EVERY):
                return
            stack = traceback.walk_stack(sys._current_frames()[main])
            if any("importlib" in x.f_code.co_filename for x, _ in stack):
                waited += _LOOK_EVERY
            if waited >= _PATIENCE:
                print(LOADING, file=sys.stderr, flush=True)
                return

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        done.set()

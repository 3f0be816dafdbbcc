"""When a job that began in Mesa is long enough to gain from compiled code."""

import os
import subprocess
import sys
import tempfile
import threading
import weakref
from pathlib import Path

from opinion_model.engines.compiler.cache import Kernel

# Roughly the seconds that it takes to try a kernel out, to load it as well, and to compile it.
_TRYING, _LOADING, _COMPILING = 0.2, 0.8, 6.0
_LONGEST_LOOK = 0.25  # at Mesa's pace, before anything is decided


class Waiting:
    """All engines of one translation share it: a sweep has one for each point."""

    def __init__(self, translation: str) -> None:
        self.turn = threading.Lock()  # Mesa holds the GIL, so a second thread would only slow it
        self.is_over = False
        self._kernel = Kernel(translation)
        self._compiler: subprocess.Popen[bytes] | None = None
        self._seconds = self._done = self._foreseen = 0.0
        self._next_look = 0.0

    @property
    def is_compiling(self) -> bool:
        return self._compiler is not None and self._compiler.poll() is None

    def foresee(self, runs: int) -> None:
        self._seconds = self._done = self._next_look = 0.0
        self._foreseen = runs

    def count_run(self) -> None:
        self._done += 1

    def spend(self, seconds: float, share_of_run: float, title: str) -> None:
        """Mesa has worked that much longer, and is at least that far into a run."""
        self._seconds += seconds
        if self._seconds < self._next_look:
            return
        self._next_look, kernel = self._seconds + 0.02, self._kernel
        if self.is_compiling:
            return
        is_compiled = self._compiler is not None or kernel.is_compiled
        cost = _TRYING if kernel.is_loaded else _LOADING if is_compiled else _COMPILING
        if self._seconds < min(cost / 10, _LONGEST_LOOK) or self._left(share_of_run) < cost:
            return
        self.is_over = cost < _COMPILING or not self._compile_apart(title)

    def _left(self, share_of_run: float) -> float:
        """Seconds in Mesa. A job of unknown length is taken to be half done."""
        done = self._done + share_of_run
        if not 0 < done < self._foreseen:
            return self._seconds
        return self._seconds * (self._foreseen - done) / done

    def _compile_apart(self, title: str) -> bool:
        """False if only this process can do it."""
        if self._kernel.path is None:
            return False
        command = [sys.executable, "-P", "-m", "opinion_model.engines.compiler.background"]
        paths = [str(Path(__file__).parents[2]), *filter(None, [os.environ.get("PYTHONPATH")])]
        ours, quiet = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}, subprocess.DEVNULL
        try:
            with tempfile.TemporaryFile() as text:
                text.write(self._kernel.translation.encode())
                text.seek(0)
                self._compiler = subprocess.Popen(
                    command, stdin=text, stdout=quiet, stderr=quiet, env=ours
                )
        except OSError:
            return False
        weakref.finalize(self, _stop, self._compiler)
        print(f"Compiling {title}, while Mesa makes the first runs.", file=sys.stderr, flush=True)
        return True


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    process.wait()

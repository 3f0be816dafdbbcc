"""Progress bars."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm


class Bar(tqdm):
    # tqdm's own lock spans processes, and leaves a warning behind after Ctrl-C.
    _lock = threading.RLock()


@contextmanager
def stages(unit: str, shown: bool | None) -> Iterator[Callable[[str], None]]:
    """For work of unknown length. Call the result with the stage's name after each piece."""
    with Bar(unit=f" {unit}", disable=shown is False, delay=2, leave=False, mininterval=0.5) as bar:

        def advance(stage: str) -> None:
            bar.set_description_str(stage, refresh=False)
            bar.update()

        yield advance

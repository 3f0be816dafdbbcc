"""Writing a file so that it appears whole or not at all.

On Windows a file that a spreadsheet holds open can be neither replaced nor removed.
"""

import os
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

_PAUSES = (0.02, 0.1, 0.4)  # virus scanners hold a new file for a moment


@contextmanager
def writing(path: Path, drafts: Path | None = None) -> Iterator[IO[bytes]]:
    """The draft goes in ``drafts`` if given, which must be on the same disk."""
    draft = (drafts or path.parent) / f".{path.name}.{os.getpid()}.draft"
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        _move(draft, path, blamed=path)
    finally:
        draft.unlink(missing_ok=True)


def _move(source: Path, target: Path, blamed: Path) -> None:
    for pause in (*_PAUSES, None):
        try:
            source.replace(target)
            return
        except PermissionError as error:
            if pause is None:
                reason = "it cannot be replaced. Another program, such as Excel, may have it open"
                raise PermissionError(error.errno, reason, str(blamed)) from None
            time.sleep(pause)


def set_aside(paths: Iterable[Path], folder: Path) -> None:
    """Moves those that exist into ``folder``: all of them, or none."""
    moved: list[Path] = []
    try:
        for path in filter(Path.exists, paths):
            folder.mkdir(parents=True, exist_ok=True)
            _move(path, folder / path.name, blamed=path)
            moved.append(path)
    except OSError:
        for path in moved:
            (folder / path.name).replace(path)
        raise


def check_replaceable(paths: Iterable[Path]) -> None:
    """Before long work, or before the first of several files that belong together."""
    for path in filter(Path.is_file, paths):
        aside = path.with_name(f".{path.name}.{os.getpid()}.kept")
        _move(path, aside, blamed=path)
        _move(aside, path, blamed=path)

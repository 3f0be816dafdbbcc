"""Writing a file so that it appears whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO


@contextmanager
def writing(path: Path, drafts: Path | None = None) -> Iterator[IO[bytes]]:
    """The draft goes in ``drafts`` if given, which must be on the same disk."""
    draft = (drafts or path.parent) / f".{path.name}.{os.getpid()}.draft"
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)

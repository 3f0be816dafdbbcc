"""What names compiled code, and where it may be kept. It needs no Numba, which loads slowly."""

import hashlib
import os
import tempfile
from pathlib import Path

from opinion_model.basics import ranges
from opinion_model.core import stream

_AROUND_CLASSES = ("world", "runtime", "twister", "ties", "watching")


def sources_digest() -> str:
    """Of every file whose code or constants get compiled in."""
    here = Path(__file__).parent
    constants = (Path(stream.__file__), Path(ranges.__file__))
    around_classes = [here / "compiler" / f"{name}.py" for name in _AROUND_CLASSES]
    ours = [*sorted(here.glob("vectorised/[!.]*.py")), here / "protocol.py"]
    files = [*ours, *around_classes, *constants]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:12]


def private_folder() -> Path | None:
    """Cached code is executed, so nobody else may be able to write here."""
    try:
        user = os.getuid()
        folder = Path(tempfile.gettempdir(), f"opinion-model-cache-{user}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except (AttributeError, OSError):
        return None
    return folder if status.st_uid == user and not status.st_mode & 0o077 else None

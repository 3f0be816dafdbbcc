"""Numba's options, and somewhere to cache compiled code wherever the package is installed."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from opinion_model.core import stream

# The kernel allocates nothing, so reference counting (_nrt) would only slow every call.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}


def inner(function: Callable[..., Any]) -> Any:
    """Compile a function that is only called from compiled code."""
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_OPTIONS}
    return numba.njit(**options)(function)


def cached(function: Callable[..., Any]) -> Any:
    """Numba caches beside the source or in the user's cache folder; failing both, in /tmp."""
    # Numba watches only the function's own file, but it names the cache after the function.
    function.__qualname__ += f"_{_sources_digest()}"
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        folder = _private_folder()
    if folder is not None:
        numba.config.CACHE_DIR = str(folder)  # type: ignore[attr-defined]
    return numba.njit(cache=folder is not None, **_OPTIONS)(function)


def _sources_digest() -> str:
    """Of every file whose code or constants get compiled in."""
    here = Path(__file__).parent
    files = [*sorted(here.glob("*.py")), here.with_name("protocol.py"), Path(stream.__file__)]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:12]


def _private_folder() -> Path | None:
    """Cached code is executed, so nobody else may be able to write here."""
    try:
        user = os.getuid()
        folder = Path(tempfile.gettempdir(), f"opinion-model-cache-{user}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except (AttributeError, OSError):
        return None
    return folder if status.st_uid == user and not status.st_mode & 0o077 else None

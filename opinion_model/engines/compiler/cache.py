"""Compiles a translation once, and keeps it for later processes.

Its file is named by a digest of its text and of our own compiled code. So whatever changes in a
class, in a function that it calls or in a constant, it is either the same file or a new one.
"""

import hashlib
import os
import sys
import threading
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
from numba.misc.appdirs import user_cache_dir

from opinion_model.engines.vectorised import compiling
from opinion_model.files.atomic import writing

_MOST_KEPT = 200
_compiled: dict[str, Any] = {}
_lock = threading.Lock()


def compiled(translation: str, title: str, arguments: tuple[Any, ...]) -> Any:
    """The kernel's ``proceed``, ready for arguments like these."""
    with _lock:
        if translation not in _compiled:
            _compiled[translation] = _compile(translation, title, arguments)
        return _compiled[translation]


def _compile(translation: str, title: str, arguments: tuple[Any, ...]) -> Any:
    source = f"{Path(__file__).with_name('kernel.py').read_text('utf-8')}\n\n{translation}\n"
    digest = hashlib.sha256((compiling.sources_digest() + source).encode()).hexdigest()[:24]
    module = ModuleType(f"agents_{digest}")
    path = _saved(f"{module.__name__}.py", source.encode())
    module.__file__ = str(path or "<agents>")
    sys.modules[module.__name__] = module  # Numba looks there when it loads the cache
    exec(compile(source, module.__file__, "exec"), vars(module))
    jit = compiling.with_cache if path else numba.njit(**compiling.OPTIONS)
    proceed = compiling.announced(title)(jit(module.proceed))
    proceed.compile(tuple(map(numba.typeof, arguments)))
    return proceed


def _saved(name: str, content: bytes) -> Path | None:
    """Numba's cache goes by a file's time, so one that is there already is left alone."""
    usual = os.environ.get("NUMBA_CACHE_DIR") or user_cache_dir("opinion-model", appauthor=False)
    for find_folder in (lambda: Path(usual, "agents"), compiling.private_folder):
        with suppress(OSError):
            if (folder := find_folder()) is None:
                break
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            path = folder / name
            if not path.exists() or path.read_bytes() != content:
                with writing(path) as file:
                    file.write(content)
                _forget_oldest(folder)
            return path
    return None


def _forget_oldest(folder: Path) -> None:
    with suppress(OSError):  # another process may be doing the same
        for old in sorted(folder.glob("agents_*.py"), key=os.path.getmtime)[:-_MOST_KEPT]:
            for path in (old, *folder.glob(f"__pycache__/{old.stem}.*")):
                path.unlink()

"""Compiles a translation once, and keeps it for later processes.

Its file is named by a digest of its text and of our own compiled code. So whatever changes in a
class, in a function that it calls or in a constant, it is either the same file or a new one.
"""

import hashlib
import os
import sys
import threading
from contextlib import suppress
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from types import ModuleType
from typing import Any

from platformdirs import user_cache_dir

from opinion_model.engines.caching import private_folder, sources_digest
from opinion_model.files.atomic import writing

_MOST_KEPT = 200
_loaded: dict[str, Any] = {}
_lock = threading.Lock()


class Kernel:
    """A translation inside the loop of `kernel`. Only `load` needs Numba."""

    def __init__(self, translation: str) -> None:
        self.translation = translation

    @property
    def is_loaded(self) -> bool:
        return self.translation in _loaded

    @property
    def is_compiled(self) -> bool:
        """As far as can be told without loading it."""
        return self._receipt is not None and self._receipt.exists()

    @cached_property
    def path(self) -> Path | None:
        return _saved(f"{self._name}.py", self._source.encode())

    @cached_property
    def _source(self) -> str:
        template = Path(__file__).with_name("kernel.py").read_text("utf-8")
        return f"{template}\n\n{self.translation}\n"

    @cached_property
    def _name(self) -> str:
        digest = hashlib.sha256((sources_digest() + self._source).encode())
        return f"agents_{digest.hexdigest()[:24]}"

    @cached_property
    def _receipt(self) -> Path | None:
        by = f"{sys.implementation.cache_tag}-numba-{version('numba')}"
        return self.path and self.path.with_suffix(f".{by}")

    def load(self, title: str, arguments: tuple[Any, ...]) -> Any:
        """Its ``proceed``, ready for arguments like these."""
        with _lock:
            if not self.is_loaded:
                _loaded[self.translation] = self._compile(title, arguments)
            return _loaded[self.translation]

    def _compile(self, title: str, arguments: tuple[Any, ...]) -> Any:
        import numba

        from opinion_model.engines.vectorised import compiling

        module = ModuleType(self._name)
        module.__file__ = str(self.path or "<agents>")
        sys.modules[module.__name__] = module  # Numba looks there when it loads the cache
        exec(compile(self._source, module.__file__, "exec"), vars(module))
        jit = compiling.with_cache if self.path else numba.njit(**compiling.OPTIONS)
        proceed = compiling.announced(title)(jit(module.proceed))
        proceed.compile(tuple(map(numba.typeof, arguments)))
        if self._receipt is not None:
            with suppress(OSError):
                self._receipt.touch()
        return proceed


def _saved(name: str, content: bytes) -> Path | None:
    """Numba's cache goes by a file's time, so one that is there already is left alone."""
    usual = os.environ.get("NUMBA_CACHE_DIR") or user_cache_dir("opinion-model", appauthor=False)
    for find_folder in (lambda: Path(usual, "agents"), private_folder):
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
            for path in (*folder.glob(f"{old.stem}.*"), *folder.glob(f"__pycache__/{old.stem}.*")):
                path.unlink()

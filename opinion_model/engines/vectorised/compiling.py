"""Numba's options, and somewhere to cache compiled code wherever the package is installed."""

import pickle
import sys
import zlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numba
from numba.core import event
from numba.core.caching import IndexDataCacheFile
from numba.extending import overload

from opinion_model.engines.caching import private_folder, sources_digest

# The kernel allocates nothing, so reference counting (_nrt) would only slow every call.
OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}


def inner(function: Callable[..., Any]) -> Any:
    """Compile a function that is only called from compiled code."""
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **OPTIONS}
    return numba.njit(**options)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """The same, and always written into its caller."""
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **OPTIONS}
    return numba.njit(forceinline=True, **options)(function)


def by_rule(versions: Mapping[type, Any], **options: Any) -> Any:
    """A function whose first argument's class picks the version, so only that one is compiled."""

    def chosen(rule: Any, *arguments: Any) -> Any:
        raise TypeError("only compiled code can call this")

    @overload(chosen, jit_options=OPTIONS | options, strict=False)  # type: ignore[arg-type]
    def choose(rule: Any, *arguments: Any) -> Any:
        version = versions[rule.instance_class]
        return lambda rule, *arguments: version(rule, *arguments)

    return chosen


class _CheckedFiles(IndexDataCacheFile):
    """Numba's cache files, of which a damaged one counts as missing, and so is written again."""

    def _load_index(self) -> Any:
        try:
            return super()._load_index()
        except Exception:  # unpickling a damaged file may raise anything
            return {}

    def save(self, key: Any, data: Any) -> None:
        """Damaged machine code would crash the process, so its key and a checksum go with it."""
        content = self._dump((key, data))
        super().save(key, (content, zlib.crc32(content)))

    def load(self, key: Any) -> Any:
        with suppress(Exception):
            content, checksum = super().load(key)
            if zlib.crc32(content) == checksum and (saved := pickle.loads(content))[0] == key:
                return saved[1]
        return None


def with_cache(function: Callable[..., Any]) -> Any:
    compiled = numba.njit(cache=True, **OPTIONS)(function)
    compiled._cache._cache_file.__class__ = _CheckedFiles
    return compiled


def cached(function: Callable[..., Any]) -> Any:
    """Numba caches beside the source or in the user's cache folder; failing both, in /tmp."""
    # Numba watches only the function's own file, but it names the cache after the function.
    function.__qualname__ += f"_{sources_digest()}"
    with suppress(RuntimeError):
        return with_cache(function)
    if (folder := private_folder()) is None:
        return numba.njit(**OPTIONS)(function)
    numba.config.CACHE_DIR = str(folder)  # type: ignore[attr-defined]
    return with_cache(function)


def announced(title: str) -> Callable[[Any], Any]:
    """Says once that a function is being compiled. Loading it from the cache says nothing."""

    def watch(function: Any) -> Any:
        class Announcer(event.Listener):
            is_due = True

            def on_start(self, started: Any) -> None:
                if self.is_due and started.data["dispatcher"] is function:
                    self.is_due = False
                    notice = f"Compiling {title}. This takes a few seconds, once."
                    print(notice, file=sys.stderr, flush=True)

            def on_end(self, _: Any) -> None:
                pass

        event.register("numba:compile", Announcer())
        return function

    return watch

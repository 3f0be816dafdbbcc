import shutil
from pathlib import Path

import numba
import pytest

from opinion_model.engines import caching
from opinion_model.engines.vectorised import compiling


@pytest.mark.skipif(not hasattr(caching.os, "getuid"), reason="it needs POSIX ownership")
def test_code_is_cached_in_a_private_folder_when_nowhere_else_is_writable(tmp_path, monkeypatch):
    from numba.core.caching import _CacheLocator

    def read_only(locator):
        if not locator.get_cache_path().startswith(str(tmp_path)):
            raise PermissionError
        writable(locator)

    writable = _CacheLocator.ensure_cache_path
    monkeypatch.setattr(_CacheLocator, "ensure_cache_path", read_only)
    monkeypatch.setattr(caching.tempfile, "gettempdir", lambda: str(tmp_path))
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    assert compiling.cached(lambda x: x + 1)(1) == 2
    (folder,) = tmp_path.iterdir()
    assert list(folder.rglob("*.nbc")) and folder.stat().st_mode & 0o077 == 0


def test_editing_any_compiled_file_gives_a_new_cache(tmp_path, monkeypatch):
    engines = shutil.copytree(Path(caching.__file__).parent, tmp_path / "engines")
    monkeypatch.setattr(caching, "__file__", str(engines / "caching.py"))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))

    def is_found_in_the_cache():
        function = compiling.cached(lambda x: x + 1)
        function(1)
        return bool(function.stats.cache_hits)

    assert [is_found_in_the_cache(), is_found_in_the_cache()] == [False, True]
    with (engines / "vectorised" / "lanes.py").open("a") as file:
        file.write("# edited")
    assert not is_found_in_the_cache()


def flipped(content):
    middle = len(content) // 3
    return (
        content[:middle]
        + bytes(x ^ 1 for x in content[middle : middle + 64])
        + content[middle + 64 :]
    )


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [lambda x: b"", lambda x: x[: len(x) // 2], flipped])
def test_a_damaged_file_is_made_again(ending, damage, tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def is_found_in_the_cache():
        function = compiling.cached(lambda x: x + 1)
        assert function(1) == 2
        return bool(function.stats.cache_hits)

    is_found_in_the_cache()
    [path] = tmp_path.rglob(f"*.{ending}")
    path.write_bytes(damage(path.read_bytes()))
    assert [is_found_in_the_cache(), is_found_in_the_cache()] == [False, True]

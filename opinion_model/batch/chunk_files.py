"""The chunks of an unfinished folder.

Each has a file of its own. That takes longer than a few short runs do, so once there are many, the
small ones are appended to one log. A record there is its length, its checksum, a line of JSON with
the chunk's name and its arrays' types, and their bytes. A record that was cut short ends the log.
"""

import json
import math
import struct
import zipfile
import zlib
from collections.abc import Iterator
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import IO

import numpy as np

from opinion_model.core.runs import Chunk
from opinion_model.files.atomic import writing

_FIRST_FILES, _SMALL_BYTES = 100, 2**16
_FRAME = struct.Struct("<II")


class ChunkFiles:
    def __init__(self, folder: Path) -> None:
        self.folder, self._written = folder, 0
        self._log = _Log(folder / "chunks.log")

    def get(self, name: str) -> Chunk | None:
        """A chunk that cannot be read counts as missing, and is made again."""
        try:
            return self[name]
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return None

    def __iter__(self) -> Iterator[str]:
        return chain((path.stem for path in self.folder.glob("[!.]*.npz")), self._log.places)

    def __getitem__(self, name: str) -> Chunk:
        if name in self._log.places:
            return self._log.read(name)
        with (self.folder / f"{name}.npz").open("rb") as file, np.load(file) as arrays:
            return dict(arrays)

    def __setitem__(self, name: str, chunk: Chunk) -> None:
        self._written += 1
        is_small = sum(x.nbytes for x in chunk.values()) < _SMALL_BYTES
        if (is_small and self._written > _FIRST_FILES) or name in self._log.places:
            self._log.append(name, chunk)
            return
        with writing(self.folder / f"{name}.npz") as file:
            np.savez(file, **chunk)  # type: ignore[arg-type]

    def close(self) -> None:
        self._log.close()


class _Log:
    def __init__(self, path: Path) -> None:
        self._path, self._end = path, 0
        self._file: IO[bytes] | None = None

    @cached_property
    def places(self) -> dict[str, tuple[int, int]]:
        """By name: where its latest record starts, and its length."""
        found: dict[str, tuple[int, int]] = {}
        if not self._path.exists():
            return found
        size = self._path.stat().st_size
        with self._path.open("rb") as file:
            while self._end + _FRAME.size <= size:
                length, checksum = _FRAME.unpack(file.read(_FRAME.size))
                record = file.read(min(length, size))
                if not record or zlib.crc32(record) != checksum:
                    break
                name = json.loads(record.partition(b"\n")[0])[0]
                found[name], self._end = (self._end + _FRAME.size, length), file.tell()
        return found

    def _opened(self) -> IO[bytes]:
        if self._file is None:
            self._file = self._path.open("a+b")
            self._file.truncate(self._end)
        return self._file

    def read(self, name: str) -> Chunk:
        (start, length), file = self.places[name], self._opened()
        file.seek(start)
        heading, _, content = file.read(length).partition(b"\n")
        chunk, start = {}, 0
        for key, kind, shape in json.loads(heading)[1]:
            chunk[key] = np.frombuffer(content, kind, math.prod(shape), start).reshape(shape).copy()
            start += chunk[key].nbytes
        return chunk

    def append(self, name: str, chunk: Chunk) -> None:
        places, file = self.places, self._opened()
        heading = json.dumps([name, [(key, x.dtype.str, x.shape) for key, x in chunk.items()]])
        record = b"".join([heading.encode(), b"\n", *(x.tobytes() for x in chunk.values())])
        file.write(_FRAME.pack(len(record), zlib.crc32(record)) + record)
        file.flush()
        places[name] = self._end + _FRAME.size, len(record)
        self._end += _FRAME.size + len(record)

    def close(self) -> None:
        file, self._file = self._file, None
        if file is not None:
            file.close()

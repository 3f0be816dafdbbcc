"""Everything that happens in a class, in one SQLite file. It holds no name and no address."""

import json
import secrets
import sqlite3
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from opinion_model.basics.errors import InputError
from opinion_model.core.stream import choose_seed

FORMAT_VERSION = 2
REPORT = "report.txt"
_RESULTS = ("answers.csv", "ties.csv", "heard.csv", "students.csv", "left-out.csv", REPORT)
_FILE = "class.sqlite"
_SCHEMA = f"""
BEGIN;
CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE students (
    number INTEGER PRIMARY KEY, key_hash TEXT UNIQUE, network INTEGER, team INTEGER,
    seated_at TEXT);
CREATE TABLE ties (one INTEGER, other INTEGER, PRIMARY KEY (one, other));
CREATE TABLE answers (
    question INTEGER, round INTEGER, student INTEGER, value REAL NOT NULL,
    PRIMARY KEY (question, round, student));
CREATE TABLE left_out (
    question INTEGER, round INTEGER, student INTEGER, value REAL,
    PRIMARY KEY (question, round, student, value));
CREATE TABLE heard (
    question INTEGER, round INTEGER, listener INTEGER, speaker INTEGER, value REAL,
    PRIMARY KEY (question, round, listener, speaker));
CREATE VIEW counted AS SELECT * FROM answers
    WHERE (question, round, student, value) NOT IN (SELECT * FROM left_out);
PRAGMA user_version = {FORMAT_VERSION};
"""
# Such a class goes on as it began: one group of each shape, and a hub heard like anybody else.
_FROM_VERSION_1 = """
BEGIN;
ALTER TABLE students ADD team INTEGER;
ALTER TABLE students ADD seated_at TEXT;
UPDATE students SET team = 0 WHERE network IS NOT NULL;
INSERT INTO facts VALUES ('undivided', 'true');
PRAGMA user_version = 2;
COMMIT;
"""


class Ledger:
    """Nothing is stored until `commit`. A simulated student is one without a key."""

    def __init__(self, folder: Path, document: dict[str, Any], overwrite: bool = False) -> None:
        self.folder = folder
        folder.mkdir(parents=True, exist_ok=True)
        self._lock = FileLock(folder / ".lock")
        try:
            self._lock.acquire(timeout=0)
        except Timeout:
            raise InputError(f"a class is running in {folder} already.") from None
        try:
            self.resumed = self._open(document, overwrite)
        except BaseException as error:
            if hasattr(self, "_db"):
                self._db.close()
            self._lock.release()
            if isinstance(error, sqlite3.Error):
                raise InputError(f"{folder / _FILE} cannot be used ({error}).") from None
            raise

    def _connect(self, name: str = _FILE) -> int:
        self._db = sqlite3.connect(self.folder / name)
        self._db.execute("PRAGMA synchronous = FULL")
        return int(self._db.execute("PRAGMA user_version").fetchone()[0])

    def _open(self, document: dict[str, Any], overwrite: bool) -> bool:
        version = self._connect() if (self.folder / _FILE).exists() else 0
        if version > FORMAT_VERSION:
            raise InputError(f"{self.folder} is from a newer opinion-model. Upgrade to open it.")
        # A repeated command resumes an unfinished class, even if it says --overwrite.
        is_same = version and document in (self.fact("plan"), self.fact("plan_before_typing"))
        if is_same and not (overwrite and self.fact("finished")):
            if version == 1:
                self._db.executescript(_FROM_VERSION_1)
            return True
        if (version or any((self.folder / name).exists() for name in _RESULTS)) and not overwrite:
            raise InputError(
                f"{self.folder} holds another class's results. Choose another --out, or replace "
                "them with --overwrite."
            )
        if hasattr(self, "_db"):
            self._db.close()
        self._begin(document)
        self._connect()
        return False

    def _begin(self, document: dict[str, Any]) -> None:
        """The new class is whole on disk before anything of an old one is touched."""
        draft = self.folder / f".{_FILE}.draft"
        draft.unlink(missing_ok=True)
        try:
            draft.touch(0o600)  # it holds the host's secret
            self._connect(draft.name)
            with closing(self._db):
                self._db.executescript(_SCHEMA)
                seed, secret = choose_seed(document.get("seed")), secrets.token_urlsafe(24)
                self.note(plan=document, seed=seed, secret=secret, turn=[0, 0, 0], finished=False)
                self.commit()
            _take_over(draft, self.folder)
        finally:
            draft.unlink(missing_ok=True)

    def rows(self, query: str, *values: Any) -> list[Any]:
        return self._db.execute(query, values).fetchall()

    def put(self, table: str, *rows: tuple[Any, ...]) -> None:
        if rows:
            marks = ", ".join("?" * len(rows[0]))
            self._db.executemany(f"INSERT OR REPLACE INTO {table} VALUES ({marks})", rows)

    def fact(self, name: str) -> Any:
        found = self.rows("SELECT value FROM facts WHERE name = ?", name)
        return json.loads(found[0][0]) if found else None

    def note(self, **facts: Any) -> None:
        self.put("facts", *((name, json.dumps(value)) for name, value in facts.items()))

    def commit(self) -> None:
        self._db.commit()

    def rollback(self) -> None:
        self._db.rollback()

    def close(self) -> None:
        self._db.close()
        self._lock.release()


def _take_over(draft: Path, folder: Path) -> None:
    """All or nothing: the old results are only set aside until the draft is in its place."""
    aside: dict[Path, Path] = {}
    try:
        for path in (folder / name for name in _RESULTS):
            if path.exists():
                aside[path] = path.replace(folder / f".{path.name}.old")
        draft.replace(path := folder / _FILE)
    except OSError as error:
        for original, moved in aside.items():
            moved.replace(original)
        raise InputError(
            f"{path} cannot be replaced ({error.strerror}). If another program has it open, close "
            "it there. Nothing was deleted."
        ) from None
    for moved in aside.values():
        with suppress(OSError):
            moved.unlink()

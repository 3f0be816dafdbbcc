"""Everything that happens in a class, in one SQLite file. It holds no name and no address."""

import json
import secrets
import sqlite3
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from opinion_model.basics.errors import InputError
from opinion_model.core.stream import choose_seed

FORMAT_VERSION = 1
TABLES = ("answers.csv", "ties.csv", "heard.csv", "students.csv", "left-out.csv")
_FILE = "class.sqlite"
_SCHEMA = f"""
BEGIN;
CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE students (number INTEGER PRIMARY KEY, key_hash TEXT UNIQUE, network INTEGER);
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
            self._lock.release()
            if isinstance(error, sqlite3.Error):
                raise InputError(f"{folder / _FILE} cannot be used ({error}).") from None
            raise

    def _connect(self) -> int:
        self._db = sqlite3.connect(self.folder / _FILE)
        self._db.execute("PRAGMA synchronous = FULL")
        return int(self._db.execute("PRAGMA user_version").fetchone()[0])

    def _open(self, document: dict[str, Any], overwrite: bool) -> bool:
        version = self._connect() if (self.folder / _FILE).exists() else 0
        if version > FORMAT_VERSION:
            raise InputError(f"{self.folder} is from a newer opinion-model. Upgrade to open it.")
        # A repeated command resumes an unfinished class, even if it says --overwrite.
        if version and self.fact("plan") == document and not (overwrite and self.fact("finished")):
            return True
        if (version or any((self.folder / name).exists() for name in TABLES)) and not overwrite:
            raise InputError(
                f"{self.folder} holds another class's results. Choose another --out, or replace "
                "them with --overwrite."
            )
        if version:
            self._db.close()
        for name in (_FILE, *TABLES):
            (self.folder / name).unlink(missing_ok=True)
        (self.folder / _FILE).touch(0o600)  # it holds the host's secret
        self._connect()
        self._db.executescript(_SCHEMA)
        seed, secret = choose_seed(document.get("seed")), secrets.token_urlsafe(24)
        self.note(plan=document, seed=seed, secret=secret, turn=[0, 0, 0], finished=False)
        self.commit()
        return False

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

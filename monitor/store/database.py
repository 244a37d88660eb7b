"""The SQLite file: opening it, transactions, and its failures in plain words."""

import sqlite3
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import msgspec

from monitor.errors import BorewatchError
from monitor.store.schema import APPLICATION_ID, FORMAT, statements_after

FILE_NAME = "borewatch.sqlite"
OLDEST_SQLITE = (3, 31)
"""That of Ubuntu 20.04. It has no RETURNING or UPDATE FROM, and an upsert must name its target."""

_MARK = "created"
"""A file that tells a store cut down to nothing from one that has never been written."""
_CHECKED_BYTES = 256 * 2**20
_DAMAGED = (
    "the store is damaged. Move its folder aside, then restore a backup there or start afresh."
)
_CURES = {
    sqlite3.SQLITE_FULL: "the disk is full. Free some space and start again: "
    "the broker still holds every message that was not stored.",
    sqlite3.SQLITE_IOERR: "the disk failed to read or write; it may be full. Put that right and "
    "start again: the broker still holds every message that was not stored.",
    sqlite3.SQLITE_CANTOPEN: "cannot open the store. Check the permissions of its folder.",
    sqlite3.SQLITE_READONLY: "cannot write to the store. Check the permissions of its folder.",
    sqlite3.SQLITE_BUSY: "another program keeps the store locked. Close it and try again.",
    sqlite3.SQLITE_CORRUPT: _DAMAGED,
    sqlite3.SQLITE_NOTADB: _DAMAGED,
}


class StoreError(BorewatchError):
    """The store cannot be opened, read or written."""


class Database:
    """One connection, which threads take turns on."""

    def __init__(self, folder: Path, mode: Literal["ro", "rwc"]) -> None:
        _check_library()
        self.file = folder / FILE_NAME
        self._turn = threading.RLock()
        if (folder / _MARK).exists() and self.file.is_file() and not self.file.stat().st_size:
            raise self.damaged("the file is empty")
        with self.explained():
            self._connection = sqlite3.connect(
                f"{self.file.absolute().as_uri()}?mode={mode}",
                uri=True,
                timeout=30,
                isolation_level=None,
                check_same_thread=False,
            )
        try:
            self.format = self._check_format()
            self.is_blank = not self.format
            if mode != "ro":
                self._prepare()
        except StoreError:
            self.close()
            raise

    def close(self) -> None:
        with self._turn:
            self._connection.close()

    def query(self, sql: str, *parameters: object) -> list[Any]:
        with self._turn, self.explained():
            return self._connection.execute(sql, parameters).fetchall()

    def change(self, sql: str, *parameters: object) -> int:
        """Run one statement, and tell how many rows it changed."""
        with self._turn, self.explained():
            return self._connection.execute(sql, parameters).rowcount

    def change_many(self, sql: str, rows: Iterable[Sequence[object]]) -> None:
        with self._turn, self.explained():
            self._connection.executemany(sql, rows)

    @contextmanager
    def transaction(self, *, durable: bool = True) -> Iterator[None]:
        """All or nothing. One that is not `durable` may be undone by a power cut, and is quick."""
        with self._turn:
            self.change(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
            self.change("BEGIN IMMEDIATE")
            try:
                yield
                self.change("COMMIT")
            finally:
                if self._connection.in_transaction:
                    self.change("ROLLBACK")

    def check_if_small(self) -> None:
        """Look for damage at once. In a large store that takes too long, and it shows when read."""
        if self.file.stat().st_size <= _CHECKED_BYTES:
            [(verdict,)] = self.query("PRAGMA quick_check(1)")
            if verdict != "ok":
                raise self.damaged(verdict.splitlines()[-1])

    def damaged(self, sign: object) -> StoreError:
        return StoreError(f"{self.file}: {_DAMAGED} ({sign})")

    def setting(self, key: str) -> Any:
        rows = self.query("SELECT value FROM meta WHERE key = ?", key)
        return rows[0][0] if rows else None

    def set(self, key: str, value: object) -> None:
        self.change("INSERT OR REPLACE INTO meta VALUES (?, ?)", key, value)

    def copy_to(self, file: Path) -> None:
        """Write the store as of one instant to a new file, while others go on writing."""
        with self._turn, self.explained():
            self._connection.execute("VACUUM INTO ?", (str(file),))

    @contextmanager
    def explained(self) -> Iterator[None]:
        """Turn a failure of the file, or of decoding what it holds, into a `StoreError`."""
        try:
            yield
        except sqlite3.Error as error:
            cure = _CURES.get(getattr(error, "sqlite_errorcode", 0) & 0xFF, "the store failed.")
            raise StoreError(f"{self.file}: {cure} ({error})") from None
        except msgspec.DecodeError as error:
            raise self.damaged(error) from None

    def _check_format(self) -> int:
        """The format of the file, or 0 where it is blank."""
        [(application, version, tables)] = self.query(
            "SELECT *, (SELECT count(*) FROM sqlite_master) "
            "FROM pragma_application_id, pragma_user_version"
        )
        if tables and application != APPLICATION_ID:
            raise StoreError(f"{self.file} is not a Borewatch store. Set another [store] path.")
        if version > FORMAT:
            raise StoreError(
                f"{self.file} has format {version}, written by a newer Borewatch; this one reads "
                f"format {FORMAT}. Upgrade Borewatch, or restore a backup from before the upgrade."
            )
        return int(version) if tables else 0

    def _prepare(self) -> None:
        self.query("PRAGMA journal_mode = WAL")
        self.query("PRAGMA journal_size_limit = 33554432")
        self.query("PRAGMA secure_delete = OFF")
        if self.format < FORMAT:
            self._migrate()
        self.file.with_name(_MARK).touch()

    def _migrate(self) -> None:
        with self.transaction():
            # Another process may have got there first.
            for statement in statements_after(self._check_format()):
                self.change(statement)
            self.change(f"PRAGMA application_id = {APPLICATION_ID}")
            self.change(f"PRAGMA user_version = {FORMAT}")
        self.format = FORMAT


def _check_library() -> None:
    if sqlite3.sqlite_version_info < OLDEST_SQLITE:
        raise StoreError(
            f"this Python uses SQLite {sqlite3.sqlite_version}, and the store needs "
            f"{'.'.join(map(str, OLDEST_SQLITE))} or later. Upgrade the system's SQLite, or use a "
            "Python that brings its own, such as conda's or uv's."
        )

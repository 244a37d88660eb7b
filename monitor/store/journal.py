"""Assets' state as checkpoints, and the journal of what they have taken in since.

Saving every asset's state in every commit would cost far more than the samples do. A commit
appends its inputs to the journal instead, and a restart feeds them in again.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple
from zlib import crc32

from msgspec import msgpack

from monitor.records import State
from monitor.store.database import Database


class Checkpoint(NamedTuple):
    asset: str
    journal: int
    """The last row of the journal that it includes."""
    heard: int | None
    """When the asset last reported, on the wall clock."""
    stale_at: int | None
    newest: int | None
    """The time of its newest sample."""
    intake: State
    watch: State


class Journal:
    def __init__(self, database: Database) -> None:
        self._database = database
        rows = database.query("SELECT seq FROM sqlite_sequence WHERE name = 'journal'")
        self.last: int = rows[0][0] if rows else 0

    def append(self, entries: Sequence[object]) -> None:
        self.last += 1
        self._database.change("INSERT INTO journal VALUES (?, ?)", self.last, _sealed(entries))

    def rows(self) -> Iterator[tuple[int, list[Any]]]:
        """Each row's number and entries, oldest first."""
        number = 0
        sql = "SELECT id, entries FROM journal WHERE id > ? ORDER BY id LIMIT 64"
        while rows := self._database.query(sql, number):
            for number, entries in rows:
                yield number, _unsealed(self._database, entries)

    def discard_before(self, number: int) -> None:
        self._database.change("DELETE FROM journal WHERE id < ?", number)

    def save(self, checkpoint: Checkpoint) -> None:
        self._database.change(
            "INSERT INTO checkpoints VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7) "
            "ON CONFLICT (asset) DO UPDATE SET "
            "journal = ?2, heard = ?3, stale_at = ?4, newest = ?5, intake = ?6, watch = ?7",
            *checkpoint[:-2],
            _sealed(checkpoint.intake),
            _sealed(checkpoint.watch),
        )


def load_checkpoint(database: Database, asset: str) -> Checkpoint | None:
    for *head, intake, watch in database.query("SELECT * FROM checkpoints WHERE asset = ?", asset):
        return Checkpoint._make((*head, _unsealed(database, intake), _unsealed(database, watch)))
    return None


def _sealed(value: object) -> bytes:
    """SQLite does not notice a flipped bit in a value, and forecasts would be wrong for ever."""
    blob = msgpack.encode(value)
    return blob + crc32(blob).to_bytes(4)


def _unsealed(database: Database, blob: bytes) -> Any:
    if crc32(blob[:-4]).to_bytes(4) != blob[-4:]:
        raise database.damaged("a checksum does not match")
    return msgpack.decode(blob[:-4])

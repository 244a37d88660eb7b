"""The outgoing queue of each destination, and what was rejected on the way in or out."""

import time
from collections import Counter
from collections.abc import Sequence

from monitor.records import Event
from monitor.store.database import Database
from monitor.store.reader import firing_events

REJECTED_KEPT = 1000
"""How many are kept in each direction, so that rubbish coming in cannot push out the others."""
REJECTED_BYTES = 4096


class Outbox:
    """Records are put inside the store's commit, and taken by senders on their own threads.

    A queue that holds `limit` records drops its oldest: the newest forecasts and alerts matter
    most, and the older ones are still in the store.
    """

    def __init__(self, database: Database, limit: int) -> None:
        self._database, self._limit = database, limit
        self.depth: Counter[str] = Counter()
        self.dropped: Counter[str] = Counter()
        self._last_id: Counter[str] = Counter()
        sql = "SELECT destination, count(*), max(id) FROM outbox GROUP BY destination"
        for name, depth, last_id in database.query(sql):
            self.depth[name], self._last_id[name] = depth, last_id

    def put(self, name: str, records: Sequence[bytes]) -> None:
        numbered = enumerate(records, self._last_id[name] + 1)
        self._database.change_many(
            "INSERT INTO outbox VALUES (?, ?, ?)", ((name, n, body) for n, body in numbered)
        )
        self._last_id[name] += len(records)
        self.depth[name] += len(records)
        if self.depth[name] > self._limit:
            self.dropped[name] += self._delete(name, 0, self._last_id[name] - self._limit)

    def peek(self, name: str, limit: int) -> list[tuple[int, bytes]]:
        """The ids and bodies of the oldest records."""
        sql = "SELECT id, body FROM outbox WHERE destination = ? ORDER BY id LIMIT ?"
        return self._database.query(sql, name, limit)

    def remove(self, name: str, up_to_id: int) -> None:
        """Forget what was delivered. After a power cut some of it may be sent again."""
        with self._database.transaction(durable=False):
            self._delete(name, 0, up_to_id)

    def set_aside(self, name: str, record_id: int, reason: str) -> None:
        """Take a record that is refused for good off the queue, and keep it with the reason."""
        sql = "SELECT body FROM outbox WHERE destination = ? AND id = ?"
        with self._database.transaction(durable=False):
            bodies = self._database.query(sql, name, record_id)
            refused = [(name, reason, body) for (body,) in bodies]
            keep_rejected(self._database, refused, outgoing=True)
            self._delete(name, record_id, record_id)

    def firing(self) -> list[Event]:
        """The alerts that fire now."""
        return [event for event in firing_events(self._database) if event.kind == "alert"]

    def _delete(self, name: str, first: int, last: int) -> int:
        sql = "DELETE FROM outbox WHERE destination = ? AND id BETWEEN ? AND ?"
        deleted = self._database.change(sql, name, first, last)
        self.depth[name] -= deleted
        return deleted


def keep_rejected(
    database: Database, rejected: Sequence[tuple[str, str, bytes]], *, outgoing: bool
) -> None:
    """Keep the topic or destination, the reason and the start of the body of each."""
    sql = "SELECT coalesce(max(number), 0) FROM rejected WHERE outgoing = ?"
    [(last,)] = database.query(sql, outgoing)
    now = time.time_ns()
    database.change_many(
        "INSERT INTO rejected VALUES (?, ?, ?, ?, ?, ?)",
        (
            (outgoing, number, now, _text(place), _text(reason), body[:REJECTED_BYTES])
            for number, (place, reason, body) in enumerate(rejected, last + 1)
        ),
    )
    sql = "DELETE FROM rejected WHERE outgoing = ? AND number <= ?"
    database.change(sql, outgoing, last + len(rejected) - REJECTED_KEPT)


def _text(text: str) -> str:
    return text[:1000].encode(errors="replace").decode()

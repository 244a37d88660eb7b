"""The store's one writer."""

import secrets
import sqlite3
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from msgspec import msgpack

from monitor.config.store import StoreOptions
from monitor.records import Event, Forecast, Maintenance, Output, Samples, State
from monitor.store import readings, results, submissions
from monitor.store.database import Database, StoreError
from monitor.store.journal import Checkpoint, Journal, load_checkpoint
from monitor.store.outbox import Outbox, keep_rejected
from monitor.store.reader import firing_events
from monitor.store.retention import Retention


class Store:
    """Holds the lock on a store until it is closed. Write inside `with store.commit()`."""

    def __init__(self, options: StoreOptions) -> None:
        self._lock = _lock(options.path)
        try:
            self._database = Database(options.path, "rwc")
            self._database.check_if_small()
            self._retention = Retention(self._database, options)
            self.journal = Journal(self._database)
            self.outbox = Outbox(self._database, options.queue_limit)
            self.id: str = self._database.setting("id") or self._new_id()
        except StoreError:
            self._lock.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._database.close()
        self._lock.close()

    @contextmanager
    def commit(self) -> Iterator[None]:
        """Everything written inside reaches the disk together, or none of it does."""
        with self._database.transaction():
            yield
            self._retention.save()

    def add_output(self, output: Output) -> Output:
        """Store forecasts and events, and give them back without the events stored before."""
        now = self._retention.now()
        if output.forecasts:
            results.add_forecasts(self._database, output.forecasts, now)
        events = [e for e in output.events if results.add_event(self._database, e, now)]
        return Output(output.forecasts, events)

    def add_readings(self, asset: str, signals: Sequence[str], samples: Samples) -> None:
        readings.add_readings(self._database, asset, signals, samples, self._retention.now())

    def values_at(self, asset: str, signals: Sequence[str], time: int) -> list[float] | None:
        """The stored sample of that time, if there is one."""
        found = next(readings.read_readings(self._database, asset, signals, time, time + 1), None)
        return found.values[0].tolist() if found else None

    def chart(self, forecasts: Iterable[Forecast]) -> None:
        """Count forecasts into the hourly extremes. Doing so twice changes nothing."""
        results.chart_forecasts(self._database, forecasts, self._retention.now())

    def track_firing(self, events: Iterable[Event]) -> None:
        """Follow what fires now. This is for live events, and not for those of a replay."""
        for event in events:
            results.track_firing(self._database, event)

    def firing(self) -> list[Event]:
        return firing_events(self._database)

    def reject(self, payloads: Sequence[tuple[str, str, bytes]]) -> None:
        """Keep the topic, the reason and the payload of messages that could not be used."""
        keep_rejected(self._database, payloads, outgoing=False)

    def checkpoint(self, asset: str) -> Checkpoint | None:
        return load_checkpoint(self._database, asset)

    def announced(self) -> list[tuple[str, Maintenance]]:
        """Maintenance from `submit_maintenance` that the monitor has not taken yet."""
        rows = self._database.query("SELECT asset, body FROM maintenance WHERE NOT taken")
        with self._database.explained():
            return [(asset, msgpack.decode(body, type=Maintenance)) for asset, body in rows]

    def has_taken(self, asset: str, work: Maintenance) -> bool:
        sql = "SELECT 1 FROM maintenance WHERE asset = ? AND time = ? AND action = ? AND taken"
        return bool(self._database.query(sql, asset, work.time, work.action))

    def take(self, asset: str, work: Maintenance, due: int | None) -> None:
        """Note that work waits among an asset's samples, or took effect at `due`."""
        self._database.change(
            "INSERT INTO maintenance VALUES (?1, ?2, ?3, ?4, 1, ?5) "
            "ON CONFLICT (asset, time, action) "
            "DO UPDATE SET body = ?4, taken = 1, due = coalesce(due, ?5)",
            *(asset, work.time, work.action, msgpack.encode(work), due),
        )

    def has_acknowledgements(self) -> bool:
        return submissions.has_acknowledgements(self._database)

    def take_acknowledgements(self) -> list[Event]:
        """Those that are not among the events yet. Call it in the commit that adds them."""
        return submissions.take_acknowledgements(self._database)

    def remember(self, key: str, state: State) -> None:
        """Keep state that belongs to no asset."""
        self._database.set(f"state.{key}", msgpack.encode(state))

    def recall(self, key: str) -> State | None:
        blob = self._database.setting(f"state.{key}")
        with self._database.explained():
            return None if blob is None else msgpack.decode(blob, type=State)

    def last_alive(self) -> int | None:
        """When a monitor on this store was last subscribed to the broker."""
        alive: int | None = self._database.setting("subscribed")
        return alive

    def beat(self, *, running: bool, subscribed: bool) -> None:
        """Tell readers whether a monitor runs, and the next monitor how long it was away."""
        now = time.time_ns()
        self._database.set("alive", now if running else None)
        if subscribed:
            self._database.set("subscribed", now)

    def expire(self) -> bool:
        """Delete a share of what retention no longer keeps, and tell whether more is left."""
        return self._retention.expire()

    def _new_id(self) -> str:
        store_id = secrets.token_hex(6)
        with self.commit():
            self._database.set("id", store_id)
        return store_id


def _lock(folder: Path) -> sqlite3.Connection:
    """SQLite's own file lock works on every platform, and ends with the process however it ends."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = sqlite3.connect(folder / "lock", timeout=0.5, check_same_thread=False)
    except (OSError, sqlite3.Error) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise StoreError(f"{folder}: cannot use it as the store's folder: {cause}.") from None
    try:
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error as error:
        lock.close()
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            raise StoreError(f"{folder}: cannot lock the store: {error}.") from None
        raise StoreError(
            f"{folder}: the store is locked: another monitor is already running on it. "
            "Stop that one, or give this one its own [store] path."
        ) from None
    return lock

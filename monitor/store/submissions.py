"""What people leave in the store for the monitor to take, whether it is running or not."""

import time
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from msgspec import msgpack
from msgspec.structs import replace

from monitor.records import SECOND, Event, Maintenance
from monitor.store.database import Database

_REPEAT_WITHIN = 60 * SECOND
"""Long enough for a second click or a client's retry, and too short to do the work again."""


def submit_maintenance(folder: Path, asset: str, work: Maintenance) -> bool:
    """Leave work for the monitor, and tell whether it is new."""
    return submit_once(folder, asset, work, is_timed=True) is None


def submit_once(
    folder: Path, asset: str, work: Maintenance, *, is_timed: bool
) -> Maintenance | None:
    """Leave work for the monitor, unless it repeats earlier work, which is then given.

    Work that states its time is known by that. Any other has just been given the present time,
    so it is known by being the same as the last such work, and by following it closely.
    """
    with _writing(folder) as database:
        key, now = f"untimed.{asset}.{work.action}", time.time_ns()
        if not is_timed and (last := database.setting(key)):
            received, earlier = msgpack.decode(last, type=tuple[int, Maintenance])
            if abs(now - received) < _REPEAT_WITHIN and replace(earlier, time=work.time) == work:
                return earlier
        row = (asset, work.time, work.action)
        sql = "SELECT body FROM maintenance WHERE asset = ? AND time = ? AND action = ?"
        for (body,) in database.query(sql, *row):
            return msgpack.decode(body, type=Maintenance)
        _insert(database, asset, work)
        if not is_timed:
            database.set(key, msgpack.encode((now, work)))
        return None


def submit_choice(
    folder: Path, asset: str, choice: Maintenance, *, held: bool, applied: Collection[int]
) -> bool:
    """Leave a choice on a past life, and tell whether it changes anything.

    `held` says whether it was already so after the `applied` choices, given by their times. Any
    other is newer, though the monitor may have taken it meanwhile. The time of this one is moved
    past theirs, since work is known by its time.
    """
    with _writing(folder) as database:
        choices = "FROM maintenance WHERE asset = ? AND action IN ('excluded', 'included')"
        for (body,) in database.query(f"SELECT body {choices} ORDER BY time", asset):
            other = msgpack.decode(body, type=Maintenance)
            if other.life == choice.life and other.time not in applied:
                held = other.action == choice.action
        if held:
            return False
        [(last,)] = database.query(f"SELECT max(time) {choices}", asset)
        _insert(database, asset, replace(choice, time=max(choice.time, (last or 0) + 1)))
        return True


def submit_acknowledgement(folder: Path, alert: Event, acknowledgement: Event) -> Event | None:
    """Acknowledge one firing of an alert, unless it has an acknowledgement, which is then given."""
    with _writing(folder) as database:
        if earlier := acknowledgement_of(database, alert):
            return earlier
        sql = "INSERT INTO acknowledgements (alert, body) VALUES (?, ?)"
        database.change(sql, alert.id, msgpack.encode(acknowledgement))
        return None


def acknowledgement_of(database: Database, alert: Event) -> Event | None:
    if database.format < 2 or alert.kind != "alert":
        return None
    rows = database.query("SELECT body FROM acknowledgements WHERE alert = ?", alert.id)
    with database.explained():
        return msgpack.decode(rows[0][0], type=Event) if rows else None


def has_acknowledgements(database: Database) -> bool:
    return bool(database.query("SELECT 1 FROM acknowledgements WHERE NOT taken LIMIT 1"))


def take_acknowledgements(database: Database) -> list[Event]:
    """Call it inside the commit that stores them as events."""
    if rows := database.query("SELECT body FROM acknowledgements WHERE NOT taken"):
        database.change("UPDATE acknowledgements SET taken = 1 WHERE NOT taken")
    with database.explained():
        return [msgpack.decode(body, type=Event) for (body,) in rows]


def _insert(database: Database, asset: str, work: Maintenance) -> None:
    sql = "INSERT INTO maintenance (asset, time, action, body) VALUES (?, ?, ?, ?)"
    database.change(sql, asset, work.time, work.action, msgpack.encode(work))


@contextmanager
def _writing(folder: Path) -> Iterator[Database]:
    folder.mkdir(parents=True, exist_ok=True)
    with closing(Database(folder, "rwc")) as database, database.transaction(), database.explained():
        yield database

"""Reading the store from any thread or process, beside a running monitor."""

import time
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from msgspec import msgpack

from monitor.errors import InputError
from monitor.records import (
    HOUR,
    SECOND,
    Event,
    Floats,
    Forecast,
    Maintenance,
    Samples,
    State,
    Times,
)
from monitor.store.database import FILE_NAME, Database
from monitor.store.journal import load_checkpoint
from monitor.store.readings import read_readings
from monitor.store.status import AssetStatus
from monitor.store.submissions import acknowledgement_of

HEARTBEAT = 10 * SECOND
"""A running monitor commits at least this often."""
_EARLIEST, _LATEST = -(2**63), 2**63 - 1
_PAGE = 100  # `export` holds a page of every asset at once
_FORECAST, _EVENT = msgpack.Decoder(Forecast), msgpack.Decoder(Event)


class Rejected(NamedTuple):
    time: int
    outgoing: bool
    place: str
    """The topic that it came on, or the destination that refused it."""
    reason: str
    body: bytes


class Reader:
    """Time ranges include `start` and exclude `end`.

    Forecasts and events are as of the last commit. Readings, hourly extremes and state are as of
    each asset's last checkpoint, a few seconds earlier.
    """

    def __init__(self, folder: Path) -> None:
        database = Database(folder, "ro") if (folder / FILE_NAME).exists() else None
        if database is None or database.is_blank:
            raise InputError(
                f"{folder} holds no store yet. `borewatch run` or `borewatch replay --save` "
                "writes one; or set [store] path to where it is."
            )
        self._database = database

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._database.close()

    def is_monitored(self) -> bool:
        """Whether a monitor runs on this store, or did until a moment ago."""
        alive: int = self._database.setting("alive") or 0
        return abs(time.time_ns() - alive) < 3 * HEARTBEAT

    def fleet(self, assets: Collection[str]) -> list[AssetStatus]:
        """The present of each of these assets, in their order."""
        found = {asset: AssetStatus(asset) for asset in assets}
        only = list(found) if len(found) == 1 else []
        where = "WHERE asset = ?" if only else ""
        sql = f"SELECT body FROM latest {where} ORDER BY asset, mode"
        for forecast in _decoded(self._database, _FORECAST, sql, *only):
            if forecast.asset in found:
                found[forecast.asset].forecasts.append(forecast)
        for event in firing_events(self._database):
            if event.asset in found:
                found[event.asset].firing.append(event)
                found[event.asset].stale |= (event.kind, event.name) == ("gap", "silence")
                if acknowledgement := acknowledgement_of(self._database, event):
                    found[event.asset].acknowledged[event.name] = acknowledgement
        now, monitored = time.time_ns(), self.is_monitored()
        sql = f"SELECT asset, heard, newest, stale_at FROM checkpoints {where}"
        for asset, heard, newest, stale_at in self._database.query(sql, *only):
            if status := found.get(asset):
                status.heard, status.newest = heard, newest
                # A monitor says when an asset falls silent. With none, the clock has to.
                status.stale |= not monitored and stale_at is not None and now > stale_at
        for status in found.values():
            newest = max((forecast.time for forecast in status.forecasts), default=None)
            status.forecasts = [f for f in status.forecasts if f.time == newest]
        return list(found.values())

    def forecasts(
        self, asset: str, start: int = _EARLIEST, end: int = _LATEST
    ) -> Iterator[Forecast]:
        """In time order, with the modes of one time in the order that they were made."""
        sql = (
            "SELECT body FROM forecasts WHERE asset = ? AND time >= ? AND time < ? "
            "ORDER BY time, rowid LIMIT ?"
        )
        while page := _decoded(self._database, _FORECAST, sql, asset, start, end, _PAGE):
            if len(page) < _PAGE:
                yield from page
                return
            start = page[-1].time  # the page may have cut that time's modes apart
            yield from (forecast for forecast in page if forecast.time < start)

    def assets(self) -> list[str]:
        """Those with forecasts or events, including any that the plant file has dropped."""
        sql = "SELECT asset FROM latest UNION SELECT asset FROM events ORDER BY asset"
        return [asset for (asset,) in self._database.query(sql)]

    def span(self, asset: str) -> tuple[int, int] | None:
        """The times of the first and the last stored forecast."""
        [(first, last)] = self._database.query(
            "SELECT (SELECT min(time) FROM forecasts WHERE asset = ?1), "
            "(SELECT max(time) FROM forecasts WHERE asset = ?1)",
            asset,
        )
        return None if first is None else (first, last)

    def events(
        self, asset: str, start: int = _EARLIEST, end: int = _LATEST, limit: int = -1
    ) -> list[Event]:
        """In time order; with a `limit`, the newest ones."""
        sql = (
            "SELECT body FROM events WHERE asset = ? AND time >= ? AND time < ? "
            "ORDER BY time DESC, rowid DESC LIMIT ?"
        )
        return _decoded(self._database, _EVENT, sql, asset, start, end, limit)[::-1]

    def readings(
        self, asset: str, signals: Sequence[str], start: int = _EARLIEST, end: int = _LATEST
    ) -> Iterator[Samples]:
        """Blocks in strictly rising time, with a column for each of `signals`."""
        return read_readings(self._database, asset, signals, start, end)

    def hourly(
        self, asset: str, series: str, start: int = _EARLIEST, end: int = _LATEST
    ) -> tuple[Times, Floats, Floats]:
        """The start of each hour, and the lowest and the highest finite value in it.

        `series` is a signal's name, or a mode and one of `results.CHARTED`: `clogging.health`.
        """
        rows = self._database.query(
            "SELECT hour, low, high FROM hourly "
            "WHERE asset = ? AND series = ? AND hour BETWEEN ? AND ? ORDER BY hour",
            *(asset, series, start // HOUR, (end - 1) // HOUR),
        )
        hours, low, high = np.array(rows, dtype=np.float64).reshape(-1, 3).T
        return hours.astype(np.int64) * HOUR, low, high

    def maintenance(
        self, asset: str, start: int = _EARLIEST, end: int = _LATEST
    ) -> list[tuple[int, Maintenance]]:
        """Work in the order it took effect, each before the first sample at or past its number.

        That is the work's own time, unless it was reported after later samples had been used.
        """
        rows = self._database.query(
            "SELECT due, body FROM maintenance WHERE asset = ? AND due >= ? AND due < ? "
            "ORDER BY due, rowid",
            *(asset, start, end),
        )
        with self._database.explained():
            return [(due, msgpack.decode(body, type=Maintenance)) for due, body in rows]

    def waiting_maintenance(self, asset: str) -> list[Maintenance]:
        """Work that is recorded, and whose time the asset's samples have not reached."""
        sql = "SELECT body FROM maintenance WHERE asset = ? AND due IS NULL ORDER BY time"
        return _decoded(self._database, msgpack.Decoder(Maintenance), sql, asset)

    def state(self, asset: str) -> State | None:
        """What `Watch.restore` takes."""
        checkpoint = load_checkpoint(self._database, asset)
        return checkpoint.watch if checkpoint else None

    def rejected(self) -> list[Rejected]:
        """Oldest first."""
        sql = "SELECT stored, outgoing, place, reason, body FROM rejected ORDER BY stored, number"
        return [Rejected(row[0], bool(row[1]), *row[2:]) for row in self._database.query(sql)]

    def back_up(self, folder: Path) -> None:
        """Copy the store into a folder that holds none, which can then serve as the store."""
        if (folder / FILE_NAME).exists():
            raise InputError(f"{folder} already holds a store. Name a new folder.")
        folder.mkdir(parents=True, exist_ok=True)
        partial = folder / f"{FILE_NAME}.partial"
        partial.unlink(missing_ok=True)
        try:
            self._database.copy_to(partial)
            partial.rename(folder / FILE_NAME)
        finally:
            partial.unlink(missing_ok=True)


def firing_events(database: Database) -> list[Event]:
    return _decoded(database, _EVENT, "SELECT body FROM firing ORDER BY rowid")


def _decoded(
    database: Database, decoder: msgpack.Decoder[Any], sql: str, *parameters: object
) -> list[Any]:
    with database.explained():
        return [decoder.decode(body) for (body,) in database.query(sql, *parameters)]

"""Writing what is kept for people to read: forecasts, events and hourly extremes."""

import math
from collections.abc import Iterable, Sequence

from msgspec import msgpack

from monitor.records import HOUR, Event, Forecast
from monitor.store.database import Database

CHARTED = ("health", "rul_p05_s", "rul_p50_s", "rul_p95_s")


def add_forecasts(database: Database, forecasts: Sequence[Forecast], now: int) -> None:
    """A forecast takes the place of any stored one of the same asset, time and mode."""
    rows = [(f.asset, f.time, f.mode, now, msgpack.encode(f)) for f in forecasts]
    database.change_many("INSERT OR REPLACE INTO forecasts VALUES (?, ?, ?, ?, ?)", rows)
    database.change_many(
        "INSERT INTO latest VALUES (?1, ?3, ?2, ?5) "
        "ON CONFLICT (asset, mode) DO UPDATE SET time = ?2, body = ?5 WHERE ?2 >= time",
        {(row[0], row[2]): row for row in rows}.values(),
    )


def chart_forecasts(database: Database, forecasts: Iterable[Forecast], now: int) -> None:
    hours: dict[tuple[str, str, int], list[Forecast]] = {}
    for forecast in forecasts:
        hours.setdefault((forecast.asset, forecast.mode, forecast.time // HOUR), []).append(
            forecast
        )
    extremes = (
        (asset, f"{mode}.{column}", hour, min(values), max(values))
        for (asset, mode, hour), group in hours.items()
        for column in CHARTED
        if (values := [v for f in group if math.isfinite(v := getattr(f, column))])
    )
    widen_hours(database, extremes, now)


def add_event(database: Database, event: Event, now: int) -> bool:
    """Store an event, and tell whether it is new."""
    body = msgpack.encode(event)
    sql = "INSERT OR IGNORE INTO events VALUES (?, ?, ?, ?, ?)"
    return bool(database.change(sql, event.id, event.asset, event.time, now, body))


def track_firing(database: Database, event: Event) -> None:
    key = (event.asset, event.kind, event.name, event.subject)
    if event.state == "firing":
        sql = "INSERT OR REPLACE INTO firing VALUES (?, ?, ?, ?, ?)"
        database.change(sql, *key, msgpack.encode(event))
    elif event.state == "resolved":
        sql = "DELETE FROM firing WHERE asset = ? AND kind = ? AND name = ? AND subject = ?"
        database.change(sql, *key)


def widen_hours(
    database: Database, extremes: Iterable[tuple[str, str, int, float, float]], now: int
) -> None:
    database.change_many(
        "INSERT INTO hourly VALUES (?1, ?2, ?3, ?6, ?4, ?5) "
        "ON CONFLICT (asset, series, hour) DO UPDATE "
        "SET low = min(low, ?4), high = max(high, ?5) WHERE ?4 < low OR ?5 > high",
        ((*row, now) for row in extremes),
    )

"""How times and numbers are found and read in logs and payloads: `[log]` and `signals.time`."""

import re
from dataclasses import dataclass
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

from monitor.config.table import Table
from monitor.errors import suggest
from monitor.units import Unit

DATE_ORDERS = ("day-first", "month-first", "year-first")
_OFFSET = re.compile(r"(?:Z|UTC|GMT|)\s*(?:([-+])([01]?\d)(?::?([0-5]\d))?)?", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class TimeColumn:
    """`signals.time`. What is None is found from the log."""

    source: str | None
    unit: Unit | None
    milliseconds: str | None = None
    """A field that holds them apart from the seconds."""
    every: int | None = None
    """The nanoseconds from row to row of a log that has no time."""
    on_arrival: bool = False
    """A payload's own time is ignored."""


@dataclass(frozen=True, slots=True)
class QualityField:
    """`quality`, of a signal or under `[log]`."""

    source: str | None
    """None where no field is to be taken for quality."""
    good: tuple[str, ...] = ()
    """Empty where the usual words and codes serve."""


@dataclass(frozen=True, slots=True)
class LogOptions:
    """`[log]`: what a log may leave open. What is None is found from the log."""

    timezone: tzinfo | None = None
    """Of times that name no zone. Without it they are UTC."""
    date_order: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    asset: str | None = None
    """The field that holds the ids of assets."""
    tag: str | None = None
    value: str | None = None
    """With `tag`, the fields of a reading that carries its own name."""
    quality: QualityField | None = None


def read_time_column(table: Table) -> TimeColumn:
    table.allow("from", "unit", "milliseconds", "every", "on_arrival")
    if "every" in table and ("from" in table or "milliseconds" in table):
        table.fail("every", "is for a log with no time, and this names one. Remove one of them.")
    unit = table.unit("unit", "time") if "unit" in table else None
    return TimeColumn(
        source=table.optional_text("from"),
        unit=unit,
        milliseconds=table.optional_text("milliseconds"),
        every=table.duration("every") if "every" in table else None,
        on_arrival=table.flag("on_arrival", False),
    )


def read_quality(parent: Table) -> QualityField | None:
    """`quality = false`, the name of a field, or a table with that name and its good values."""
    stated = parent.data.get("quality", True)
    if isinstance(stated, bool):
        return None if stated else QualityField(None)
    if isinstance(stated, str):
        return QualityField(stated)
    table = parent.table("quality")
    table.allow("from", "good")
    good = read_labels(table, "good") if "good" in table else ()
    return QualityField(table.text("from", "quality"), good)


def read_labels(table: Table, key: str) -> tuple[str, ...]:
    """One word, number or flag, or a list of them, as text."""
    stated = table.data[key]
    items = stated if isinstance(stated, list) else [stated]
    if not items or not all(isinstance(item, str | int | float) for item in items):
        table.fail(key, "must be text, a number, true or false, or a list of these.")
    return tuple(map(label_text, items))


def label_text(label: object) -> str:
    """A name or a code as text, however it was typed.

    >>> label_text(7.0), label_text(" F1 "), label_text(True), label_text(None)
    ('7', 'F1', 'true', '')
    """
    if isinstance(label, str):
        return label.strip()
    if isinstance(label, float) and label.is_integer() and abs(label) < 1e18:
        return str(int(label))
    return str(label).lower() if isinstance(label, int | float) else ""


def read_log_options(table: Table) -> LogOptions:
    table.allow("timezone", "date_order", "decimal", "sheet", "asset", "tag", "value", "quality")
    return LogOptions(
        timezone=_read_zone(table) if "timezone" in table else None,
        date_order=table.choice("date_order", DATE_ORDERS) if "date_order" in table else None,
        decimal=table.choice("decimal", (".", ",")) if "decimal" in table else None,
        sheet=table.optional_text("sheet"),
        asset=table.optional_text("asset"),
        tag=table.optional_text("tag"),
        value=table.optional_text("value"),
        quality=read_quality(table),
    )


def fixed_zone(text: str) -> timezone | None:
    """The zone of an offset such as `Z`, `+01:00` or `GMT-10`, or None for other text.

    >>> str(fixed_zone("GMT-10:00"))
    'UTC-10:00'
    """
    match = _OFFSET.fullmatch(text.strip())
    if not match or not match[0]:
        return None
    offset = timedelta(hours=int(match[2] or 0), minutes=int(match[3] or 0))
    return timezone(-offset if match[1] == "-" else offset)


def _read_zone(table: Table) -> tzinfo:
    name = table.text("timezone")
    try:
        return fixed_zone(name) or ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        nearest = suggest(name, sorted(available_timezones()))
        cure = nearest if nearest.endswith("?") else 'Use one such as "Europe/Berlin" or "+01:00".'
        table.fail("timezone", f"{name!r} is not a time zone. {cure}")

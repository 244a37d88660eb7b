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


@dataclass(frozen=True, slots=True)
class LogOptions:
    """`[log]`: what a log may leave open. What is None is found from the log."""

    timezone: tzinfo | None = None
    """Of times that name no zone. Without it they are UTC."""
    date_order: str | None = None
    decimal: str | None = None
    sheet: str | None = None


def read_time_column(table: Table) -> TimeColumn:
    table.allow("from", "unit")
    unit = table.unit("unit", "time") if "unit" in table else None
    return TimeColumn(table.optional_text("from"), unit)


def read_log_options(table: Table) -> LogOptions:
    table.allow("timezone", "date_order", "decimal", "sheet")
    return LogOptions(
        timezone=_read_zone(table) if "timezone" in table else None,
        date_order=table.choice("date_order", DATE_ORDERS) if "date_order" in table else None,
        decimal=table.choice("decimal", (".", ",")) if "decimal" in table else None,
        sheet=table.optional_text("sheet"),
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

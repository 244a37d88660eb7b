"""`[planning]`: the dates on which work can be done."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, tzinfo

from monitor.config.table import Table
from monitor.records import EARLIEST, EPOCH, LATEST, SECOND


@dataclass(frozen=True, slots=True)
class Planning:
    shutdowns: tuple[int, ...] = ()
    """When each begins, in rising order."""


def read_planning(table: Table, zone: tzinfo | None) -> Planning:
    """`zone` is that of dates which name none. Without it they are UTC."""
    table.allow("shutdowns")
    if not isinstance(dates := table.data.get("shutdowns", []), list):
        table.fail("shutdowns", "must be a list of dates, such as [2027-04-12, 2027-10-04].")
    return Planning(tuple(sorted({_start(table, value, zone or UTC) for value in dates})))


def _start(table: Table, value: object, zone: tzinfo) -> int:
    try:
        start = datetime.fromisoformat(str(value) if isinstance(value, str | date) else "")
        time = (start.replace(tzinfo=start.tzinfo or zone) - EPOCH) // timedelta(seconds=1) * SECOND
    except (ValueError, OverflowError):
        time = LATEST
    if not EARLIEST <= time < LATEST:
        table.fail(
            "shutdowns", f"{str(value)!r} is not a date such as 2027-04-12 or 2027-04-12T06:00:00."
        )
    return time

"""`[store]`: the folder that holds state and results, and how much it keeps."""

from dataclasses import dataclass
from pathlib import Path

from monitor.config.table import Table


@dataclass(frozen=True, slots=True)
class StoreOptions:
    """Durations are nanoseconds, counted from when a record was stored."""

    path: Path
    keep_readings: int
    keep_forecasts: int
    """Events are kept as long."""
    queue_limit: int
    """The most records that wait for one destination."""


def read_store(table: Table) -> StoreOptions:
    table.allow("path", "keep_readings", "keep_forecasts", "queue_limit")
    return StoreOptions(
        path=table.path("path", "data"),
        keep_readings=table.duration("keep_readings", "90 d"),
        keep_forecasts=table.duration("keep_forecasts", "2 year"),
        queue_limit=table.count("queue_limit", 5_000_000),
    )

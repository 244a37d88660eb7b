"""How times are found and read in logs and payloads."""

from dataclasses import dataclass

from monitor.config.table import Table
from monitor.units import Unit


@dataclass(frozen=True, slots=True)
class TimeColumn:
    """`signals.time`. What is None is found from the log."""

    source: str | None
    unit: Unit | None


def read_time_column(table: Table) -> TimeColumn:
    table.allow("from", "unit")
    unit = table.unit("unit", "time") if "unit" in table else None
    return TimeColumn(table.optional_text("from"), unit)

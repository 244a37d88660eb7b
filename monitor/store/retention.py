"""The clock by which stored records age, and their deletion once they are too old."""

import time

from monitor.config.store import StoreOptions
from monitor.store.database import Database

_ROWS_AT_ONCE = 2000
_CREDIBLE_ABSENCE = 0.1
"""The longest absence that counts as age, as a share of the shortest retention."""


class Retention:
    """Deleting cannot be undone, so a wrong system clock must never make records look old.

    This clock starts at the system's time and then runs on the monotonic one. Only the system
    clock can tell for how long the store was closed, and it is believed about short absences only.
    """

    def __init__(self, database: Database, options: StoreOptions) -> None:
        self._database = database
        self._kept = dict.fromkeys(("forecasts", "events", "hourly"), options.keep_forecasts)
        self._kept["readings"] = options.keep_readings
        wall = time.time_ns()
        last = database.setting("retention.clock") or self._last_stored() or wall
        absence = wall - (database.setting("retention.wall") or last)
        is_credible = 0 <= absence <= _CREDIBLE_ABSENCE * min(self._kept.values())
        self._origin: int = last + (absence if is_credible else 0) - time.monotonic_ns()

    def now(self) -> int:
        """For the column `stored`."""
        return self._origin + time.monotonic_ns()

    def save(self) -> None:
        self._database.set("retention.clock", self.now())
        self._database.set("retention.wall", time.time_ns())

    def expire(self) -> bool:
        """Delete a share of what is too old, and tell whether more is left."""
        more = False
        for table, keep in self._kept.items():
            oldest = f"SELECT rowid FROM {table} ORDER BY rowid LIMIT ?"
            sql = f"DELETE FROM {table} WHERE rowid IN ({oldest}) AND stored < ?"
            more |= self._database.change(sql, _ROWS_AT_ONCE, self.now() - keep) == _ROWS_AT_ONCE
        return more

    def _last_stored(self) -> int | None:
        """For a store that has not saved this clock yet."""
        sql = "SELECT stored FROM {} ORDER BY rowid DESC LIMIT 1"
        rows = [row for table in self._kept for row in self._database.query(sql.format(table))]
        return max((stored for (stored,) in rows), default=None)

"""The time on the wall to UTC, across clock changes too."""

import re
from collections.abc import Sequence
from datetime import tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from monitor.config.logs import fixed_zone
from monitor.records import DAY, HOUR, SECOND
from monitor.sources.doubts import AmbiguityError
from monitor.sources.logs.names import Column
from monitor.sources.times import SHORT_ZONE

ASSUMED_UTC = "in UTC, as no [log] timezone is set"
_LIKELY_ZONES = {
    name: zone
    for zone, names in {
        "Europe/Berlin": "CET CEST MEZ MESZ",
        "Europe/London": "BST",
        "America/New_York": "EST EDT",
        "America/Chicago": "CST CDT",
        "America/Denver": "MST MDT",
        "America/Los_Angeles": "PST PDT",
    }.items()
    for name in names.split()
}
_IN_HEADER = re.compile(r"(?<![a-z])(?:UTC|GMT)(?:\s*[-+][\d:]+)?(?![a-z])", re.IGNORECASE)


class Zone:
    """The zone of one file: that of each row, else of the header, else of the plant file."""

    def __init__(self, columns: Sequence[Column], stated: tzinfo | None) -> None:
        in_header = _IN_HEADER.search(" ".join(f"{c.name} {c.unit_row}" for c in columns))
        self.zone = (fixed_zone(in_header[0]) if in_header else None) or stated
        self._used = False
        self._rising: bool | None = None
        self._passes: dict[tuple[object, ...], tuple[int, bool]] = {}

    @property
    def meaning(self) -> str:
        if not self._used:
            return "with their own zone"
        return f"in {self.zone}" if self.zone else ASSUMED_UTC

    def to_utc(
        self, wall: pl.Series, zones: pl.Series | str | None, keys: Sequence[pl.Series]
    ) -> pl.Series:
        if not isinstance(zones, pl.Series):
            offset = self._offset(zones) if zones else None
            return self._from_local(wall, keys) if offset is None else wall - offset
        named = zones.filter(wall.is_not_null()).drop_nulls().unique().to_list()
        if rubbish := [n for n in named if not (fixed_zone(n) or SHORT_ZONE.fullmatch(n))]:
            wall = wall.set(zones.is_in(rubbish).fill_null(False), None)
            named = [name for name in named if name not in rubbish]
        offsets = [self._offset(name) for name in named]
        time = wall - zones.replace_strict(named, offsets, default=None, return_dtype=pl.Int64)
        if time.null_count() == wall.null_count():
            return time
        return time.fill_null(self._from_local(wall.set(time.is_not_null(), None), keys))

    def _offset(self, name: str) -> int | None:
        zone = fixed_zone(name)
        if zone is None and self.zone is None:
            doubt = f"its times end in {name!r}, and such short names stand for several zones"
            raise AmbiguityError(doubt, "timezone", _LIKELY_ZONES.get(name, "UTC"), "or as fits")
        return round(zone.utcoffset(None).total_seconds()) * SECOND if zone else None

    def _from_local(self, wall: pl.Series, keys: Sequence[pl.Series]) -> pl.Series:
        self._used = True
        if not isinstance(self.zone, ZoneInfo):
            offset = self.zone.utcoffset(None) if self.zone else None
            return wall - round(offset.total_seconds()) * SECOND if offset else wall
        if self._rising is None:
            steps = wall.drop_nulls().diff()
            self._rising = (steps > 0).sum() >= (steps < 0).sum()
        local = wall.cast(pl.Datetime("ns")).dt
        early, late = (
            local.replace_time_zone(
                self.zone.key, ambiguous=which, non_existent="null"
            ).to_physical()
            for which in ("earliest", "latest")
        )
        twice = (early != late).arg_true()
        if not len(twice):
            return early
        is_late = self._second_pass(wall[twice], [key[twice] for key in keys]) == self._rising
        return early.scatter(twice, late[twice].zip_with(pl.Series(is_late), early[twice]))

    def _second_pass(self, wall: pl.Series, keys: Sequence[pl.Series]) -> np.ndarray:
        """Which rows in the hour that autumn repeats belong to the file's second pass of it."""
        second = []
        for time, *key in zip(wall, *keys, strict=True):
            series = (*key, time // DAY)
            before, again = self._passes.get(series, (None, False))
            back = -1 if before is None else (before - time) * (1 if self._rising else -1)
            again = again or back >= HOUR // 3  # a smaller step back is only disorder
            self._passes[series] = (time, again)
            # A log that is hourly, or sorted by the wall clock, has the two passes side by side.
            second.append(again or back == 0)
        return np.array(second)

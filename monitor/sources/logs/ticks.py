"""Times that are numbers: Unix times, a spreadsheet's count of days, or time since the start."""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from monitor.errors import InputError
from monitor.records import DAY, EARLIEST, HOUR, LATEST, SECOND, Floats
from monitor.sources import times
from monitor.sources.doubts import AmbiguityError
from monitor.sources.logs.names import Column
from monitor.sources.logs.numbers import Numbers
from monitor.sources.logs.sheet import as_text
from monitor.sources.logs.zones import Zone
from monitor.sources.times import is_date
from monitor.units import Unit

_SERIAL_OF_1970 = 25_569
_TICK_NAMES = {
    1: "ns",
    10**3: "µs",
    10**6: "ms",
    SECOND: "s",
    60 * SECOND: "min",
    HOUR: "h",
    DAY: "d",
}


class Ticks:
    date_order = None

    def __init__(
        self, column: Column, head: pl.Series, unit: Unit | None, numbers: Numbers, zone: Zone
    ) -> None:
        self.numbers, self.zone = numbers, zone
        self.assumption = None
        counts = self._counts(head).drop_nulls().cast(pl.Float64).to_numpy()
        counts = counts[np.isfinite(counts)]
        middle = float(np.median(counts)) if len(counts) else 0.0
        tick = 1 if head.dtype == pl.Duration else _find_tick(column, unit, counts, middle)
        if tick is None:
            doubt = f"the time column {column.name!r} states no unit, and is read as seconds"
            self.assumption = AmbiguityError(doubt, "time.unit", "s", "or as fits")
        self.tick = tick or SECOND
        """Nanoseconds per count."""
        self.serial = self.tick == DAY and is_date((middle - _SERIAL_OF_1970) * DAY)
        self.elapsed = not self.serial and not is_date(middle * self.tick)
        self.step = _serial_step(counts) if self.serial else 1 if self.elapsed else 1000
        """Fractions are rounded to so many nanoseconds: the digits beyond are noise."""
        if not self.elapsed:
            _refuse_rounded(head)

    @property
    def meaning(self) -> str:
        if self.serial:
            return f"spreadsheet serial dates, {self.zone.meaning}"
        unit = _TICK_NAMES.get(self.tick, f"{self.tick / SECOND:g} s")
        return f"{'elapsed' if self.elapsed else 'Unix'} time in {unit}"

    def read(self, cells: Sequence[pl.Series], keys: Sequence[pl.Series]) -> pl.Series:
        counts = self._counts(cells[0]) - (_SERIAL_OF_1970 if self.serial else 0)
        size = counts.cast(pl.Float64) * float(self.tick)
        earliest = EARLIEST if self.elapsed else DAY
        counts = counts.set(~size.is_between(float(earliest), float(LATEST)).fill_null(True), None)
        whole = counts.cast(pl.Int64)
        time = whole * self.tick
        if counts.dtype.is_float():
            time += ((counts - whole) * (self.tick / self.step)).round().cast(pl.Int64) * self.step
        return self.zone.to_utc(time, None, keys) if self.serial else time

    def _counts(self, cells: pl.Series) -> pl.Series:
        """Integers where they all are: a float cannot hold a date in nanoseconds."""
        if cells.dtype == pl.Duration:
            return cells.dt.total_nanoseconds()
        if cells.dtype.is_numeric():
            return cells.cast(pl.Int64 if cells.dtype.is_integer() else pl.Float64, strict=False)
        whole = cells.cast(pl.String).cast(pl.Int64, strict=False)
        if whole.null_count() == cells.null_count():
            return whole
        counts = self.numbers.parse(as_text(cells)).fill_nan(None)
        return whole if whole.null_count() == counts.null_count() else counts


def _find_tick(column: Column, unit: Unit | None, counts: Floats, middle: float) -> int | None:
    if unit := unit or (column.unit if column.unit and column.unit.dimension == "time" else None):
        return round(unit.factor * SECOND)
    if is_date(middle * times.epoch_tick(middle)):
        return times.epoch_tick(middle)
    if not is_date((middle - _SERIAL_OF_1970) * DAY) or np.quantile(counts, 0.05) < _SERIAL_OF_1970:
        return None
    many_decimals = not np.allclose(counts, counts.round(3), 0, 1e-9)
    if "dat" in column.word or (many_decimals and np.median(np.abs(np.diff([*counts, 0]))) < 0.05):
        return DAY
    doubt = (
        f"{middle:g} in the time column {column.name!r} could be a spreadsheet's date or elapsed "
        "time"
    )
    raise AmbiguityError(doubt, "time.unit", "d", 'for dates, or "s"')


def _serial_step(days: Floats) -> int:
    """Whole seconds where the serials are such but for their rounding, else milliseconds."""
    digits = next((n for n in range(5, 9) if np.allclose(days, days.round(n), 0, 2e-11)), 9)
    seconds = days % 1 * 86_400
    whole = np.abs(seconds - seconds.round()).max() <= 86_400 * 0.51 * 10.0**-digits
    return SECOND if whole else 10**6


def _refuse_rounded(head: pl.Series) -> None:
    text = as_text(head).drop_nulls()
    if 2 * text.n_unique() < len(text) and re.fullmatch(r"\d[.,]\d{1,7}[eE]\+?\d+", text[0]):
        raise InputError(
            f"a spreadsheet has rounded the times to {text[0]!r}, and their last digits are lost. "
            "Use the original export."
        )

"""A log's time column to nanoseconds: dates, Unix times, spreadsheet serials or elapsed time."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

import polars as pl

from monitor.config.logs import LogOptions
from monitor.errors import InputError
from monitor.records import LATEST, SECOND
from monitor.sources import times
from monitor.sources.doubts import AmbiguityError
from monitor.sources.logs.dates import Dates
from monitor.sources.logs.names import Column
from monitor.sources.logs.numbers import Numbers
from monitor.sources.logs.sheet import as_text
from monitor.sources.logs.stopwatch import CLOCK, Stopwatch
from monitor.sources.logs.ticks import Ticks
from monitor.sources.logs.zones import Zone
from monitor.sources.tally import Tally
from monitor.sources.times import COMPACT, is_date
from monitor.units import Unit

_SMALL_NUMBER = re.compile(r"-?\d{1,6}(\.\d+)?")
_COUNT = re.compile(r"[-+]?[\d.,' ]*\d([eE][-+]?\d+)?")


class Clock(Protocol):
    """Reads the times of one file, block after block."""

    @property
    def elapsed(self) -> bool: ...
    @property
    def meaning(self) -> str: ...
    @property
    def date_order(self) -> str | None: ...
    @property
    def assumption(self) -> AmbiguityError | None:
        """What the file leaves open, where a warning serves better than a refusal."""

    def read(self, cells: Sequence[pl.Series], keys: Sequence[pl.Series]) -> pl.Series:
        """Nanoseconds, or null. `keys` are the columns that tell one series from another."""


def time_form(head: pl.Series) -> str | None:
    """What a column's cells look like: `stamp`, `date`, `clock`, `epoch`, `count` or no time."""
    if head.dtype == pl.Duration:
        return "count"
    filled = head.drop_nulls() if head.has_nulls() else head
    cells = (filled[n] for n in range(0, len(filled), len(filled) // 12 + 1))
    if head.dtype != pl.String:
        cells = (cell for cell in filled.gather_every(len(filled) // 12 + 1).cast(pl.String))
    forms = [_cell_form(text) for cell in cells if (text := cell.strip())]
    form = max(dict.fromkeys(forms), key=forms.count, default=None)
    return "stamp" if form == "date" and "stamp" in forms else form


def _cell_form(text: str) -> str | None:
    if _SMALL_NUMBER.fullmatch(text):
        return "count"
    if compact := re.match(COMPACT, text):
        return "stamp" if compact[2] else "date"
    if re.match(CLOCK, text):
        return "clock"
    stamp = times.split_stamp(text)
    if stamp and not text.isdigit() and times.date_readings(stamp["date"]):
        return (
            "stamp"
            if any(int(stamp[part] or 0) for part in ("hour", "minute", "second"))
            else "date"
        )
    if not _COUNT.fullmatch(text):
        return None
    plain = re.fullmatch(r"\d+(\.\d*)?([eE]\+?\d\d?)?", text)
    return "epoch" if plain and is_date(float(text) * times.epoch_tick(float(text))) else "count"


@dataclass(frozen=True)
class TimeSource:
    """What is known of a file's time before its rows are read."""

    columns: Sequence[Column]
    head: Sequence[pl.Series]
    scan: Callable[[], Iterable[Sequence[pl.Series]]]
    """Every row of the columns, for what the first rows leave open."""
    unit: Unit | None
    options: LogOptions
    part_tick: int | None = None
    """Where a last column holds parts of a second, the nanoseconds in one of them."""


def open_clock(source: TimeSource, numbers: Numbers, tally: Tally) -> Clock:
    form = time_form(source.head[0])
    column = source.columns[0]
    zone = Zone(source.columns, source.options.timezone)
    if form == "clock":
        return Stopwatch(source.head[0], source.unit, tally)
    counts = as_text(source.head[0]).str.contains(r"^\d+$").all() and source.unit is not None
    if form in ("stamp", "date") and not counts:
        blocks = (_joined(cells) for cells in source.scan())
        dates = Dates(_joined(source.head), blocks, source.options.date_order)
        return _Calendar(dates, zone, len(source.columns), source.part_tick)
    if form is None:
        raise not_a_time(column, source.head[0])
    return Ticks(column, source.head[0], source.unit, numbers, zone)


def not_a_time(column: Column, head: pl.Series) -> InputError:
    cells = as_text(head).drop_nulls()
    held = f"holds {cells[0]!r}, which is not a time" if len(cells) else "is empty"
    return InputError(f"the column {column.name!r} {held}. Export times as 2026-03-14 06:00:05.")


class _Calendar:
    elapsed = False
    assumption = None

    def __init__(self, dates: Dates, zone: Zone, width: int, part_tick: int | None) -> None:
        self._width, self._part_tick = width, part_tick
        self.dates, self.zone, self.date_order = dates, zone, dates.order

    @property
    def meaning(self) -> str:
        order = f", {self.dates.order}" if self.dates.order else ""
        return f"dates{order}, {self.zone.meaning}"

    def read(self, cells: Sequence[pl.Series], keys: Sequence[pl.Series]) -> pl.Series:
        if self._part_tick is None or len(cells) == self._width:
            return self.zone.to_utc(*self.dates.read(_joined(cells)), keys)
        # The parts come first, or rows of one second would pass for autumn's two passes.
        wall, zones = self.dates.read(_joined(cells[:-1]))
        return self.zone.to_utc(with_parts(wall, cells[-1], self._part_tick), zones, keys)


class Steps:
    """The rows of a log that has no time, a stated interval apart."""

    elapsed = True
    date_order = assumption = None

    def __init__(self, every: int) -> None:
        self._every = every
        self.meaning = f"a row every {every / SECOND:g} s, as the plant file states"
        self._rows: dict[str, int] = {}

    def read(self, cells: Sequence[pl.Series], keys: Sequence[pl.Series]) -> pl.Series:
        """Each tag and each asset counts its own rows."""
        series = pl.repeat("", len(cells[0]), eager=True)
        for key in keys:
            series += key.cast(pl.String).fill_null("") + "\n"
        name = pl.col("series")
        before = name.replace_strict(self._rows, default=0, return_dtype=pl.Int64)
        row = pl.int_range(pl.len()).over(name) + (before if self._rows else 0)
        rows = series.to_frame("series").select(row).to_series()
        for one, count in series.value_counts().rows():
            self._rows[one] = self._rows.get(one, 0) + count
        return rows.set(rows > LATEST // self._every, None) * self._every


def with_parts(time: pl.Series, parts: pl.Series, tick: int) -> pl.Series:
    """Add a column of milliseconds, or the like, to the times that are whole seconds."""
    counts = as_text(parts).cast(pl.Float64, strict=False).fill_null(0)
    fits = counts.is_between(0, SECOND / tick, "left") & (time % SECOND == 0).fill_null(False)
    return time + (counts.set(~fits, 0) * tick).round().cast(pl.Int64)


def _joined(cells: Sequence[pl.Series]) -> pl.Series:
    """One column of dates, from a date and a time of day or from digits with no separators."""
    if len(cells) == 2:
        day = as_text(cells[0]).str.replace(r"[T ]00:00:00(\.0+)?$", "")
        return day + " " + as_text(cells[1]).str.replace(r"^1899-12-3[01] ", "")
    if cells[0].dtype == pl.Datetime:
        return cells[0]
    text = cells[0].cast(pl.String)
    if not text.head(20).str.contains(COMPACT).any():
        return text
    spaced = text.str.replace(COMPACT, "${1} ${2}:${3}:${4}${5}")
    return spaced.str.replace(r" ::$|:(Z?)$", "${1}")

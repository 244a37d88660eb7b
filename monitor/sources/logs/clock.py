"""A log's time column to nanoseconds: dates, Unix times, spreadsheet serials or elapsed time."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import polars as pl

from monitor.config.logs import LogOptions
from monitor.errors import InputError
from monitor.records import SECOND
from monitor.sources import times
from monitor.sources.logs.dates import Dates
from monitor.sources.logs.names import Column
from monitor.sources.logs.numbers import Numbers
from monitor.sources.logs.sheet import as_text
from monitor.sources.logs.tally import Tally
from monitor.sources.logs.zones import Zone
from monitor.sources.times import DAY
from monitor.units import Unit

_EPOCHS = (7_305 * DAY, 47_482 * DAY)  # 1990 to 2100: a count that lands there is a date
_SERIAL_OF_1970 = 25_569
_COMPACT = r"^((?:19|20)\d\d(?:0[1-9]|1[0-2])(?:[0-2]\d|3[01]))(?:[T_ -]?(\d\d)(\d\d)(\d\d)?(Z?))?$"
_CLOCK = (
    r"(?i)^(?:1899-12-3[01] |(?P<days>\d+)(?: days?,? |\.))?(?P<first>\d{1,6}):(?P<second>\d\d)"
    r"(?::(?P<third>\d\d))?(?:[.,](?P<fraction>\d{1,9}))?\s*(?:(?P<half>[ap])\.?m\.?)?$"
)
_COUNT = re.compile(r"[-+]?[\d.,' ]*\d([eE][-+]?\d+)?")


class Clock(Protocol):
    """Reads the times of one file, block after block."""

    @property
    def elapsed(self) -> bool: ...
    @property
    def meaning(self) -> str: ...
    @property
    def date_order(self) -> str | None: ...
    def read(self, cells: Sequence[pl.Series], keys: Sequence[pl.Series]) -> pl.Series:
        """Nanoseconds, or null. `keys` are the columns that tell one series from another."""


class UnclearTimeError(InputError):
    """Times whose meaning only `signals.time.unit` can settle."""

    def __init__(self, doubt: str, cure: str, likely: str) -> None:
        self.likely = likely
        super().__init__(f"{doubt}. Say which in the plant file: signals.time = {cure}.")


def time_form(head: pl.Series) -> str | None:
    """What a column's cells look like: `stamp`, `date`, `clock`, `epoch`, `count` or no time."""
    if head.dtype == pl.Duration:
        return "count"
    filled = as_text(head.drop_nulls()).drop_nulls()
    forms = [_cell_form(cell) for cell in filled.gather_every(len(filled) // 12 + 1)]
    form = max(dict.fromkeys(forms), key=forms.count, default=None)
    return "stamp" if form == "date" and "stamp" in forms else form


def _cell_form(text: str) -> str | None:
    if compact := re.match(_COMPACT, text):
        return "stamp" if compact[2] else "date"
    if re.match(_CLOCK, text):
        return "clock"
    stamp = re.match(times.STAMP, text[:80])
    if stamp and not text.isdigit() and times.date_readings(stamp["date"]):
        return (
            "stamp"
            if any(int(stamp[part] or 0) for part in ("hour", "minute", "second"))
            else "date"
        )
    if not _COUNT.fullmatch(text):
        return None
    plain = re.fullmatch(r"\d+(\.\d*)?([eE]\+?\d\d?)?", text)
    return "epoch" if plain and _is_date(float(text) * times.epoch_tick(float(text))) else "count"


@dataclass(frozen=True)
class TimeSource:
    """What is known of a file's time before its rows are read."""

    columns: Sequence[Column]
    head: Sequence[pl.Series]
    scan: Callable[[], Iterable[Sequence[pl.Series]]]
    """Every row of the columns, for what the first rows leave open."""
    unit: Unit | None
    options: LogOptions


def open_clock(source: TimeSource, numbers: Numbers, tally: Tally) -> Clock:
    form = time_form(source.head[0])
    column = source.columns[0]
    zone = Zone(source.columns, source.options.timezone)
    if form == "clock":
        return _Stopwatch(source.head[0], source.unit, tally)
    counts = as_text(source.head[0]).str.contains(r"^\d+$").all() and source.unit is not None
    if form in ("stamp", "date") and not counts:
        blocks = (_joined(cells) for cells in source.scan())
        return _Calendar(Dates(_joined(source.head), blocks, source.options.date_order), zone)
    if form is None:
        example = next(iter(as_text(source.head[0]).drop_nulls()), "")
        raise InputError(
            f"the time column {column.name!r} holds {example!r}, which is not a time. Export "
            "times as 2026-03-14 06:00:05."
        )
    return _Counter(column, source.head[0], source.unit, numbers, zone, tally)


class _Calendar:
    elapsed = False

    def __init__(self, dates: Dates, zone: Zone) -> None:
        self.dates, self.zone, self.date_order = dates, zone, dates.order

    @property
    def meaning(self) -> str:
        order = f", {self.dates.order}" if self.dates.order else ""
        return f"dates{order}, {self.zone.meaning}"

    def read(self, cells: Sequence[pl.Series], keys: Sequence[pl.Series]) -> pl.Series:
        return self.zone.to_utc(*self.dates.read(_joined(cells)), keys)


def _joined(cells: Sequence[pl.Series]) -> pl.Series:
    """One column of dates, from a date and a time of day or from digits with no separators."""
    if len(cells) == 2:
        day = as_text(cells[0]).str.replace(r"[T ]00:00:00(\.0+)?$", "")
        return day + " " + as_text(cells[1]).str.replace(r"^1899-12-3[01] ", "")
    if cells[0].dtype == pl.Datetime:
        return cells[0]
    text = cells[0].cast(pl.String)
    if not text.head(20).str.contains(_COMPACT).any():
        return text
    spaced = text.str.replace(_COMPACT, "${1} ${2}:${3}:${4}${5}")
    return spaced.str.replace(r" ::$|:(Z?)$", "${1}")


class _Counter:
    """Numbers: a Unix time, a spreadsheet's count of days, or time since the start."""

    date_order = None

    def __init__(
        self,
        column: Column,
        head: pl.Series,
        unit: Unit | None,
        numbers: Numbers,
        zone: Zone,
        tally: Tally,
    ) -> None:
        self.numbers, self.zone = numbers, zone
        if unit is None and column.remark + column.word not in ("t", "time"):
            unit = column.unit if column.unit and column.unit.dimension == "time" else None
        counts = self._counts(head).drop_nulls().cast(pl.Float64).to_numpy()
        middle = float(np.median(counts)) if len(counts) else 0.0
        if head.dtype == pl.Duration:
            self.tick = 1
        elif unit:
            self.tick = round(unit.factor * SECOND)
        elif _is_date(middle * times.epoch_tick(middle)):
            self.tick = times.epoch_tick(middle)
        elif _is_date((middle - _SERIAL_OF_1970) * DAY) and _are_days(column, counts):
            self.tick = DAY
        else:
            self.tick = SECOND
            tally.warn(
                f"the time column {column.name!r} states no unit and is read as seconds. If it is "
                'not, set signals.time = { unit = "h" } or as fits.'
            )
        self.serial = self.tick == DAY and _is_date((middle - _SERIAL_OF_1970) * DAY)
        self.elapsed = not self.serial and not _is_date(middle * self.tick)
        self.step = _serial_step(counts) if self.serial else 1 if self.elapsed else 1000
        if not self.elapsed:
            _refuse_rounded(head)

    @property
    def meaning(self) -> str:
        if self.serial:
            return f"spreadsheet serial dates, {self.zone.meaning}"
        names = {1: "ns", 10**3: "µs", 10**6: "ms", SECOND: "s", 60 * SECOND: "min", DAY: "d"}
        unit = {**names, 3600 * SECOND: "h"}.get(self.tick, f"{self.tick / SECOND:g} s")
        return f"{'elapsed' if self.elapsed else 'Unix'} time in {unit}"

    def read(self, cells: Sequence[pl.Series], keys: Sequence[pl.Series]) -> pl.Series:
        counts = self._counts(cells[0]) - (_SERIAL_OF_1970 if self.serial else 0)
        size = counts.cast(pl.Float64) * float(self.tick)
        earliest = times.EARLIEST if self.elapsed else DAY
        counts = counts.set(
            ~size.is_between(float(earliest), float(times.LATEST)).fill_null(True), None
        )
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


def _is_date(nanoseconds: float) -> bool:
    return _EPOCHS[0] <= nanoseconds < _EPOCHS[1]


def _are_days(column: Column, counts: np.ndarray) -> bool:
    """Whether numbers of the size of serial dates are such, and not seconds since a start."""
    if counts.min() < _SERIAL_OF_1970:
        return False
    if re.search("dat", column.word) or not np.allclose(counts, counts.round(3), 0, 1e-9):
        steps = np.abs(np.diff(counts))
        if re.search("dat", column.word) or np.median(steps) < 0.05:
            return True
    raise UnclearTimeError(
        f"{counts[0]:g} in the time column {column.name!r} could be a spreadsheet's date or "
        "elapsed time",
        '{ unit = "d" } for dates, or { unit = "s" }',
        likely="s",
    )


def _serial_step(days: np.ndarray) -> int:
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


class _Stopwatch:
    """A time of day with no date, or `mm:ss.s` as a spreadsheet leaves it: elapsed time."""

    elapsed = True
    date_order = None

    def __init__(self, head: pl.Series, unit: Unit | None, tally: Tally) -> None:
        text = as_text(head).drop_nulls()
        parts = text.str.extract_groups(_CLOCK).struct.unnest()
        short = parts["third"].is_null().all() and parts["half"].is_null().all()
        self.minutes = bool(short and parts["fraction"].is_not_null().any())
        if short and not self.minutes:
            if unit is None:
                raise UnclearTimeError(
                    f"the time {text[0]!r} could be hours and minutes, or minutes and seconds",
                    '{ unit = "h" } or { unit = "min" }',
                    likely="h",
                )
            self.minutes = unit.factor < 3600
        self.period = 3600 * SECOND if self.minutes else DAY
        self.meaning = f"elapsed time, as {'minutes:seconds' if self.minutes else 'hours:minutes'}"
        self._last: list[int] = []
        lost = "date or hour, as when a spreadsheet has cut them" if self.minutes else "date"
        tally.warn(
            f"times such as {text[0]!r} have no {lost}. They are read as elapsed time, and a pause "
            f"of over {'half an hour' if self.minutes else '12 hours'} cannot be seen."
        )

    def read(self, cells: Sequence[pl.Series], keys: Sequence[pl.Series]) -> pl.Series:
        parts = as_text(cells[0]).str.extract_groups(_CLOCK).struct.unnest()
        first, second, third, days = (
            pl.col(name).cast(pl.Int64, strict=False)
            for name in ("first", "second", "third", "days")
        )
        afternoon = pl.col("half").str.to_lowercase() == "p"
        first = pl.coalesce(first % 12 + 12 * afternoon.cast(pl.Int64), first)
        seconds = (first * 60 + second) * (1 if self.minutes else 60) + third.fill_null(0)
        fraction = pl.col("fraction").str.pad_end(9, "0").cast(pl.Int64, strict=False).fill_null(0)
        time = parts.select(seconds * SECOND + days.fill_null(0) * DAY + fraction).to_series()
        known = time.drop_nulls().to_numpy()
        if not len(known) or known.max() >= self.period:
            return time
        unwrapped = np.unwrap(np.array([*self._last, *known]), period=self.period)[-len(known) :]
        if keys and (unwrapped != known).any():
            raise InputError("its times have no date, and start again. Export it with dates.")
        self._last = [unwrapped[-1]]
        return time.scatter(time.is_not_null().arg_true(), unwrapped)

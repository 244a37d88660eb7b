"""One open log: its layout, and its rows with their times read."""

import os
from collections import Counter
from collections.abc import Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np
import polars as pl

from monitor.config.logs import QualityField, TimeColumn
from monitor.config.signals import Signal
from monitor.records import YEAR, Floats, Times, time_cell
from monitor.sources.logs.clock import Clock, Steps, TimeSource, open_clock, with_parts
from monitor.sources.logs.devices import device_columns, is_device_id
from monitor.sources.logs.formats import open_sheet
from monitor.sources.logs.layout import Sought, find_layout, holds_numbers
from monitor.sources.logs.names import Finder
from monitor.sources.logs.numbers import Numbers, read_hex, refuse_hex
from monitor.sources.logs.own_times import split_by_time
from monitor.sources.logs.quality import Flags
from monitor.sources.logs.sheet import Cells, EmptyLogError, Sheet, Wanted, as_text
from monitor.sources.quality import Kind, Verdict
from monitor.sources.tally import BAD_QUALITY, NO_TIME, UNSET_CLOCK, Tally
from monitor.sources.times import is_unset
from monitor.units import Unit

__all__ = ["SEVERAL_RUNS", "LogFile", "Sought", "display_name", "open_tables"]

SEVERAL_RUNS = "{}, and all is read as one run on one clock. Give each run its own replay."


def open_tables(content: IO[bytes], sought: Sought, tally: Tally) -> Iterator["LogFile"]:
    """The table in a file, or one for each signal where each has a time column of its own."""
    sheet = _open(content, sought)
    parts = [
        part
        for part in split_by_time(sheet, sought.sources)
        if not sought.sources
        or any(Finder(part.columns[1:2]).find(source) == 0 for source in sought.sources)
    ]
    for part in parts:
        own = TimeColumn(part.columns[0].name, next((t.unit for t in sought.times), None))
        yield LogFile(part, replace(sought, times=[own]), tally)
    if not parts:
        yield LogFile(sheet, sought, tally)


def _open(content: IO[bytes], sought: Sought) -> Sheet:
    sheet = open_sheet(content, sought.names, sought.options.sheet)
    if not sheet.head or not len(sheet.head[0]):
        raise EmptyLogError("the log has a header and no rows.")
    return sheet


class LogFile:
    def __init__(self, content: IO[bytes] | Sheet, sought: Sought, tally: Tally) -> None:
        sheet = content if isinstance(content, Sheet) else _open(content, sought)
        self.sheet, self.tally = sheet, tally
        self.rows = 0
        self.finder = Finder(sheet.columns)
        self.layout = layout = find_layout(sheet, sought)
        self.numbers = Numbers(sheet, sought.options.decimal, range(min(len(sheet.columns), 50)))
        self.clock = self._open_clock(sought)
        self.numeric = self._reading_columns(sought)
        """The columns of readings that are sought, or all of them."""
        self._quality = sought.options.quality
        stated = {field or self._quality for field in sought.qualities}
        self.flags = Flags(sheet, layout, self.numeric, stated, tally)
        taken = {*layout.taken, *self.flags.columns, *self.numeric}
        self.devices = device_columns(sheet, taken)
        """The columns that might tell one device from another."""

    def blocks(self, as_written: Collection[int] = ()) -> Iterator[tuple[Times, Cells]]:
        """The rows that have a time: those times, and the columns that are in use.

        Readings come as numbers where they plainly are, unless they are wanted `as_written`.
        """
        layout = self.layout
        keys = [n for n in (layout.asset, layout.tag, *layout.labels.values()) if n is not None]
        timing = [*layout.time, *(layout.part or ())[:1]]
        texts = [*timing, *keys, *self.flags.columns, *self.devices, *as_written]
        texts += [] if layout.unit is None else [layout.unit]
        wanted = Wanted(texts, self.numeric, self.numbers.plain)
        for cells in _one_ahead(self.sheet.read(wanted, self.tally)):
            time = self.clock.read([cells[n] for n in timing or cells], [cells[n] for n in keys])
            if layout.part:
                time = with_parts(time, cells[layout.part[0]], layout.part[1])
            self.rows += len(time)
            if time.null_count():
                self._count_timeless(cells, time.is_null())
                cells = {n: column.filter(time.is_not_null()) for n, column in cells.items()}
            times = time.drop_nulls().to_numpy()
            if (stray := self._strays(times)) is not None:
                times, cells = times[~stray], {n: cells[n].filter(~stray) for n in cells}
            if self.clock.elapsed and not keys and _starts_again(times):
                self.tally.warn(SEVERAL_RUNS.format("the elapsed time starts again"))
            if len(times):
                yield times, cells

    def readings(
        self, cells: Cells, column: int, unit: Unit | None = None, signal: Signal | None = None
    ) -> Floats:
        """A column's numbers, with NaN for those that are flagged as bad."""
        stated: QualityField | None = (signal and signal.quality) or self._quality
        readings = cells[column]
        for flagged, flags in self.flags.spoiling(cells, column, stated, Verdict.BAD):
            if (bad := flagged & readings.is_not_null()).any():
                self.tally.skip(BAD_QUALITY, int(bad.sum()), flags.filter(bad)[0])
                readings = readings.clone().scatter(bad.arg_true(), None)
        if signal and signal.hex:
            values = read_hex(readings, signal.hex, self.tally)
        else:
            if signal and not signal.decimal:
                refuse_hex(readings)
            values = self.numbers.read(readings, self.tally, unit)
        for flagged, flags in self.flags.spoiling(cells, column, stated, Verdict.BAD_IF_ZERO):
            if (zero := flagged.to_numpy() & (values == 0)).any():
                self.tally.skip(BAD_QUALITY, int(zero.sum()), flags.filter(zero)[0])
                values = np.where(zero, np.nan, values)
        return values

    def describe(self) -> dict[str, str]:
        """How it is read, in words."""
        layout, names = self.layout, [repr(column.name) for column in self.sheet.columns]
        timing = " and ".join(names[n] for n in (*layout.time, *(layout.part or ())[:1]))
        facts = {
            "format": self.sheet.form + ("" if self.numbers.plain else ", with decimal commas"),
            "rows": f"{self.rows:,}, one per {'instant' if layout.tag is None else 'reading'}",
            "time": f"{timing or 'none'}: {self.clock.meaning}",
        }
        for role, n in (("asset", layout.asset), ("tag", layout.tag), ("value", layout.value)):
            if n is not None:
                facts[role] = names[n]
        if self.flags.columns:
            facts["quality"] = ", ".join(names[n] for n in self.flags.columns)
        return facts

    def _open_clock(self, sought: Sought) -> Clock:
        sheet, time = self.sheet, self.layout.time
        if not time:
            return Steps(next(t.every for t in sought.times if t.every))
        units = (t.unit for t in sought.times if not t.source or self.finder.find(t.source) in time)
        source = TimeSource(
            columns=[sheet.columns[n] for n in time],
            head=[sheet.head[n] for n in time],
            scan=lambda: ([cells[n] for n in time] for cells in sheet.read(Wanted(time), Tally())),
            unit=next(filter(None, units), None),
            options=sought.options,
            part_tick=self.layout.part[1] if self.layout.part else None,
        )
        return open_clock(source, self.numbers, self.tally)

    def _reading_columns(self, sought: Sought) -> list[int]:
        layout, sheet = self.layout, self.sheet
        if layout.value is not None:
            return [layout.value]
        if sought.sources:
            return sorted(layout.signals)
        names = Counter(column.name for column in sheet.columns)
        # A plain `status` may well be the machine's, and so a reading.
        taken = layout.taken - {n for n, flag in layout.qualities if flag.kind is Kind.STATUS}
        return [
            n
            for n, column in enumerate(sheet.columns)
            if n not in taken
            and column.name
            and names[column.name] == 1
            and not is_device_id(column)
            and holds_numbers(sheet.head[n])
        ]

    def _count_timeless(self, cells: Cells, timeless: pl.Series) -> None:
        filled = _without_blank_rows({n: cells[n].filter(timeless) for n in cells})
        first = filled[self.layout.time[0] if self.layout.time else next(iter(filled))]
        self.rows -= int(timeless.sum()) - len(first)
        self.tally.skip(NO_TIME, len(first), next(iter(as_text(first).drop_nulls()), None))

    def _strays(self, times: Times) -> np.ndarray | None:
        """Rows stamped by a clock that had lost its setting, years away from all the others."""
        if len(times) < 2 or int(times.max()) - int(times.min()) < 5 * YEAR:
            return None
        stray: np.ndarray = is_unset(times) & (not self.clock.elapsed)
        if stray.any() and (stray.all() or times[~stray].min() < times[stray].max() + 5 * YEAR):
            stray[:] = False
        if len(times) >= 20:
            low, high = np.quantile(times[~stray].astype(float), [0.1, 0.9], method="nearest")
            margin = max(5 * YEAR, 20 * (high - low))
            stray |= (times < low - margin) | (times > high + margin)
        if not stray.any():
            return None
        example = time_cell(int(times[stray][0]), self.clock.elapsed)
        self.tally.skip(UNSET_CLOCK, int(stray.sum()), example)
        return stray


def _without_blank_rows(cells: Cells) -> Cells:
    rows = pl.DataFrame({str(n): as_text(column) for n, column in cells.items()})
    filled = rows.select(pl.any_horizontal(pl.all().is_not_null())).to_series()
    return {n: column.filter(filled) for n, column in cells.items()}


def _starts_again(times: Times) -> bool:
    """Whether times that mostly rise fall back a long way, and rise on from there."""
    falls = np.flatnonzero(times[1:] < times[:-1])
    if 8 * len(falls) > len(times):
        return False
    falls = falls[falls + 3 < len(times)]
    return bool((times[falls + 3] < times[falls] / 2).any())


def _one_ahead(blocks: Iterator[Cells]) -> Iterator[Cells]:
    """The next block is split into cells on another core while this one's times are read."""
    with ThreadPoolExecutor(1) as thread:
        coming = thread.submit(next, blocks, None)
        while (cells := coming.result()) is not None:
            coming = thread.submit(next, blocks, None)
            yield cells


def display_name(path: Path) -> str:
    return "standard input" if str(path) == "-" else os.fspath(path)

"""One open log: its layout, and its rows with their times read."""

import os
from collections.abc import Collection, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np
import polars as pl

from monitor.config.logs import LogOptions, TimeColumn
from monitor.records import YEAR, Floats, Times, time_cell
from monitor.sources.logs.clock import TimeSource, open_clock
from monitor.sources.logs.formats import open_sheet
from monitor.sources.logs.layout import find_layout
from monitor.sources.logs.names import Finder
from monitor.sources.logs.numbers import Numbers
from monitor.sources.logs.sheet import Cells, EmptyLogError, Wanted, as_text
from monitor.sources.logs.tally import Tally
from monitor.units import Unit

SEVERAL_RUNS = "{}, and all is read as one run on one clock. Give each run its own replay."


@dataclass(frozen=True)
class Sought:
    """What the plant file looks for in a log."""

    sources: Collection[str] = ()
    times: Sequence[TimeColumn] = ()
    assets: Collection[str] = ()
    options: LogOptions = LogOptions()  # noqa: RUF009  (it is frozen)


class LogFile:
    def __init__(self, content: IO[bytes], sought: Sought, tally: Tally) -> None:
        self.tally = tally
        self.rows = 0
        time_sources = dict.fromkeys(time.source or "" for time in sought.times)
        names = {*sought.sources, *time_sources, *sought.assets} - {""}
        self.sheet = sheet = open_sheet(content, names, sought.options.sheet)
        if not sheet.head or not len(sheet.head[0]):
            raise EmptyLogError("the log has a header and no rows.")
        self.finder = Finder(sheet.columns)
        self.layout = find_layout(sheet, sought.sources, time_sources)
        self.numbers = Numbers(sheet, sought.options.decimal, range(min(len(sheet.columns), 50)))
        time = self.layout.time
        units = (t.unit for t in sought.times if not t.source or self.finder.find(t.source) in time)
        source = TimeSource(
            columns=[sheet.columns[n] for n in time],
            head=[sheet.head[n] for n in time],
            scan=lambda: ([cells[n] for n in time] for cells in sheet.read(Wanted(time), Tally())),
            unit=next(filter(None, units), None),
            options=sought.options,
        )
        self.clock = open_clock(source, self.numbers, tally)

    def blocks(
        self, numeric: Collection[int], by: int | None = None
    ) -> Iterator[tuple[Times, Cells]]:
        """The rows that have a time: those times, the `numeric` columns and the layout's own."""
        layout = self.layout
        keys = [n for n in (layout.asset, layout.tag, by) if n is not None]
        texts = [*layout.time, *keys, *(flag.column for flag in layout.qualities)]
        texts += [] if layout.unit is None else [layout.unit]
        wanted = Wanted(texts, numeric, self.numbers.plain)
        for cells in _one_ahead(self.sheet.read(wanted, self.tally)):
            time = self.clock.read([cells[n] for n in layout.time], [cells[n] for n in keys])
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

    def readings(self, cells: Cells, column: int, unit: Unit | None = None) -> Floats:
        """A column's numbers, with NaN for those that are flagged as bad."""
        readings = cells[column]
        for flag in self.layout.qualities:
            if flag.signal in ("", self.sheet.columns[column].word):
                bad = pl.Series(flag.bad(cells[flag.column])) & readings.is_not_null()
                if bad.any():
                    example = cells[flag.column].filter(bad)[0]
                    self.tally.skip("readings of bad quality", int(bad.sum()), example)
                    readings = readings.clone().scatter(bad.arg_true(), None)
        return self.numbers.read(readings, self.tally, unit)

    def describe(self) -> dict[str, str]:
        """How it is read, in words."""
        layout, names = self.layout, [repr(column.name) for column in self.sheet.columns]
        facts = {
            "format": self.sheet.form + ("" if self.numbers.plain else ", with decimal commas"),
            "rows": f"{self.rows:,}, one per {'instant' if layout.tag is None else 'reading'}",
            "time": f"{' and '.join(names[n] for n in layout.time)}: {self.clock.meaning}",
        }
        for role, n in (("asset", layout.asset), ("tag", layout.tag), ("value", layout.value)):
            if n is not None:
                facts[role] = names[n]
        if layout.qualities:
            facts["quality"] = ", ".join(names[flag.column] for flag in layout.qualities)
        return facts

    def _count_timeless(self, cells: Cells, timeless: pl.Series) -> None:
        rows = pl.DataFrame({str(n): as_text(cells[n].filter(timeless)) for n in cells})
        filled = rows.filter(pl.any_horizontal(pl.all().is_not_null()))
        self.rows -= len(rows) - len(filled)
        example = next(iter(filled[str(self.layout.time[0])].drop_nulls()), None)
        self.tally.skip("rows with no readable time", len(filled), example)

    def _strays(self, times: Times) -> np.ndarray | None:
        """Rows stamped by a clock that had lost its setting, years away from all the others."""
        if len(times) < 20 or int(times.max()) - int(times.min()) < 5 * YEAR:
            return None
        low, high = np.quantile(times.astype(float), [0.1, 0.9], method="nearest")
        margin = max(5 * YEAR, 20 * (high - low))
        stray: np.ndarray = (times < low - margin) | (times > high + margin)
        if not stray.any():
            return None
        example = time_cell(int(times[stray][0]), self.clock.elapsed)
        self.tally.skip("rows dated years away from the rest", int(stray.sum()), example)
        return stray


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

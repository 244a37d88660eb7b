"""A block of cells to rows of raw readings, whose `series` say which asset each is for."""

from collections import defaultdict
from typing import TypeAlias

import numpy as np
import polars as pl
from numpy.typing import NDArray

from monitor.errors import InputError
from monitor.records import Times
from monitor.sources.logs.logfile import LogFile
from monitor.sources.logs.names import Column, fold
from monitor.sources.logs.sheet import Cells, as_text
from monitor.sources.logs.spool import Rows
from monitor.sources.logs.wiring import NOBODY, Wiring

Owners: TypeAlias = NDArray[np.int32] | None
"""Each row's asset. None where a row is for every asset that finds its signals there."""
_EVERYBODY = -2


class WideRouter:
    """For a log with a column per signal."""

    def __init__(self, file: LogFile, wiring: Wiring, width: int) -> None:
        self._file, self._specs, self._width = file, wiring.specs, width
        self._groups: dict[tuple[int | None, ...], list[int]] = defaultdict(list)
        """Assets by the columns that they read: a fleet mostly shares them."""
        wiring.offered |= dict.fromkeys(c.name for c in file.sheet.columns if c.name)
        for asset, spec in enumerate(self._specs):
            columns = tuple(file.finder.find(signal.source) for signal in spec.signals)
            for n, column in enumerate(columns):
                if column is not None:
                    wiring.connect(asset, n, file.sheet.columns[column])
            if set(columns) != {None}:
                self._groups[columns].append(asset)
        if not self._groups:
            raise InputError(wiring.missing(self._specs[0], self._specs[0].signals[0]))
        self.numeric = {n for columns in self._groups for n in columns if n is not None}

    def route(self, time: Times, cells: Cells, owners: Owners) -> Rows:
        if all(cells[n].has_nulls() for n in self.numeric):
            blank = np.logical_and.reduce([cells[n].is_null().to_numpy() for n in self.numeric])
            self._file.tally.skip("rows with no reading", int(blank.sum()))
        parts = []
        for columns, assets in self._groups.items():
            mine = None if owners is None else np.isin(owners, assets)
            rows = slice(None) if mine is None or mine.all() else np.flatnonzero(mine)
            needed = (*columns, *(flag.column for flag in self._file.layout.qualities))
            own = {n: cells[n][rows] for n in needed if n is not None}
            values = np.full((self._width, len(time[rows])), np.nan).T
            for n, column in enumerate(columns):
                if column is not None:
                    unit = self._specs[assets[0]].signals[n].unit.text
                    values[:, n] = self._file.readings(own, column, unit)
            for whose in assets if owners is None else [owners[rows]]:
                parts.append(Rows(np.full(len(values), whose, np.int32), time[rows], values))
        return Rows.join(parts)


class TagRouter:
    """For a log with a row per reading."""

    def __init__(self, file: LogFile, wiring: Wiring, width: int, tag: int, value: int) -> None:
        self._file, self._wiring, self._width = file, wiring, width
        self._tag, self._value = tag, value
        self.numeric = {value}

    def route(self, time: Times, cells: Cells, owners: Owners) -> Rows:
        unit = self._file.layout.unit
        frame = pl.select(
            tag=cells[self._tag].cast(pl.String),
            owner=pl.lit(_EVERYBODY, pl.Int32) if owners is None else pl.Series(owners),
            unit=pl.lit("") if unit is None else as_text(cells[unit]).fill_null(""),
        )
        frame = frame.with_row_index("row").filter(pl.col("owner") != NOBODY)
        routes = self._routes(frame, shared=owners is None)
        unused = frame.join(routes, on=["owner", "tag"], how="anti", maintain_order="left")["tag"]
        self._file.tally.skip("rows of other tags", len(unused), next(iter(unused), None))
        routed = frame.join(routes, on=["owner", "tag"], maintain_order="left")
        rows = routed["row"].to_numpy()
        own = {n: column[rows] for n, column in cells.items()}
        values = np.full((len(rows), self._width), np.nan)
        values[np.arange(len(rows)), routed["signal"]] = self._file.readings(own, self._value)
        return Rows(routed["asset"].to_numpy(), time[rows], values)

    def _routes(self, frame: pl.DataFrame, *, shared: bool) -> pl.DataFrame:
        """For each tag of a block, the signals that read it."""
        routes = set()
        for tag, unit in frame.select("tag", "unit").drop_nulls().unique().sort("tag").rows():
            self._wiring.offered[tag] = None
            column = Column(tag.strip(), unit)
            for asset, n in self._wiring.readers.get(fold(tag), ()):
                self._wiring.connect(asset, n, column)
                routes.add((_EVERYBODY if shared else asset, tag, asset, n))
        schema = {"owner": pl.Int32, "tag": pl.String, "asset": pl.Int32, "signal": pl.Int32}
        return pl.DataFrame(sorted(routes), schema, orient="row")


def open_router(file: LogFile, wiring: Wiring, width: int) -> WideRouter | TagRouter:
    if file.layout.asset is None:
        wiring.share()
    if file.layout.tag is None or file.layout.value is None:
        return WideRouter(file, wiring, width)
    return TagRouter(file, wiring, width, file.layout.tag, file.layout.value)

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
from monitor.sources.logs.sheet import Cells
from monitor.sources.logs.spool import Rows
from monitor.sources.logs.wiring import NOBODY, Wiring, log_name

Owners: TypeAlias = NDArray[np.int32] | None
"""Each row's asset. None where a row is for every asset that finds its signals there."""


class WideRouter:
    """For a log with a column per signal."""

    def __init__(self, file: LogFile, wiring: Wiring, width: int) -> None:
        self._file, self._specs, self._width = file, wiring.specs, width
        self._groups: dict[tuple[int | None, ...], list[int]] = defaultdict(list)
        """Assets by the columns that they read: a fleet mostly shares them."""
        wiring.offered |= dict.fromkeys(c.name for c in file.sheet.columns if c.name)
        for asset, spec in enumerate(self._specs):
            columns = tuple(file.finder.find(log_name(spec, signal)) for signal in spec.signals)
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
                    unit = self._specs[assets[0]].signals[n].unit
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
        frame = cells[self._tag].cast(pl.String).to_frame("tag").with_row_index("row")
        routes = self._routes(frame, cells)
        if owners is not None:
            frame = frame.with_columns(owner=owners).filter(pl.col("owner") != NOBODY)
            routes = routes.with_columns(owner="asset")
        keys = ["tag"] if owners is None else ["owner", "tag"]
        routed = frame.join(routes, on=keys, how="left", maintain_order="left")
        if routed["asset"].has_nulls():
            unused = routed["tag"].filter(routed["asset"].is_null())
            self._file.tally.skip("rows of other tags", len(unused), unused[0])
            routed = routed.drop_nulls("asset")
        rows = routed["row"].to_numpy()
        needed = (self._value, *(flag.column for flag in self._file.layout.qualities))
        own = {n: cells[n][rows] for n in needed}
        values = np.full((len(rows), self._width), np.nan)
        values[np.arange(len(rows)), routed["signal"]] = self._file.readings(own, self._value)
        return Rows(routed["asset"].to_numpy(), time[rows], values)

    def _routes(self, frame: pl.DataFrame, cells: Cells) -> pl.DataFrame:
        """For each tag of a block, the signals that read it."""
        routes = set()
        units = self._file.layout.unit
        tags = (
            frame.select("tag")
            if units is None
            else frame.select("tag", cells[units].cast(pl.String).fill_null(""))
        )
        for tag, *unit in tags.unique().drop_nulls().sort("tag").rows():
            self._wiring.offered[tag] = None
            column = Column(tag.strip(), *unit)
            for asset, n in self._wiring.readers.get(fold(tag), ()):
                self._wiring.connect(asset, n, column)
                routes.add((tag, asset, n))
        schema = {"tag": pl.String, "asset": pl.Int32, "signal": pl.Int32}
        return pl.DataFrame(sorted(routes), schema, orient="row")


def open_router(file: LogFile, wiring: Wiring, width: int) -> WideRouter | TagRouter:
    if file.layout.asset is None:
        wiring.share()
    if file.layout.tag is None or file.layout.value is None:
        return WideRouter(file, wiring, width)
    return TagRouter(file, wiring, width, file.layout.tag, file.layout.value)

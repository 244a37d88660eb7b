"""A block of cells to rows of raw readings, whose `series` say which asset each is for."""

from collections import defaultdict
from typing import TypeAlias

import numpy as np
import polars as pl
from numpy.typing import NDArray

from monitor.config.signals import Signal
from monitor.errors import InputError, suggest
from monitor.records import Times
from monitor.sources.logs.logfile import LogFile
from monitor.sources.logs.names import Column
from monitor.sources.logs.sheet import Cells, as_text
from monitor.sources.logs.spool import Rows
from monitor.sources.logs.wiring import NOBODY, Wiring, log_name
from monitor.sources.tally import NO_READING, OTHER_DEVICES, OTHER_TAGS
from monitor.sources.vocabulary import fold

Owners: TypeAlias = NDArray[np.int32] | None
"""Each row's asset. None where a row is for every asset that finds its signals there."""


Routed: TypeAlias = tuple[Rows, NDArray[np.int64]]
"""Rows, and the row of the block that each came from."""


class _Choice:
    """Applies each signal's `where`."""

    def __init__(self, file: LogFile, wiring: Wiring) -> None:
        self._file = file
        for spec in wiring.specs:
            for signal in spec.signals:
                for name in dict(signal.where).keys() - file.layout.labels.keys():
                    nearest = suggest(name, (column.name for column in file.sheet.columns))
                    doubt = f"no column is {name!r}, which a `where` names. {nearest}"
                    if len(wiring.readers[fold(log_name(spec, signal))]) > 1:
                        raise InputError(doubt)
                    file.tally.warn(f"{doubt} All rows are read.")
        self._rows: dict[str, dict[str, NDArray[np.uint32]]] = {}

    def begin(self, cells: Cells) -> None:
        self._cells, self._rows = cells, {}

    def rows(self, signal: Signal) -> NDArray[np.uint32] | None:
        """Those of the block that are the signal's device's, or None for all."""
        chosen = None
        for name, labels in signal.where:
            if name in self._file.layout.labels:
                own = [self._by_label(name).get(label, np.empty(0, np.uint32)) for label in labels]
                rows = np.unique(np.concatenate(own))
                chosen = rows if chosen is None else np.intersect1d(chosen, rows)
        return chosen

    def _by_label(self, name: str) -> dict[str, NDArray[np.uint32]]:
        if name not in self._rows:
            text = as_text(self._cells[self._file.layout.labels[name]])
            labels = text.str.replace(r"^(\d+)\.0$", "$1").to_frame("label").with_row_index("row")
            groups = labels.drop_nulls().group_by("label")
            self._rows[name] = {str(label): part["row"].to_numpy() for (label,), part in groups}
        return self._rows[name]


def _manner(signal: Signal) -> tuple[object, ...]:
    """Signals of one manner read a column alike."""
    return signal.where, signal.quality, signal.hex, signal.decimal


class WideRouter:
    """For a log with a column per signal."""

    def __init__(self, file: LogFile, wiring: Wiring, width: int) -> None:
        self._file, self._specs, self._width = file, wiring.specs, width
        self._groups: dict[tuple[tuple[int | None, ...], object], list[int]] = defaultdict(list)
        """Assets by the columns that they read, and how: a fleet mostly shares them."""
        wiring.offered |= dict.fromkeys(c.name for c in file.sheet.columns if c.name)
        self.as_written: set[int] = set()
        for asset, spec in enumerate(self._specs):
            columns = tuple(file.finder.find(log_name(spec, signal)) for signal in spec.signals)
            for n, column in enumerate(columns):
                if column is not None:
                    wiring.connect(asset, n, file.sheet.columns[column])
                    self.as_written |= {column} if spec.signals[n].hex else set()
            if set(columns) != {None}:
                self._groups[columns, tuple(map(_manner, spec.signals))].append(asset)
        if not self._groups:
            raise InputError(wiring.missing(self._specs[0], self._specs[0].signals[0]))
        self._choice = _Choice(file, wiring)

    def route(self, time: Times, cells: Cells, owners: Owners) -> Routed:
        file, parts, origins = self._file, [], []
        if all(cells[n].has_nulls() for n in file.numeric):
            blank = np.logical_and.reduce([cells[n].is_null().to_numpy() for n in file.numeric])
            file.tally.skip(NO_READING, int(blank.sum()))
        self._choice.begin(cells)
        every = np.arange(len(time))
        unchosen = np.ones(len(time), bool) if owners is None else owners != NOBODY
        for (columns, _), assets in self._groups.items():
            signals = self._specs[assets[0]].signals
            chosen = {
                n: self._choice.rows(signals[n]) for n, c in enumerate(columns) if c is not None
            }
            picks = [rows for rows in chosen.values() if rows is not None]
            origin = np.unique(np.concatenate(picks)) if len(picks) == len(chosen) else every
            origin = origin if owners is None else origin[np.isin(owners[origin], assets)]
            rows = slice(None) if len(origin) == len(every) else origin
            unchosen[rows] = False
            values = np.full((self._width, len(origin)), np.nan).T
            for n, column in enumerate(columns):
                if column is not None:
                    pick = chosen[n]
                    among = slice(None) if pick is None else np.isin(origin, pick)
                    mine = rows if pick is None else origin[among]
                    own = {c: cells[c][mine] for c in (column, *file.flags.columns)}
                    values[among, n] = file.readings(own, column, signals[n].unit, signals[n])
            for whose in assets if owners is None else [owners[rows]]:
                parts.append(Rows(np.full(len(values), whose, np.int32), time[rows], values))
                origins.append(origin)
        if file.layout.labels:
            file.tally.skip(OTHER_DEVICES, int(unchosen.sum()))
        return Rows.join(parts), np.concatenate(origins)


class TagRouter:
    """For a log with a row per reading."""

    def __init__(self, file: LogFile, wiring: Wiring, width: int, tag: int, value: int) -> None:
        self._file, self._wiring, self._width = file, wiring, width
        self._tag, self._value = tag, value
        self._choice = _Choice(file, wiring)
        manners: dict[object, int] = {}
        self._examples: list[Signal] = []
        """A signal of each manner."""
        self._manners = np.zeros((len(wiring.specs), width), np.int32)
        for asset, spec in enumerate(wiring.specs):
            for n, signal in enumerate(spec.signals):
                if _manner(signal) not in manners:
                    manners[_manner(signal)] = len(manners)
                    self._examples.append(signal)
                self._manners[asset, n] = manners[_manner(signal)]
        self.as_written = {value} if any(signal.hex for signal in self._examples) else set()

    def route(self, time: Times, cells: Cells, owners: Owners) -> Routed:
        frame = cells[self._tag].cast(pl.String).to_frame("tag").with_row_index("row")
        routes = self._routes(frame, cells)
        if owners is not None:
            frame = frame.with_columns(owner=owners).filter(pl.col("owner") != NOBODY)
            routes = routes.with_columns(owner="asset")
        unused = frame.join(routes, on=self._keys(owners), how="anti", maintain_order="left")
        self._file.tally.skip(OTHER_TAGS, len(unused), next(iter(unused["tag"]), None))
        self._choice.begin(cells)
        manners = self._manners[routes["asset"].to_numpy(), routes["signal"].to_numpy()]
        parts, origins = [], []
        for manner in np.unique(manners).tolist() or [0]:
            signal = self._examples[manner]
            chosen = self._choice.rows(signal)
            mine = frame if chosen is None else frame.filter(pl.col("row").is_in(chosen))
            own = routes.filter(manners == manner)
            routed = mine.join(own, on=self._keys(owners), maintain_order="left")
            rows = routed["row"].to_numpy().astype(np.int64)
            needed = {n: cells[n][rows] for n in (self._value, *self._file.flags.columns)}
            values = np.full((len(rows), self._width), np.nan)
            readings = self._file.readings(needed, self._value, signal=signal)
            values[np.arange(len(rows)), routed["signal"]] = readings
            parts.append(Rows(routed["asset"].to_numpy(), time[rows], values))
            origins.append(rows)
        origin = np.concatenate(origins)
        if self._file.layout.labels:
            self._file.tally.skip(OTHER_DEVICES, len(frame) - len(unused) - len(np.unique(origin)))
        return Rows.join(parts), origin

    def _keys(self, owners: Owners) -> list[str]:
        return ["tag"] if owners is None else ["owner", "tag"]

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

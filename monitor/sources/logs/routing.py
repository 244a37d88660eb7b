"""A log's cells to the signals of the plant's assets, in SI."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from monitor.config.assets import AssetSpec
from monitor.config.signals import Signal
from monitor.errors import InputError, suggest
from monitor.records import Times
from monitor.sources.logs.log import Log
from monitor.sources.logs.logfile import LogFile
from monitor.sources.logs.names import Column, fold
from monitor.sources.logs.sheet import Cells, as_text
from monitor.sources.logs.spool import Rows

_SHARED = -1
"""In place of an asset's number: the row is for every asset that finds its signals there."""
_NOBODY = -2


class Router:
    """Sends rows to `log`, file after file, and remembers which signals it has met."""

    def __init__(self, log: Log, specs: Sequence[AssetSpec], by: str | None) -> None:
        self.log, self.specs, self.by = log, specs, by
        self.offered: dict[str, None] = {}
        """The columns and tags that the files have."""
        self.found = np.zeros((len(specs), log.width), bool)
        self.counts = np.zeros((len(specs), log.width), np.int64)
        """With `found`, for each asset and signal."""
        self.addressed = np.zeros(len(specs), bool)
        self._ids = {fold(spec.id): n for n, spec in enumerate(specs)}
        self._ids |= {spec.id: n for n, spec in enumerate(specs)}
        self._gain, self._bias = np.ones(self.found.shape), np.zeros(self.found.shape)
        self._users: dict[str, list[tuple[int, int]]] = defaultdict(list)
        for asset, spec in enumerate(specs):
            for n, signal in enumerate(spec.signals):
                self._gain[asset, n], self._bias[asset, n] = signal.gain, signal.bias
                self._users[fold(signal.source)].append((asset, n))

    def route(self, file: LogFile) -> Iterator[None]:
        """Read a file, and pause after each block."""
        layout = file.layout
        if layout.asset is None:
            self._require_own_sources()
            self.addressed[:] = True
        by = self._by_column(file)
        groups = self._groups(file) if layout.value is None else {}
        numeric = {n for columns in groups for n in columns} | {layout.value}
        for time, cells in file.blocks([n for n in numeric if n is not None], by):
            owners = self._owners(cells[layout.asset]) if layout.asset is not None else None
            labels = None if by is None else as_text(cells[by]).fill_null("")
            if layout.value is None:
                self._route_wide(file, groups, time, cells, owners, labels)
            else:
                self._route_tags(file, time, cells, owners, labels)
            yield

    def _require_own_sources(self) -> None:
        sources = {frozenset(signal.source for signal in spec.signals) for spec in self.specs}
        if len(sources) < len(self.specs):
            raise InputError(unnamed_asset(self.specs))

    def _by_column(self, file: LogFile) -> int | None:
        column = file.finder.find(self.by) if self.by else None
        if self.by and column is None:
            names = [column.name for column in file.sheet.columns]
            raise InputError(f"no column is {self.by!r}. {suggest(self.by, names)}")
        return column

    def _owners(self, cells: pl.Series) -> NDArray[np.int32]:
        """The number of each row's asset."""
        text = cells.cast(pl.String)
        names = text.unique(maintain_order=True).drop_nulls().to_list()
        numbers = [self._ids.get(name, self._ids.get(fold(name), _NOBODY)) for name in names]
        self.addressed[[n for n in numbers if n >= 0]] = True
        owners = text.replace_strict(names, numbers, default=_NOBODY, return_dtype=pl.Int32)
        strangers = text.filter(owners == _NOBODY)
        self.log.tally.skip("rows of other assets", len(strangers), next(iter(strangers), None))
        return owners.to_numpy()

    def _groups(self, file: LogFile) -> dict[tuple[int | None, ...], list[int]]:
        """The assets of a wide log, by the columns that they read."""
        self.offered |= dict.fromkeys(column.name for column in file.sheet.columns if column.name)
        groups = defaultdict(list)
        for asset, spec in enumerate(self.specs):
            columns = tuple(file.finder.find(signal.source) for signal in spec.signals)
            for n, column in enumerate(columns):
                if column is not None:
                    self.found[asset, n] = True
                    self._compare_units(file, spec.signals[n], file.sheet.columns[column])
            if any(column is not None for column in columns):
                groups[columns].append(asset)
        if not groups:
            signal = self.specs[0].signals[0]
            names = [column.name for column in file.sheet.columns if column.name]
            raise InputError(missing_signal(self.specs[0], signal, names))
        return groups

    def _route_wide(
        self,
        file: LogFile,
        groups: Mapping[tuple[int | None, ...], list[int]],
        time: Times,
        cells: Cells,
        owners: NDArray[np.int32] | None,
        labels: pl.Series | None,
    ) -> None:
        parts = []
        for columns, assets in groups.items():
            mine = None if owners is None else np.isin(owners, assets)
            rows = slice(None) if mine is None or mine.all() else np.flatnonzero(mine)
            needed = (*columns, *(flag.column for flag in file.layout.qualities))
            own = {n: cells[n][rows] for n in needed if n is not None}
            values = np.full((len(time[rows]), self.log.width), np.nan)
            for n, (signal, column) in enumerate(
                zip(self.specs[assets[0]].signals, columns, strict=False)
            ):
                if column is not None:
                    values[:, n] = file.readings(own, column, signal.unit.text)
            for whose in assets if owners is None else [owners[rows]]:
                numbers = np.full(len(values), whose, np.int32)
                parts.append((Rows(numbers, time[rows], values), rows))
        self._deliver(parts, labels)

    def _route_tags(
        self,
        file: LogFile,
        time: Times,
        cells: Cells,
        owners: NDArray[np.int32] | None,
        labels: pl.Series | None,
    ) -> None:
        layout = file.layout
        assert layout.tag is not None
        assert layout.value is not None
        frame = pl.DataFrame({"tag": cells[layout.tag].cast(pl.String)}).with_row_index("row")
        frame = frame.with_columns(
            owner=pl.lit(_SHARED, pl.Int32) if owners is None else pl.Series(owners),
            unit=pl.lit("") if layout.unit is None else as_text(cells[layout.unit]).fill_null(""),
        ).filter(pl.col("owner") != _NOBODY)
        routes = self._tag_routes(file, frame, shared=owners is None)
        routed = frame.join(routes, on=["owner", "tag"], maintain_order="left")
        if unused := len(frame) - routed["row"].n_unique():
            example = frame.join(routes, on=["owner", "tag"], how="anti")["tag"][0]
            self.log.tally.skip("rows of other tags", unused, example)
        rows = routed["row"].to_numpy()
        values = np.full((len(rows), self.log.width), np.nan)
        readings = file.readings({n: column[rows] for n, column in cells.items()}, layout.value)
        values[np.arange(len(rows)), routed["signal"].to_numpy()] = readings
        self._deliver([(Rows(routed["asset"].to_numpy(), time[rows], values), rows)], labels)

    def _tag_routes(self, file: LogFile, frame: pl.DataFrame, *, shared: bool) -> pl.DataFrame:
        """For each tag of a block, the signals that read it."""
        routes = set()
        for tag, unit in frame.select("tag", "unit").drop_nulls().unique().rows():
            self.offered[tag] = None
            column = Column(tag.strip(), unit)
            for asset, n in self._users.get(fold(tag), ()):
                self.found[asset, n] = True
                self._compare_units(file, self.specs[asset].signals[n], column)
                routes.add((_SHARED if shared else asset, tag, asset, n))
        schema = {"owner": pl.Int32, "tag": pl.String, "asset": pl.Int32, "signal": pl.Int32}
        return pl.DataFrame(sorted(routes), schema, orient="row")

    def _compare_units(self, file: LogFile, signal: Signal, column: Column) -> None:
        """A log that states another unit than the plant file is about to be misread."""
        given = signal.unit
        if not column.remark or column.remark == given.text or signal.gain != given.factor:
            return
        stated = column.unit
        if (
            stated
            and stated.dimension == given.dimension
            and not np.isclose(
                [stated.factor, stated.offset], [given.factor, given.offset], 1e-6, 0
            ).all()
        ):
            doubt = (
                f"the log says that {column.name!r} is in {stated.text}, and the plant file that "
                f"{signal.name} is in {given.text or 'no unit'}. Correct its `unit`."
            )
            if fold(column.name) != fold(signal.source):
                raise InputError(doubt)
            file.tally.warn(doubt)

    def _deliver(
        self, parts: Sequence[tuple[Rows, slice | NDArray[np.integer]]], labels: pl.Series | None
    ) -> None:
        """Convert to SI and hand on. A part has assets' numbers, and says which rows it is of."""
        ready = []
        for part, rows in parts:
            if not len(part):
                continue
            assets = part.series
            one = assets[0] if assets.min() == assets.max() else None
            whose = assets if one is None else one
            values = part.values * self._gain[whose] + self._bias[whose]
            filled = np.isfinite(values)
            useful = np.zeros(len(part), bool)
            for n, column in enumerate(filled.T):
                useful |= column
                if one is None:
                    self.counts[:, n] += np.bincount(assets[column], minlength=len(self.specs))
                else:
                    self.counts[one, n] += np.count_nonzero(column)
            series = self._series(assets, None if labels is None else labels[rows])
            whole = Rows(
                series, part.time, values if filled.all() else np.where(filled, values, np.nan)
            )
            ready.append(whole if useful.all() else whole[useful])
        if len(ready) > 1:
            fields = zip(*((rows.series, rows.time, rows.values) for rows in ready), strict=True)
            ready = [Rows(*map(np.concatenate, fields))]
        for rows_in_si in ready:
            self.log.add(rows_in_si)

    def _series(self, assets: NDArray[np.int32], labels: pl.Series | None) -> NDArray[np.int32]:
        if labels is not None:
            names = labels.unique(maintain_order=True).to_list()
            numbers = [self.log.number(name, self.specs[0]) for name in names]
            return labels.replace_strict(names, numbers, return_dtype=pl.Int32).to_numpy()
        numbered = np.zeros(len(self.specs), np.int32)
        for asset in np.flatnonzero(np.bincount(assets)).tolist():
            numbered[asset] = self.log.number(self.specs[asset].id, self.specs[asset])
        return numbered[assets]


def missing_signal(spec: AssetSpec, signal: Signal, offered: Sequence[str]) -> str:
    return (
        f"no column or tag is {signal.source!r}, which {signal.name} of {spec.id} is `from`. "
        + suggest(signal.source, offered)
    )


def unnamed_asset(specs: Sequence[AssetSpec]) -> str:
    return (
        "the log has no `asset` column and the plant file has several assets: name one with "
        f"--asset. {suggest('', [spec.id for spec in specs])}"
    )

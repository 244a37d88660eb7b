"""`--maintenance FILE`: the plant's own table of cleanings and inspections, read like a log."""

import io
import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from monitor.config.logs import TimeColumn
from monitor.config.plant import Plant
from monitor.errors import InputError, blame, suggest
from monitor.records import Maintenance
from monitor.sources.logs.clock import time_form
from monitor.sources.logs.formats import open_sheet
from monitor.sources.logs.logfile import LogFile, Sought, display_name
from monitor.sources.logs.names import Column, fold, stated_unit
from monitor.sources.logs.numbers import unit_in_cells
from monitor.sources.logs.sheet import Cells, EmptyLogError, Sheet, Wanted, as_text
from monitor.sources.logs.streams import open_bytes
from monitor.sources.logs.tally import Tally
from monitor.sources.maintenance_layout import (
    ACTION_NAMES,
    DEPTH_NAMES,
    WorkLayout,
    find_work_layout,
    other_kind_of_time,
)
from monitor.sources.maintenance_words import Action, action_of, answer_of, is_no_crack, is_not_done
from monitor.text import text_blocks
from monitor.units import Unit, parse_unit

_HEADINGS = (*ACTION_NAMES, *DEPTH_NAMES, "asset", "cleaned", "inspected")
_UNKNOWN_WORK = "rows whose action is neither a cleaning nor an inspection"


def read_maintenance(
    path: str | Path,
    plant: Plant,
    asset_ids: Collection[str],
    *,
    elapsed: bool,
    tally: Tally | None = None,
) -> dict[str, list[Maintenance]]:
    """The work on each of `asset_ids`, in time order. They may also name the series of `--by`.

    `elapsed` is whether the logs count time from a start. What is skipped is counted in `tally`,
    under reasons that start with "maintenance".
    """
    where, own = display_name(Path(path)), Tally()
    with blame(where), open_bytes(Path(path)) as (_, content):
        try:
            work = _Table(content, plant, asset_ids, elapsed, own).read()
        except EmptyLogError:
            work = {asset: [] for asset in asset_ids}
    if not any(work.values()):
        own.warn(f"{where} lists no work on {', '.join(list(asset_ids)[:3])}.")
    if count := own.skipped[_UNKNOWN_WORK]:
        own.warn(
            f"{where}: rows with an action such as {own.examples[_UNKNOWN_WORK]!r} are left out "
            f"({count:,}). Write 'cleaned' for any work that restores the asset."
        )
    if tally is not None:
        for reason, count in own.skipped.items():
            tally.skip(f"maintenance {reason}", count, own.examples.get(reason))
        tally.warnings += own.warnings
    return work


@dataclass(frozen=True)
class _Row:
    time: int
    implied: Action | None
    """The work that the heading of its time names."""
    text: dict[int | None, str]
    """Its filled cells, by column."""
    depth: float
    depth_sd: float
    length: float


class _Table:
    def __init__(
        self, content: IO[bytes], plant: Plant, assets: Collection[str], elapsed: bool, tally: Tally
    ) -> None:
        self._plant, self._assets, self._elapsed, self._tally = plant, assets, elapsed, tally
        specs = [plant.assets[name] for name in assets if name in plant.assets]
        self._clocks = list(dict.fromkeys(spec.time for spec in specs or plant.assets.values()))
        names = [clock.source for clock in self._clocks if clock.source]
        self._content, self._sheet = _open(content, (*_HEADINGS, *names), plant.log.sheet)
        known = [*plant.assets, *assets]
        self._ids = {fold(name): name for name in known} | {name: name for name in known}
        self._layout: WorkLayout = find_work_layout(self._sheet, known, names, elapsed=elapsed)

    def read(self) -> dict[str, list[Maintenance]]:
        rows = [row for column, work in self._layout.times for row in self._rows(column, work)]
        self._require_assets(rows)
        found: dict[str, dict[Maintenance, None]] = {asset: {} for asset in self._assets}
        for row in rows:
            asset = self._owner(row)
            if asset not in found:
                self._tally.skip("rows of other assets", 1, row.text.get(self._layout.asset))
            elif work := self._work(row):
                self._tally.skip("rows that repeat an earlier one", work in found[asset])
                found[asset][work] = None
        return {asset: sorted(work, key=lambda one: one.time) for asset, work in found.items()}

    def _rows(self, column: int, implied: Action | None) -> Iterator[_Row]:
        clock = TimeColumn(self._sheet.columns[column].name, self._time_unit(column))
        sought = Sought(times=[clock], assets=_HEADINGS, options=self._plant.log)
        file, layout = LogFile(self._content, sought, self._tally), self._layout
        if file.clock.elapsed != self._elapsed:
            raise other_kind_of_time(self._elapsed)
        if file.clock.assumption:
            raise InputError(
                f"the column {clock.source!r} states no unit. Head it 'hours' or 'time (s)'."
            )
        for cells in file.sheet.read(Wanted(range(len(file.sheet.columns))), self._tally):
            keys = [] if layout.asset is None else [cells[layout.asset]]
            times = file.clock.read([cells[n] for n in file.layout.time], keys)
            texts = zip(*(as_text(cells[n]).to_list() for n in cells), strict=True)
            sizes = (layout.depth, layout.depth_sd, layout.length)
            lengths = (self._lengths(file, cells, n) for n in sizes)
            for time, text, *crack in zip(times, texts, *lengths, strict=True):
                filled: dict[int | None, str] = {
                    n: t for n, t in zip(cells, text, strict=True) if t
                }
                if time is None and filled:
                    self._tally.skip("rows with no readable time", 1, filled.get(column))
                elif time is not None:
                    yield _Row(time, implied, filled, *crack)

    def _time_unit(self, column: int) -> Unit | None:
        """The heading's, or else the logs' own. Beside dates, a count is a spreadsheet's date."""
        stated = self._sheet.columns[column].unit
        if stated and stated.dimension == "time":
            return stated
        if not self._elapsed:
            return parse_unit("d") if time_form(self._sheet.head[column]) == "count" else None
        return next((clock.unit for clock in self._clocks if clock.unit), None)

    def _lengths(self, file: LogFile, cells: Cells, column: int | None) -> list[float]:
        """In metres, and NaN for a cell that holds no number."""
        if column is None:
            return [math.nan] * len(cells[0])
        heading, numbers = file.sheet.columns[column], as_text(cells[column])
        numbers = numbers.set(~numbers.str.contains(r"\d").fill_null(False), None)
        if numbers.null_count() == len(numbers):
            return [math.nan] * len(numbers)
        # In lower case, since MM is never meant as megametres.
        remark = Column(fold(heading.name), fold(heading.unit_row)).remark
        unit = stated_unit(remark or unit_in_cells(numbers))
        if unit is None or unit.dimension != "length":
            example = "length (mm)" if column == self._layout.length else "depth (mm)"
            raise InputError(
                f"the column {heading.name!r} states no unit of length. Head it as in {example!r}."
            )
        return list(file.numbers.read(numbers, Tally(), unit) * unit.factor)

    def _require_assets(self, rows: list[_Row]) -> None:
        column = self._layout.asset
        if column is None and len(self._assets) > 1:
            raise InputError(
                "it does not say which asset each row is for. Add an 'asset' column, or name one "
                f"with --asset. {suggest('', self._assets)}"
            )
        if column is not None and rows and not any(map(self._owner, rows)):
            first = rows[0].text.get(column, "")
            raise InputError(
                f"its column {self._sheet.columns[column].name!r} holds names such as {first!r}, "
                f"and none is an asset. {suggest(first, self._assets)} Use the assets' ids, or "
                "keep the rows of one asset and remove the column."
            )

    def _owner(self, row: _Row) -> str | None:
        if self._layout.asset is None:
            return next(iter(self._assets), None)
        name = row.text.get(self._layout.asset, "")
        # A workbook or Parquet file may hold a numeric id as 162.0.
        spellings = (name, fold(name), name.removesuffix(".0"))
        return next((self._ids[one] for one in spellings if one in self._ids), None)

    def _work(self, row: _Row) -> Maintenance | None:
        if is_not_done(status := row.text.get(self._layout.status, "")):
            self._tally.skip("rows of work that was not done", 1, status)
            return None
        match self._action(row):
            case "cleaned":
                return Maintenance(row.time, "cleaned")
            case "inspected":
                return self._inspection(row)
            case _:
                return None

    def _action(self, row: _Row) -> Action | None:
        layout = self._layout
        if text := row.text.get(layout.action):
            if (action := action_of(text)) is None:
                self._tally.skip(_UNKNOWN_WORK, 1, text)
            return action
        if ticked := [work for n, work in layout.ticks if answer_of(row.text.get(n, ""))]:
            return "cleaned" if "cleaned" in ticked else "inspected"
        if row.implied or layout.depth in row.text:
            return row.implied or "inspected"
        if layout.ticks or layout.action is not None:  # as in a diary with a row for every day
            self._tally.skip("rows with no action", 1)
            return None
        return "cleaned"

    def _inspection(self, row: _Row) -> Maintenance | None:
        """Finding no crack lengthens the forecast, so an empty cell is not taken for that."""
        finding = row.text.get(self._layout.depth, "")
        if row.depth == 0 or is_no_crack(finding):
            return Maintenance(row.time, "inspected")
        if not row.depth > 0:
            self._tally.skip("inspections with neither a depth nor 'none'", 1, finding or None)
            return None
        depth_sd = float(row.depth_sd) if row.depth_sd > 0 else None
        length = float(row.length) if row.length > 0 else None
        if length is None and (unread := row.text.get(self._layout.length)):
            self._tally.skip("crack lengths that are no number above 0", 1, unread)
        return Maintenance(row.time, "inspected", float(row.depth), depth_sd, length)


def _open(content: IO[bytes], names: Collection[str], sheet: str | None) -> tuple[IO[bytes], Sheet]:
    try:
        table = open_sheet(content, names, sheet)
    except InputError as refusal:
        if b"\0" in (text := b"".join(text_blocks(content, names))) or text.startswith(b"PK"):
            raise
        header, _, body = text.strip().partition(b"\n")
        if isinstance(refusal, EmptyLogError) and body:
            raise InputError("no row holds a time. Write each as in 2026-03-14.") from None
        if set(header) & set(b",;|\t"):
            raise
        # A list of dates has no separator, and the spaces inside its dates look like one.
        content = io.BytesIO(b"sep=\t\n" + text)
        table = open_sheet(content, names, sheet)
    if not table.head or not len(table.head[0]):
        raise EmptyLogError("it has a header and no rows.")
    return content, table

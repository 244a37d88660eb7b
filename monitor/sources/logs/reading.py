"""Read log files into a `Log`."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO

import numpy as np

from monitor.config.plant import Plant
from monitor.errors import InputError, blame, suggest
from monitor.records import Times
from monitor.sources.doubts import AmbiguityError
from monitor.sources.logs.devices import Census
from monitor.sources.logs.formats import is_json, json_documents
from monitor.sources.logs.layout import Sought
from monitor.sources.logs.log import Log
from monitor.sources.logs.logfile import SEVERAL_RUNS, LogFile, display_name, open_tables
from monitor.sources.logs.payload_log import (
    PayloadLog,
    first_documents,
    is_plain_table,
    needs_table,
    offered_names,
)
from monitor.sources.logs.routing import open_router
from monitor.sources.logs.sheet import Cells, EmptyLogError, as_text
from monitor.sources.logs.spool import Rows
from monitor.sources.logs.streams import open_bytes
from monitor.sources.logs.wiring import Wiring, log_name
from monitor.sources.times import is_date


def read_logs(
    paths: Iterable[str | Path],
    plant: Plant,
    asset: str | None = None,
    *,
    by: str | None = None,
    since: int | None = None,
    until: int | None = None,
    progress: Callable[[int], None] = lambda _: None,
) -> Log:
    """Read logs of any usual form, which may overlap and be in any order, in bounded memory.

    Use the result in a `with` block. `by` names a column whose values split one asset's rows into
    several series. Rows from `since` and before `until` are kept. `progress` gets the bytes read.
    """
    files = [Path(path) for path in paths]
    if by and by == plant.log.asset:  # the column splits one asset's rows, and routes none
        plant = replace(plant, log=replace(plant.log, asset=None))
    specs = [plant.asset(asset)] if asset is not None or by else list(plant.assets.values())
    sought = Sought(
        sources=dict.fromkeys(log_name(spec, s) for spec in specs for s in spec.signals),
        times=list(dict.fromkeys(spec.time for spec in specs)),
        assets=[spec.id for spec in specs],
        options=plant.log,
        labels={*filter(None, [by]), *(k for a in specs for s in a.signals for k, _ in s.where)},
        qualities={signal.quality for spec in specs for signal in spec.signals},
    )
    where = ", ".join(map(display_name, files[:3])) + (", ..." if len(files) > 3 else "")
    with ExitStack() as on_failure:
        log = on_failure.enter_context(Log(specs, since, until))
        reading = _Reading(log, Wiring(specs, log.tally), by, progress)
        reading.read_all(files, sought)
        with blame(where):
            reading.census.judge([[log_name(a, s) for s in a.signals] for a in specs], log.tally)
        reading.wiring.require_signals(where)
        if not len(log):
            skipped = "; ".join(log.tally.lines())
            cause = f"Skipped {skipped}." if skipped else "The signals' columns are empty."
            raise InputError(f"{where}: no reading can be used. {cause}")
        on_failure.pop_all()
    return log


@dataclass
class _Reading:
    log: Log
    wiring: Wiring
    by: str | None
    progress: Callable[[int], None]
    bytes_read: int = 0
    date_order: str | None = None
    census: Census = field(default_factory=Census)
    _tell: Callable[[], None] = lambda: None
    """Reports how far the present file has been read."""

    def read_all(self, files: Sequence[Path], sought: Sought) -> None:
        """A file whose dates fit both orders waits for one of its fellows to show the order."""
        waiting = []
        for path in files:
            try:
                self._read(path, sought)
            except EmptyLogError as error:
                if len(files) == 1:
                    raise
                self.log.tally.warn(str(error))
                self.log.tally.skip("empty files", 1, path.name)
            except AmbiguityError as error:
                if error.key != "date_order" or len(files) == 1 or not path.is_file():
                    raise
                waiting.append(path)
        options = replace(sought.options, date_order=self.date_order)
        for path in waiting:
            self._read(path, replace(sought, options=options))

    def _read(self, path: Path, sought: Sought) -> None:
        with blame(display_name(path)), open_bytes(path) as (stored, content):
            self._tell = lambda: self.progress(self.bytes_read + stored.tell())
            files, facts = len(self.log.files), self._read_payloads(content, sought)
            if facts:
                self.log.files.append({"file": display_name(path), **facts})
            for file in () if facts else open_tables(content, sought, self.log.tally):
                if files and file.clock.elapsed and file.layout.asset is None and not self.by:
                    self.log.tally.warn(SEVERAL_RUNS.format("several logs count elapsed time"))
                self._read_table(file)
                self.log.files.append({"file": display_name(path), **file.describe()})
            self.bytes_read += stored.seek(0, 2)

    def _read_payloads(self, content: IO[bytes], sought: Sought) -> dict[str, str] | None:
        """How it was read, or None where it is a table."""
        log, specs, options = self.log, self.wiring.specs, sought.options
        if self.by or not is_json(content):
            return None
        first = first_documents(content, sought.names)
        if is_plain_table(first, options) or needs_table(first, specs, options):
            return None
        payloads, kept = PayloadLog(specs, options, log.tally), 0
        for rows in payloads.rows(json_documents(content, sought.names, log.tally), log.width):
            if not kept:
                self._set_elapsed(any(s.time.unit for s in specs) and not is_date(rows.time[0]))
            kept += len(rows)
            self.wiring.hear(rows)
            self._add(rows, "")
            self._tell()
        if not kept and payloads.refusal:
            raise InputError(f"no reading can be used. Of the first message: {payloads.refusal}")
        if not payloads.is_routed:
            self.wiring.share()
        self.wiring.offer(offered_names(first, options), payloads.found)
        return payloads.describe()

    def _read_table(self, file: LogFile) -> None:
        if file.clock.assumption:
            self.log.tally.warn(str(file.clock.assumption))
        self._set_elapsed(file.clock.elapsed)
        router, asset = open_router(file, self.wiring, self.log.width), file.layout.asset
        for label, time, cells in self._blocks(file, router.as_written):
            owners = None if asset is None else self.wiring.owners(cells[asset])
            raw, origins = router.route(time, cells, owners)
            if len(raw):
                devices = {file.sheet.columns[n].name: cells[n][origins] for n in file.devices}
                self.census.add(raw, devices, label)
                self._add(self.wiring.to_si(raw), label)
            self._tell()
        self.date_order = self.date_order or file.clock.date_order

    def _set_elapsed(self, elapsed: bool) -> None:
        if self.log.files and elapsed != self.log.elapsed:
            raise InputError("of the logs given, some have dates and some elapsed time.")
        self.log.elapsed = elapsed

    def _blocks(self, file: LogFile, as_written: set[int]) -> Iterator[tuple[str, Times, Cells]]:
        """The file's blocks, each split by the value of the column `by`, if there is one."""
        column = file.layout.labels.get(self.by or "")
        if self.by and column is None:
            names = [column.name for column in file.sheet.columns]
            raise InputError(f"no column is {self.by!r}. {suggest(self.by, names)}")
        for time, cells in file.blocks(as_written):
            if column is None:
                yield "", time, cells
                continue
            labels = as_text(cells[column]).to_frame("label").with_row_index("row")
            self.log.tally.skip(f"rows with no {self.by}", labels["label"].null_count())
            for (label,), part in labels.drop_nulls().group_by("label", maintain_order=True):
                rows = part["row"].to_numpy()
                yield str(label), time[rows], {n: cells[n][rows] for n in cells}

    def _add(self, rows: Rows, label: str) -> None:
        specs = self.wiring.specs
        series = np.zeros(len(specs), np.int32)
        for asset in np.flatnonzero(np.bincount(rows.series)).tolist():
            series[asset] = self.log.number(label or specs[asset].id, specs[asset])
        self.log.add(Rows(series[rows.series], rows.time, rows.values))

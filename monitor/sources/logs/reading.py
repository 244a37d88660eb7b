"""Read log files into a `Log`."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from monitor.config.plant import Plant
from monitor.errors import InputError, blame, suggest
from monitor.records import Times
from monitor.sources.doubts import AmbiguityError
from monitor.sources.logs.log import Log
from monitor.sources.logs.logfile import SEVERAL_RUNS, LogFile, Sought, display_name
from monitor.sources.logs.routing import open_router
from monitor.sources.logs.sheet import Cells, EmptyLogError, as_text
from monitor.sources.logs.spool import Rows
from monitor.sources.logs.streams import open_bytes
from monitor.sources.logs.wiring import Wiring, log_name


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
    specs = [plant.asset(asset)] if asset is not None or by else list(plant.assets.values())
    sought = Sought(
        sources=dict.fromkeys(log_name(spec, s) for spec in specs for s in spec.signals),
        times=list(dict.fromkeys(spec.time for spec in specs)),
        assets=[spec.id for spec in specs],
        options=plant.log,
    )
    where = ", ".join(map(display_name, files[:3])) + (", ..." if len(files) > 3 else "")
    with ExitStack() as on_failure:
        log = on_failure.enter_context(Log(specs, since, until))
        reading = _Reading(log, Wiring(specs, log.tally), by, progress)
        reading.read_all(files, sought)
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
        log = self.log
        with blame(display_name(path)), open_bytes(path) as (stored, content):
            file = LogFile(content, sought, log.tally)
            if file.clock.assumption:
                log.tally.warn(str(file.clock.assumption))
            if log.files and file.clock.elapsed != log.elapsed:
                raise InputError("of the logs given, some have dates and some elapsed time.")
            if log.files and log.elapsed and file.layout.asset is None and not self.by:
                log.tally.warn(SEVERAL_RUNS.format("several logs count elapsed time"))
            log.elapsed = file.clock.elapsed
            router, asset = open_router(file, self.wiring, log.width), file.layout.asset
            for label, time, cells in self._blocks(file, router.numeric):
                owners = None if asset is None else self.wiring.owners(cells[asset])
                if len(raw := router.route(time, cells, owners)):
                    self._add(self.wiring.to_si(raw), label)
                self.progress(self.bytes_read + stored.tell())
            self.bytes_read += stored.seek(0, 2)
            self.date_order = self.date_order or file.clock.date_order
            log.files.append({"file": display_name(path), **file.describe()})

    def _blocks(self, file: LogFile, numeric: set[int]) -> Iterator[tuple[str, Times, Cells]]:
        """The file's blocks, each split by the value of the column `by`, if there is one."""
        column = file.finder.find(self.by) if self.by else None
        if self.by and column is None:
            names = [column.name for column in file.sheet.columns]
            raise InputError(f"no column is {self.by!r}. {suggest(self.by, names)}")
        for time, cells in file.blocks(numeric, column):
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

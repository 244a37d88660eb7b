"""Rows to a CSV, JSON Lines or Parquet file, or to standard output as CSV.

Rows may differ in their columns, as failure modes do, and a late row may bring a new one. So they
wait in a temporary file, and the result is written at the end, whole or not at all.
"""

import csv
import io
import itertools
import math
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import msgspec

from monitor.errors import InputError
from monitor.records import Cell, Event, Forecast

_FORMATS = {".csv": "csv", ".jsonl": "jsonl", ".ndjson": "jsonl", ".parquet": "parquet"}
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_BATCH = 5_000
Row = Mapping[str, Cell]


class RowWriter:
    """Takes the rows of one file. `open_rows` makes one."""

    def __init__(self, kind: str, columns: Sequence[str], waiting: IO[bytes]) -> None:
        self.kind = kind
        self.count = 0
        self._types: dict[str, type | None] = dict.fromkeys(columns)
        self._waiting = waiting
        self._sizes: list[int] = []

    def write(self, rows: Iterable[Row]) -> None:
        """Add rows. Their columns follow the known ones, in the order of first appearance."""
        rows = iter(rows)
        while batch := list(itertools.islice(rows, _BATCH)):
            for row in batch:
                for name, cell in row.items():
                    if self._types.get(name) is None:
                        self._types[name] = None if cell is None else type(cell)
            self._sizes.append(self._waiting.write(msgspec.msgpack.encode(batch, enc_hook=_plain)))
            self.count += len(batch)

    def write_forecasts(self, forecasts: Iterable[Forecast], *, elapsed: bool = False) -> None:
        """Add forecasts. JSON cannot hold `inf`, so there a field says why a life is null."""
        row = Forecast.finite_row if self.kind == "jsonl" else Forecast.row
        self.write(row(forecast, elapsed=elapsed) for forecast in forecasts)

    def write_events(self, events: Iterable[Event], *, elapsed: bool = False) -> None:
        self.write(event.row(elapsed=elapsed) for event in events)

    def _batches(self) -> Iterator[list[Row]]:
        self._waiting.seek(0)
        for size in self._sizes:
            yield msgspec.msgpack.decode(self._waiting.read(size))

    def _to_csv(self, file: IO[bytes]) -> None:
        names = list(self._types)
        file.write(_csv_lines([[_csv_cell(name) for name in names]]))
        for batch in self._batches():
            file.write(_csv_lines([_csv_cell(row.get(name)) for name in names] for row in batch))

    def _to_jsonl(self, file: IO[bytes]) -> None:
        for batch in self._batches():
            file.write(msgspec.json.Encoder().encode_lines(batch))

    def _to_parquet(self, file: IO[bytes]) -> None:
        import polars as pl

        schema = {
            name: pl.String if kind is None or issubclass(kind, str) else pl.Float64
            for name, kind in self._types.items()
        }
        with tempfile.TemporaryDirectory() as folder:
            parts = []
            for number, batch in enumerate(itertools.chain([[]], self._batches())):
                parts.append(Path(folder, f"{number}.parquet"))
                columns = {name: [row.get(name) for row in batch] for name in schema}
                pl.DataFrame(columns, schema, strict=False).fill_nan(None).write_parquet(parts[-1])
            pl.scan_parquet(parts, glob=False).sink_parquet(file)


@contextmanager
def open_rows(path: Path | None, columns: Sequence[str] = ()) -> Iterator[RowWriter]:
    """A writer for the format that the extension names. With no path, CSV on standard output.

    `columns` come first, and are the header where there is no row. In CSV, infinity is `inf` and
    NaN is empty. An earlier file is replaced only when the block ends without an error.
    """
    path = None if str(path) == "-" else path
    kind = _FORMATS.get(path.suffix.lower()) if path and not _is_stream(path) else "csv"
    if kind is None:
        raise InputError(f"{path}: the name must end in .csv, .jsonl or .parquet.")
    with open_whole(path) as file, tempfile.SpooledTemporaryFile(1 << 24) as waiting:
        writer = RowWriter(kind, columns, waiting)
        yield writer
        {"csv": writer._to_csv, "jsonl": writer._to_jsonl, "parquet": writer._to_parquet}[kind](
            file
        )


def forecast_columns() -> list[str]:
    """The columns that start every forecast's row."""
    return list(itertools.takewhile(lambda name: name != "p_fail", Forecast.__struct_fields__))


def event_columns() -> list[str]:
    return [*Event.__struct_fields__, "id"]


@contextmanager
def open_whole(path: Path | None) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` only if the block ends well. None is stdout."""
    if path is None:
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file.")
    if _is_stream(path):
        with path.open("wb") as stream:
            yield stream
        return
    target = path.resolve()
    partial = target.with_name(f".{target.name}.partial")
    try:
        file = partial.open("wb")
    except OSError as error:
        cause = error.strerror if target.parent.is_dir() else "its folder does not exist"
        raise InputError(f"{path}: cannot be written: {cause}.") from None
    try:
        with file:
            yield file
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def _is_stream(path: Path) -> bool:
    """A pipe or a device is written in place: renaming would put a file where it was."""
    return path.is_fifo() or path.is_char_device()


def _csv_lines(rows: Iterable[list[Cell]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


def _csv_cell(cell: Cell) -> Cell:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe comes first."""
    if isinstance(cell, str):
        return "'" + cell if cell.startswith(_FORMULA_STARTS) else cell
    return None if cell is None or math.isnan(cell) else cell


def _plain(number: Any) -> Any:
    """A numpy scalar as Python's own."""
    return number.item()

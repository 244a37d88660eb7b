"""Rows to a CSV, JSON Lines or Parquet file, or to standard output as CSV.

Rows may differ in their columns, as failure modes do, and a late row may bring a new one. So they
wait in a temporary file, and the result is written at the end, whole or not at all.
"""

import io
import itertools
import re
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import msgspec
import polars as pl

from monitor.errors import InputError
from monitor.records import FORECAST_COLUMNS, PLACED_COLUMNS, Cell, Event, Forecast

_FORMATS = {".csv": "csv", ".jsonl": "jsonl", ".ndjson": "jsonl", ".parquet": "parquet"}
_FORMULA = r"^[-=+@\t\r]"
_JSON = msgspec.json.Encoder(enc_hook=lambda numpy_scalar: numpy_scalar.item())
_BATCH = 5_000
Row = Mapping[str, Cell]


class RowWriter:
    """Takes the rows of one file. `open_rows` makes one."""

    def __init__(self, kind: str, columns: Sequence[str], waiting: IO[bytes]) -> None:
        self.count = 0
        self._kind, self._waiting = kind, waiting
        self._shape = pl.DataFrame(schema=dict.fromkeys(columns, pl.Null))
        """No rows, and every column so far with its type."""
        self._sizes: list[int] = []

    def write(self, rows: Iterable[Row]) -> None:
        """Add rows. Their columns follow the known ones, in the order of first appearance."""
        rows = iter(rows)
        while batch := list(itertools.islice(rows, _BATCH)):
            self.count += len(batch)
            packed = _JSON.encode_lines(batch) if self._kind == "jsonl" else self._pack(batch)
            self._sizes.append(self._waiting.write(packed))

    def write_forecasts(self, forecasts: Iterable[Forecast], *, elapsed: bool = False) -> None:
        """Add forecasts. JSON cannot hold `inf`, so there a field says why a life is null."""
        row = Forecast.finite_row if self._kind == "jsonl" else Forecast.row
        self.write(row(forecast, elapsed=elapsed) for forecast in forecasts)

    def write_events(self, events: Iterable[Event], *, elapsed: bool = False) -> None:
        self.write(event.row(elapsed=elapsed) for event in events)

    def finish(self, file: IO[bytes]) -> None:
        self._waiting.seek(0)
        if self._kind == "jsonl":
            shutil.copyfileobj(self._waiting, file)
        elif self._kind == "csv":
            for number, frame in enumerate(self._frames()):
                file.write(_as_text(frame).write_csv(include_header=not number).encode())
        else:
            with tempfile.TemporaryDirectory() as folder:
                parts = [Path(folder, f"{n}.parquet") for n in range(len(self._sizes) + 1)]
                for part, frame in zip(parts, self._frames(), strict=True):
                    frame.cast({pl.Null: pl.String}).write_parquet(part)
                pl.scan_parquet(parts, glob=False).sink_parquet(file)

    def _pack(self, batch: list[Row]) -> bytes:
        names = dict.fromkeys(itertools.chain.from_iterable(dict.fromkeys(map(tuple, batch))))
        columns = {name: [row.get(name) for row in batch] for name in names}
        frame = pl.DataFrame(columns, strict=False).fill_nan(None)
        self._shape = pl.concat([self._shape, frame.clear()], how="diagonal_relaxed")
        return frame.write_ipc(None).getvalue()

    def _frames(self) -> Iterator[pl.DataFrame]:
        """An empty one first, so that there is a header even with no rows."""
        shape = self._shape.select(_in_order(self._shape.columns))
        yield shape
        for size in self._sizes:
            frame = pl.read_ipc(self._waiting.read(size))
            yield pl.concat([shape, frame], how="diagonal_relaxed")


def _in_order(columns: list[str]) -> list[str]:
    """Columns that programs may read by place come first, whichever mode brings them."""
    if "rul_p50_s" not in columns:
        return columns
    placed = (*FORECAST_COLUMNS, *PLACED_COLUMNS)
    return sorted(columns, key=lambda name: name not in placed and not name.startswith("p_fail_"))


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
        writer.finish(file)


def csv_bytes(rows: Iterable[Row], columns: Sequence[str]) -> bytes:
    """A small table, as `open_rows` would write it."""
    writer, table = RowWriter("csv", columns, io.BytesIO()), io.BytesIO()
    writer.write(rows)
    writer.finish(table)
    return table.getvalue()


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


def _as_text(frame: pl.DataFrame) -> pl.DataFrame:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe comes first."""
    frame = frame.with_columns(pl.col(pl.String).replace("", None).str.replace(_FORMULA, "'$0"))
    return frame.rename(lambda name: re.sub(_FORMULA, r"'\g<0>", name))

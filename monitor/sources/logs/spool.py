"""Rows in any order in, time order out, in bounded memory.

Each block is sorted and put in a temporary file, and every `_STRIDE`th time of it stays in memory.
Those marks say where a span of time lies in each block, and which spans hold equally many rows.
"""

import itertools
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.errors import BorewatchError
from monitor.records import Floats, Times

_STRIDE = 256
_IN_MEMORY = 1 << 24


@dataclass(frozen=True, slots=True)
class Rows:
    """Readings of several series. A row's values are those of its series, padded with NaN."""

    series: NDArray[np.int32]
    time: Times
    values: Floats

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: slice | NDArray[Any]) -> "Rows":
        return Rows(self.series[rows], self.time[rows], self.values[rows])

    @staticmethod
    def join(parts: Sequence["Rows"]) -> "Rows":
        if len(parts) == 1:
            return parts[0]
        fields = zip(*((part.series, part.time, part.values) for part in parts), strict=True)
        return Rows(*map(np.concatenate, fields))


@dataclass(frozen=True, slots=True)
class _Run:
    offset: int
    rows: int
    marks: Times
    last: int


class Spool:
    def __init__(self, width: int) -> None:
        self.width = width
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        self._runs: list[_Run] = []

    def close(self) -> None:
        self._file.close()

    def __len__(self) -> int:
        return sum(run.rows for run in self._runs)

    @property
    def span(self) -> tuple[int, int]:
        """The first time and the last."""
        return min(int(run.marks[0]) for run in self._runs), max(run.last for run in self._runs)

    def add(self, rows: Rows) -> None:
        if not len(rows):
            return
        if (rows.time[1:] < rows.time[:-1]).any():
            rows = rows[np.argsort(rows.time, kind="stable")]
        offset = self._file.seek(0, 2)
        try:
            for array in (rows.series, rows.time, rows.values):
                self._file.write(np.ascontiguousarray(array).data)
        except OSError as error:
            raise BorewatchError(
                f"cannot sort the log in {tempfile.gettempdir()}: {error.strerror}. Set TMPDIR to "
                "a folder with room for a copy of it."
            ) from None
        self._runs.append(_Run(offset, len(rows), rows.time[::_STRIDE].copy(), int(rows.time[-1])))

    def windows(self, size: int) -> Iterator[Rows]:
        """Successive spans of time of about `size` rows, by series, then time, then arrival."""
        if not self._runs:
            return
        marks = np.sort(np.concatenate([run.marks for run in self._runs]))
        edges = np.unique(marks[:: max(1, size // _STRIDE)]).tolist()
        for start, end in itertools.pairwise([*edges, self.span[1] + 1]):
            runs = [run for run in self._runs if run.marks[0] < end and run.last >= start]
            yield _ordered(self._gather(runs, start, end))

    def _gather(self, runs: list[_Run], start: int, end: int) -> Rows:
        cuts = [(self._rows_before(run, start), self._rows_before(run, end)) for run in runs]
        total = sum(last - first for first, last in cuts)
        rows = Rows(
            np.empty(total, np.int32), np.empty(total, np.int64), np.empty((total, self.width))
        )
        filled = 0
        for run, (first, last) in zip(runs, cuts, strict=True):
            part, offset = rows[filled : filled + last - first], run.offset
            for array, size in ((part.series, 4), (part.time, 8), (part.values, 8 * self.width)):
                self._read_into(array, offset + first * size)
                offset += run.rows * size
            filled += last - first
        return rows

    def _rows_before(self, run: _Run, time: int) -> int:
        first = max(0, int(np.searchsorted(run.marks, time)) - 1) * _STRIDE
        near = np.empty(min(_STRIDE, run.rows - first), np.int64)
        self._read_into(near, run.offset + 4 * run.rows + 8 * first)
        return first + int(np.searchsorted(near, time))

    def _read_into(self, array: NDArray[Any], offset: int) -> None:
        if array.size:
            self._file.seek(offset)
            self._file.readinto(array.data.cast("B"))


def _ordered(rows: Rows) -> Rows:
    order = None
    if (rows.time[1:] < rows.time[:-1]).any():
        order = np.argsort(rows.time, kind="stable")
    if rows.series.min() != rows.series.max():
        series = rows.series if order is None else rows.series[order]
        # numpy sorts the narrowest integers by radix, in linear time.
        by_series = np.argsort(series.astype(np.min_scalar_type(series.max())), kind="stable")
        order = by_series if order is None else order[by_series]
    return rows if order is None else rows[order]

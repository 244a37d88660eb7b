"""Recordings as the rows of a log, with the truth beside the readings."""

import heapq
from collections.abc import Collection, Iterator, Sequence
from operator import itemgetter

from monitor.config.logs import TimeColumn
from monitor.records import SECOND, Cell
from monitor.sources.logs.wiring import log_name
from simulators.messages import distinct_signals, stamp
from simulators.scenario import Recording

_USUAL_START = 1_767_225_600 * SECOND  # 2026-01-01: a seed then fixes the whole file
_BLOCK = 256

Row = dict[str, Cell]


def log_rows(recordings: Sequence[Recording], start: int | None, *, named: bool) -> Iterator[Row]:
    """Rows in time order, with an `asset` column if they are to be `named`."""
    clocks = dict.fromkeys(recording.spec.time for recording in recordings)
    if start is None:
        start = 0 if all(clock.unit for clock in clocks) else _USUAL_START
    streams = (_rows(recording, start, clocks, named) for recording in recordings)
    return map(itemgetter(1), heapq.merge(*streams, key=itemgetter(0)))


def _rows(
    recording: Recording, start: int, clocks: Collection[TimeColumn], named: bool
) -> Iterator[tuple[int, Row]]:
    """Every asset's time column is filled in every row, whichever of them a reader picks."""
    spec = recording.spec
    columns = {log_name(spec, s): recording.readings[s.name] for s in distinct_signals(spec)}
    columns |= {name: values for name, values in recording.truth.items() if name not in columns}
    asset = {"asset": spec.id} if named else {}
    for first in range(0, len(recording.time), _BLOCK):
        block = (c[first : first + _BLOCK].tolist() for c in (recording.time, *columns.values()))
        for time, *values in zip(*block, strict=True):
            times = {clock.source or "time": stamp(start + time, clock) for clock in clocks}
            yield time, {**times, **asset, **dict(zip(columns, values, strict=True))}

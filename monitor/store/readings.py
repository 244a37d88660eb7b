"""Readings as blocks of samples. The blocks of one asset never overlap in time."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from monitor.records import HOUR, Floats, Samples, join_samples
from monitor.store.database import Database
from monitor.store.results import widen_hours

_BLOCK_ROWS = 8192
_SMALL_BYTES = 600
_BLOCKS_FROM = (
    "SELECT first, last, signals, times, rows FROM readings "
    "WHERE asset = ? AND last >= ? ORDER BY last LIMIT ?"
)


def add_readings(
    database: Database, asset: str, signals: Sequence[str], samples: Samples, now: int
) -> None:
    """Where a time is stored already, the stored sample stays."""
    if not len(samples):
        return
    widen_hours(database, _extremes(asset, signals, samples), now)
    names, first = " ".join(signals), int(samples.time[0])
    sql = "SELECT last, signals, length(rows) FROM readings WHERE asset = ? ORDER BY last DESC"
    for last, last_names, size in database.query(f"{sql} LIMIT 1", asset):
        # Live samples come one or two at a time, and a block each would take four times the space.
        if last >= first or (last_names == names and size < _SMALL_BYTES):
            samples = _take_out_and_join(database, asset, signals, samples, min(first, last))
    for start in range(0, len(samples), _BLOCK_ROWS):
        block = samples[start : start + _BLOCK_ROWS]
        database.change(
            "INSERT INTO readings VALUES (?, ?, ?, ?, ?, ?, ?)",
            *(asset, int(block.time[0]), int(block.time[-1]), now, names),
            block.time.astype("<i8", copy=False).tobytes(),
            block.values.astype("<f8", copy=False).tobytes(),
        )


def read_readings(
    database: Database, asset: str, signals: Sequence[str], start: int, end: int
) -> Iterator[Samples]:
    """Stored blocks are often short, so they are joined into longer ones."""
    blocks = _blocks(database, asset, signals, start, end - 1)
    while group := list(islice(blocks, 256)):
        samples = join_samples(group)
        first, stop = np.searchsorted(samples.time, (start, end))
        if first < stop:
            yield samples[first:stop]


def select_columns(values: Floats, have: Sequence[str], want: Sequence[str]) -> Floats:
    """Rearrange columns by name, with NaN for a signal that was not recorded."""
    if list(have) == list(want):
        return values
    selected = np.full((len(values), len(want)), np.nan)
    for column, name in enumerate(want):
        if name in have:
            selected[:, column] = values[:, have.index(name)]
    return selected


def _take_out_and_join(
    database: Database, asset: str, signals: Sequence[str], samples: Samples, first: int
) -> Samples:
    """Delete the blocks from `first` to the end of `samples`, and give them joined with those."""
    joined = join_samples(
        [*_blocks(database, asset, signals, first, int(samples.time[-1])), samples]
    )
    time, kept = np.unique(joined.time, return_index=True)
    sql = "DELETE FROM readings WHERE asset = ? AND last BETWEEN ? AND ?"
    database.change(sql, asset, int(time[0]), int(time[-1]))
    return Samples(time, joined.values[kept])


def _blocks(
    database: Database, asset: str, signals: Sequence[str], first: int, last: int
) -> Iterator[Samples]:
    """The whole of each block that reaches into a span of time."""
    page = 1  # most calls are for one instant, or find nothing
    while first <= last and (rows := database.query(_BLOCKS_FROM, asset, first, page)):
        page = min(4 * page, 256)
        for begins, ends, stored, times, values in rows:
            if begins > last:
                return
            time = np.frombuffer(times, "<i8")
            table = np.frombuffer(values, "<f8").reshape(len(time), -1)
            yield Samples(time, select_columns(table, stored.split(), signals))
            first = ends + 1


def _extremes(
    asset: str, signals: Sequence[str], samples: Samples
) -> Iterator[tuple[str, str, int, float, float]]:
    hours, starts = np.unique(samples.time // HOUR, return_index=True)
    lows = np.fmin.reduceat(samples.values, starts).tolist()
    highs = np.fmax.reduceat(samples.values, starts).tolist()
    for hour, hour_lows, hour_highs in zip(hours.tolist(), lows, highs, strict=True):
        for signal, low, high in zip(signals, hour_lows, hour_highs, strict=True):
            if not math.isnan(low):
                yield asset, signal, hour, low, high

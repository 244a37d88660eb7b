"""Recorded readings, from files or a database, ready to be played in time order."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np

from monitor.config.assets import AssetSpec
from monitor.errors import InputError
from monitor.records import Maintenance, Samples, join_samples, time_cell
from monitor.sources.logs.spool import Rows, Spool
from monitor.sources.tally import Tally

_MOST_CELLS = 4_000_000
_REPEATED = "readings that repeat an earlier one"
_CONFLICTING = "readings that differ from an earlier one of the same time"


class Log:
    """Iterating gives `(name, samples)` blocks, each series in rising time. Close it after use.

    A series is named after its asset or, where the log is split `by` a column, after that value.
    """

    def __init__(
        self, specs: Sequence[AssetSpec], since: int | None = None, until: int | None = None
    ) -> None:
        self.elapsed = False
        """Its times count from a start, and are no dates."""
        self.tally = Tally()
        self.maintenance: dict[str, list[tuple[int, Maintenance]]] = {}
        """Work on each asset, where the source knows of it, with the time that it took effect."""
        self.files: list[dict[str, str]] = []
        """How each file was read, in words."""
        self.names: list[str] = []
        self.specs: list[AssetSpec] = []
        """With `names`, one for each series."""
        self.since, self.until = since, until
        self.width = max(len(spec.signals) for spec in specs)
        self._numbers: dict[str, int] = {}
        self._played = False
        self._spool = Spool(self.width)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._spool.close()

    def __len__(self) -> int:
        """The rows kept, before those of one time are merged."""
        return len(self._spool)

    def __iter__(self) -> Iterator[tuple[str, Samples]]:
        for window, _ in self.windows():
            yield from window.items()

    @property
    def skipped(self) -> Counter[str]:
        """What was left out, by reason. Repeated readings are counted as the log is played."""
        return self.tally.skipped

    @property
    def span(self) -> tuple[int, int]:
        """The first time and the last."""
        return self._spool.span

    def series(self) -> dict[str, Samples]:
        """Each series whole, in memory."""
        blocks: dict[str, list[Samples]] = {name: [] for name in self.names}
        for name, samples in self:
            blocks[name].append(samples)
        return {name: join_samples(parts) for name, parts in blocks.items() if parts}

    def windows(self, most_rows: int = 200_000) -> Iterator[tuple[dict[str, Samples], int]]:
        """Successive spans of time: the samples of each series, and the rows that they took."""
        tally, self._played = Tally() if self._played else self.tally, True
        for rows in self._spool.windows(min(most_rows, _MOST_CELLS // (self.width + 2))):
            merged = self._merge(rows, tally)
            edges = [0, *np.flatnonzero(np.diff(merged.series)) + 1, len(merged)]
            window = {}
            for first, last in itertools.pairwise(edges):
                series = merged.series[first]
                values = merged.values[first:last, : len(self.specs[series].signals)]
                window[self.names[series]] = Samples(
                    merged.time[first:last], np.ascontiguousarray(values)
                )
            yield window, len(rows)

    def number(self, name: str, spec: AssetSpec) -> int:
        """The number of a series in `Rows`, new at its first mention."""
        if name not in self._numbers:
            self._numbers[name] = len(self.names)
            self.names.append(name)
            self.specs.append(spec)
        return self._numbers[name]

    def add(self, rows: Rows) -> None:
        """Take rows in SI, in any order. Of two readings of one time, the first added wins."""
        if self.since is not None or self.until is not None:
            inside = np.ones(len(rows), bool)
            if self.since is not None:
                inside &= rows.time >= self.since
            if self.until is not None:
                inside &= rows.time < self.until
            self.tally.skip("rows outside the time range", len(rows) - int(inside.sum()))
            rows = rows[inside]
        self._spool.add(rows)

    def add_samples(self, spec: AssetSpec, samples: Samples) -> None:
        time, values = samples.time, samples.values
        padded = np.full((len(time), self.width), np.nan)
        padded[:, : values.shape[1]] = values
        self.add(Rows(np.full(len(time), self.number(spec.id, spec), np.int32), time, padded))

    def _merge(self, rows: Rows, tally: Tally) -> Rows:
        """One row per series and time, with the first reading of each signal."""
        starts = np.ones(len(rows), bool)
        starts[1:] = (rows.time[1:] != rows.time[:-1]) | (rows.series[1:] != rows.series[:-1])
        if starts.all():
            return rows
        merged, group = rows[starts], np.cumsum(starts) - 1
        readings = conflicts = example = 0
        for column in range(self.width):
            filled = np.flatnonzero(~np.isnan(rows.values[:, column]))
            values, target = rows.values[filled, column], group[filled]
            first = np.diff(target, prepend=-1) > 0
            merged.values[target[first], column] = values[first]
            differing = filled[values != merged.values[target, column]]
            tally.skip(_REPEATED, len(filled) - int(first.sum()) - len(differing))
            readings, conflicts = readings + len(filled), conflicts + len(differing)
            example = int(rows.time[differing[0]]) if len(differing) else example
        when = time_cell(example, self.elapsed)
        tally.skip(_CONFLICTING, conflicts, when)
        if conflicts >= max(10, readings / 20):
            self._doubt_times(conflicts / readings, when)
        return merged

    def _doubt_times(self, conflicting_share: float, time: str | float) -> None:
        if self.elapsed and conflicting_share > 0.2:
            raise InputError(
                f"the elapsed time {time} s and many others occur again with other readings, so "
                "this is several runs and not one. Give each its own replay, or tell them apart in "
                "an `asset` column."
            )
        self.tally.warn(
            "many readings share their time with a different one, and only the first is used. "
            "Has the log lost its seconds, does it mix devices (see `where`), or does it need "
            "[log] timezone?"
        )

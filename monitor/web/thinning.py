"""Fewer points for a chart, with every spike kept."""

import numpy as np
from numpy.typing import NDArray

from monitor.records import Floats, Times


def extreme_rows(time: Times, columns: list[Floats], buckets: int) -> NDArray[np.intp]:
    """The first row, the last, and those that hold a column's extremes in each span of time.

    >>> extreme_rows(np.arange(8), [np.array([1, 1, 9, 1, 1, 0, 1, 1.0])], 1).tolist()
    [0, 2, 5, 7]
    """
    if len(time) <= 2 * buckets:
        return np.arange(len(time))
    edges = np.linspace(float(time[0]), float(time[-1]), buckets + 1)[1:-1].astype(np.int64)
    starts = np.unique(np.r_[0, np.searchsorted(time, edges).clip(max=len(time) - 1)])
    sizes = np.diff(starts, append=len(time))
    rows = [np.array([0, len(time) - 1])]
    for column in columns:
        for extreme in (np.fmin, np.fmax):
            found = np.flatnonzero(column == np.repeat(extreme.reduceat(column, starts), sizes))
            first = np.searchsorted(found, starts)
            rows.append(found[first[first < len(found)]])
    return np.unique(np.concatenate(rows))


class Trace:
    """One quantity over time, in bounded memory."""

    def __init__(self, buckets: int) -> None:
        self._buckets = buckets
        self._time: Times = np.empty(0, np.int64)
        self._values: Floats = np.empty(0)

    def add(self, time: Times, values: Floats) -> None:
        """Take points that come after those before. NaN is no point."""
        known = ~np.isnan(values)
        self._time = np.concatenate([self._time, time[known]])
        self._values = np.concatenate([self._values, values[known]])
        if len(self._time) > 8 * self._buckets:
            self._time, self._values = self.points()

    def points(self) -> tuple[Times, Floats]:
        rows = extreme_rows(self._time, [self._values], self._buckets)
        return self._time[rows], self._values[rows]

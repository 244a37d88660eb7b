"""One column or tag of a log, in bounded memory, and what its name suggests."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from monitor.records import SECOND, Floats, Times
from monitor.sources.logs.names import Column

_MOST_KEPT = 8192  # readings of one series, evenly spread
# Patterns for the words of a name, in lower case with spaces between them.
_SOUNDS_LIKE = {
    "pressure": r"pres(?!en)|druck|\b(d|delta )?p\b|\bpre\b|\bpd?(i|t|it)\b",
    "flow": r"flow|fluss|d[ée]bit|caudal|\bq\b|\bf(i|t|it)\b",
    "length": r"level|lvl|stand\b|pegel|niveau|nivel|height|\bh\b|\bl(i|t|it)\b",
    "temperature": r"temp|\bt(i|t|it)\b",
}
_NO_SENSOR = (
    r"^$|^(record|index|row|class|label|specimen|unit|run)$|^(true|batt|u|n|num)\b"
    r"|\b(id|no|nr|number|count|counter|total|timer|uptime|seq|serial|setpoint|sp|rssi|snr)\b"
)
STATE = r"program|\b(state|status|step|mode|phase|run|running|on|service|betrieb|zustand)\b"
_MOST_STATES = 20


@dataclass(frozen=True, eq=False)
class Series:
    """In the log's own unit. `time` and `values` are an even share of the readings, in order."""

    column: Column
    count: int
    span_s: float
    low: float
    high: float
    early: float
    late: float
    """With `early`, the typical reading at each end of the log."""
    time: Times
    values: Floats
    moves: bool
    """It changes within the log of one asset."""
    topic: str = ""

    @cached_property
    def words(self) -> str:
        spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", self.column.stem)
        return " ".join(re.findall(r"[^\W\d_]+", spaced)).casefold()

    def has(self, pattern: str) -> bool:
        return re.search(pattern, self.words) is not None

    def measures(self, dimension: str) -> bool:
        """By its unit, or where it states none by its name. A switch measures nothing."""
        if self.column.unit:
            return self.column.unit.dimension == dimension
        return self.sounds_like(dimension) and not np.isin(self.values, (0, 1)).all()

    def sounds_like(self, dimension: str) -> bool:
        return self.has(_SOUNDS_LIKE[dimension])

    @cached_property
    def is_state(self) -> bool:
        """It takes a few whole numbers, as a switch or the step of a program does."""
        whole = self.column.unit is None and bool((self.values == self.values.round()).all())
        return whole and len(np.unique(self.values)) <= _MOST_STATES

    @cached_property
    def is_sensor(self) -> bool:
        """It is no id, counter, timer, setting or state."""
        unit = self.column.unit
        if unit and unit.dimension in ("pressure", "length", "flow") and not self.has("setpoint"):
            return True
        steps = np.diff(self.values)
        counts = len(steps) > 2 and steps[0] >= 1 and bool((steps == steps[0]).all())
        return not (self.has(_NO_SENSOR) or counts or (self.is_state and self.has(STATE)))

    def at(self, time: Times) -> Floats:
        """The last reading at or before each time, or else the first."""
        return self.values[np.maximum(np.searchsorted(self.time, time, "right") - 1, 0)]


class Collector:
    """Gathers a series block by block."""

    def __init__(self, column: Column, topic: str = "") -> None:
        self._column, self._topic = column, topic
        self.count, self._stride = 0, 1
        self._low, self._high = np.inf, -np.inf
        self._first, self._last = np.inf, -np.inf
        self._time: Times = np.empty(0, np.int64)
        self._values: Floats = np.empty(0)

    def add(self, time: Times, values: Floats) -> None:
        if (missing := np.isnan(values)).any():
            time, values = time[~missing], values[~missing]
        if not len(values):
            return
        self._low, self._high = min(self._low, values.min()), max(self._high, values.max())
        self._first, self._last = min(self._first, time.min()), max(self._last, time.max())
        kept = slice(-self.count % self._stride, None, self._stride)
        self._time = np.concatenate([self._time, time[kept]])
        self._values = np.concatenate([self._values, values[kept]])
        self.count += len(values)
        while len(self._time) > _MOST_KEPT:
            self._time, self._values = self._time[::2].copy(), self._values[::2].copy()
            self._stride *= 2

    def series(self) -> Series:
        order = np.argsort(self._time, kind="stable")
        values, end = self._values[order], len(order) // 10 + 1
        return Series(
            column=self._column,
            count=self.count,
            span_s=float(self._last - self._first) / SECOND,
            low=float(self._low),
            high=float(self._high),
            early=float(np.median(values[:end])),
            late=float(np.median(values[-end:])),
            time=self._time[order],
            values=values,
            moves=bool(self._low < self._high),
            topic=self._topic,
        )


def pooled(alike: Sequence[Series]) -> Series:
    """The series of the best-recorded of many assets, with the typical figures of them all."""
    return replace(
        max(alike, key=lambda series: series.count),
        count=round(float(np.median([series.count for series in alike]))),
        span_s=float(np.median([series.span_s for series in alike])),
        low=min(series.low for series in alike),
        high=max(series.high for series in alike),
        early=float(np.median([series.early for series in alike])),
        late=float(np.median([series.late for series in alike])),
        moves=2 * sum(series.moves for series in alike) > len(alike),
    )

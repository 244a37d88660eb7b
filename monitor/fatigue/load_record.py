"""The load that a pipe has seen, in constant memory.

It is kept as pressure, Σ n ΔP^m, so that it outlives a correction to the pipe or its material.
"""

import math

import numpy as np

from monitor.compiled import Record, inlined, kernel, load_record, save_record
from monitor.fatigue.rainflow import Cycles, Rainflow
from monitor.records import SECOND, Floats, State, Times

_LEAST_RANGE, _BINS_PER_DOUBLING, _BINS = 1e3, 3, 54
EDGES = _LEAST_RANGE * 2 ** (np.arange(_BINS + 1) / _BINS_PER_DOUBLING)
"""Of the histogram of pressure ranges. Its first and last bins take what lies beyond them."""
_MOST_WINDOWS, _FIRST_WINDOW_S = 32, 2.0**-10
_SPACINGS_IN_A_GAP = 10
_CLOCK = np.dtype(
    [
        *[(name, "i8") for name in ("last", "now", "readings", "ignored")],
        *[(name, "f8") for name in ("watched", "unseen", "spacing", "period", "window", "peak")],
    ]
)


class LoadRecord:
    """Pressure below `floor` does not open the crack. Readings beyond ±`most` are ignored.

    Where `finds_gaps`, a silence long enough to hide cycles counts as `unseen`, not `watched`.
    """

    def __init__(self, m: float, gate: float, floor: float, most: float, finds_gaps: bool) -> None:
        self._m, self._floor, self._most, self._finds_gaps = m, floor, most, finds_gaps
        self._counter = Rainflow(gate)
        self._clock = np.zeros(1, _CLOCK)
        self._closed = np.zeros((2, _BINS))  # the cycles and the load in each bin
        self.marks: list[float] = [0.0]
        """The load so far at each multiple of `window` seconds watched."""

    def __getitem__(self, name: str) -> float:
        """One of the clock's figures: readings, ignored, watched, window or peak."""
        return float(self._clock[name][0])

    def update(self, time: Times, pressure: Floats) -> None:
        pressure, start = pressure.copy(), 0
        while start < len(time):
            end, due = _watch(
                time, pressure, start, self._clock, len(self.marks), self._most, self._finds_gaps
            )
            self._add(self._counter.update(pressure[start:end]), self._closed)
            if due:
                self._mark()
            start = end

    def unseen(self) -> float:
        """The seconds of all gaps, with one that lasts while other signals report."""
        clock = self._clock[0]
        silence = int(clock["now"] - clock["last"]) / SECOND if clock["readings"] > 1 else 0.0
        lasts = silence > 0 and _is_gap(silence, clock["spacing"], clock["period"])
        return self["unseen"] + (silence if lasts and self._finds_gaps else 0.0)

    def share_since(self, time: int) -> float:
        """How much of the time on record lies after `time`."""
        since = (int(self._clock["now"][0]) - time) / SECOND
        return min(max(since, 0.0) / (self["watched"] + self.unseen() or 1.0), 1.0)

    def spectrum(self) -> tuple[Floats, Floats]:
        """The cycles in each bin, and the one range that has their load."""
        cycles, loads = self._histogram()
        return cycles, (loads / np.maximum(cycles, 0.5)) ** (1 / self._m)

    def totals(self) -> tuple[float, float]:
        """The number of cycles so far, and their load."""
        cycles, load = self._histogram().sum(axis=1).tolist()
        return cycles, load

    def forget_peak(self) -> None:
        self._clock["peak"] = 0.0

    def state(self) -> State:
        return {
            "m": self._m,
            "counter": self._counter.state(),
            "clock": save_record(self._clock),
            "closed": self._closed.tolist(),
            "marks": list(self.marks),
        }

    def restore(self, state: State) -> float:
        """Returns the factor by which a change of exponent has multiplied the load."""
        self._counter.restore(state["counter"])
        load_record(self._clock, state["clock"])
        self._closed, self.marks = np.array(state["closed"]), list(state["marks"])
        if state["m"] == self._m:
            return 1.0
        m, self._m = self._m, state["m"]
        before, (cycles, loads) = self.totals()[1], self._closed
        # The ranges within a bin are so alike that their mean stands for them all.
        loads[:] = cycles * (loads / np.maximum(cycles, 0.5)) ** (m / self._m)
        self._m = m
        factor = self.totals()[1] / before if before else 1.0
        self.marks = [mark * factor for mark in self.marks]
        return factor

    def _histogram(self) -> Floats:
        """A row of cycles and a row of load for each bin, with the open half cycles."""
        histogram = self._closed.copy()
        self._add(self._counter.open_cycles(), histogram)
        return histogram

    def _add(self, cycles: Cycles, histogram: Floats) -> None:
        if len(cycles.weight):
            _tally(*cycles, self._m, self._floor, histogram)

    def _mark(self) -> None:
        """Close the windows that have ended. When there are too many, join them in pairs."""
        cycles, load = self.totals()
        while len(self.marks) * self["window"] <= self["watched"]:
            self.marks.append(load)
            if len(self.marks) > _MOST_WINDOWS:
                self.marks = self.marks[::2]
                self._clock["window"] *= 2
        self._clock["period"] = self["watched"] / cycles if cycles >= 1 else 0.0


@kernel
def _watch(
    time: Times,
    pressure: Floats,
    start: int,
    record: Record,
    window: int,
    most: float,
    finds_gaps: bool,
) -> tuple[int, bool]:
    """Run the clock to the end of the block or of the `window`th window, and say if the latter."""
    clock = record[0]
    for row in range(start, len(time)):
        value, clock["now"] = pressure[row], time[row]
        if not abs(value) <= most:
            clock["ignored"] += not math.isnan(value)
            pressure[row] = math.nan
            continue
        step = (time[row] - clock["last"]) / SECOND
        clock["last"], clock["peak"] = time[row], max(clock["peak"], value)
        clock["readings"] += 1
        if clock["readings"] <= 2:
            clock["spacing"], clock["window"] = step, _FIRST_WINDOW_S
            continue
        if clock["readings"] == 3:  # only now can a stray first reading be told from the usual pace
            stray = finds_gaps and _is_gap(clock["spacing"], step, 0.0)
            clock["watched"] = 0.0 if stray else clock["spacing"]
            clock["spacing"] = step if stray else clock["spacing"]
        if finds_gaps and _is_gap(step, clock["spacing"], clock["period"]):
            clock["unseen"] += step
        else:
            clock["watched"] += step
        usual = min(step, _SPACINGS_IN_A_GAP * clock["spacing"])
        clock["spacing"] += 0.05 * (usual - clock["spacing"])
        if clock["watched"] >= window * clock["window"]:
            return row + 1, True
    return len(time), False


@inlined
def _is_gap(silence: float, spacing: float, period: float) -> bool:
    """A silence shorter than a cycle hides next to nothing."""
    return silence > max(_SPACINGS_IN_A_GAP * spacing, period)


@kernel
def _tally(
    start: Floats, end: Floats, weight: Floats, m: float, floor: float, histogram: Floats
) -> None:
    for cycle in range(len(weight)):
        span = abs(max(end[cycle], floor) - max(start[cycle], floor))
        if span > 0:
            place = math.log2(span / _LEAST_RANGE) * _BINS_PER_DOUBLING
            column = int(min(max(place, 0.0), _BINS - 1))
            histogram[0, column] += weight[cycle]
            histogram[1, column] += weight[cycle] * span**m

"""The load that a pipe has seen, in constant memory.

It is kept as pressure, Σ n ΔP^m, so that it outlives a correction to the pipe or its material.
"""

import math
from typing import NamedTuple

import numpy as np

from monitor.compiled import Record, inlined, kernel, load_record, save_record
from monitor.fatigue import stops
from monitor.fatigue.histogram import (
    BINS,
    CYCLES,
    LOAD,
    ROWS,
    equivalent_ranges,
    packed,
    tally,
    unpacked,
)
from monitor.fatigue.rainflow import Cycles, Rainflow
from monitor.fatigue.saved import exactly
from monitor.fatigue.spikes import Spikes
from monitor.fatigue.stops import Gaps, note_gap
from monitor.records import SECOND, Floats, State, Times

_MOST_WINDOWS, _FIRST_WINDOW_S = 32, 2.0**-10
_WINDOWS_IN_A_STRETCH = 4
_SPACINGS_IN_A_GAP = 10
_CLOCK = np.dtype(
    [
        *[(name, "i8") for name in ("last", "now", "readings", "ignored")],
        *[(name, "f8") for name in ("watched", "unseen", "spacing", "period", "window", "peak")],
        *stops.FIELDS,
    ]
)
_SAVED = ("m", "counter", "clock", "marks", "bins", "spikes", "snapshots")


class Counting(NamedTuple):
    """How pressure is counted. Its thresholds are in pascals."""

    m: float
    gate: float
    floor: float
    """Pressure below it does not open the crack."""
    outside: float
    most: float
    """Readings beyond it, of either sign, are ignored."""
    least_spike: float
    gaps: Gaps
    keeps_snapshots: bool


class Spans(NamedTuple):
    """The time on record, in seconds."""

    watched: float
    stopped: float
    """In gaps, with the line at rest."""
    unseen: float
    """In gaps, with the line taken to cycle as usual."""

    @property
    def known(self) -> float:
        """The calendar time whose load is known."""
        return self.watched + self.stopped


class LoadRecord:
    def __init__(self, counting: Counting) -> None:
        self._counting = counting
        self._counter = Rainflow(counting.gate)
        self._clock = np.zeros(1, _CLOCK)
        self._closed = np.zeros((len(ROWS), BINS))
        self.spikes = Spikes(counting.least_spike)
        self.marks: list[float] = [0.0]
        """The load so far at each multiple of `window` seconds watched."""
        self.snapshots: list[tuple[float, Floats]] = []
        """The seconds watched and the histogram, at every fourth mark and at the last."""

    def __getitem__(self, name: str) -> float:
        """One of the clock's figures: readings, ignored, watched, window or peak."""
        return float(self._clock[name][0])

    def update(self, time: Times, pressure: Floats) -> None:
        pressure, start, counting = pressure.copy(), 0, self._counting
        finds_gaps = counting.gaps != "stopped"
        while start < len(time):
            end, due = _watch(
                time, pressure, start, self._clock, len(self.marks), counting.most, finds_gaps
            )
            self._add(self._counter.update(pressure[start:end]), self._closed)
            if due:
                self._mark()
            start = end
        self.spikes.update(pressure)

    def spans(self) -> Spans:
        """A gap that lasts while other signals report is unseen until it ends."""
        clock, gaps = self._clock[0], self._counting.gaps
        watched, unseen = float(clock["watched"]), float(clock["unseen"])
        if gaps == "stopped":
            return Spans(watched, unseen, 0.0)
        stopped = 0.0
        if unseen and gaps == "auto":
            stopped = stops.regular_stops(clock["stop_counts"], clock["stop_seconds"])
        silence = int(clock["now"] - clock["last"]) / SECOND if clock["readings"] > 1 else 0.0
        if silence > 0 and _is_gap(silence, clock["spacing"], clock["period"]):
            unseen += silence
        return Spans(watched, stopped, max(unseen - stopped, 0.0))

    def seconds_since(self, time: int) -> float:
        return max((int(self._clock["now"][0]) - time) / SECOND, 0.0)

    def histogram(self) -> Floats:
        """The `ROWS` for each bin, with the open half cycles."""
        histogram = self._closed.copy()
        self._add(self._counter.open_cycles(), histogram)
        return histogram

    def totals(self) -> tuple[float, float]:
        """The number of cycles so far, and their load."""
        totals = self.histogram().sum(axis=1).tolist()
        return totals[CYCLES], totals[LOAD]

    def forget_peak(self) -> None:
        self._clock["peak"] = 0.0

    def state(self) -> State:
        return {
            "m": self._counting.m,
            "counter": self._counter.state(),
            "clock": save_record(self._clock),
            "bins": packed(self._closed),
            "marks": list(self.marks),
            "spikes": save_record(self.spikes.record),
            "snapshots": [[seconds, packed(histogram)] for seconds, histogram in self.snapshots],
        }

    def restore(self, state: State) -> float:
        """Returns the factor by which a change of exponent has multiplied the load."""
        exactly(state, _SAVED)
        self._counter.restore(exactly(state["counter"], ["turns"]))
        load_record(self._clock, exactly(state["clock"], _CLOCK.names))
        spikes = self.spikes.record
        load_record(spikes, exactly(state["spikes"], spikes.dtype.names))
        self._closed = unpacked(state["bins"])
        self.marks = list(state["marks"])
        saved = state["snapshots"] if self._counting.keeps_snapshots else []
        self.snapshots = [(seconds, unpacked(bins)) for seconds, bins in saved]
        counting = self._counting
        if state["m"] == counting.m:
            return 1.0
        self._counting = counting._replace(m=state["m"])
        before, self._counting = self.totals()[1], counting
        for histogram in (self._closed, *(histogram for _, histogram in self.snapshots)):
            # The ranges within a bin are so alike that their mean stands for them all.
            ranges = equivalent_ranges(histogram, state["m"])
            histogram[LOAD] = histogram[CYCLES] * ranges**counting.m
        factor = self.totals()[1] / before if before else 1.0
        self.marks = [mark * factor for mark in self.marks]
        return factor

    def _add(self, cycles: Cycles, histogram: Floats) -> None:
        if len(cycles.weight):
            counting = self._counting
            tally(*cycles, counting.m, counting.floor, counting.outside, histogram)

    def _mark(self) -> None:
        """Close the windows that have ended. When there are too many, join them in pairs."""
        cycles, load = self.totals()
        while len(self.marks) * self["window"] <= self["watched"]:
            self.marks.append(load)
            if len(self.marks) > _MOST_WINDOWS:
                self.marks = self.marks[::2]
                self._clock["window"] *= 2
        self._clock["period"] = self["watched"] / cycles if cycles >= 1 else 0.0
        if self._counting.keeps_snapshots:
            stretch = _WINDOWS_IN_A_STRETCH * self["window"]  # a power of 2, so `%` is exact
            self.snapshots = [old for old in self.snapshots if old[0] % stretch == 0]
            self.snapshots.append(((len(self.marks) - 1) * self["window"], self.histogram()))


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
            note_gap(clock, step, time[row])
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

"""The health of a backwashed filter: the moving maximum of its saw-tooth over one cycle."""

import math
from typing import Any

import numpy as np

from monitor.compiled import Record, inlined, kernel, load_record, save_record
from monitor.estimation.track import Track
from monitor.records import SECOND, State

PARTS = 8
"""A cycle is kept as the peaks of so many parts, so a peak is held for up to an eighth longer."""
_RESOLVED = 64
"""Readings in a cycle. With fewer the filter would take the saw-tooth for noise and cut its peaks
off; with more, the highest raw reading would be mostly noise."""

_HEALTH, _VARIANCE, _CLOCK, _FLOW = range(4)
_STATE = np.dtype(
    [
        ("time", "i8"),
        ("running", "?"),
        ("clock", "f8"),  # running seconds since the first reading
        ("part", "i8"),  # the open one; -1 before any reading
        ("peaks", "f8", (PARTS + 1, 4)),  # NaN for a part with no reading
        ("reported", "f8"),  # the clock of the last peak that was handed on
    ],
    align=True,
)


@inlined
def _highest(peaks: Any, direction: float) -> int:
    best = -1
    for k in range(len(peaks)):
        if math.isnan(peaks[k, _HEALTH]):
            continue
        if best < 0 or direction * (peaks[k, _HEALTH] - peaks[best, _HEALTH]) > 0:
            best = k
    return best


@kernel
def _follow(state: Record, cycle_s: float, direction: float, track: Track) -> None:
    s = state[0]
    peaks = s["peaks"]
    for k in range(len(track)):
        row = track[k]
        interval = (row["time"] - s["time"]) / SECOND
        if s["running"] and s["part"] >= 0:
            s["clock"] += interval
        s["time"], s["running"] = row["time"], row["running"]
        if row["revision"]:
            for slot in range(len(peaks)):
                peaks[slot, _HEALTH] *= math.exp(row["revision"])
        if not row["weight"] > 0:
            continue
        part = int(s["clock"] * PARTS / cycle_s)
        for passed in range(max(s["part"] + 1, part - PARTS), part + 1):
            peaks[passed % len(peaks), _HEALTH] = math.nan
        is_new_part, s["part"], peak = part > s["part"], part, peaks[part % len(peaks)]
        level = row["health"] if _RESOLVED * interval < cycle_s else row["reading"]
        if not direction * (level - peak[_HEALTH]) < 0:
            peak[_HEALTH], peak[_VARIANCE] = level, row["reading_variance"]
            peak[_CLOCK], peak[_FLOW] = s["clock"], row["flow"]

        # Each peak is handed on once, with its age, when the reading has turned back from it.
        peak = peaks[_highest(peaks, direction)]
        is_final = s["reported"] < peak[_CLOCK] < s["clock"] and part >= PARTS
        is_sparse = s["reported"] < peak[_CLOCK] - cycle_s
        row["weight"], row["stepped"] = 0.0, False
        if is_new_part and (is_final or (is_sparse and part >= PARTS)):
            row["health"] = row["reading"] = peak[_HEALTH]
            row["variance"] = row["reading_variance"] = peak[_VARIANCE]
            row["weight"], row["flow"], s["reported"] = 1.0, peak[_FLOW], peak[_CLOCK]
            row["lag_s"] = s["clock"] - peak[_CLOCK]


class Peaks:
    """`direction` is 1 where health rises to its limit, and -1 where its troughs count."""

    def __init__(self, cycle_s: float, direction: int) -> None:
        self._cycle_s, self._direction = cycle_s, float(direction)
        self._state = np.zeros(1, _STATE)
        self.restart()

    def update(self, track: Track) -> Track:
        """The track whose readings are the peaks alone."""
        peaks = track.copy()
        _follow(self._state, self._cycle_s, self._direction, peaks)
        return peaks

    def level(self) -> tuple[float, float]:
        """The peak over the last cycle and its standard deviation; NaN before any reading."""
        peaks = self._state["peaks"][0]
        health, variance, *_ = peaks[_highest(peaks, self._direction)].tolist()
        return health, math.sqrt(variance)

    def restart(self) -> None:
        """After a cleaning, the peaks before it say nothing."""
        s = self._state[0]
        s["peaks"], s["clock"], s["part"], s["reported"] = math.nan, 0.0, -1, -1.0

    def state(self) -> State:
        return save_record(self._state)

    def restore(self, state: State) -> None:
        load_record(self._state, state)

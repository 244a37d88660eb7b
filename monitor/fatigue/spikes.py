"""Finds lone spikes of pressure: single readings that stand far from both of their neighbours.

A spike may be a real surge or the sensor's fault, and one reading cannot say which. So it stays in
the count, which is the safe side, and the forecast says so.
"""

import math

import numpy as np

from monitor.compiled import Record, kernel
from monitor.records import Floats

_STATE = np.dtype(
    [
        *[(name, "i8") for name in ("readings", "count")],
        *[(name, "f8") for name in ("before", "last", "travel", "low", "high")],
        *[(name, "f8") for name in ("early", "largest", "cubes")],
    ]
)
_ACQUAINTED = 30  # readings, from which the usual step and span are known
_USUAL_STEPS = 10  # normal noise makes no such jump
_NEIGHBOURS_APART = 2  # times their difference: any less is the overshoot of a step
_BEYOND_SPAN = 0.5  # of the span so far: for a line whose every step is large


class Spikes:
    """A jump under `least` is no spike."""

    def __init__(self, least: float) -> None:
        self._least = least
        self.record = np.zeros(1, _STATE)

    def update(self, pressure: Floats) -> None:
        _find(pressure, self._least, self.record)

    @property
    def count(self) -> int:
        return int(self.record["count"][0])

    @property
    def largest(self) -> float:
        return float(self.record["largest"][0])

    @property
    def cubes(self) -> float:
        """Σ jump³, which is about what they add to the load."""
        return float(self.record["cubes"][0])


@kernel
def _find(pressure: Floats, least: float, record: Record) -> None:
    """Each reading is judged when the next one comes."""
    s = record[0]
    readings, before, last = s["readings"], s["before"], s["last"]
    travel, low, high = s["travel"], s["low"], s["high"]
    for value in pressure:
        if math.isnan(value):
            continue
        if readings == 0:
            before = last = low = high = value
        jump, spike = max(last - max(before, value), min(before, value) - last), 0.0
        if jump > least:
            returns = jump > _NEIGHBOURS_APART * abs(value - before)
            leaps = returns and jump * readings > _USUAL_STEPS * travel
            bottom, top = min(low, value), max(high, value)
            share = _BEYOND_SPAN + _ACQUAINTED / readings  # a few readings understate the span
            beyond = max(last - top, bottom - last) > share * (top - bottom)
            if readings >= _ACQUAINTED and (leaps or beyond):
                spike = jump
            elif readings < _ACQUAINTED and returns:
                s["early"] = max(s["early"], jump)
        if not spike:
            low, high = min(low, last), max(high, last)
        travel += abs(value - last)
        readings, before, last = readings + 1, last, value
        # The largest of the first readings waits until there is a usual step to judge it by.
        if readings == _ACQUAINTED and s["early"] * readings > _USUAL_STEPS * (
            travel - 2 * s["early"]
        ):
            spike = s["early"]
        if spike:
            s["count"] += 1
            s["largest"], s["cubes"] = max(s["largest"], spike), s["cubes"] + spike**3
    s["readings"], s["before"], s["last"] = readings, before, last
    s["travel"], s["low"], s["high"] = travel, low, high

"""Streaming rainflow counting, by the three-point rule of ASTM E1049."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from monitor.compiled import inlined, kernel
from monitor.records import Floats, State

_MOST_OPEN = 256


class Cycles(NamedTuple):
    """Each cycle runs between `start` and `end`, and has a `weight` of 1, or 0.5 for a half."""

    start: Floats
    end: Floats
    weight: Floats

    @property
    def ranges(self) -> Floats:
        return np.abs(self.end - self.start)


class Rainflow:
    """Finds the cycles of a signal that arrives in pieces. A turn within `gate` is noise.

    >>> counter = Rainflow()
    >>> counter.update([-2, 1, -3, 5, -1, 3, -4, 4, -2]).ranges.tolist()
    [3.0, 4.0, 4.0, 8.0]
    >>> counter.open_cycles().ranges.tolist()
    [9.0, 8.0, 6.0]
    """

    def __init__(self, gate: float = 0.0) -> None:
        self._gate = float(gate)
        self._turns = np.zeros(_MOST_OPEN)
        self._open = 0

    def update(self, values: ArrayLike) -> Cycles:
        """The cycles that `values` complete. A NaN is skipped."""
        signal = np.require(values, np.float64, ("C", "W"))
        found = np.empty((3, len(signal) + self._open + 2))
        self._open, count = _count(signal, self._gate, self._turns, self._open, found)
        return Cycles(found[0, :count], found[1, :count], found[2, :count])

    def open_cycles(self) -> Cycles:
        """The half cycles that are still open. They do damage too, and are often the largest."""
        turns = self._turns[: self._open].copy()
        if len(turns) == 2 and abs(turns[1] - turns[0]) <= self._gate:
            turns = turns[:0]
        return Cycles(turns[:-1], turns[1:], np.full(max(len(turns) - 1, 0), 0.5))

    def state(self) -> State:
        return {"turns": self._turns[: self._open].tolist()}

    def restore(self, state: State) -> None:
        self._open = len(state["turns"])
        self._turns[: self._open] = state["turns"]


@kernel
def _count(signal: Floats, gate: float, turns: Floats, size: int, found: Floats) -> tuple[int, int]:
    """Returns the number of open turns, of which the last may yet move, and of cycles found."""
    size, first = _first_swing(signal, gate, turns, size)
    if size < 2 or first == len(signal):
        return size, 0
    # The turns wait in the output's last row: no cycle is written ahead of the turn that ends it.
    waiting = found[2, size:]
    count = 0
    total = _find_turns(signal[first:], gate, turns[size - 2], turns[size - 1], waiting)
    size -= 1
    for index in range(total):
        turn = waiting[index]
        while size >= 2:
            start, end = turns[size - 2], turns[size - 1]
            if abs(turn - end) < abs(end - start):
                break
            found[0, count], found[1, count] = start, end
            if size == 2:
                found[2, count], turns[0], size = 0.5, end, 1
            else:
                found[2, count], size = 1.0, size - 2
            count += 1
        if size == len(turns):  # close the smallest cycle early: a larger swing would, or its twin
            found[0, count], found[1, count] = turns[size - 2], turns[size - 1]
            found[2, count], count, size = 1.0, count + 1, size - 2
        turns[size] = turn
        size += 1
    return size, count


@inlined
def _first_swing(signal: Floats, gate: float, turns: Floats, size: int) -> tuple[int, int]:
    """Until the signal has moved by more than the gate, keep its two extremes in order."""
    index = 0
    while index < len(signal) and (size < 2 or (size == 2 and abs(turns[1] - turns[0]) <= gate)):
        value = signal[index]
        index += 1
        if math.isnan(value):
            continue
        if size < 2:
            turns[0], turns[1], size = value, value, 2
        elif abs(value - turns[0]) > max(abs(turns[1] - turns[0]), abs(value - turns[1])):
            turns[1] = value
        elif abs(value - turns[1]) > abs(turns[1] - turns[0]):
            turns[0], turns[1] = turns[1], value
    return size, index


@inlined
def _find_turns(signal: Floats, gate: float, before: float, extreme: float, turns: Floats) -> int:
    """Peaks and valleys from `extreme` on. Noise would defeat the prediction of a branch here."""
    rising, count = extreme > before, 0
    for value in signal:
        onward = value > extreme if rising else value < extreme
        turned = (abs(value - extreme) > gate) & (not onward)
        turns[count] = extreme
        count += turned
        rising ^= turned
        extreme = value if onward | turned else extreme
    turns[count] = extreme
    return count + 1

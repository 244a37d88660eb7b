"""Keeps wrong timestamps from freezing an asset. Pure: clocks are arguments.

Samples must rise in time, so a stamp from next year would make all real ones late. A reading that
leaps ahead of both the asset's pace and the wall clock is therefore held as a suspect. A reading
that carries on from before shows a wrong stamp. Suspects that agree show a real gap, but only after
a probation, in which the true readings could have come back.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from monitor.records import DAY, SECOND, YEAR, YEAR_2000, State
from monitor.runtime.ordering import PATIENCE, Moment, Row

CLOCK_SKEW = 60 * SECOND
_WITNESSES = 3
_WITNESSES_OF_FUTURE = 10
"""Believing a wrong future time blocks every true sample until then, so it takes more to agree."""
_LEAP_PACES = 20
_LEAP_PACES_INTO_FUTURE = 3
"""Enough for a fast simulation to overtake the wall clock, with a sample or two out of order."""
_PROVEN = 600 * SECOND
_PROBATION_LULLS = 10
"""A probation lasts at least this many of the usual waits between messages."""


class _Probation(NamedTuple):
    """It ends after this long, or this many readings: a backlog must not pile up in memory."""

    duration: int
    readings: int


_SHORT = _Probation(60 * SECOND, 100)
_LONG = _Probation(600 * SECOND, 1000)
"""For a leap into the future by an asset that has kept out of it, which is nearly always wrong."""


class ClockGuard:
    """Also learns the asset's pace, by which silence is judged."""

    def __init__(self, lateness: int) -> None:
        self._leeway = CLOCK_SKEW + lateness
        self.newest: int | None = None
        """The latest sample time let through."""
        self.heard: int | None = None
        """When that was, on the wall clock."""
        self.pace = 0.0
        """The usual step between sample times, or 0 while unknown."""
        self.lull = 0
        """The usual wait between messages, where they come in batches."""
        self.refused: list[Row] = []
        """Readings found to be wrong, for the caller to take away."""
        self._last_lull = 0
        self._first_heard = 0
        self.suspects: list[Row] = []
        self._first_suspected = self._suspected = 0
        """When the first and the last of the suspects came, on the listening clock."""

    def screen(self, row: Row, moment: Moment) -> Sequence[Row]:
        """The readings that can be trusted, now that this one has come."""
        if self._admit(row, moment.wall):
            return (row,)
        if row[0] > self._latest_credible(moment.wall):
            self.refused.append(row)
            return ()
        if not any(row[0] == other[0] and _share_signal(row, other) for other in self.suspects):
            if not self.suspects:
                self._first_suspected = moment.listening
            self.suspects.append(row)
            self._suspected = moment.listening
        return self.give_benefit(moment)

    def give_benefit(self, moment: Moment) -> Sequence[Row]:
        """Believe the suspects that nothing has come to refute for long enough."""
        believed: list[Row] = []
        while self.suspects and self._has_served(moment):
            believed += self._believe_earliest(moment.wall)
        return believed

    def reshape(self, columns: Sequence[int | None], lateness: int) -> None:
        self._leeway = CLOCK_SKEW + lateness
        self.suspects = [
            (time, [math.nan if c is None else values[c] for c in columns])
            for time, values in self.suspects
        ]

    def state(self) -> State:
        return {
            "leeway": self._leeway,
            "newest": self.newest,
            "heard": self.heard,
            "first_heard": self._first_heard,
            "pace": self.pace,
            "lulls": [self.lull, self._last_lull],
            "suspects": list(self.suspects),
            "suspected": self._suspected,
            "first_suspected": self._first_suspected,
        }

    def restore(self, state: State) -> None:
        self.newest, self.heard, self.pace = state["newest"], state["heard"], state["pace"]
        self.lull, self._last_lull = state["lulls"]
        self._first_heard, self._leeway = state["first_heard"], state["leeway"]
        self.suspects = [(time, values) for time, values in state["suspects"]]
        self._suspected = state["suspected"]
        self._first_suspected = state[
            "first_suspected" if "first_suspected" in state else "suspected"
        ]

    def _admit(self, row: Row, wall: int) -> bool:
        """Let a reading through, if it follows on from those before."""
        time = row[0]
        if not self._follows(time, wall):
            return False
        if self.suspects and (self.newest is None or time > self.newest):
            self._refute(row, wall)
        self._advance(time, wall)
        return True

    def _has_served(self, moment: Moment) -> bool:
        """Whether the suspects' probation is over. A short one also ends when the stream rests."""
        times = {time for time, _ in self.suspects}
        possible = any(_possible(time, moment.wall) for time in times)
        is_future = self._is_first_future(min(times), moment.wall)
        agreed = len(times) >= (_WITNESSES_OF_FUTURE if is_future else _WITNESSES)
        probation = _LONG if self._is_unlikely(min(times), moment.wall) else _SHORT
        duration = max(probation.duration, _PROBATION_LULLS * self.lull)
        lasted = moment.listening - self._first_suspected >= duration
        if agreed and (lasted or len(times) >= probation.readings):
            return True
        spacing = (self._suspected - self._first_suspected) // max(len(times) - 1, 1)
        rests = moment.listening - self._suspected >= PATIENCE + 3 * max(self.lull, spacing)
        return probation is _SHORT and rests and (agreed or possible)

    def _follows(self, time: int, wall: int) -> bool:
        if self.newest is None or self.heard is None:
            return _possible(time, wall)
        leap = time - self.newest - self._leeway
        if leap <= 0:
            return True
        paces = _LEAP_PACES_INTO_FUTURE if self._is_unlikely(time, wall) else _LEAP_PACES
        return leap <= paces * self.pace + max(wall - self.heard, 0)

    def _latest_credible(self, wall: int) -> int:
        """A simulation may run ahead of the wall clock; an asset that has kept to it may not."""
        newest, heard = self.newest or 0, self.heard or 0
        punctual = abs(newest - heard) < CLOCK_SKEW and heard - self._first_heard > _PROVEN
        if punctual:
            return max(wall, newest) + DAY
        return max(wall, newest, self.suspects[-1][0] if self.suspects else 0) + YEAR

    def _is_first_future(self, time: int, wall: int) -> bool:
        """Whether this lies in the future, where no sample of the asset has been so far."""
        return time > wall + CLOCK_SKEW and (self.newest or 0) <= (self.heard or 0) + CLOCK_SKEW

    def _is_unlikely(self, time: int, wall: int) -> bool:
        """The same, for an asset with a record. A new one may be a simulation that starts there."""
        return self.pace > 0 and self._is_first_future(time, wall)

    def _advance(self, time: int, wall: int) -> None:
        if self.newest is None or self.heard is None:
            self.newest, self.heard, self._first_heard = time, wall, wall
        elif time > self.newest:
            step = time - self.newest
            # One long gap must not pass for the pace, nor one outage for the usual lull.
            self.pace += (min(step, 4 * self.pace) - self.pace) / 4 if self.pace else step
            if (lull := wall - self.heard) > SECOND:
                self.lull, self._last_lull = min(lull, self._last_lull), lull
            self.newest, self.heard = time, wall

    def _refute(self, row: Row, wall: int) -> None:
        """Another sensor may simply not have reached a gap yet, unless that ends in the future."""
        suspects, self.suspects = self.suspects, []
        for suspect in suspects:
            is_wrong = _share_signal(row, suspect) or self._is_unlikely(suspect[0], wall)
            (self.refused if is_wrong else self.suspects).append(suspect)

    def _believe_earliest(self, wall: int) -> list[Row]:
        """Those that lie beyond a further leap stay suspects."""
        suspects, self.suspects = self.suspects, []
        if any(_possible(time, wall) for time, _ in suspects):
            self.refused += [row for row in suspects if row[0] < YEAR_2000]
            suspects = [row for row in suspects if row[0] >= YEAR_2000]
        times = sorted({time for time, _ in suspects})[:_WITNESSES]
        if len(times) == _WITNESSES:  # the asset may have changed its pace, or never have shown one
            self.pace = max(self.pace, float(min(b - a for a, b in pairwise(times))))
        self._first_heard = self._first_heard or wall
        self.newest, self.heard = max(times[0], self.newest or times[0]), wall
        believed: list[Row] = []
        for row in suspects:
            (believed if self._admit(row, wall) else self.suspects).append(row)
        return believed


def _possible(time: int, wall: int) -> bool:
    return YEAR_2000 <= time <= wall + CLOCK_SKEW


def _share_signal(one: Row, other: Row) -> bool:
    return any(not math.isnan(a + b) for a, b in zip(one[1], other[1], strict=True))

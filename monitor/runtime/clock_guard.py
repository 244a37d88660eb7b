"""Keeps one wrong timestamp from freezing an asset. Pure: clocks are arguments.

Samples must rise in time, so a stamp from next year would make all real ones late. A reading that
leaps ahead of both the asset's pace and the wall clock is therefore held as a suspect. More
readings that carry on from it show a real gap; one that carries on from before shows a wrong stamp.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

from monitor.records import DAY, SECOND, YEAR, YEAR_2000, State
from monitor.runtime.ordering import PATIENCE, Moment, Row

CLOCK_SKEW = 60 * SECOND
_WITNESSES = 3
_LEAP_PACES = 20
_PROVEN = 600 * SECOND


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
        self._suspected = 0

    def screen(self, row: Row, moment: Moment) -> Sequence[Row]:
        """The readings that can be trusted, now that this one has come."""
        time = row[0]
        if self._follows(time, moment.wall):
            if self.suspects and (self.newest is None or time > self.newest):
                self._refute(row)
            self._advance(time, moment.wall)
            return (row,)
        if time > self._latest_credible(moment.wall):
            self.refused.append(row)
        elif not any(_repeats(row, suspect) for suspect in self.suspects):
            self.suspects.append(row)
            self._suspected = moment.listening
        if len({time for time, _ in self.suspects}) < _WITNESSES:
            return ()
        return self._believe_earliest(moment)

    def give_benefit(self, moment: Moment) -> Sequence[Row]:
        """Believe a suspect with a possible date, once nothing has come to refute it."""
        waited = moment.listening - self._suspected >= PATIENCE + 3 * self.lull
        if waited and any(_possible(time, moment.wall) for time, _ in self.suspects):
            self.refused += [row for row in self.suspects if row[0] < YEAR_2000]
            self.suspects = [row for row in self.suspects if row[0] >= YEAR_2000]
            return self._believe_earliest(moment)
        return ()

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
        }

    def restore(self, state: State) -> None:
        self.newest, self.heard, self.pace = state["newest"], state["heard"], state["pace"]
        self.lull, self._last_lull = state["lulls"]
        self._first_heard, self._leeway = state["first_heard"], state["leeway"]
        self.suspects = [(time, values) for time, values in state["suspects"]]
        self._suspected = state["suspected"]

    def _follows(self, time: int, wall: int) -> bool:
        if self.newest is None or self.heard is None:
            return _possible(time, wall)
        leap = time - self.newest - self._leeway
        return leap <= 0 or leap <= _LEAP_PACES * self.pace + max(wall - self.heard, 0)

    def _latest_credible(self, wall: int) -> int:
        """A simulation may run ahead of the wall clock; an asset that has kept to it may not."""
        newest, heard = self.newest or 0, self.heard or 0
        punctual = abs(newest - heard) < CLOCK_SKEW and heard - self._first_heard > _PROVEN
        return max(wall, newest) + (DAY if punctual else YEAR)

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

    def _refute(self, row: Row) -> None:
        """Only the same sensor can: another one may simply not have reached the gap yet."""
        self.refused += [suspect for suspect in self.suspects if _share_signal(row, suspect)]
        self.suspects = [s for s in self.suspects if not _share_signal(row, s)]

    def _believe_earliest(self, moment: Moment) -> list[Row]:
        suspects, self.suspects = self.suspects, []
        times = sorted({time for time, _ in suspects})
        if len(times) == _WITNESSES:  # the asset may have changed its pace, or never have shown one
            self.pace = max(self.pace, float(min(b - a for a, b in pairwise(times))))
        self._first_heard = self._first_heard or moment.wall
        self.newest, self.heard = max(times[0], self.newest or times[0]), moment.wall
        return [row for suspect in suspects for row in self.screen(suspect, moment)]


def _possible(time: int, wall: int) -> bool:
    return YEAR_2000 <= time <= wall + CLOCK_SKEW


def _share_signal(one: Row, other: Row) -> bool:
    return any(not math.isnan(a + b) for a, b in zip(one[1], other[1], strict=True))


def _repeats(row: Row, other: Row) -> bool:
    return row[0] == other[0] and _share_signal(row, other)

"""Live readings as they arrive in, whole rows in time order out. Pure: clocks are arguments.

Two things go wrong on the way from a sensor. Messages overtake each other, which `lateness`
allows for in sample time. And sensors with topics of their own run ahead of each other, by any
amount of sample time but only for a moment, which is allowed for on the listening clock.
"""

import math
from bisect import insort
from collections import deque
from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

from monitor.records import SECOND, YEAR_2000, State

Row: TypeAlias = tuple[int, list[float]]
"""A time, and a value or NaN for each signal."""
Dropped: TypeAlias = Literal["late", "duplicate", "wild time"]

PATIENCE = 2 * SECOND
"""How long a row waits for a missing sensor, where `lateness` is shorter."""
MOST_WAITING = 100_000
_NEVER = -(2**63)


class Moment(NamedTuple):
    """The clocks at the arrival of a message, in nanoseconds."""

    wall: int
    listening: int
    """Runs only while messages could arrive: not in an outage, a restart or a stall."""
    settling: bool = False
    """The connection is new, and some sensors may not be back yet."""


class Orderer:
    """Merges readings of the same time into one row, and holds each row until its turn."""

    def __init__(self, width: int, lateness: int) -> None:
        self.lateness = lateness
        self.released: int | None = None
        """The time of the last row given out."""
        self.arrived = 0
        """When the last reading was taken, on the listening clock."""
        self.times: deque[int] = deque()
        """Those of the rows that wait, in order."""
        self._rows: dict[int, tuple[list[float], int]] = {}
        """The values of each waiting row, and when its first reading arrived."""
        self._newest = [_NEVER] * width
        self._heard = [_NEVER] * width
        """For each signal, the time of its newest reading and when it was last heard."""

    def add(self, time: int, values: list[float], moment: Moment) -> Dropped | None:
        """Take a reading, or say why not. A signal's first value for a time is the one kept."""
        if self.released is None:
            if self.times and time < YEAR_2000 <= self.times[0]:  # a clock that lost its setting
                return "late"
        elif time <= self.released:
            return "late"
        if waiting := self._rows.get(time):
            held, since = waiting
            pairs = list(zip(held, values, strict=True))
            if not any(math.isnan(old) and not math.isnan(new) for old, new in pairs):
                return "duplicate"
            self._rows[time] = [new if math.isnan(old) else old for old, new in pairs], since
        else:
            self._rows[time] = values, moment.listening
            if self.times and time < self.times[-1]:
                insort(self.times, time)
            else:
                self.times.append(time)
        self.arrived = now = moment.listening
        heard, newest = self._heard, self._newest
        for column, value in enumerate(values):
            if value == value:  # quicker than isnan
                heard[column] = now
                if time > newest[column]:
                    newest[column] = time
        return None

    def release(self, moment: Moment) -> list[Row]:
        """The rows whose turn has come. Call it after each message, and now and then without."""
        times, rows = self.times, []
        quiet = moment.listening - self.arrived >= self.lateness
        while times:
            time = times[0]
            values, since = self._rows[time]
            ready = (quiet or time <= times[-1] - self.lateness) and not (
                math.isnan(sum(values)) and self._awaits_sensor(time, values, since, moment)
            )
            if not ready and len(times) <= MOST_WAITING:
                break
            del self._rows[times.popleft()]
            rows.append((time, values))
            self.released = time
        return rows

    def reshape(self, columns: Sequence[int | None], lateness: int) -> None:
        """Follow an edit of the plant file. `columns` tells where each signal stood before."""
        self.lateness = lateness
        self._newest = [_NEVER if c is None else self._newest[c] for c in columns]
        self._heard = [_NEVER if c is None else self._heard[c] for c in columns]
        for time, (values, since) in self._rows.items():
            self._rows[time] = [math.nan if c is None else values[c] for c in columns], since

    def state(self) -> State:
        return {
            "lateness": self.lateness,
            "released": self.released,
            "arrived": self.arrived,
            "rows": [[time, *self._rows[time]] for time in self.times],
            "newest": list(self._newest),
            "heard": list(self._heard),
        }

    def restore(self, state: State) -> None:
        """Carry on exactly, with the saved width and lateness until `reshape` says otherwise."""
        self.lateness, self.released = state["lateness"], state["released"]
        self.arrived = state["arrived"]
        self._rows = {time: (values, since) for time, values, since in state["rows"]}
        self.times = deque(self._rows)
        self._newest, self._heard = list(state["newest"]), list(state["heard"])

    def _awaits_sensor(self, time: int, values: list[float], since: int, moment: Moment) -> bool:
        """Whether a signal that the row lacks may still send it.

        One that has not passed the row's time gets some patience, counted from the row's arrival
        or, while it is catching up, from its own last message.
        """
        patience = max(self.lateness, PATIENCE)
        return any(
            math.isnan(value)
            and newest < time + self.lateness
            and (moment.settling or moment.listening - max(since, heard) < patience)
            for value, newest, heard in zip(values, self._newest, self._heard, strict=True)
        )

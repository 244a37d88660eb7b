"""The system clock, with its steps taken out. A bad time server can move it by years."""

import time

from monitor.records import SECOND, YEAR_2000

_SMALLEST_STEP = 5 * SECOND
"""Less is an ordinary correction, and far below the shortest default silence."""
_ARRIVAL_HOLD = 600 * SECOND
"""Long, because a sample that is stamped too far ahead can never be taken back."""
_SLEW_PERCENT = 1
"""By how much stamps run slow while they are ahead. Rates of degradation are as much too high."""


class SteadyClock:
    """Follows the system clock, but runs on the monotonic one until a step has lasted `hold`."""

    def __init__(self, hold: int) -> None:
        self.step = 0
        """The size of the step that the last `now` took, or 0."""
        self._hold = hold
        self._offset = time.time_ns() - time.monotonic_ns()
        self._agreed = time.monotonic_ns()

    def now(self) -> int:
        wall, running = time.time_ns(), time.monotonic_ns()
        steady = running + self._offset
        self.step = 0
        if abs(wall - steady) >= _SMALLEST_STEP:
            was_set = steady >= YEAR_2000  # a machine with no battery starts in 1970
            if was_set and running - self._agreed < self._hold:
                return steady
            self.step = wall - steady
        self._offset, self._agreed = wall - running, running
        return wall


class ArrivalClock:
    """Stamps what arrives with no time of its own.

    Samples must rise in time, so where the system clock has gone back this one is slewed: it runs
    a little slow, until the other has caught up.
    """

    def __init__(self, last_used: int) -> None:
        self.last_used = last_used
        """The last stamp that went on a sample, which is worth keeping over a restart."""
        self._clock = SteadyClock(_ARRIVAL_HOLD)
        self._used_at = self._read_at = time.monotonic_ns()

    def now(self) -> int:
        self._read_at = time.monotonic_ns()
        slewed = (self._read_at - self._used_at) * (100 - _SLEW_PERCENT) // 100
        return max(self._clock.now(), self.last_used + slewed + 1)

    def use(self, stamp: int) -> None:
        """Note that what `now` last gave has gone on a sample."""
        self.last_used, self._used_at = stamp, self._read_at

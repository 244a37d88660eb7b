"""The duty: how much of the time an asset runs, by the hour of the week and from day to day."""

import math
from typing import Any, NamedTuple

import numpy as np

from monitor.compiled import Record, fields, inlined, kernel, load_record, save_record
from monitor.estimation.track import Track
from monitor.records import DAY, HOUR, SECOND, Floats, State

WEEK_HOURS = 168


class _Settings(NamedTuple):
    days: int = 182
    """Kept to show the duty's scatter. Half a year holds several rare outages."""
    week_memory: float = 12.0
    """Weeks over which each hour of the week is averaged, so that new shifts show in a quarter."""
    recurrent: int = 2
    """Stops, or gaps, that must have ended before the next is expected. One says nothing."""
    ordinary_stop_s: float = 4 * 86400.0
    """A long weekend. A longer stop counts only so far as one like it has been seen before, for a
    single overhaul would put off every later date."""
    gap: float = 6.0
    """Usual intervals with no row, from which a regular log has a gap."""
    regular: float = 0.9
    """The share of intervals that must be near the usual one for a log to count as regular."""
    interval_memory: float = 32.0
    """Rows over which the usual interval and that share are averaged."""
    gap_memory_s: float = 14 * 86400.0
    """Gaps further apart than this are outages of the logger, and not the plant's routine."""


SETTINGS = _Settings()
_CLOCK = np.dtype(
    [
        ("first", "i8"),
        ("time", "i8"),
        ("rows", "f8"),
        ("running", "?"),
        ("interval_s", "f8"),
        ("regularity", "f8"),
        ("gaps", "f8"),  # in a row, each within `gap_memory_s` of the one before
        ("gap_time", "i8"),
        ("stops", "f8"),  # that have ended
        ("stop_s", "f8"),  # the length of the present one so far
        ("longest_stop_s", "f8"),
        ("hour", "i8"),  # at which the sums below end, since 1970; 0 while nothing is tallied
        ("hour_ran_s", "f8"),
        ("hour_seen_s", "f8"),
    ],
    align=True,
)
# Each has a row for the seconds run and a row for those seen. Days are a ring.
_TALLY = np.dtype([("week", "f8", (2, WEEK_HOURS)), ("days", "f8", (2, SETTINGS.days))])


class DutyRecord(NamedTuple):
    """Seconds run and seconds seen, in two rows."""

    week: Floats
    """By the hour of the week, counted from a Thursday 00:00 UTC as Unix time is."""
    days: Floats
    """By the day, oldest first."""
    today: int
    """The last of those days, counted from 1970."""


@inlined
def _close_hour(s: Any, tally: Any) -> None:
    week, days, hour = tally["week"], tally["days"], s["hour"] - 1
    slot, day = hour % WEEK_HOURS, hour // 24 % SETTINGS.days
    for row, seconds in enumerate((s["hour_ran_s"], s["hour_seen_s"])):
        week[row, slot] = (1 - 1 / SETTINGS.week_memory) * week[row, slot] + seconds
        days[row, day] = seconds + (days[row, day] if hour % 24 else 0.0)
    s["hour"], s["hour_ran_s"], s["hour_seen_s"] = s["hour"] + 1, 0.0, 0.0


@kernel
def _tally(state: Record, tallies: Record, start: int, end: int, ran: bool, seen: bool) -> None:
    """Spread a span of time over its hours."""
    s = state[0]
    start = max(start, end - SETTINGS.days * DAY)
    if s["hour"] != start // HOUR + 1:
        s["hour"], s["hour_ran_s"], s["hour_seen_s"] = start // HOUR + 1, 0.0, 0.0
    while start < end:
        stop = min(end, s["hour"] * HOUR)
        s["hour_ran_s"] += ran * (stop - start) / SECOND
        s["hour_seen_s"] += seen * (stop - start) / SECOND
        if stop == s["hour"] * HOUR:
            _close_hour(s, tallies[0])
        start = stop


@inlined
def _is_routine_gap(s: Any, time: int, seconds: float) -> bool:
    """Some loggers write no rows while the plant stands. Others merely fail now and then."""
    usual = s["interval_s"]
    is_gap = s["regularity"] > SETTINGS.regular and seconds > SETTINGS.gap * usual
    rate = 1 / min(s["rows"], SETTINGS.interval_memory)
    s["regularity"] += ((0.5 * usual < seconds < 2 * usual) - s["regularity"]) * rate
    s["interval_s"] += ((min(seconds, 2 * usual) if usual else seconds) - usual) * rate
    if is_gap:
        is_soon = (s["time"] - s["gap_time"]) / SECOND < SETTINGS.gap_memory_s
        s["gaps"], s["gap_time"] = s["gaps"] + 1 if is_soon else 1, time
    return bool(is_gap and s["gaps"] > SETTINGS.recurrent)


@kernel
def _follow(state: Record, tallies: Record, gaps_stop: bool, track: Track, out: Floats) -> None:
    s = state[0]
    for k in range(len(track)):
        time, running = track[k]["time"], track[k]["running"]
        out[k] = 0.0
        if s["rows"]:
            seconds = (time - s["time"]) / SECOND
            is_gap = _is_routine_gap(s, time, seconds) and gaps_stop
            out[k] = (s["interval_s"] if is_gap else seconds) if s["running"] else 0.0
            stood = seconds - out[k]
            if stood and not s["hour"]:  # an asset that never stops needs no tally
                _tally(state, tallies, s["first"], s["time"], True, True)
            if stood or s["hour"]:
                credible = max(SETTINGS.ordinary_stop_s, 2 * s["longest_stop_s"]) - s["stop_s"]
                stopped = time - int(stood * SECOND) if out[k] else s["time"]
                doubted = time if stood <= credible else stopped + int(max(credible, 0) * SECOND)
                _tally(state, tallies, s["time"], stopped, True, True)
                if stood:
                    _tally(state, tallies, stopped, doubted, False, True)
                    _tally(state, tallies, doubted, time, False, False)
            s["stop_s"] += stood
            if running and s["stop_s"]:
                s["longest_stop_s"] = max(s["longest_stop_s"], s["stop_s"])
                s["stops"], s["stop_s"] = s["stops"] + 1, 0.0
        elif not running:
            continue  # until it first runs, it may only be waiting to be commissioned
        else:
            s["first"] = time
        s["time"], s["running"], s["rows"] = time, running, s["rows"] + 1


class Duty:
    """The running clock of one asset. With `gaps_stop`, regular gaps in its rows are stops."""

    def __init__(self, gaps_stop: bool) -> None:
        self._gaps_stop = gaps_stop
        self._clock, self._tally = np.zeros(1, _CLOCK), np.zeros(1, _TALLY)

    def update(self, track: Track) -> Floats:
        """The seconds that it ran before each row, since the row before."""
        elapsed = np.empty(len(track))
        _follow(self._clock, self._tally, self._gaps_stop, track, elapsed)
        return elapsed

    @property
    def running(self) -> bool:
        return bool(self._clock[0]["running"])

    @property
    def time(self) -> int:
        """That of the last row."""
        return int(self._clock[0]["time"])

    def record(self) -> DutyRecord | None:
        """None for an asset that is not known to stop as a rule, or not yet seen for an hour."""
        s = self._clock[0]
        if s["stops"] < SETTINGS.recurrent or self._tally["week"][0, 1].sum() < HOUR / SECOND:
            return None
        today = (int(s["hour"]) - 2) // 24
        days = np.roll(self._tally["days"][0], -(today + 1), axis=1)
        return DutyRecord(self._tally["week"][0].copy(), days, today)

    @property
    def hour(self) -> float:
        """Changes whenever the record does."""
        s = self._clock[0]
        return float(s["hour"]) if s["stops"] >= SETTINGS.recurrent else -math.inf

    def state(self) -> State:
        tally = save_record(self._tally) if self._clock[0]["hour"] else None
        return {"clock": save_record(self._clock), "tally": tally}

    def restore(self, state: State) -> None:
        clock, tally = fields(state, "clock", "tally")
        load_record(self._clock, clock)
        if tally is not None:
            load_record(self._tally, tally)

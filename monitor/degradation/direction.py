"""Which way an indicator degrades, where the plant file does not say.

The first guess is that its first readings lie on the sound side of the limit. Two things overturn
it: a start-up, which crosses the limit at once and from far off; and a cleaning, which jumps across
the limit after health has crept away from it. Once health has crept towards the limit, it stands.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from monitor.compiled import Record, inlined, kernel, load_record, save_record
from monitor.estimation.track import CLEANED, GUESSED, STARTED, Track
from monitor.records import SECOND, State


class _Settings(NamedTuple):
    start_s: float = 1800.0
    start_readings: int = 30
    """No life is as short as this in both time and readings, and most start-ups are."""
    wrong_readings: int = 8
    """At any interval, so many first readings may be wrong, if they end in a jump."""
    far: float = 0.5
    """Share of the limit. A start-up begins further from it than this, usually at zero."""
    tail: float = 10.0
    """A start-up may go on for this many times as long as it took to cross the limit."""
    abrupt: float = 0.7
    """Share of the way to the limit. Degradation does not cover it between two readings."""
    creep: float = 0.2
    least_creep: float = 0.05
    creep_sd: float = 5.0
    """Health has moved once it has covered these shares of the way to the limit and of the limit
    itself, and so many standard deviations."""


SETTINGS = _Settings()
_FIRST_READINGS = 3  # their median is the first guess, which so survives one glitch
_STATE = np.dtype(
    [
        ("limit", "f8"),
        ("direction", "f8"),
        ("proven", "?"),
        ("readings", "f8"),
        ("first_time", "i8"),
        ("first", "f8", _FIRST_READINGS),
        ("way", "f8"),  # from the start to the limit
        ("left", "f8"),  # from the last reading to the limit
        ("tail_s", "f8"),  # the age until which a start-up that has crossed the limit may go on
        ("recedes", "?"),
    ],
    align=True,
)


@inlined
def _turn(s: Any, row: Any, why: int) -> None:
    s["direction"] = row["direction"] = math.copysign(1, s["limit"] - row["health"])
    s["way"] = s["left"] = abs(s["limit"] - row["health"])
    s["recedes"], row["turn"] = False, why


@inlined
def _weigh(s: Any, row: Any, age: float) -> None:
    size, left = abs(s["limit"]), s["direction"] * (s["limit"] - row["health"])
    noise = SETTINGS.creep_sd * math.sqrt(row["variance"])
    creep = max(SETTINGS.creep * s["way"], SETTINGS.least_creep * size, noise)
    before, s["left"] = s["left"], left
    is_soon, is_few = age <= SETTINGS.start_s, s["readings"] <= SETTINGS.start_readings
    is_early = (is_soon and is_few) or s["readings"] <= SETTINGS.wrong_readings
    has_jumped = left < 0 and before > SETTINGS.abrupt * s["way"]
    is_start = (is_soon and is_few) or (has_jumped and is_early)
    if age <= s["tail_s"] and (left < 0 or left > s["way"] + creep):
        _turn(s, row, STARTED)
    elif left < 0 and is_start and s["way"] > SETTINGS.far * size:
        s["tail_s"] = SETTINGS.tail * age if is_soon else 0.0
        _turn(s, row, STARTED)
    elif has_jumped and s["recedes"]:
        _turn(s, row, CLEANED)
        s["proven"] = True
    elif left < s["way"] - creep or left - before > creep:
        s["proven"] = not is_early and age > s["tail_s"]  # it degrades, or was cleaned
    else:
        s["recedes"] = left > s["way"] + creep
    if s["left"] > s["way"] and not s["proven"]:  # so a slow fall may be its degradation
        row["turn"] = GUESSED


@kernel
def _follow(state: Record, track: Track) -> None:
    s = state[0]
    for k in range(len(track)):
        row = track[k]
        if s["proven"] or row["doubtful"] or not row["weight"] > 0:
            continue
        count = s["readings"] = s["readings"] + 1
        if count > _FIRST_READINGS:
            _weigh(s, row, (row["time"] - s["first_time"]) / SECOND)
            continue
        s["first"][int(count) - 1] = row["health"]
        if count == 1:
            s["first_time"] = row["time"]
        one, two, three = s["first"][0], s["first"][1], s["first"][2]
        way = s["limit"] - max(min(one, two), min(max(one, two), three))
        s["direction"] = math.copysign(1, way)
        s["way"] = s["left"] = abs(way)


class Direction:
    """Marks the rows of a track at which the guess of the direction is overturned."""

    def __init__(self, limit: float) -> None:
        self._state = np.zeros(1, _STATE)
        self._state["limit"] = limit

    def update(self, track: Track) -> Track:
        if self._state[0]["proven"]:
            return track
        marked = track.copy()
        _follow(self._state, marked)
        return marked

    @property
    def doubted(self) -> bool:
        """Health has only ever crept away from the limit, so it may have been past it all along."""
        return bool(self._state[0]["recedes"] and not self._state[0]["proven"])

    def state(self) -> State:
        return save_record(self._state)

    def restore(self, state: State) -> None:
        """What was seen says nothing of a new limit."""
        saved = np.zeros(1, _STATE)
        load_record(saved, state)
        if saved["limit"] == self._state["limit"]:
            self._state = saved

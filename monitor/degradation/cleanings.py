"""Tells a cleaning from a swing: a swing goes both ways, so past swings show how far chance can fall.

Health is averaged into bins, each a small share of the usual life and at least one reading. For
windows of 2, 6 and 18 bins, the fall from the windows before to the latest one is set against the
asset's swing on that time scale: the lesser of its highest rise, and its deepest fall that was no
cleaning. Fouling and storms only rise, and a missed cleaning only falls, so neither widens it.

Levels here are oriented, so that more is worse.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from monitor.compiled import inlined, kernel, scratch
from monitor.records import SECOND, Floats


class _Settings(NamedTuple):
    bin: float = 1 / 300
    """Share of the usual life. Two bins outlast the dips of a plant's readings, and still find a
    cleaning within a hundredth of a life."""
    least_share: float = 0.15
    """Share of the way from clean to the limit. A lesser fall hardly changes the forecast."""
    least_drop: float = 0.1
    """Share of a pressure drop, by which unmeasured causes commonly move it."""
    least_sd: float = 2.5
    """Standard deviations of the estimate of health."""
    margin: float = 1.5
    """A fall must be this many times the swing. For noise, that is about 3.6σ."""
    swing_memory: float = 2.0
    """Usual lives, over which a swing is forgotten."""
    knee: float = 3.0
    """In a steady climb, a rise of up to this many times the one before is fouling and no spike."""
    same_swing: float = 1.1
    """A fall of less than this many times a rise within the same life only takes that rise back."""
    abrupt: float = 0.7
    """Share of a fall. A life that rose by this much from one bin to the next did not degrade.
    Once, that is a blockage. Life after life, it is a swing of a load that nobody measures."""
    few_readings: float = 50.0
    """In a life of fewer, any two readings span more time than a burst lasts."""
    sudden: float = 0.5
    gradual_share: float = 0.5
    """A cleaning makes the first share of its fall within two bins. A slower fall is the ebb of a
    swing, unless it gives back the second share of the span."""
    near_zero: float = 0.2
    """Share of the span, under which a pressure drop's swings no longer shrink with it."""
    settled: float = 0.03
    """Share of the fall. While the later half of its time adds more, a pump may be running down."""
    flow_exponent: float = 2.0
    """The most of a bare pressure drop's fall that a fall of the flow can explain."""


SETTINGS = _Settings()
WINDOWS = (2, 6, 18)
_BEFORE = 3  # windows: a burst fills one, and must not pass for the level before a cleaning
_BINS = (_BEFORE + 1) * WINDOWS[-1]
# Rows of the bins. A bin's steepest fall between two readings is where a cleaning would have been.
LEVEL, FLOW, FALL, FALL_AGE, FALL_TIME, FALL_READINGS = range(6)
_OPEN = _BINS
# A fall is remembered only two windows later, for it may be the beginning of a cleaning.
_THIS_WINDOW, _LAST_WINDOW, REMEMBERED = range(3)
DETECTOR = np.dtype(
    [
        ("count", "i8"),
        ("bins", "f8", (6, _BINS + 1)),  # the newest is last, and the one after it is open
        ("weight", "f8"),  # of the open bin, whose level and flow are sums
        ("closed_at", "f8"),  # the age
        ("closed", "i8"),  # bins so far
        ("rise", "f8"),  # the highest that is remembered on any time scale, over its unit
        ("falls", "f8", (len(WINDOWS), 3)),  # the deepest, in the columns below
        ("highest_rise", "f8", len(WINDOWS)),  # in this life
        ("jump", "f8"),  # its highest rise from one bin to the next
        ("last_jump", "f8"),  # that of the life before
        ("falling", "?"),  # a fall has been seen, and has yet to settle
        ("before", "f8"),  # the level before it
        ("needed", "f8"),  # how much of it must last
        ("fall", "f8", 6),  # the bin in which it began
        ("expected", "f8"),  # the level that the last bins lead to
        ("slow", "f8"),  # the median of the longest window
        ("tolerance", "f8"),  # how far from `expected` a reading may well lie
    ],
    align=True,
)


class Standing(NamedTuple):
    """How the present life stands as a bin closes."""

    age: float
    readings: float
    span: float
    sd: float
    """Of the estimate of health."""
    recovered: float
    """The level under which a life that has passed the limit is well short of it again, or -∞."""


@kernel
def _quantile(values: Floats, start: int, end: int, share: float) -> float:
    """Of `values[start:end]`, by insertion sort."""
    ordered, count = scratch((_BINS,)), end - start
    for k in range(count):
        place = k
        while place and ordered[place - 1] > values[start + k]:
            ordered[place], place = ordered[place - 1], place - 1
        ordered[place] = values[start + k]
    below = int(share * (count - 1))
    above = ordered[min(below + 1, count - 1)]
    return float(ordered[below] + (share * (count - 1) - below) * (above - ordered[below]))


@inlined
def _recent(d: Any, row: int, skip: int, count: int, share: float) -> float:
    """A quantile of up to `count` bins before the latest `skip`."""
    return _quantile(d["bins"][row], _BINS - min(skip + count, d["count"]), _BINS - skip, share)


@inlined
def at_flow(level: float, flow: float, earlier: float) -> float:
    """The most that a bare pressure drop would be, had the flow not fallen."""
    return float(level * max(earlier / flow, 1.0) ** SETTINGS.flow_exponent) if flow > 0 else level


@inlined
def gather(d: Any, row: Any, level: float, fall: float, age: float, readings: float) -> None:
    """Add a reading to the open bin. `fall` is from the reading before."""
    bins = d["bins"]
    if not d["weight"] or fall > bins[FALL, _OPEN]:
        bins[FALL, _OPEN], bins[FALL_AGE, _OPEN] = fall, age
        bins[FALL_TIME, _OPEN] = row["time"] - row["lag_s"] * SECOND
        bins[FALL_READINGS, _OPEN] = readings
    bins[LEVEL, _OPEN] += row["weight"] * level
    bins[FLOW, _OPEN] += row["weight"] * row["flow"]
    d["weight"] += row["weight"]


@inlined
def _swing(d: Any, scale: int) -> float:
    return float(min(d["rise"], d["falls"][scale, REMEMBERED]))


@inlined
def _learn_swing(d: Any, scale: int, rise: float, fall: float) -> None:
    falls = d["falls"][scale]
    d["rise"], falls[_THIS_WINDOW] = max(d["rise"], rise), max(falls[_THIS_WINDOW], fall)
    if d["closed"] % WINDOWS[scale] == 0 and not d["falling"]:
        falls[REMEMBERED] = max(falls[REMEMBERED], falls[_LAST_WINDOW])
        falls[_LAST_WINDOW], falls[_THIS_WINDOW] = falls[_THIS_WINDOW], 0.0


@inlined
def _climb(d: Any, skip: int) -> float:
    """The least of the three rises from bin to bin before the latest `skip`; 0 if one is a fall."""
    levels, pace = d["bins"][LEVEL], math.inf
    for k in range(max(_BINS - skip - _BEFORE, _BINS - d["count"] + 1), _BINS - skip):
        pace = min(pace, levels[k] - levels[k - 1])
    return max(pace, 0.0) if d["count"] > skip + 2 else 0.0


@inlined
def _either_side(d: Any, window: int, is_short: bool) -> tuple[float, float]:
    """The level before the latest window, and in it. Each errs towards the other."""
    levels, last = d["bins"][LEVEL], _BINS - window - 1
    lasting = _recent(d, LEVEL, window, _BEFORE * window, 0.5 if d["count"] > 4 else 0.0)
    before = min(_recent(d, LEVEL, window, window, 0.5), lasting)
    after = _recent(d, LEVEL, 0, window, 0.75)
    # Where a life has few readings, fouling within the windows would hide much of the fall.
    pace = _climb(d, window) if is_short and window == WINDOWS[0] else 0.0
    if pace:
        foretold = levels[last - 1] + SETTINGS.knee * (levels[last - 1] - levels[last - 2])
        before, after = (
            min(levels[last], foretold),
            max(after - pace, _recent(d, LEVEL, 0, window, 0.0)),
        )
    flow, flow_before = _recent(d, FLOW, 0, window, 0.25), _recent(d, FLOW, window, window, 0.5)
    return before, at_flow(after, flow, flow_before)


@inlined
def _note_fall(d: Any, window: int, before: float, needed: float) -> None:
    bins, steepest = d["bins"], _BINS - 1
    for k in range(_BINS - min(2 * window, d["count"] - 1), _BINS):
        if bins[FALL, k] > bins[FALL, steepest]:
            steepest = k
    for row in range(len(bins)):
        d["fall"][row] = bins[row, steepest]
    d["falling"], d["before"], d["needed"] = True, before, needed


@inlined
def _judge(d: Any, scale: int, least: float, unit: float, life: Standing) -> None:
    """Set the latest window of one time scale against those before it."""
    window = WINDOWS[scale]
    before, after = _either_side(d, window, life.readings < SETTINGS.few_readings)
    needed = max(least, SETTINGS.margin * _swing(d, scale) * unit)
    swings = min(d["jump"], d["last_jump"]) > SETTINGS.abrupt * (before - after)
    if swings or not after < life.recovered:
        needed = max(needed, SETTINGS.same_swing * d["highest_rise"][scale])
    if before - after > needed and not d["falling"]:
        _note_fall(d, window, before, needed)
    rise = _recent(d, LEVEL, 0, window, 0.25) - _recent(d, LEVEL, window, window, 0.5)
    d["highest_rise"][scale] = max(d["highest_rise"][scale], rise)
    _learn_swing(d, scale, rise / unit, (before - after) / unit)


@inlined
def _confirm(d: Any, life: Standing) -> bool:
    """Follow a fall until it has settled or is undone. Returns whether it was a cleaning."""
    bins, levels, newest = d["bins"], d["bins"][LEVEL], _BINS - 1
    if bins[FALL, newest] > d["fall"][FALL]:
        for row in range(len(bins)):
            d["fall"][row] = bins[row, newest]
    fall, since = d["before"] - levels[newest], 0
    while since < d["count"] - 1 and bins[FALL_AGE, newest - since] > d["fall"][FALL_AGE]:
        since += 1
    lasts = fall > 0.5 * d["needed"]
    is_settled = levels[newest - max(since // 2, 1)] - levels[newest] <= SETTINGS.settled * fall
    d["falling"] = lasts and not is_settled
    steepest = newest - since
    step = levels[max(steepest - 1, _BINS - d["count"])] - min(
        levels[steepest], levels[min(steepest + 1, newest)]
    )
    is_sudden = step + SETTINGS.least_sd * life.sd > SETTINGS.sudden * fall
    return bool(lasts and is_settled and (is_sudden or fall > SETTINGS.gradual_share * life.span))


@inlined
def forget_swings(d: Any, lives: float) -> None:
    """As this many usual lives go by."""
    kept = math.exp(-lives / SETTINGS.swing_memory)
    d["rise"] *= kept
    for scale in range(len(WINDOWS)):
        d["falls"][scale, REMEMBERED] *= kept


@kernel
def close_bin(d: Any, life: Standing, is_drop: bool) -> bool:
    """Returns whether a cleaning is confirmed. `fall` then says when it was."""
    bins = d["bins"]
    bins[LEVEL, _OPEN] /= d["weight"]
    bins[FLOW, _OPEN] /= d["weight"]
    for row in range(len(bins)):
        for k in range(_BINS):
            bins[row, k] = bins[row, k + 1]
        bins[row, _OPEN] = 0.0
    d["count"], d["closed"] = min(d["count"] + 1, _BINS), d["closed"] + 1
    d["weight"], d["closed_at"], span = 0.0, life.age, life.span
    if d["count"] > 1:
        d["jump"] = max(d["jump"], bins[LEVEL, _BINS - 1] - bins[LEVEL, _BINS - 2])

    level, d["slow"] = _recent(d, LEVEL, 0, 3, 0.5), _recent(d, LEVEL, 0, WINDOWS[-1], 0.5)
    rise = level - _recent(d, LEVEL, 3, 3, 0.5) if d["count"] > 3 else 0.0
    least, unit = max(SETTINGS.least_share * span, SETTINGS.least_sd * life.sd), span
    if is_drop:
        unit = max(max(d["slow"], level), SETTINGS.near_zero * span)
        least = max(least, SETTINGS.least_drop * unit)
    d["tolerance"] = max(least, SETTINGS.margin * _swing(d, 0) * unit)
    d["expected"] = level + min(max(rise, 0.0), d["tolerance"])

    for scale in range(len(WINDOWS)):
        if d["count"] >= 2 * WINDOWS[scale]:
            _judge(d, scale, least, unit, life)
    return bool(d["falling"] and _confirm(d, life))


def start_life(d: Any, age: float, readings: float, *, forget: bool) -> None:
    """Count from this age and this many readings on. With `forget`, the bins before it go."""
    bins = d["bins"]
    bins[FALL_AGE] -= age
    bins[FALL_READINGS] -= readings
    d["closed_at"] -= age
    if forget:
        d["count"] = max(min(np.count_nonzero(bins[FALL_AGE, :_BINS] >= 0), d["count"]), 1)
        if bins[LEVEL, _BINS - d["count"]] > bins[LEVEL, _BINS - 1] and d["count"] > 1:
            d["count"] -= 1  # the bin of the fall may hold readings from before it
        levels = np.sort(bins[LEVEL, _BINS - d["count"] : _BINS])
        d["expected"] = d["slow"] = levels[len(levels) // 2]
        d["last_jump"], d["jump"] = d["jump"], 0.0
        d["highest_rise"], d["falls"][:, :REMEMBERED], d["falling"] = 0.0, 0.0, False
    else:
        d["fall"][[FALL_AGE, FALL_READINGS]] -= age, readings


@inlined
def level_out(d: Any, age: float, level: float, highest_rise: float) -> None:
    """Put `level` in place of a burst that began at this age, or its end would seem a cleaning."""
    bins = d["bins"]
    bins[LEVEL, _OPEN] = min(bins[LEVEL, _OPEN], level * d["weight"])
    for k in range(_BINS - 1, _BINS - 1 - d["count"], -1):
        bins[LEVEL, k] = min(bins[LEVEL, k], level)
        if bins[FALL_AGE, k] <= age:
            break
    for scale in range(len(WINDOWS)):
        d["highest_rise"][scale] = min(d["highest_rise"][scale], highest_rise)
    d["expected"] = min(d["expected"], level)


@inlined
def rescale(d: Any, factor: float) -> None:
    for k in range(_BINS + 1):
        d["bins"][LEVEL, k] *= factor
    d["before"] *= factor
    d["expected"] *= factor
    d["slow"] *= factor

"""Tells a cleaning from a swing, by how far this asset's health has been seen to fall by chance.

Health is averaged into bins, each a small share of the usual life and at least one reading. For
windows of 2, 6 and 18 bins, the fall from the windows before to the latest one is set against the
swing on that time scale: the deepest fall that was no cleaning. A fall that exceeds it is followed
until it has settled, and is a cleaning if it has lasted and was sudden.

Levels here are oriented, so that more is worse.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from monitor.compiled import inlined, kernel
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
    """A fall must be this many times the swing. For noise, that comes to about 3.6σ."""
    swing_memory: float = 2.0
    """Usual lives, over which a swing is forgotten."""
    near_zero: float = 0.2
    """Share of the span, under which a pressure drop's swings no longer shrink with it."""
    same_swing: float = 1.1
    """A fall of less than this many times a rise within the same life only takes that rise back,
    unless it ends a failure."""
    abrupt: float = 0.7
    """Share of a fall. A life that rose by this much from one bin to the next did not degrade.
    Once, that is a blockage. Life after life, it is a swing of a load that nobody measures."""
    few_readings: float = 50.0
    """In a life of fewer, any two readings span more time than a burst lasts."""
    knee: float = 3.0
    """In a climb, a rise of up to this many times the one before is fouling, and no spike."""
    lasting: float = 0.5
    """The share of the fall that was needed, which must still be there when it has settled."""
    settled: float = 0.03
    """Share of the fall. While the later half of its time adds more, a pump may be running down."""
    sudden: float = 0.5
    gradual: float = 0.75
    """A cleaning makes the first share of its fall within two bins. A slower fall is the ebb of a
    swing, unless it gives back the second share of the span."""
    flow_exponent: float = 2.0
    """The most of a bare pressure drop's fall that a fall of the flow can explain."""


SETTINGS = _Settings()
WINDOWS = (2, 6, 18)
_BEFORE = 3  # windows: a burst fills one, and must not pass for the level before a cleaning
_BINS = (_BEFORE + 1) * WINDOWS[-1]
_NEWEST, _OPEN = _BINS - 1, _BINS
# Rows of the bins. A bin's steepest fall between two readings is where a cleaning would have been.
LEVEL, FLOW, FALL, FALL_AGE, FALL_TIME, FALL_READINGS = range(6)
# A fall joins the swing only two windows later, for it may be the beginning of a cleaning.
_THIS_WINDOW, _LAST_WINDOW, SWING = range(3)
DETECTOR = np.dtype(
    [
        ("count", "i8"),
        ("bins", "f8", (6, _BINS + 1)),
        ("weight", "f8"),  # of the open bin, whose level and flow are sums
        ("closed_at", "f8"),  # the age
        ("closed", "i8"),  # bins so far
        ("falls", "f8", (len(WINDOWS), 3)),  # the deepest, as shares of a drop or else of the span
        ("rise", "f8"),  # the highest on any time scale, likewise
        ("highest_rise", "f8", len(WINDOWS)),  # in this life
        ("jump", "f8"),  # its highest rise from one bin to the next
        ("last_jump", "f8"),  # that of the life before
        ("falling", "?"),  # a fall has been seen, and has yet to settle
        ("before", "f8"),  # the level before it
        ("needed", "f8"),  # how large it had to be
        ("fall", "f8", 6),  # the bin in which it was steepest
        ("expected", "f8"),  # the level that the last bins lead to
        ("slow", "f8"),  # the median of the longest window
        ("tolerance", "f8"),  # how far from `expected` a reading may well lie
        ("leeway", "f8"),  # how far above the last one, in a climb
    ],
    align=True,
)


class Moment(NamedTuple):
    """How the present life stands as a bin closes."""

    age: float
    usual_s: float
    readings: float
    span: float
    reading: float
    """The latest, which the filter has not smoothed."""
    sd: float
    """Of the estimate of health."""
    mimicked: float
    """The change of health that errors of compensation may mimic."""
    recovered: float
    """The level under which a life that has passed the limit is well short of it again, or -∞."""


@kernel
def _quantile(values: Floats, start: int, end: int, share: float) -> float:
    """Of `values[start:end]`. Counting ranks takes no branch, so on noise it beats a sort."""
    part, place = values[start:end], share * (end - start - 1)
    below, low, high = int(place), -math.inf, -math.inf
    for k in range(len(part)):
        rank = 0
        for other in range(len(part)):
            rank += part[other] < part[k]
        low = max(low, part[k] if rank <= below else -math.inf)
        high = max(high, part[k] if rank <= below + 1 else -math.inf)
    return float(low + (place - below) * (high - low))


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
def _climb(d: Any, last: int, window: int, now: Moment) -> float:
    """The pace of fouling up to this bin, where a life has so few readings that it matters within
    the shortest window: the least of the last three rises, or 0 if one was a fall."""
    if window > WINDOWS[0] or now.readings >= SETTINGS.few_readings:
        return 0.0
    levels, first = d["bins"][LEVEL], max(last - _BEFORE, _BINS - d["count"])
    pace = math.inf if last - first > 1 else 0.0
    for k in range(first, last):
        pace = min(pace, levels[k + 1] - levels[k])
    return max(pace, 0.0)


@inlined
def _foretold(d: Any, last: int) -> float:
    """The highest that a climb may reach in the bin after this one."""
    levels = d["bins"][LEVEL]
    return float(levels[last] + SETTINGS.knee * (levels[last] - levels[last - 1]))


@inlined
def _either_side(d: Any, window: int, now: Moment) -> tuple[float, float]:
    """The level before the latest window, and in it. Each errs towards the other."""
    levels, last = d["bins"][LEVEL], _NEWEST - window
    share = 0.5 if d["count"] - window > 2 else 0.0  # the median of two would keep half a spike
    before = _recent(d, LEVEL, window, _BEFORE * window, share)
    before = min(before, _recent(d, LEVEL, window, window, 0.5))
    after = _recent(d, LEVEL, 0, window, 0.75)
    pace = _climb(d, last, window, now)
    if pace:
        before = min(levels[last], _foretold(d, last - 1))
        after = max(after - pace, _recent(d, LEVEL, 0, window, 0.0))
    flow, flow_before = _recent(d, FLOW, 0, window, 0.25), _recent(d, FLOW, window, window, 0.5)
    return before, at_flow(after, flow, flow_before)


@inlined
def _swing(d: Any, scale: int) -> float:
    """A swing goes both ways, so a cleaning that was missed cannot widen it beyond the rises."""
    return float(min(d["falls"][scale, SWING], d["rise"]))


@inlined
def _note_steepest(d: Any, bins: int) -> None:
    """Date the fall to the steepest in so many of the latest bins, unless it had a steeper."""
    for k in range(_BINS - bins, _BINS):
        if d["bins"][FALL, k] > d["fall"][FALL]:
            for row in range(len(d["fall"])):
                d["fall"][row] = d["bins"][row, k]


@inlined
def _judge(d: Any, scale: int, least: float, unit: float, now: Moment) -> None:
    """Set the latest window of one time scale against those before it, and learn its swing."""
    window, falls = WINDOWS[scale], d["falls"][scale]
    before, after = _either_side(d, window, now)
    needed = max(least, SETTINGS.margin * _swing(d, scale) * unit)
    is_load = min(d["jump"], d["last_jump"]) > SETTINGS.abrupt * (before - after)
    if is_load or not after < now.recovered:
        needed = max(needed, SETTINGS.same_swing * d["highest_rise"][scale])
    if before - after > needed and not d["falling"]:
        d["falling"], d["before"], d["needed"], d["fall"][FALL] = True, before, needed, -math.inf
        _note_steepest(d, min(2 * window, d["count"] - 1))

    rise = _recent(d, LEVEL, 0, window, 0.25) - _recent(d, LEVEL, window, window, 0.5)
    rise -= window * _climb(d, _NEWEST, window, now)
    d["highest_rise"][scale] = max(d["highest_rise"][scale], rise)
    d["rise"] = max(d["rise"], rise / unit)
    falls[_THIS_WINDOW] = max(falls[_THIS_WINDOW], (before - after) / unit)
    if d["closed"] % window == 0 and not d["falling"]:
        falls[SWING] = max(falls[SWING], falls[_LAST_WINDOW])
        falls[_LAST_WINDOW], falls[_THIS_WINDOW] = falls[_THIS_WINDOW], 0.0


@inlined
def _is_sudden(d: Any, steepest: int, fall: float, now: Moment) -> bool:
    levels, first = d["bins"][LEVEL], _BINS - d["count"]
    top = max(steepest - 1, first)
    step = levels[top] - min(levels[steepest], levels[min(steepest + 1, _NEWEST)])
    while top > first and levels[top - 1] > levels[top]:
        top -= 1
    whole = max(fall, levels[top] - levels[_NEWEST])
    return bool(step + now.sd > SETTINGS.sudden * whole or fall > SETTINGS.gradual * now.span)


@inlined
def _confirm(d: Any, now: Moment) -> bool:
    """Follow a fall until it has settled or is undone. Returns whether it was a cleaning."""
    _note_steepest(d, 1)
    levels, first, steepest = d["bins"][LEVEL], _BINS - d["count"], _NEWEST
    while steepest > first and d["bins"][FALL_AGE, steepest] > d["fall"][FALL_AGE]:
        steepest -= 1
    fall, halfway = d["before"] - levels[_NEWEST], _NEWEST - max((_NEWEST - steepest) // 2, 1)
    lasts = fall > SETTINGS.lasting * d["needed"]
    is_settled = levels[halfway] - levels[_NEWEST] <= SETTINGS.settled * fall
    is_settled &= d["before"] - now.reading > SETTINGS.lasting * d["needed"]
    d["falling"] = lasts and not is_settled
    return bool(lasts and is_settled and _is_sudden(d, steepest, fall, now))


@kernel
def close_bin(d: Any, now: Moment, is_drop: bool) -> bool:
    """Returns whether a cleaning is confirmed. `fall` then says when it was."""
    bins = d["bins"]
    bins[LEVEL, _OPEN] /= d["weight"]
    bins[FLOW, _OPEN] /= d["weight"]
    for row in range(len(bins)):
        for k in range(_BINS):
            bins[row, k] = bins[row, k + 1]
        bins[row, _OPEN] = 0.0
    kept = math.exp((d["closed_at"] - now.age) / (SETTINGS.swing_memory * now.usual_s))
    d["count"], d["closed"] = min(d["count"] + 1, _BINS), d["closed"] + 1
    d["weight"], d["closed_at"], d["rise"] = 0.0, now.age, kept * d["rise"]
    if d["count"] > 1:
        d["jump"] = max(d["jump"], bins[LEVEL, _NEWEST] - bins[LEVEL, _NEWEST - 1])

    level, d["slow"] = _recent(d, LEVEL, 0, 3, 0.5), _recent(d, LEVEL, 0, WINDOWS[-1], 0.5)
    rise = level - _recent(d, LEVEL, 3, 3, 0.5) if d["count"] > 3 else 0.0
    least, unit = max(SETTINGS.least_share * now.span, SETTINGS.least_sd * now.sd), now.span
    if is_drop:
        unit = max(max(d["slow"], level), SETTINGS.near_zero * now.span)
        least = max(least, SETTINGS.least_drop * unit)
    least += now.mimicked
    d["tolerance"] = max(least, SETTINGS.margin * _swing(d, 0) * unit)
    d["expected"] = level + min(max(rise, 0.0), d["tolerance"])
    climbs = _climb(d, _NEWEST, WINDOWS[0], now) > 0
    d["leeway"] = _foretold(d, _NEWEST) - bins[LEVEL, _NEWEST] if climbs else 0.0

    for scale in range(len(WINDOWS)):
        d["falls"][scale, SWING] *= kept
        if d["count"] >= 2 * WINDOWS[scale]:
            _judge(d, scale, least, unit, now)
    return bool(d["falling"] and _confirm(d, now))


def start_life(d: Any, age: float, readings: float, *, forget: bool) -> None:
    """Count from this age and this many readings on. With `forget`, the bins before it go."""
    bins = d["bins"]
    bins[FALL_AGE] -= age
    bins[FALL_READINGS] -= readings
    d["closed_at"] -= age
    if forget:
        d["count"] = max(min(np.count_nonzero(bins[FALL_AGE, :_BINS] >= 0), d["count"]), 1)
        if bins[LEVEL, _BINS - d["count"]] > bins[LEVEL, _NEWEST] and d["count"] > 1:
            d["count"] -= 1  # the bin of the fall may hold readings from before it
        levels = np.sort(bins[LEVEL, _BINS - d["count"] : _BINS])
        d["expected"] = d["slow"] = levels[len(levels) // 2]
        d["last_jump"], d["jump"] = d["jump"], 0.0
        d["highest_rise"], d["falls"][:, :SWING], d["falling"] = 0.0, 0.0, False
    else:
        d["fall"][[FALL_AGE, FALL_READINGS]] -= age, readings


@inlined
def level_out(d: Any, age: float, level: float, highest_rise: float) -> None:
    """Put `level` in place of a burst that began at this age, or its end would seem a cleaning."""
    bins = d["bins"]
    bins[LEVEL, _OPEN] = min(bins[LEVEL, _OPEN], level * d["weight"])
    for k in range(_NEWEST, _NEWEST - d["count"], -1):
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

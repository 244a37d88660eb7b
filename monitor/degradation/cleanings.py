"""Tells a cleaning from a swing: a swing comes back, so past rises show how far chance can fall.

Health is averaged into bins, each a small share of the usual life and at least one reading. For
windows of 2, 6 and 18 bins, the fall from the windows before to the latest one is set against the
rises that this asset has shown on the same time scale.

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
    rise_quantile: float = 0.9
    margin: float = 1.5
    """A fall must be this many times that quantile of the past rises."""
    rises: int = 48
    """Kept for each time scale."""
    same_swing: float = 1.1
    """A fall of less than this many times a rise within the same life only takes that rise back."""
    abrupt: float = 0.7
    """Share of a fall. A life that rose by this much from one bin to the next did not degrade.
    Once, that is a blockage. Life after life, it is a swing of a load that nobody measures."""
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
DETECTOR = np.dtype(
    [
        ("count", "i8"),
        ("bins", "f8", (6, _BINS + 1)),  # the newest is last, and the one after it is open
        ("weight", "f8"),  # of the open bin, whose level and flow are sums
        ("closed_at", "f8"),  # the age
        ("closed", "i8"),  # bins so far
        ("rises", "f8", (len(WINDOWS), SETTINGS.rises)),  # rings, each over its unit
        ("rise_counts", "i8", len(WINDOWS)),
        ("trend", "f8", len(WINDOWS)),  # their median, which is fouling and does not come back
        ("swing", "f8", len(WINDOWS)),  # their upper quantile, less that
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
def _learn_rise(d: Any, scale: int, rise: float) -> None:
    rises, count = d["rises"][scale], d["rise_counts"][scale]
    rises[count % len(rises)], d["rise_counts"][scale] = rise, count + 1
    known = min(count + 1, len(rises))
    d["trend"][scale] = max(_quantile(rises, 0, known, 0.5), 0.0) if known > _BEFORE else 0.0
    d["swing"][scale] = max(
        _quantile(rises, 0, known, SETTINGS.rise_quantile) - d["trend"][scale], 0.0
    )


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
def _judge(d: Any, scale: int, least: float, unit: float, failed: bool) -> None:
    """Set the latest window of one time scale against those before it."""
    window = WINDOWS[scale]
    last = _recent(d, LEVEL, window, window, 0.5)
    before = min(last, _recent(d, LEVEL, window, _BEFORE * window, 0.5))
    flow, flow_before = _recent(d, FLOW, 0, window, 0.25), _recent(d, FLOW, window, window, 0.5)
    after = at_flow(_recent(d, LEVEL, 0, window, 0.75), flow, flow_before)
    needed = max(least, SETTINGS.margin * d["swing"][scale] * unit)
    if not failed or min(d["jump"], d["last_jump"]) > SETTINGS.abrupt * (before - after):
        needed = max(needed, SETTINGS.same_swing * d["highest_rise"][scale])
    if before - after > needed:
        _note_fall(d, window, before, needed)
        return
    rise = _recent(d, LEVEL, 0, window, 0.25) - last - d["trend"][scale] * unit
    d["highest_rise"][scale] = max(d["highest_rise"][scale], rise)
    if d["closed"] % window == 0:
        _learn_rise(d, scale, (_recent(d, LEVEL, 0, window, 0.5) - last) / unit)


@kernel
def close_bin(d: Any, age: float, span: float, sd: float, is_drop: bool, failed: bool) -> bool:
    """Returns whether a cleaning is confirmed. `fall` then says when it was."""
    bins = d["bins"]
    bins[LEVEL, _OPEN] /= d["weight"]
    bins[FLOW, _OPEN] /= d["weight"]
    for row in range(len(bins)):
        for k in range(_BINS):
            bins[row, k] = bins[row, k + 1]
        bins[row, _OPEN] = 0.0
    d["count"], d["closed"] = min(d["count"] + 1, _BINS), d["closed"] + 1
    d["weight"], d["closed_at"] = 0.0, age
    if d["count"] > 1:
        d["jump"] = max(d["jump"], bins[LEVEL, _BINS - 1] - bins[LEVEL, _BINS - 2])

    level, d["slow"] = _recent(d, LEVEL, 0, 3, 0.5), _recent(d, LEVEL, 0, WINDOWS[-1], 0.5)
    rise = level - _recent(d, LEVEL, 3, 3, 0.5) if d["count"] > 3 else 0.0
    least, unit = max(SETTINGS.least_share * span, SETTINGS.least_sd * sd), span
    if is_drop:
        unit = max(max(d["slow"], level), SETTINGS.near_zero * span)
        least = max(least, SETTINGS.least_drop * unit)
    d["tolerance"] = max(least, SETTINGS.margin * d["swing"][0] * unit)
    d["expected"] = level + min(max(rise, 0.0), d["tolerance"])

    for scale in range(len(WINDOWS)):
        if not d["falling"] and d["count"] >= 2 * WINDOWS[scale]:
            _judge(d, scale, least, unit, failed)
    if not d["falling"]:
        return False
    fall = d["before"] - bins[LEVEL, _BINS - 1]
    since = 0
    while since < d["count"] - 1 and bins[FALL_AGE, _BINS - 1 - since] > d["fall"][FALL_AGE]:
        since += 1
    halfway = bins[LEVEL, _BINS - 1 - max(since // 2, 1)]
    is_settled = halfway - bins[LEVEL, _BINS - 1] <= SETTINGS.settled * fall
    d["falling"] = fall > 0.5 * d["needed"] and not is_settled
    return bool(fall > 0.5 * d["needed"] and is_settled)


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
        d["highest_rise"], d["falling"] = 0.0, False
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

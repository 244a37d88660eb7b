"""Finds sensors that are frozen, silent or out of range, and turns their readings into NaN."""

import math
from typing import Any

from monitor.compiled import Record, inlined, kernel
from monitor.diagnosis.causes import FROZEN, NONE, OUT_OF_RANGE, SILENT
from monitor.diagnosis.check import record_type
from monitor.records import SECOND, Floats, Mask, Times

SIGNAL = record_type(
    settings=(
        "low",
        "high",
        "gain",
        "zero",  # what a raw 0 reads as
        "measured",  # no command, condition or on-change signal, so it cannot stay constant
        "may_rest",  # it falls to nothing when the pump stops, and no other signal says so
        "must_move",  # it shows the plant's state, so it is dead if it never moves
        "sole_witness",  # nothing else tells whether the plant runs, so a dead one seems a stop
        "is_pressure",
        "derived",
        "patience",  # nanoseconds of silence that it is allowed at least; infinite for any
    ),
    state=(
        "readings",
        "last",
        "changes",
        "change",  # the latest
        "step",  # the mean size of a change
        "quantum",  # the smallest
        "reversals",  # the share of changes that turn back: 2/3 for noise, 0 for a smooth curve
        "usual",  # the size of a reading in service
        "run",  # repeats of the last reading
        "longest",  # of the earlier runs
        "dropped",  # it fell to a raw 0 at once
        "bad",  # readings out of range in a row; negative for good ones since
        "seen",  # the time of the last reading
        "missed",  # rows since then
        "interval",
        "usually_missed",
        *("skim", "leeway"),  # readings that may yet pass unexamined, and how far they may move
        "left_out",
    ),
)

# What loggers and historians write for "no reading", with either sign.
# Besides these there is any row of nines from 999 on, wherever its decimal point stands.
_CODES = (999.25, 2.0**15 - 1, 2.0**15, 2.0**16 - 1, 2.0**31 - 1, 2.0**31, 2.0**32 - 1)
_LEAST_NINES, _MOST_DECIMALS = 998.0, 6
_SINGLE = 1e-7  # the share by which a 32-bit float may have rounded a code
_ACQUAINTED = 30  # changes, from which a signal's manner is known
_NEVER_MOVED = 300  # readings
_BAD_IN_A_ROW, _GOOD_IN_A_ROW = 3, 10
_LEAP = 10  # usual changes
# For speed, once it knows a signal it learns from only one ordinary reading in sixteen.
_SKIMMING, _SKIMMED = 256, 15
_FIRST_REPORT = 900 * SECOND
_NOISY_STEP = 2.5  # quanta; a signal whose mean change is smaller often repeats itself
_PLATEAU_STEP = 0.1  # of the usual reading; one quantum that is larger is a switch, and no noise
_SOME_REVERSALS = 0.02  # of changes; with fewer it is a smooth curve, which may rest at will
# The repeats that chance allows: so many readings, plus so many times the longest run so far.
_NOISY_REPEATS, _NOISY_RUNS = 12, 5
_COARSE_REPEATS, _COARSE_RUNS = 1000, 30


@inlined
def _is_noisy(s: Any) -> bool:
    """Its noise spans several quanta, so that it hardly ever repeats itself."""
    return bool(
        s["changes"] > _ACQUAINTED
        and s["reversals"] > 0.3
        and s["step"] > _NOISY_STEP * s["quantum"]
    )


@inlined
def _is_code(s: Any, reading: float) -> bool:
    raw = (reading - s["zero"]) / s["gain"]
    size, found = abs(raw), False
    for code in _CODES:
        found |= abs(size - code) < _SINGLE * code
    if size > _LEAST_NINES:
        short = 10.0 ** math.ceil(math.log10(size)) - size
        for decimals in range(_MOST_DECIMALS + 1):
            last_digit = 10.0**-decimals
            found |= abs(short - last_digit) < min(_SINGLE * size, 0.5 * last_digit)
    return bool(found and (raw < 0 or s["readings"] > 0 or s["measured"]))  # a setting may be 999


@inlined
def _longest_run(s: Any) -> float:
    """More repeats than this are no chance."""
    if _is_noisy(s):
        return float(_NOISY_REPEATS + _NOISY_RUNS * s["longest"])
    switches = _PLATEAU_STEP * s["usual"] < s["step"] < _NOISY_STEP * s["quantum"]
    if s["changes"] > _ACQUAINTED and s["reversals"] > _SOME_REVERSALS and not switches:
        return float(_COARSE_REPEATS + _COARSE_RUNS * s["longest"])  # coarse, or interpolated
    return math.inf


@inlined
def _is_frozen(signals: Record, s: Any) -> bool:
    if s["changes"]:
        at_rest = s["last"] <= 0.05 * s["usual"] and s["last"] >= -0.05 * s["usual"]
        return bool(s["run"] > _longest_run(s) and (s["dropped"] or not at_rest))
    if not s["must_move"] or s["run"] < _NEVER_MOVED:
        return False
    others_move = False
    for other in range(len(signals)):
        others_move |= signals[other]["must_move"] > 0 and _is_noisy(signals[other])
    return bool(others_move or (s["is_pressure"] and s["last"] == s["zero"]))


@inlined
def _learn_change(s: Any, reading: float) -> None:
    change = reading - s["last"]
    size = abs(change)
    if s["run"]:
        s["longest"] = max(s["longest"], min(s["run"], 2 * _longest_run(s)))
    s["longest"] *= 1 - 1 / 4096
    s["changes"] += 1
    rate = 1 / 32 if s["changes"] > 32 else 1 / s["changes"]
    s["quantum"] = min(s["quantum"], size) if s["changes"] > 1 else size
    s["step"] += rate * ((min(size, 8 * s["step"]) if s["changes"] > 8 else size) - s["step"])
    s["reversals"] += rate * ((change * s["change"] < 0) - s["reversals"])
    s["change"], s["run"] = change, 0.0


@inlined
def _read(signals: Record, s: Any, reading: float, running: bool) -> bool:
    """Whether the reading may be used."""
    leap = abs(reading - s["last"]) > _LEAP * s["step"]
    if not s["low"] <= reading <= s["high"] or (leap and _is_code(s, reading)):
        s["bad"] = max(s["bad"], 0.0) + 1
        if s["bad"] >= _BAD_IN_A_ROW:
            s["cause"], s["size"] = OUT_OF_RANGE, reading
        return False
    s["bad"] = min(s["bad"], 0.0) - 1
    if s["cause"] == OUT_OF_RANGE and s["bad"] <= -_GOOD_IN_A_ROW:
        s["cause"] = NONE
    if not s["readings"]:
        s["usual"] = abs(reading)
    elif reading != s["last"]:
        s["dropped"] = False
        if leap and reading == s["zero"] and s["measured"] and not s["may_rest"]:
            s["dropped"] = _is_noisy(s) and running
        _learn_change(s, reading)
        if s["cause"] == FROZEN:
            s["cause"] = NONE
    elif s["measured"] and (running or (s["sole_witness"] and not s["changes"])):
        s["run"] += 1
        if s["run"] > 12 and s["cause"] != FROZEN and _is_frozen(signals, s):
            s["cause"], s["size"] = FROZEN, reading
    if abs(reading) > 0.2 * s["usual"]:
        s["usual"] += (min(abs(reading), 4 * s["usual"] or math.inf) - s["usual"]) * (1 / 32)
    s["last"] = reading
    s["readings"] += 1
    return not (s["cause"] == FROZEN or s["dropped"])


@inlined
def _hear(s: Any, time: float) -> None:
    """Learn the signal's pace, in time and in rows of the others."""
    if s["cause"] == SILENT:
        s["cause"] = NONE
    if s["readings"]:
        interval, missed, rate = time - s["seen"], s["missed"], 1.0
        if s["interval"]:
            interval = min(interval, 20 * s["interval"])
            missed, rate = min(missed, 20 * s["usually_missed"] + 20), 1 / 16
        s["interval"] += rate * (interval - s["interval"])
        s["usually_missed"] += rate * (missed - s["usually_missed"] + 1e-9)
    s["seen"], s["missed"] = time, 0.0


@inlined
def _miss(s: Any, time: float) -> None:
    if not s["readings"] and not s["missed"]:
        s["seen"] = time
    s["missed"] += 1
    rows = 20 + 10 * s["usually_missed"] if s["interval"] else _NEVER_MOVED
    wait = 10 * s["interval"] if s["interval"] else _FIRST_REPORT
    if s["missed"] > rows and time - s["seen"] > max(wait, s["patience"]):
        s["cause"] = SILENT


@inlined
def _is_ordinary(s: Any, reading: float) -> bool:
    """Nothing was amiss, and the reading differs from the last by no more than is usual."""
    change = abs(reading - s["last"])
    moves = (change > 0) | (s["measured"] == 0)
    return bool(moves & (change <= s["leeway"]) & (s["low"] <= reading) & (reading <= s["high"]))


@inlined
def _examine(signals: Record, s: Any, time: float, reading: float, running: bool) -> bool:
    """Whether the reading may be used."""
    usable = True
    if math.isnan(reading):
        if running or not s["derived"]:  # a formula may well divide by a flow that has stopped
            _miss(s, time)
    else:
        _hear(s, time)
        usable = _read(signals, s, reading, running)
        s["left_out"] += not usable
    calm = not (s["cause"] or s["run"] or s["missed"] or s["dropped"]) and s["bad"] < 0
    s["leeway"] = _LEAP * s["step"] if calm and s["readings"] > _SKIMMING else -1.0
    return usable


@kernel
def screen(signals: Record, start: int, time: Times, values: Floats, running: Mask) -> int:
    for row in range(start, len(time)):
        now, changed, reported = float(time[row]), False, False
        for column in range(len(signals)):
            reported |= not math.isnan(values[row, column])
        if not reported:
            continue
        for column in range(len(signals)):
            s, reading = signals[column], values[row, column]
            if s["skim"] > 0 and _is_ordinary(s, reading):
                s["change"], s["last"], s["seen"] = reading - s["last"], reading, now
                s["skim"] -= 1
                continue
            before, s["skim"] = s["cause"], _SKIMMED
            if not _examine(signals, s, now, reading, running[row]):
                values[row, column] = math.nan
            changed |= s["cause"] != before
        if changed:
            return row
    return -1

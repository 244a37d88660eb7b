"""Finds a level sensor whose reading jumps, and takes the jump out of its later readings.

A tank's level cannot jump: a blockage or a leak only bends its course. So after a reading far from
the course, the next few are held back and compared with it. If they run parallel to it, the sensor
has shifted.
"""

import math
from typing import Any

from monitor.compiled import Record, inlined, kernel
from monitor.diagnosis.causes import BIAS, NONE
from monitor.diagnosis.check import at, record_type
from monitor.records import Floats, Times

LEVEL = record_type(
    settings=(
        "metres",  # per unit of the signal
        "behind",  # the column of a pressure to subtract, or -1
        "inflow",  # a column
        "fills",  # m/s per unit of inflow; 0 for tank 2
        "settling",  # the square of the tank's time constant, per metre of level
    ),
    state=(
        "readings",
        "time",
        "level",
        "slope",  # in m/s, less what the inflow adds
        "last",
        "last_behind",
        *("last_inflow", "step_inflow", "swing"),  # at the last row and reading, and its way since
        "unrest",  # how far recent changes of the inflow could have moved the course
        "quantum",
        "miss",  # by how much the last reading missed the course
        "variance",  # of that
        "calm",  # readings in a row that kept to the course
        "held",
        "early",  # the mean miss of the first half of those held
        "late",
    ),
)
SAMPLED_FAST = 0.4
"""The longest interval, in time constants of a tank, at which a jump can be told from a bend."""
_GATE, _CONFIRMED = 5.0, 5.6  # standard deviations
_LEAST = 0.02  # of the level
_CALM = 16
_HELD = 6


@inlined
def _judge(s: Any) -> None:
    jump = (s["early"] + s["late"]) / 2
    parallel = abs(s["late"] - s["early"]) < 0.2 * abs(jump) + math.sqrt(s["variance"])
    at_once = 0.7 < s["miss"] / jump < 1.4
    if parallel and at_once and abs(jump) > s["unrest"] and jump**2 > _CONFIRMED**2 * s["variance"]:
        bias = s["size"] + jump / s["metres"]
        mended = abs(bias) < 0.4 * abs(s["size"])
        s["cause"], s["size"] = (NONE, 0.0) if mended else (BIAS, bias)
    s["level"] = s["last"] - s["size"] * s["metres"]
    s["held"] = s["calm"] = s["miss"] = 0.0


@inlined
def _follow(s: Any, level: float, dt: float) -> None:
    miss = level - s["level"]
    far = miss**2 > _GATE**2 * s["variance"] and s["readings"] > 8
    if far and s["calm"] > _CALM and s["readings"] > 50:
        least = max(_LEAST * abs(s["level"]), 3 * s["quantum"], s["unrest"])
        sampled_fast = dt**2 < SAMPLED_FAST**2 * s["settling"] * s["level"]
        if sampled_fast and abs(miss) > least:
            s["held"], s["early"], s["late"], s["miss"] = (
                1.0,
                2 * miss / _HELD,
                0.0,
                miss - s["miss"],
            )
            return
    if far:  # a bend, which the course must catch up with
        s["calm"], s["level"], s["slope"] = 0.0, level, s["slope"] + 0.5 * miss / dt
        square = max(_GATE**2 * s["variance"], 1e-12)
    else:
        s["calm"], s["level"] = s["calm"] + 1, s["level"] + 0.4 * miss
        s["slope"], square = s["slope"] + miss * (0.1 / dt), miss**2
    s["variance"] += (square - s["variance"]) * max(2 / (s["readings"] + 1), 1 / 512)
    s["miss"] = miss


@inlined
def _read(s: Any, time: int, reading: float, inflow: float) -> bool:
    """Whether this reading ends a hold."""
    raw = (reading - s["last_behind"]) * s["metres"]
    level, dt = raw - s["size"] * s["metres"], (time - s["time"]) * 1e-9
    change, fill = abs(raw - s["last"]), inflow * s["fills"]
    # Nothing tells when within the step the inflow changed, or whether that was the meter's spike.
    surprise = (inflow - s["step_inflow"]) * s["fills"] * dt
    s["unrest"] = (1.0 if s["held"] else 0.6) * s["unrest"] + abs(s["swing"] * s["fills"] * dt)
    s["step_inflow"], s["swing"] = inflow, 0.0
    s["time"], s["last"] = time, raw
    if not (s["readings"] and dt > 0 and abs(s["level"] + s["slope"]) < 1e9):
        s["readings"], s["level"], s["slope"], s["quantum"] = 1.0, level, -fill, math.inf
        return False
    if change < s["quantum"] and change > 0:
        s["quantum"] = change
    s["level"] += (s["slope"] + fill) * dt - 0.5 * surprise
    if not s["held"]:
        _follow(s, level, dt)
        s["readings"] += 1
        return False
    s["held"] += 1
    if s["held"] <= _HELD / 2:
        s["early"] += 2 * (level - s["level"]) / _HELD
    else:
        s["late"] += 2 * (level - s["level"]) / _HELD
    if s["held"] < _HELD:
        return False
    _judge(s)
    return True


@kernel
def find_shifts(levels: Record, start: int, time: Times, values: Floats) -> int:
    for row in range(start, len(time)):
        ended = holding = False
        for n in range(len(levels)):
            s = levels[n]
            column, inflow = int(s["column"]), values[row, at(s["inflow"])]
            if math.isnan(inflow):
                inflow = s["last_inflow"]
            s["swing"] += abs(inflow - s["last_inflow"])
            if s["behind"] >= 0 and not math.isnan(values[row, at(s["behind"])]):
                s["last_behind"] = values[row, at(s["behind"])]
            if not math.isnan(values[row, column]):
                ended |= _read(s, time[row], values[row, column], inflow)
                values[row, column] -= s["size"]
                holding |= s["held"] > 0
            s["last_inflow"] = inflow
        if holding:
            for n in range(len(levels)):
                values[row, at(levels[n]["column"])] = math.nan
        if ended:
            return row
    return -1

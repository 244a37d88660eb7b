"""Finds leaks, a weak pump and biased sensors by the water balance of two tanks.

    inflow = A d(h1 + h2)/dt + So √(2 g h2)

holds whatever the open area, so clogging never upsets it. When it fails, the area that tank 1 shows
and the area that tank 2 shows have parted, and the one that moved tells which side is at fault.
The filter is then given the other side, so that it goes on following the true area.

Without level 2, the clean pipe stands in for the outlet: no more than that can pass.
"""

import math
from typing import Any

from monitor.compiled import Record, inlined, kernel
from monitor.diagnosis.causes import DRY_RUNNING, MISFIT, NONE
from monitor.diagnosis.check import at, record_type
from monitor.diagnosis.imbalance import LEARNING, TRICKLE, doubt, is_vetted, misfits, watch
from monitor.records import Floats, Times
from monitor.units import GRAVITY

BALANCE = record_type(
    settings=(
        *("upper", "behind", "lower", "inflow"),  # columns, or -1
        "metres",  # per unit of the upper sensor
        "gain",  # m³/s per unit of inflow
        "commanded",  # the inflow is the pump's command, and no measurement
        "lower_noise",  # as stated, or 0
        "tank_area",
        "pipe_area",
        "outlet_area",
        "plant_signals",  # the columns before the conditions
    ),
    state=(
        "inflow_lost",  # the sensor is out of order
        *("q", "h1", "h2", "pressure_behind", "fresh_1", "fresh_2"),  # the latest readings
        *("row_time", "rows", "poured"),  # the readings and the volume since the last step
        *("time", "stored", "stored_1", "out", "interval", "settling", "steps"),  # at the last step
        *("supplied", "accounted", "passed", "speed"),  # smoothed flows, and speed in the pipe
        *("slow_gap", "gap_variance", "quick_gap", "quick_variance"),
        *("usual", "learned"),  # the inflow in service, and for how many time constants
        *("ratio", "ratio_at"),  # the share of the inflow that was accounted for, at that inflow
        *("calm_supplied", "calm_area", "calm_share"),  # when last the balance held
        "share",  # of the supply that is accounted for, against the usual ratio
        "doubt",  # time constants for which the readings have been held back
        "doubted_gap",
        "vetting",  # rows from the start, until it is known whether the tanks agree; then 0
    ),
)
_ROWS_IN_A_STEP = 4  # at most; for speed


@inlined
def _smooth(s: Any, dt: float) -> float:
    """Take one step of the balance. Returns how many time constants of the smoothing it lasted."""
    area, speed = s["tank_area"], math.sqrt(2 * GRAVITY * max(s["h1"], 0.0))
    stored, out = area * s["h1"], s["pipe_area"] * speed
    if s["lower"] >= 0:
        stored, out = (
            stored + area * s["h2"],
            s["outlet_area"] * math.sqrt(2 * GRAVITY * max(s["h2"], 0.0)),
        )
    accounted = stored - s["stored"] + 0.5 * (out + s["out"]) * dt
    passed = s["poured"] - (area * s["h1"] - s["stored_1"])
    s["stored"], s["stored_1"], s["out"] = stored, area * s["h1"], out
    s["steps"] += 1
    if s["steps"] == 1:
        s["supplied"] = s["accounted"] = s["passed"] = s["usual"] = s["q"]
        s["speed"] = speed
        return 0.0
    if s["steps"] == 2:
        s["interval"] = dt / s["rows"]
    after_gap = dt > (s["rows"] + 3) * s["interval"]
    s["interval"] += (min(dt / s["rows"], 4 * s["interval"]) - s["interval"]) * (1 / 16)
    if after_gap:
        return 0.0
    # Half the tank's own time constant, where that is longer than a few samples.
    s["settling"] = 0.5 * area * s["speed"] / (GRAVITY * s["pipe_area"])
    rate = 1 / (max(7 * s["interval"], s["settling"]) + dt)
    s["supplied"] += rate * (s["poured"] - s["supplied"] * dt)
    s["accounted"] += rate * (accounted - s["accounted"] * dt)
    s["passed"] += rate * (passed - s["passed"] * dt)
    s["speed"] += rate * dt * (speed - s["speed"])
    s["quick_gap"] += (
        s["poured"] * s["ratio"] * s["share"] - accounted - s["quick_gap"] * s["rows"] / 8
    )
    return float(rate * dt)


@inlined
def _read(s: Any, time: int, row: Floats) -> None:
    before = s["q"]
    if not math.isnan(row[at(s["inflow"])]):
        s["q"] = max(row[at(s["inflow"])] * s["gain"], TRICKLE * s["usual"])
    if s["steps"]:
        s["poured"] += 0.5 * (before + s["q"]) * (time - s["row_time"]) * 1e-9
    s["row_time"] = time
    if s["behind"] >= 0 and not math.isnan(row[at(s["behind"])]):
        s["pressure_behind"] = row[at(s["behind"])]
    if not math.isnan(row[at(s["upper"])]):
        s["h1"], s["fresh_1"] = (row[at(s["upper"])] - s["pressure_behind"]) * s["metres"], True
    if s["lower"] >= 0 and not math.isnan(row[at(s["lower"])]):
        s["h2"], s["fresh_2"] = row[at(s["lower"])], True


@inlined
def _mend(s: Any, row: Floats, misfit: float) -> None:
    """Leave the filter only what can be trusted."""
    if misfit:  # a filter torn between the tanks would drift from one to the other
        row[at(s["lower"])] = math.nan
    if s["doubt"] or (s["cause"] and s["lower"] < 0):
        for column in range(int(s["plant_signals"])):
            row[column] = math.nan
    elif s["cause"] and s["column"] == s["lower"]:
        row[at(s["lower"])] = math.nan
    elif s["cause"] == DRY_RUNNING:
        row[at(s["inflow"])] = 0.0
    elif s["cause"] or (s["inflow_lost"] and s["lower"] >= 0):
        inflow = s["q"] * s["share"] if s["share"] < 3 else s["accounted"] / s["ratio"]
        row[at(s["inflow"])] = inflow / s["gain"]


@inlined
def _is_due(s: Any, time: int) -> bool:
    if not (s["fresh_1"] and (s["fresh_2"] or s["lower"] < 0)) or math.isnan(s["q"]):
        return False
    s["rows"], s["fresh_1"], s["fresh_2"] = s["rows"] + 1, False, False
    return bool(s["rows"] >= _ROWS_IN_A_STEP or (time - s["time"]) * 1e-9 >= s["settling"])


@kernel
def check_balance(balance: Record, start: int, time: Times, values: Floats) -> int:
    """The second record holds only the verdict on the constants."""
    s, constants = balance[0], balance[1]
    for row in range(start, len(time)):
        _read(s, time[row], values[row])
        ended = False
        if _is_due(s, time[row]):
            step = _smooth(s, (time[row] - s["time"]) * 1e-9)
            s["time"], s["poured"], s["rows"] = time[row], 0.0, 0.0
            if s["doubt"]:
                ended = doubt(s, step)
            elif step > 0:
                watch(s, step)
            misfit = constants["cause"] != NONE
            if s["learned"] < LEARNING and misfits(s, misfit) != misfit:
                constants["cause"], ended = NONE if misfit else MISFIT, True
        if s["vetting"]:
            ended |= is_vetted(s)
        _mend(s, values[row], constants["cause"])
        if ended:
            return row
    return -1

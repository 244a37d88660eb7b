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
from monitor.diagnosis.causes import (
    BIAS,
    DRY_RUNNING,
    LEAK,
    LEAK_OR_BIAS,
    LEAK_OR_PUMP_LOSS,
    MISFIT,
    NONE,
    OUTLET_OR_BIAS,
)
from monitor.diagnosis.check import at, record_type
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
        *(
            "time",
            "stored",
            "stored_1",
            "out",
            "interval",
            "settling",
            "steps",
        ),  # as of the last step
        *("supplied", "accounted", "passed", "speed"),  # smoothed flows, and speed in the pipe
        *("slow_gap", "gap_variance", "quick_gap", "quick_variance"),
        *("usual", "learned"),  # the inflow in service, and for how many time constants
        *("ratio", "ratio_at"),  # the share of the inflow that was accounted for, at that inflow
        *("calm_supplied", "calm_area", "calm_share"),  # when last the balance held
        "share",  # of the supply that is accounted for, against the usual ratio
        "doubt",  # time constants for which the readings have been held back
        "doubted_gap",
    ),
)
_LEAST_GAP = 0.03  # of the usual inflow
_LEAST_MISFIT = 0.012
_GATE = 6.0  # standard deviations
_VETTED, _WARM_UP, _LEARNING = 3.0, 8.0, 64.0  # time constants of the smoothing
_ROWS_IN_A_STEP = 4  # at most; for speed
_DOUBT = 3.0
_DRY = 0.2
_TRICKLE = 0.01  # of the usual inflow; a meter that reads less gives no share to go by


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
def _least_gap(s: Any) -> float:
    """Constants that are a little wrong show more, the further the flow is from the learned one."""
    away = min(abs(s["supplied"] - s["ratio_at"]), abs(s["accounted"] / s["ratio"] - s["ratio_at"]))
    return float(_LEAST_GAP * s["usual"] + 0.1 * away)


@inlined
def _share(s: Any) -> float:
    share = s["accounted"] / max(s["supplied"] * s["ratio"], _TRICKLE * s["ratio"] * s["usual"])
    return float(share if s["lower"] >= 0 else min(share, 1.0))


@inlined
def _is_idle(s: Any) -> bool:
    return bool(max(s["supplied"], s["accounted"]) <= 0.3 * s["usual"] or s["usual"] <= 0)


@inlined
def _is_balanced(s: Any, margin: float) -> bool:
    gap = s["supplied"] * s["ratio"] - s["accounted"]
    if gap < 0 and s["lower"] < 0:
        return True
    return bool(gap**2 < margin**2 * max(_least_gap(s) ** 2, _GATE**2 * s["gap_variance"]))


@inlined
def _learn(s: Any, gap: float, step: float) -> None:
    s["learned"] += step
    rate = step * max(2 / s["learned"], 1 / 32) if s["learned"] > 2 * step else 1.0
    s["slow_gap"] += 0.125 * step * (gap - s["slow_gap"])  # a growing leak is no noise
    if s["lower"] >= 0 or gap > 0:
        s["gap_variance"] += rate * ((gap - s["slow_gap"]) ** 2 - s["gap_variance"])
        s["quick_variance"] += rate * (s["quick_gap"] ** 2 - s["quick_variance"])
    if s["cause"] or s["inflow_lost"]:
        s["share"] += 0.25 * step * (_share(s) - s["share"])
        return
    s["usual"] += rate * (s["supplied"] - s["usual"])
    if s["learned"] < _LEARNING:  # and no longer, or it would learn a slow leak too
        s["ratio"] -= min(2 * step / s["learned"], 1.0) * gap / max(s["usual"], s["supplied"])
        s["ratio_at"] = s["usual"]
        s["ratio"] = min(max(s["ratio"], 0.1), 10.0 if s["lower"] >= 0 else 1.0)
    if s["learned"] < _WARM_UP or _is_balanced(s, 0.25):
        s["calm_supplied"] += 0.25 * step * (s["supplied"] - s["calm_supplied"])
        s["calm_area"] += 0.25 * step * (s["passed"] / max(s["speed"], 1e-3) - s["calm_area"])
        s["calm_share"] += 0.25 * step * (_share(s) - s["calm_share"])
    if s["learned"] < _WARM_UP:
        s["calm_supplied"], s["calm_share"] = s["supplied"], 1.0
        s["calm_area"] = s["passed"] / max(s["speed"], 1e-3)


@inlined
def _name(s: Any, share: float) -> None:
    """A side's part in the change of the balance is near 1 if it is at fault, else near 0."""
    change = math.log(s["calm_share"] / max(share, 0.01))
    area = s["passed"] / max(s["speed"], 1e-3)
    upper_part = math.log(max(area / s["calm_area"], 0.01)) / change
    meter_part = math.log(max(s["supplied"] / s["calm_supplied"], 0.01)) / change
    lost = s["supplied"] * s["ratio"] - s["accounted"]
    s["column"], s["size"] = s["inflow"], 1 - share
    if s["lower"] >= 0 and upper_part < 0.5:
        s["cause"], s["column"] = LEAK_OR_BIAS if share < 1 else OUTLET_OR_BIAS, s["lower"]
    elif s["commanded"]:
        s["cause"] = DRY_RUNNING if share < _DRY else LEAK_OR_PUMP_LOSS if share < 1 else MISFIT
    elif share > 1 or (abs(meter_part - 1) < 0.3 and s["lower"] >= 0):
        s["cause"], s["size"] = BIAS, lost
    else:
        s["cause"] = LEAK if abs(meter_part) < 0.3 and s["lower"] >= 0 else LEAK_OR_BIAS


@inlined
def _judge(s: Any) -> None:
    share, before = _share(s), s["share"]
    if s["inflow_lost"]:
        s["share"] = share
    elif _is_balanced(s, 0.6):
        if not s["cause"]:  # a false alarm: the balance is rougher than it seemed
            s["gap_variance"] *= 1.5
            s["quick_variance"] *= 1.5
        s["cause"], s["share"] = NONE, 1.0
    else:
        dry_or_not = s["commanded"] and (share < _DRY) != (before < _DRY)
        if not s["cause"] or (share < 1) != (before < 1) or dry_or_not:
            _name(s, share)
        s["share"] = share


@inlined
def _doubt(s: Any, step: float) -> bool:
    """Wait until the gap stands still, as that of a spike or a transient does not."""
    gap = s["supplied"] * s["ratio"] - s["accounted"]
    began, s["doubt"] = s["doubt"], s["doubt"] + step
    if int(began) == int(s["doubt"]):
        return False
    moved, s["doubted_gap"] = abs(gap - s["doubted_gap"]), gap
    if s["doubt"] < _DOUBT:
        return False
    if moved < 0.15 * abs(gap) or _is_balanced(s, 0.6):
        if not _is_idle(s):
            _judge(s)
    elif s["doubt"] < 4 * _DOUBT:
        return False
    else:  # it never stands still
        s["gap_variance"] = max(s["gap_variance"], (gap / _GATE) ** 2) * 1.5
    s["doubt"] = s["quick_gap"] = 0.0
    return True


@inlined
def _watch(s: Any, step: float) -> None:
    if _is_idle(s):
        s["usual"], s["quick_gap"] = max(s["usual"], s["supplied"]), 0.0
        return
    gap = s["supplied"] * s["ratio"] * s["share"] - s["accounted"]
    if s["lower"] < 0 and not s["cause"]:
        s["quick_gap"] = max(s["quick_gap"], 0.0)
    least = _least_gap(s)
    slow = gap**2 > max(least**2, _GATE**2 * s["gap_variance"]) and (s["lower"] >= 0 or gap > 0)
    quick = s["quick_gap"] ** 2 > max(
        (8 * least * s["interval"]) ** 2, _GATE**2 * s["quick_variance"]
    )
    faded = s["cause"] and abs(1 - s["share"]) < 0.3 * _LEAST_GAP
    if s["learned"] > _WARM_UP and (slow or quick or faded):
        s["doubt"] = step
    else:
        _learn(s, gap, step)


@inlined
def _misfits(s: Any, already: float) -> bool:
    """Whether the balance was out from the start."""
    scatter = max(
        4 * math.sqrt(s["gap_variance"]) / s["usual"], s["lower_noise"] / abs(2 * s["h2"])
    )
    least = max(_LEAST_MISFIT, scatter) * (0.3 if already else 1.0)
    return bool(s["lower"] >= 0 and s["learned"] > _VETTED and abs(s["ratio"] - 1) > least)


@inlined
def _read(s: Any, time: int, row: Floats) -> None:
    before = s["q"]
    if not math.isnan(row[at(s["inflow"])]):
        s["q"] = max(row[at(s["inflow"])] * s["gain"], _TRICKLE * s["usual"])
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
    # A filter torn between two tanks that disagree would drift from one to the other.
    if misfit or (s["learned"] <= _VETTED and s["lower"] >= 0):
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
                ended = _doubt(s, step)
            elif step > 0:
                _watch(s, step)
            misfit = constants["cause"] != NONE
            if s["learned"] < _LEARNING and _misfits(s, misfit) != misfit:
                constants["cause"], ended = NONE if misfit else MISFIT, True
        _mend(s, values[row], constants["cause"])
        if ended:
            return row
    return -1

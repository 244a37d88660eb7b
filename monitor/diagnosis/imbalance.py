"""Judges a gap in the water balance. `s` is a record of `monitor.diagnosis.balance`."""

import math
from typing import Any

from monitor.compiled import inlined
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

_LEAST_GAP = 0.03  # of the usual inflow
_LEAST_MISFIT = 0.012
_GATE = 6.0  # standard deviations
_VETTED, _WARM_UP, LEARNING = 3.0, 8.0, 64.0  # time constants of the smoothing
_DOUBT = 3.0
_DRY = 0.2
_SLOWEST = 0.3  # m/s in the clean pipe, from a head of 5 mm; less is the noise of an idle meter
TRICKLE = 0.01  # of the usual inflow; a meter that reads less gives no share to go by
# Rates of forgetting, per time constant. What must outlast a fault forgets most slowly.
_NOISE_RATE, _SLOW_GAP_RATE, _SHARE_RATE = 1 / 32, 1 / 8, 1 / 4
_LEAST_RATIO, _MOST_RATIO = 0.1, 10.0  # it divides, and must not run away
_CALM = 0.25  # of the gap that raises doubt; within it, the start of a fault is not learned as calm
_LEAST_SPEED = 1e-3  # m/s; an empty tank must not divide by zero
_LEAST_FACTOR = 0.01  # keeps a logarithm finite where a flow has stopped
_MOST_OF_CHANGE = 0.5  # a side with this part in a change has moved more than the other
_CLEAR_PART = 0.3  # a part this near to 0 or 1 names one cause; between them, both are named


@inlined
def _least_gap(s: Any) -> float:
    """Constants that are a little wrong show more, the further the flow is from the learned one."""
    away = min(abs(s["supplied"] - s["ratio_at"]), abs(s["accounted"] / s["ratio"] - s["ratio_at"]))
    return float(_LEAST_GAP * s["usual"] + 0.1 * away)


@inlined
def _share(s: Any) -> float:
    share = s["accounted"] / max(s["supplied"] * s["ratio"], TRICKLE * s["ratio"] * s["usual"])
    return float(share if s["lower"] >= 0 else min(share, 1.0))


@inlined
def _upper_area(s: Any) -> float:
    """The open area that tank 1 shows."""
    return float(s["passed"] / max(s["speed"], _LEAST_SPEED))


@inlined
def _is_idle(s: Any) -> bool:
    has_run = s["usual"] > _SLOWEST * s["pipe_area"]
    return bool(max(s["supplied"], s["accounted"]) <= 0.3 * s["usual"] or not has_run)


@inlined
def _is_balanced(s: Any, margin: float) -> bool:
    gap = s["supplied"] * s["ratio"] - s["accounted"]
    if gap < 0 and s["lower"] < 0:
        return True
    return bool(gap**2 < margin**2 * max(_least_gap(s) ** 2, _GATE**2 * s["gap_variance"]))


@inlined
def _learn(s: Any, gap: float, step: float) -> None:
    s["learned"] += step
    rate = step * max(2 / s["learned"], _NOISE_RATE) if s["learned"] > 2 * step else 1.0
    s["slow_gap"] += _SLOW_GAP_RATE * step * (gap - s["slow_gap"])  # a growing leak is no noise
    if s["lower"] >= 0 or gap > 0:
        s["gap_variance"] += rate * ((gap - s["slow_gap"]) ** 2 - s["gap_variance"])
        s["quick_variance"] += rate * (s["quick_gap"] ** 2 - s["quick_variance"])
    if s["cause"] or s["inflow_lost"]:
        s["share"] += _SHARE_RATE * step * (_share(s) - s["share"])
        return
    s["usual"] += rate * (s["supplied"] - s["usual"])
    if s["learned"] < LEARNING:  # and no longer, or it would learn a slow leak too
        s["ratio"] -= min(2 * step / s["learned"], 1.0) * gap / max(s["usual"], s["supplied"])
        s["ratio_at"] = s["usual"]
        s["ratio"] = min(max(s["ratio"], _LEAST_RATIO), _MOST_RATIO if s["lower"] >= 0 else 1.0)
    if s["learned"] < _WARM_UP or _is_balanced(s, _CALM):
        s["calm_supplied"] += _SHARE_RATE * step * (s["supplied"] - s["calm_supplied"])
        s["calm_area"] += _SHARE_RATE * step * (_upper_area(s) - s["calm_area"])
        s["calm_share"] += _SHARE_RATE * step * (_share(s) - s["calm_share"])
    if s["learned"] < _WARM_UP:
        s["calm_supplied"], s["calm_share"] = s["supplied"], 1.0
        s["calm_area"] = _upper_area(s)


@inlined
def _name(s: Any, share: float) -> None:
    """A side's part in the change of the balance is near 1 if it is at fault, else near 0."""
    change = math.log(s["calm_share"] / max(share, _LEAST_FACTOR))
    upper_part = math.log(max(_upper_area(s) / s["calm_area"], _LEAST_FACTOR)) / change
    meter_part = math.log(max(s["supplied"] / s["calm_supplied"], _LEAST_FACTOR)) / change
    lost = s["supplied"] * s["ratio"] - s["accounted"]
    s["column"], s["size"] = s["inflow"], 1 - share
    if s["lower"] >= 0 and upper_part < _MOST_OF_CHANGE:
        s["cause"], s["column"] = LEAK_OR_BIAS if share < 1 else OUTLET_OR_BIAS, s["lower"]
    elif s["commanded"]:
        s["cause"] = DRY_RUNNING if share < _DRY else LEAK_OR_PUMP_LOSS if share < 1 else MISFIT
    elif share > 1 or (abs(meter_part - 1) < _CLEAR_PART and s["lower"] >= 0):
        s["cause"], s["size"] = BIAS, lost
    else:
        s["cause"] = LEAK if abs(meter_part) < _CLEAR_PART and s["lower"] >= 0 else LEAK_OR_BIAS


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
def doubt(s: Any, step: float) -> bool:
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
def watch(s: Any, step: float) -> None:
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
def misfits(s: Any, already: float) -> bool:
    """Whether the balance was out from the start."""
    scatter = max(
        4 * math.sqrt(s["gap_variance"]) / s["usual"], s["lower_noise"] / abs(2 * s["h2"])
    )
    least = max(_LEAST_MISFIT, scatter) * (0.3 if already else 1.0)
    return bool(s["lower"] >= 0 and s["learned"] > _VETTED and abs(s["ratio"] - 1) > least)


@inlined
def is_vetted(s: Any) -> bool:
    """Whether the constants have now been tried, or cannot be for want of flow or readings."""
    s["vetting"] += 1
    if s["learned"] > _VETTED or s["vetting"] > (400 if s["steps"] else 12):
        s["vetting"] = 0.0
    return not s["vetting"]

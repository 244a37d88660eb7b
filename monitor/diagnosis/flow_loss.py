"""Finds a measured flow that falls after it was steady.

Against the pump's command, that is a fault of the pump. Without the command it may as well be an
operator's doing, so it is reported only where the flow has never changed so soon before.
"""

import math
from typing import Any

from monitor.compiled import Record, inlined, kernel
from monitor.diagnosis.causes import (
    DRY_RUNNING,
    DRY_RUNNING_OR_STOP,
    NO_FLOW_OR_BIAS,
    NONE,
    PUMP_LOSS,
    PUMP_LOSS_OR_TURNDOWN,
)
from monitor.diagnosis.check import at, record_type
from monitor.records import Floats

FLOW = record_type(
    settings=(
        *("command", "pressure", "behind", "declared"),  # columns, or -1
        "real_drop",  # a pressure drop above this is no sensor's offset
    ),
    state=(
        *("last_command", "usual_command", "last_behind", "drop"),
        *("steady", "steady_drop"),  # the flow, per unit of command if there is one
        "scatter",  # about it
        *("spell", "longest"),  # readings for which it has been steady, and the most before
        *("away", "total"),  # readings in a row outside the band, and their sum
        "earlier",  # the share of the steady flow in the window before
        "unsettled",  # windows for which it has been on the move
        "low",  # readings since it fell
    ),
)
_BAND = 0.15
_CEASED = 0.1
_WINDOW = 8  # readings
_SPIKE = 5  # windows
_STEADY = 100
_NEW_NORMAL = 1000


@inlined
def _start_afresh(s: Any, flow: float) -> None:
    s["longest"] = max(s["longest"], s["spell"])
    s["steady"], s["steady_drop"] = flow, s["drop"]
    s["cause"], s["earlier"] = NONE, 1.0
    s["spell"] = s["low"] = s["unsettled"] = 0.0


@inlined
def _drop_stays(s: Any) -> bool:
    return bool(s["pressure"] >= 0 and s["drop"] > (1 - _BAND) * s["steady_drop"])


@inlined
def _judge(s: Any, flow: float) -> None:
    """Take the mean of some readings outside the band."""
    share = flow / s["steady"] if s["steady"] > 0 else 1.0
    settled, s["earlier"] = abs(share - s["earlier"]) < 0.5 * _BAND, share
    commanded, back = s["command"] >= 0, share > 1 - (0.6 * _BAND if s["cause"] else _BAND)
    in_doubt = s["cause"] == NO_FLOW_OR_BIAS
    accepted = s["low"] > max(s["spell"], _NEW_NORMAL) and not in_doubt
    s["unsettled"] = 0.0 if settled else s["unsettled"] + 1
    if 0 < s["unsettled"] < _SPIKE and s["spell"] >= _WINDOW:
        return
    if s["spell"] < _STEADY or (not commanded and (back or accepted)):
        _start_afresh(s, flow)
    elif back:
        s["cause"], s["low"] = NONE, 0.0
    elif settled and _drop_stays(s):  # the meter is wrong, or clogging throttles the line
        if share < _CEASED and s["drop"] > s["real_drop"] and s["cause"] == NONE:
            s["cause"] = NO_FLOW_OR_BIAS
    elif settled:
        s["cause"], s["size"] = NONE, 1 - share
        if commanded:
            s["cause"] = DRY_RUNNING if share < _CEASED else PUMP_LOSS
        elif s["spell"] > 4 * s["longest"] and s["scatter"] < 0.2 * (s["steady"] - flow):
            s["cause"] = DRY_RUNNING_OR_STOP if share < _CEASED else PUMP_LOSS_OR_TURNDOWN


@inlined
def _follow(s: Any, flow: float) -> None:
    fallen = s["low"] >= _WINDOW or s["cause"] != NONE
    if abs(flow - s["steady"]) < _BAND * s["steady"] and not fallen:
        s["away"] = s["total"] = s["low"] = 0.0
        s["earlier"], s["unsettled"] = 1.0, 0.0
        s["spell"] += 1
        s["scatter"] += (abs(flow - s["steady"]) - s["scatter"]) * (1 / 128)
        if s["spell"] < 256:
            s["steady"] += (flow - s["steady"]) / s["spell"]
        elif s["command"] < 0:
            s["steady"] += (flow - s["steady"]) * (1 / 256)
        s["steady_drop"] += (s["drop"] - s["steady_drop"]) * (1 / 16)
        return
    s["away"], s["total"] = s["away"] + 1, s["total"] + flow
    if s["earlier"] == 1 and not s["unsettled"]:
        s["unsettled"] = 1.0
    s["low"] += fallen or flow < s["steady"]
    if s["away"] >= _WINDOW:
        mean, s["away"], s["total"] = s["total"] / s["away"], 0.0, 0.0
        _judge(s, mean)


@kernel
def check_flow(flows: Record, start: int, values: Floats) -> int:
    s = flows[0]
    command, pressure, behind = int(s["command"]), int(s["pressure"]), int(s["behind"])
    for row in range(start, len(values)):
        if s["declared"] >= 0 and values[row, at(s["declared"])] == 0:
            continue  # `running_when` says that it was stopped on purpose
        flow, before = values[row, at(s["column"])], s["cause"]
        if behind >= 0 and not math.isnan(values[row, behind]):
            s["last_behind"] = values[row, behind]
        if pressure >= 0 and not math.isnan(values[row, pressure]):
            s["drop"] += (values[row, pressure] - s["last_behind"] - s["drop"]) * 0.5
        if command >= 0:
            if not math.isnan(values[row, command]):
                s["last_command"] = values[row, command]
            is_on = s["last_command"] > 0.3 * s["usual_command"]
            if is_on:
                s["usual_command"] += (s["last_command"] - s["usual_command"]) * (1 / 256)
            flow = flow / s["last_command"] if is_on else math.nan
        if not math.isnan(flow):
            _follow(s, flow)
        if s["cause"] != before:
            return row
    return -1

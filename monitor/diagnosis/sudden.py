"""Finds health that worsens far faster than it has been moving. It is real, and nothing is held."""

import math
from typing import Any

from monitor.compiled import Record, inlined, kernel
from monitor.diagnosis.causes import NONE
from monitor.diagnosis.check import at, record_type
from monitor.estimation.track import Track
from monitor.records import Floats, Times

SUDDEN = record_type(
    settings=(
        "limit",
        "vaguest",  # the variance of a reading that shows too little to count, as at a low flow
        *("sure", "unsure"),  # the cause, and what it is if a shifted sensor would read the same
        "least_jump",  # the share of the move that a shifted sensor would make in one reading
        "inflow",  # a column, or -1
        "grows_with_flow",
        "settling",  # per unit of inflow, the interval above which a tank's level seems to jump
    ),
    state=(
        "direction",
        *("time", "interval", "last_inflow", "inflow_before", "reading", "jump"),
        *("count", "total", "blocks"),
        *("last", "before"),  # the wear of the last two blocks: negative until the limit
        "pace",  # about the most that it moves from block to block
        *("best", "worst"),
        *("moving", "beyond", "peak"),  # blocks since a fast move began, those far off, its end
        "revised",  # the share by which compensation has changed its mind since the first block
    ),
)
_BLOCK = 8
_ACQUAINTED = 8  # blocks
_LEAST = 0.05  # of the way from the best health to the limit
_COARSEST = 0.25  # of that way; a lesser move may be one step of a coarse sensor
_SUDDEN = 6  # blocks
_ABSORBED = 32
_REVISED = 0.02


@inlined
def _follow_move(s: Any, wear: float, change: float) -> None:
    """`change` is that from the reading before, and shows how finely the sensor resolves."""
    s["moving"] += 1
    moved, span = wear - s["before"], max(-s["best"], 0.02 * abs(s["limit"]))
    if s["cause"]:
        s["peak"] = max(s["peak"], wear)
        if s["moving"] > _ABSORBED or moved < 0.5 * (s["peak"] - s["before"]):
            s["cause"], s["moving"] = NONE, 0.0
            s["before"], s["worst"] = wear, max(s["worst"], wear)  # or it would be found again
        return
    # A pump that starts again, or a throughput that returns, only regains the worst so far.
    far = moved > max(_LEAST * span, 12 * s["pace"]) and wear - s["worst"] > 0.5 * _LEAST * span
    pumped = s["grows_with_flow"] and s["last_inflow"] > 1.02 * s["inflow_before"]
    s["beyond"] = s["beyond"] + 1 if far and not pumped else 0.0
    is_resolved = 1e-6 * moved < abs(change) < 0.3 * moved or moved > _COARSEST * span
    if s["beyond"] > 1 and is_resolved:
        jumped = s["jump"] >= s["least_jump"] * moved
        unsure = jumped and s["interval"] > s["settling"] * s["last_inflow"]
        s["cause"] = s["unsure"] if unsure else s["sure"]
        s["size"], s["peak"] = moved / span, wear
    elif s["moving"] > _SUDDEN:
        s["moving"], s["pace"] = 0.0, max(s["pace"], abs(moved) / _SUDDEN)


@inlined
def _take_block(s: Any, health: float, change: float) -> None:
    if not s["direction"]:
        s["direction"] = 1.0 if health < s["limit"] else -1.0
    wear = s["direction"] * (health - s["limit"])
    step = wear - s["last"]
    if not s["blocks"]:
        s["best"] = s["worst"] = s["last"] = wear
        s["pace"] = step = 0.0
    s["blocks"] += 1
    if not s["moving"] and s["blocks"] > _ACQUAINTED and step > 4 * s["pace"]:
        s["moving"], s["beyond"] = 1e-3, 0.0
    if s["moving"]:
        _follow_move(s, wear, change)
    else:
        most = 2 * s["pace"] if s["blocks"] > _ACQUAINTED and s["pace"] else math.inf
        s["pace"] = max(s["pace"] * (1 - 1 / 64), min(abs(step), most))
        s["worst"] = max(wear, s["worst"] + (wear - s["worst"]) * (1 / 256))
        s["before"], s["best"], s["jump"] = s["last"], min(s["best"], wear), 0.0
        s["inflow_before"] += (s["last_inflow"] - s["inflow_before"]) * 0.25
    s["last"] = wear


@kernel
def find_sudden(sudden: Record, start: int, time: Times, values: Floats, track: Track) -> int:
    s = sudden[0]
    for row in range(start, len(time)):
        point = track[row]
        s["revised"] += abs(point["revision"])
        if not point["weight"] > 0 or point["reading_variance"] > s["vaguest"]:
            continue
        before, interval = s["cause"], (time[row] - s["time"]) * 1e-9
        is_gap = s["time"] and s["blocks"] and interval > _SUDDEN * _BLOCK * s["interval"]
        if point["direction"]:
            s["direction"] = point["direction"]
        # It may have worn since, or was misjudged before.
        if is_gap or s["revised"] > _REVISED or point["direction"]:
            s["blocks"] = s["count"] = s["total"] = s["moving"] = s["revised"] = 0.0
            s["cause"] = NONE
        elif s["count"]:
            s["interval"] += (interval - s["interval"]) * (1 / 8)
        if s["inflow"] >= 0 and not math.isnan(values[row, at(s["inflow"])]):
            s["last_inflow"] = values[row, at(s["inflow"])]
        change = point["reading"] - s["reading"]
        s["jump"] = max(s["jump"], s["direction"] * change)
        s["time"], s["reading"] = time[row], point["reading"]
        s["count"], s["total"] = s["count"] + 1, s["total"] + point["health"]
        if s["count"] == _BLOCK:
            _take_block(s, s["total"] / _BLOCK, change)
            s["count"] = s["total"] = 0.0
        if s["cause"] != before:
            return row
    return -1

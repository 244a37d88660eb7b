"""Finds a model that does not fit, by innovations that are not white.

A filter whose model is right is as likely to miss high as low, whichever way it last missed.
"""

import math

from monitor.compiled import Record, kernel
from monitor.diagnosis.causes import MISFIT, NONE
from monitor.diagnosis.check import at, record_type
from monitor.records import Floats

SENSOR = record_type(
    settings=("sensor", "resolution"),  # its place in the model, and a miss that is no matter
    state=("last", "correlation", "skip"),
)
_MEMORY = 128  # pairs of successive innovations
_SKIPPED = 6  # rows between pairs, for speed
_BEGINS, _ENDS = 0.5, 0.2


@kernel
def find_misfit(sensors: Record, start: int, innovations: Floats) -> int:
    pace = sensors[0]
    for row in range(start, len(innovations)):
        if pace["skip"] > 0:
            pace["skip"] -= 1
            continue
        changed = paired = False
        for n in range(len(sensors)):
            s = sensors[n]
            miss = innovations[row, at(s["sensor"]), 0]
            variance = innovations[row, at(s["sensor"]), 1]
            if math.isnan(miss):
                continue
            if not s["last"]:
                s["last"] = miss
                continue
            # Clipped, so that the transient of a real step counts for little.
            product = min(max(miss * s["last"] / (variance + s["resolution"] ** 2), -2.0), 2.0)
            s["correlation"] += (product - s["correlation"]) * (1 / _MEMORY)
            paired, s["last"] = True, 0.0
            if s["correlation"] < _ENDS if s["cause"] else s["correlation"] > _BEGINS:
                s["cause"], changed = NONE if s["cause"] else MISFIT, True
        for n in range(len(sensors)):
            s = sensors[n]
            paired &= not s["last"] or math.isnan(innovations[row, at(s["sensor"]), 0])
        pace["skip"] = _SKIPPED * paired
        if changed:
            return row
    return -1

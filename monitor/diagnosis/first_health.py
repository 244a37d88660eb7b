"""Finds inferred health that is past its limit as soon as it has settled.

A line is seldom first watched when it has failed already. More often the model is not that of the
plant, or a constant is wrong, in a way that the sensors cannot show by contradicting each other.
"""

from monitor.compiled import Record, kernel
from monitor.diagnosis.causes import MISFIT_FROM_START, NONE
from monitor.diagnosis.check import record_type
from monitor.estimation.track import Track

FIRST_HEALTH = record_type(
    settings=("limit", "clean"),
    state=("was_sound",),  # health has been short of the limit, which ends this check
)
_SETTLED = 0.05  # of the way from clean to the limit: the deviation of an estimate that has settled
_SOUND = 0.25  # of that way: health so far short of the limit does not merely hover about it


@kernel
def judge_first_health(records: Record, start: int, track: Track) -> int:
    s = records[0]
    span = s["limit"] - s["clean"]
    for row in range(start, 0 if s["was_sound"] else len(track)):
        point = track[row]
        if not point["weight"] > 0 or point["variance"] > (_SETTLED * span) ** 2:
            continue
        past = (point["health"] - s["limit"]) / span
        if past < (-_SOUND if s["cause"] else 0.0):
            s["cause"], s["was_sound"] = NONE, 1.0
            return row
        if not s["cause"]:
            s["cause"] = MISFIT_FROM_START
            return row
    return -1

"""The loop that follows a life from reading to reading: its blocks, excursions and failure.

Levels here are oriented, so that more is worse. The usual life is the longer of the present age and
the length of recent lives.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from monitor.compiled import Record, inlined, kernel
from monitor.degradation import cleanings
from monitor.degradation.blocks import BLOCKS, END, MEAN, add, drop_from, pool
from monitor.estimation.track import STARTED, Track
from monitor.records import SECOND, Floats


class _Settings(NamedTuple):
    patience: float = 0.02
    """Share of the usual life. What lasts longer is no glitch or burst, and nothing is doubted or
    set aside for longer."""
    burst: float = 0.05
    """Share of the span by which health must rise and come back, to count as a burst."""
    recovery: float = 0.15
    """Share of the span under the limit at which a failure that no cleaning ended is withdrawn."""
    burst_memory: float = 3.0
    """Usual lives, over which the longest burst is forgotten."""
    least_span: float = 0.05
    least_drop_span: float = 0.25
    """Shares of the limit, for a life that starts near the limit or past it."""
    sure: float = 0.15
    sure_inferred: float = 0.05
    sure_sd: float = 3.0
    """Health past the limit counts if its deviation is under this share of the span, less where
    it is inferred and may still be settling; or if it is past by this many deviations."""
    vague_readings: float = 1.5
    """A gauge that is less sure must be past it for so many intervals: in two readings."""
    dense: float = 5.0
    """Readings within the patience, from which a jump is a step and not a day's fouling."""
    coarse_step: float = 3.0
    """A jump of fewer than this many times the resolution is only the sensor's next step."""
    first_flow: float = 10.0
    first_flow_readings: float = 100.0
    """A flow of this many times all before, within so many readings of a life, shows that until
    then the offset of an idle meter has passed for a flow."""
    mimicked_sd: float = 2.0
    """Errors of compensation may swing health by this many of their standard deviations."""
    least_mimicry: float = 0.005
    outgrown: float = 0.5
    """Readings are judged again once those errors, as a share of health, have fallen to the second
    share of what they were; unless they were under the first, and so lost in a gauge's noise."""
    interval_memory: float = 16.0
    """Readings over which the interval between them is averaged."""


SETTINGS = _Settings()
FIRST_READINGS = 3
"""Their median is the health at the start, which so survives one glitch."""
WIRING = np.dtype(
    [("limit", "f8"), ("direction", "f8"), ("clean", "f8"), ("is_gauge", "?"), ("is_drop", "?")]
)
LIFE = np.dtype(
    [
        ("began", "i8"),
        ("age", "f8"),  # seconds of running
        ("readings", "f8"),
        ("first", "f8", FIRST_READINGS),
        ("start", "f8"),  # health when it began
        ("span", "f8"),  # from there to the limit
        ("highest_flow", "f8"),
        ("step_at", "f8"),
        ("repeats", "f8"),  # readings that equal the one before
        ("resolution", "f8"),  # the smallest change between two readings
        ("information", "f8"),  # the sum of one over each reading's variance
        ("mimicry", "f8"),  # the most with which its blocks were read
        ("failed", "?"),
        ("past_s", "f8"),  # time past the limit, less time short of it, since `crossed_at`
        ("crossed_at", "f8"),  # each of these is an age, or -1
        ("crossed_time", "i8"),
        ("crossed_flow", "f8"),
        ("touched_at", "f8"),  # a single reading was past the limit, and health has stayed near it
        ("touched_time", "i8"),
        ("withdrawn_at", "f8"),
        ("blocks", BLOCKS),
    ],
    align=True,
)
WATCH = np.dtype(
    [
        ("direction", "f8"),
        ("widest_span", "f8"),  # of recent lives
        ("usual_life_s", "f8"),
        ("interval_s", "f8"),
        ("last_age", "f8"),  # of the reading before
        ("last_health", "f8"),
        ("last_reading", "f8"),
        ("away", "f8"),  # readings so far in an excursion from the expected level
        ("away_at", "f8"),
        ("away_time", "i8"),
        ("away_from", "f8"),
        ("away_sign", "f8"),
        ("burst_at", "f8"),  # or -1
        ("burst_from", "f8"),
        ("burst_s", "f8"),  # about the longest so far
        ("counted_time", "i8"),  # of the last reading that was added to a life
        ("set_aside", "f8"),  # readings, in all lives
    ],
    align=True,
)


@inlined
def patience_s(s: Any, life: Any) -> float:
    return float(SETTINGS.patience * max(life["age"], s["usual_life_s"]))


@inlined
def burst_wait_s(s: Any, life: Any) -> float:
    """A burst spends about half of its time near its height."""
    return float(0.5 * min(s["burst_s"], patience_s(s, life)))


@inlined
def orient(s: Any, c: Any, life: Any, start: float) -> None:
    """Set the health at the start of a life, and with it the direction and the span."""
    life["start"] = start if math.isnan(c["clean"]) else c["clean"]
    if not s["direction"]:
        s["direction"] = c["direction"] or (1.0 if start <= c["limit"] else -1.0)
    least = SETTINGS.least_drop_span if c["is_drop"] else SETTINGS.least_span
    least = least * abs(c["limit"]) if c["direction"] and math.isnan(c["clean"]) else 0.0
    life["span"] = max(
        s["direction"] * (c["limit"] - life["start"]), least, 1e-6 * abs(c["limit"]), 1e-30
    )
    s["widest_span"] = max(s["widest_span"], life["span"])


@inlined
def mend_first_blocks(s: Any, life: Any, start: float) -> None:
    """Nothing is expected of a life's first readings, so mend one that the others contradict."""
    rows = life["blocks"]["rows"]
    for k in range(life["blocks"]["used"]):
        if abs(rows[k, MEAN] - start) > 0.5 * s["widest_span"]:
            rows[k, MEAN], s["set_aside"] = start, s["set_aside"] + 1


@inlined
def _start(s: Any, c: Any, life: Any, d: Any) -> None:
    one, two, three = life["first"][0], life["first"][1], life["first"][2]
    median = max(min(one, two), min(max(one, two), three))
    orient(s, c, life, median)
    mend_first_blocks(s, life, median)
    d["expected"] = d["slow"] = s["direction"] * median
    d["tolerance"] = max(d["tolerance"], 0.5 * s["widest_span"])


@inlined
def _revise(s: Any, life: Any, d: Any, factor: float, c: Any) -> None:
    """Compensation has changed its mind on what the earlier readings meant."""
    for k in range(life["blocks"]["used"]):
        life["blocks"]["rows"][k, MEAN] *= factor
    for k in range(FIRST_READINGS):
        life["first"][k] *= factor
    s["away_from"] *= factor
    s["burst_from"] *= factor
    cleanings.rescale(d, factor)
    if life["readings"] >= FIRST_READINGS:
        orient(s, c, life, life["start"] * factor)


@inlined
def _outgrow(s: Any, c: Any, life: Any, mimicry: float) -> None:
    """A revision mends earlier readings only on average. Where their errors may be all that has
    moved health, keep just that average, or a healthy asset would seem to wander for good."""
    worst = life["mimicry"] = max(life["mimicry"], mimicry)
    if worst > SETTINGS.least_mimicry and mimicry < SETTINGS.outgrown * worst:
        life["mimicry"] = mimicry
        if pool(life["blocks"], SETTINGS.mimicked_sd * worst):
            orient(s, c, life, life["blocks"]["rows"][0, MEAN])


@inlined
def _recovered(s: Any, c: Any) -> float:
    """The level under which health is well short of the limit."""
    return float(s["direction"] * c["limit"] - SETTINGS.recovery * s["widest_span"])


@inlined
def _drop_excursion(s: Any, c: Any, life: Any, d: Any, level: float) -> None:
    """Take it out of the life, with any rise that it showed. A failure goes with it, unless health
    is back at a `level` near the limit: each crest of a ripple would fail anew."""
    drop_from(life["blocks"], s["away_at"])
    s["set_aside"] += s["away"]
    rows, used = life["blocks"]["rows"], life["blocks"]["used"]
    stays_failed = life["failed"] and level >= _recovered(s, c)
    if not (stays_failed or (used and life["crossed_at"] <= rows[used - 1, END])):
        life["failed"], life["past_s"], life["crossed_at"] = False, 0.0, -1.0
    if s["away_sign"] > 0:
        lowest, highest = math.inf, -math.inf
        for k in range(used):
            lowest, highest = min(lowest, rows[k, MEAN]), max(highest, rows[k, MEAN])
        cleanings.level_out(d, s["away_at"], s["away_from"], max(highest - lowest, 0.0))


@inlined
def _follow_excursion(
    s: Any, c: Any, life: Any, d: Any, row: Any, age: float, level: float
) -> bool:
    """Readings far from the expected level are dropped if health soon comes back.

    Returns whether an excursion begins.
    """
    if not s["away"]:
        # The end of a burst that the last bins have followed is no fall.
        usual = min(max(level, min(d["expected"], d["slow"])), d["expected"])
        # Where readings are few, the last bins trail a steady rise, and to wait costs a whole one.
        rise = level - s["direction"] * s["last_health"]
        follows = s["interval_s"] > patience_s(s, life) and 0 < rise <= d["tolerance"] + d["leeway"]
        if abs(level - usual) <= d["tolerance"] or (follows and level > usual):
            return False
        s["away"], s["away_at"], s["away_time"] = 1, age, row["time"]
        s["away_from"], s["away_sign"] = usual, math.copysign(1, level - usual)
        return True
    if s["away_sign"] * (level - s["away_from"]) < 0.5 * d["tolerance"]:
        # A day's fouling can pass the limit, and be cleaned before the next reading.
        is_cleaning = s["away_sign"] * (s["away_from"] - level) > d["tolerance"]
        if not is_cleaning:
            _drop_excursion(s, c, life, d, level)
        s["away"] = 0
    elif age - s["away_at"] >= patience_s(s, life) and not d["falling"]:
        s["away"], d["expected"], d["slow"] = 0, level, min(d["slow"], level)
    else:
        s["away"] += 1
    return False


@inlined
def _follow_burst(s: Any, life: Any, d: Any, age: float, level: float) -> None:
    """Learn for how long this asset's health can rise and still come back."""
    rise = SETTINGS.burst * s["widest_span"]
    if s["burst_at"] < 0:
        if level > d["slow"] + rise:
            s["burst_at"], s["burst_from"] = age, d["slow"]
    elif age - s["burst_at"] > patience_s(s, life) or level < s["burst_from"] - rise:
        s["burst_at"] = -1.0  # it has stayed, or has been cleaned away
    elif level < s["burst_from"] + 0.5 * rise:
        s["burst_s"], s["burst_at"] = max(s["burst_s"], age - s["burst_at"]), -1.0


@inlined
def _crossing(s: Any, row: Any, age: float, before: float, now: float) -> tuple[float, int]:
    """The age and the time at which a line between two readings passes the limit."""
    ago = (age - s["last_age"]) * now / (now - before) if before < 0 < now else 0.0
    return age - ago, row["time"] - int((ago + row["lag_s"]) * SECOND)


@inlined
def _check_limit(s: Any, c: Any, life: Any, row: Any, age: float) -> None:
    """It has failed once health has stayed past the limit for longer than its bursts last."""
    direction, limit, elapsed = s["direction"], c["limit"], age - s["last_age"]
    past = direction * (row["health"] - limit)
    shown = direction * (row["reading"] - limit)
    if c["is_gauge"] and shown >= 0 and life["touched_at"] < 0:
        before = direction * (s["last_reading"] - limit)
        life["touched_at"], life["touched_time"] = _crossing(s, row, age, before, shown)
    elif past < 0 and past**2 > SETTINGS.sure_sd**2 * row["reading_variance"]:
        life["touched_at"] = -1.0
    if past < 0:
        life["past_s"] = max(life["past_s"] - elapsed, 0.0)
        return
    vague = (SETTINGS.sure if c["is_gauge"] else SETTINGS.sure_inferred) * life["span"]
    is_vague = row["variance"] >= max(vague, past / SETTINGS.sure_sd) ** 2
    if is_vague and not c["is_gauge"]:
        return
    if not life["past_s"]:
        before = direction * (s["last_health"] - limit)
        life["crossed_at"], life["crossed_time"] = _crossing(s, row, age, before, past)
        life["crossed_flow"] = row["flow"]
    life["past_s"] += elapsed
    wait = patience_s(s, life) if row["doubtful"] else burst_wait_s(s, life)
    wait = max(wait, is_vague * SETTINGS.vague_readings * s["interval_s"])
    is_lone = s["away"] == 1 and not row["lag_s"]  # a peak has the readings before it to go by
    if life["past_s"] >= wait and not is_lone:
        life["failed"], life["withdrawn_at"] = True, -1.0


@inlined
def _add(s: Any, life: Any, row: Any, age: float, apart: bool) -> None:
    change = abs(row["reading"] - s["last_reading"]) if life["readings"] else math.inf
    is_dense = SETTINGS.dense * s["interval_s"] < patience_s(s, life)
    is_coarse = change < SETTINGS.coarse_step * life["resolution"] < math.inf
    if row["stepped"] and is_dense and not is_coarse:
        life["step_at"], apart = age, True
    add(life["blocks"], row, age, life["step_at"], life["span"], apart)
    if change <= 1e-9 * abs(row["reading"]):
        life["repeats"] += 1
    else:
        life["resolution"] = min(life["resolution"], change)
    life["information"] += 1 / row["reading_variance"]
    if life["readings"] < FIRST_READINGS:
        life["first"][int(life["readings"])] = row["health"]
    life["readings"], s["counted_time"] = life["readings"] + 1, row["time"]


@inlined
def _close_bin(s: Any, c: Any, life: Any, d: Any, row: Any, age: float) -> bool:
    usual = max(age, s["usual_life_s"])
    if age - d["closed_at"] < cleanings.SETTINGS.bin * usual:
        return False
    s["burst_s"] *= math.exp(-(age - d["closed_at"]) / (SETTINGS.burst_memory * usual))
    span, sd = s["widest_span"], math.sqrt(row["variance"])
    recovered = _recovered(s, c) if life["crossed_at"] >= 0 else -math.inf
    mimicked = SETTINGS.mimicked_sd * row["mimicry"] * abs(row["health"])
    reading = s["direction"] * row["reading"]
    now = cleanings.Moment(age, usual, life["readings"], span, reading, sd, mimicked, recovered)
    cleaned = cleanings.close_bin(d, now, c["is_drop"])
    level = max(max(d["slow"], d["expected"]), reading)
    level = cleanings.at_flow(level, row["flow"], life["crossed_flow"])
    has_lasted = age - life["crossed_at"] > patience_s(s, life)
    if life["failed"] and level < recovered and has_lasted and not (cleaned or d["falling"]):
        life["failed"], life["past_s"], life["withdrawn_at"] = False, 0.0, age
    return cleaned


@kernel
def follow(
    watch: Record, wiring: Record, lives: Record, detector: Record, track: Track, elapsed: Floats
) -> int:
    """Returns the number of rows taken, negated if the last confirmed a cleaning or a turn."""
    s, c, life, d = watch[0], wiring[0], lives[0], detector[0]
    for k in range(len(track)):
        row = track[k]
        if life["readings"]:
            life["age"] += elapsed[k]
        if row["revision"]:
            _revise(s, life, d, math.exp(row["revision"]), c)
        if not row["weight"] > 0:
            continue
        if row["turn"] == STARTED or row["direction"] == -s["direction"] != 0:
            return -(k + 1)
        if life["readings"] < SETTINGS.first_flow_readings:
            if row["flow"] > SETTINGS.first_flow * life["highest_flow"] > 0:
                life["began"] = life["readings"] = life["blocks"]["used"] = 0
                d["count"] = d["closed_at"] = s["away"] = 0
            life["highest_flow"] = max(life["highest_flow"], row["flow"])
        if not life["readings"]:
            life["began"] = life["began"] or row["time"]
            life["age"], s["last_age"] = row["lag_s"], 0.0
        age = max(life["age"] - row["lag_s"], s["last_age"])
        level, cleaned = s["direction"] * row["health"], False
        is_oriented = life["readings"] >= FIRST_READINGS
        if row["doubtful"]:
            s["set_aside"] += 1
        elif is_oriented:
            if row["mimicry"] and not s["away"]:
                _outgrow(s, c, life, row["mimicry"])
            _add(s, life, row, age, _follow_excursion(s, c, life, d, row, age, level))
            _follow_burst(s, life, d, age, level)
        else:
            _add(s, life, row, age, True)
            if life["readings"] == FIRST_READINGS:
                _start(s, c, life, d)
        if life["readings"] >= FIRST_READINGS and not life["failed"]:
            _check_limit(s, c, life, row, age)
        if s["direction"] and not row["doubtful"]:
            level, fall = s["direction"] * row["health"], s["last_health"] - row["health"]
            cleanings.gather(d, row, level, s["direction"] * fall, age, life["readings"] - 1)
            cleaned = is_oriented and _close_bin(s, c, life, d, row, age)
        if life["readings"] > 1:
            rate = 1 / min(life["readings"] - 1, SETTINGS.interval_memory)
            s["interval_s"] += (age - s["last_age"] - s["interval_s"]) * rate
        s["last_age"], s["last_health"], s["last_reading"] = age, row["health"], row["reading"]
        if cleaned:
            return -(k + 1)
    return len(track)

"""Follows an asset from life to life: notices when one fails, and when it is cleaned."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from monitor.compiled import fields, kernel, load_array, load_record, save_record
from monitor.degradation import cleanings
from monitor.degradation.blocks import CAPACITY, END, MASS, MEAN, MIDDLE, START
from monitor.degradation.cleanings import DETECTOR, FALL_AGE, FALL_READINGS, FALL_TIME
from monitor.degradation.following import (
    FIRST_READINGS,
    LIFE,
    WATCH,
    WIRING,
    burst_wait_s,
    follow,
    mend_first_blocks,
    orient,
)
from monitor.degradation.life import Life
from monitor.estimation.track import CLEANED, GUESSED, Track
from monitor.plants.model import Setup
from monitor.records import Floats, State


class _Settings(NamedTuple):
    same_cleaning: float = 0.05
    same_cleaning_readings: float = 3.0
    """A record and a fall of the readings are one cleaning if they lie within this share of the
    life before, or this many readings. Records often give only the day."""
    settling_readings: int = 30
    """Health that is inferred may take this long to settle, and to settle is no cleaning."""
    memory: float = 0.8
    """The weight that the usual length and span of a life keep at each cleaning."""
    lag: float = 0.02
    """Share of the age by which the filter may trail a gauge. Within that, a life that failed
    reached the limit when its gauge did."""
    repeating: float = 0.2
    """The share of readings that repeat the one before, from which a sensor counts as coarse."""


SETTINGS = _Settings()


class Cleaning(NamedTuple):
    noticed: int
    happened: int
    life: Life | None
    """The one that it ended. None if that had no readings, or had been ended already."""


class Holding(NamedTuple):
    """Why the latest readings are not part of the life, as a flag, and since when."""

    flag: str
    since: int


class Place(NamedTuple):
    """How far the present life has come. A change in any but its age is a turn of events."""

    age: float
    began: int
    span: float
    failed: bool
    away: float
    """The readings so far in an excursion."""


@kernel
def _sum_conditions(sums: Floats, values: Floats, track: Track) -> None:
    """Rows of `sums`: the latest reading of each condition, its sum while running, the count."""
    for k in range(len(values)):
        for j in range(sums.shape[1]):
            if abs(values[k, j]) < 1e100:
                sums[0, j] = values[k, j]
            if track[k]["running"] and not math.isnan(sums[0, j]):
                sums[1, j] += sums[0, j]
                sums[2, j] += 1


@kernel
def _to_spans(blocks: Floats, limit: float, span: float) -> float:
    """Returns the clearest rise from earlier blocks to later ones, for a mass of 1 in all."""
    mass = total = 0.0
    for k in range(len(blocks)):
        blocks[k, MEAN] = (blocks[k, MEAN] - limit) / span
        mass, total = mass + blocks[k, MASS], total + blocks[k, MASS] * blocks[k, MEAN]
    share = lead = clearest = 0.0
    for k in range(len(blocks) - 1, 0, -1):
        share += blocks[k, MASS] / mass
        lead += blocks[k, MASS] / mass * (blocks[k, MEAN] - total / mass)
        clearest = max(clearest, lead / math.sqrt(share * (1 - share) + 1e-12))
    return clearest


class Lives:
    """The present life of one asset. Without `detects`, only a record ends it."""

    def __init__(
        self, setup: Setup, limit: float, direction: int, conditions: int, detects: bool = True
    ) -> None:
        clean, gauge = math.nan if setup.clean is None else setup.clean, setup.gauge
        wiring = limit, direction, clean, bool(gauge), bool(gauge and gauge.is_drop)
        self._wiring, self._detects, self._limit = np.array([wiring], WIRING), detects, limit
        self._watch, self._life = np.zeros(1, WATCH), np.zeros(1, LIFE)
        self._place = self._life[["age", "began", "span", "failed"]]
        self._detector = np.zeros(1, DETECTOR)
        self._conditions = np.zeros((3, conditions))
        self._conditions[0] = math.nan
        self._origin = "unseen"
        """How the present life began: `unseen`, `found`, `recorded`, or both as `confirmed`."""
        self._grace_s = 0.0
        """The age until which a record and a fall are the same cleaning."""
        self._lengths = [0.0, 0.0]
        """The sums of recent lives' lengths and of their squares."""
        self._begin(0)

    def update(self, track: Track, elapsed: Floats, conditions: Floats) -> list[Cleaning]:
        """`elapsed` is the running time before each row, and `conditions` has a column each."""
        found = []
        while len(track):
            taken = follow(self._watch, self._wiring, self._life, self._detector, track, elapsed)
            if self._conditions.size:
                _sum_conditions(self._conditions, conditions[: abs(taken)], track)
            if taken > 0:
                break
            row = track[-taken - 1]
            if cleaning := self._turn(row) if row["direction"] else self._after_fall(row):
                found.append(cleaning)
            track, elapsed, conditions = track[-taken:], elapsed[-taken:], conditions[-taken:]
        return found

    def record(self, time: int) -> Cleaning:
        """Take word of a cleaning since the last sample."""
        s, life = self._watch[0], self._life[0]
        if self._origin == "found" and life["age"] <= self._grace_s:
            self._origin = "confirmed"
            return Cleaning(time, time, None)
        has_fallen = s["away"] and s["away_sign"] < 0
        ended = self._end(float(s["away_at"]) if has_fallen else math.inf, time)
        cleanings.start_life(self._detector[0], life["age"], life["readings"], forget=has_fallen)
        self._origin = "confirmed" if has_fallen or not ended else "recorded"
        self._begin(time)
        return Cleaning(time, time, ended)

    def life(self) -> Life:
        """The present life, without readings that are set aside. It ages meanwhile."""
        if not self._is_away():
            return self._summary(math.inf)
        known = self._summary(float(self._watch[0]["away_at"]))
        return dataclasses.replace(known, age=float(self._life[0]["age"]))

    def place(self) -> Place:
        age, began, span, failed = self._place.item(0)
        failed = bool(failed) and not self._awaits_fall()
        return Place(age, began, span, failed, float(self._watch[0]["away"]))

    def holding(self) -> Holding | None:
        s, life = self._watch[0], self._life[0]
        if self._awaits_fall():
            return Holding("cleaning-not-seen", int(life["began"]))
        if self._is_away():
            flag = "excursion" if s["away_sign"] > 0 else "possible-cleaning"
            return Holding(flag, int(s["away_time"]))
        return None

    @property
    def set_aside(self) -> int:
        """How many readings were kept out of all lives so far."""
        return int(self._watch[0]["set_aside"])

    @property
    def last_counted(self) -> int:
        """The time of the last reading that became part of a life."""
        return int(self._watch[0]["counted_time"])

    def move_limit(self) -> None:
        """After `restore` from a plant file with another limit: judge failure afresh."""
        s, life = self._watch[0], self._life[0]
        life["failed"], life["past_s"] = False, 0.0
        life["crossed_at"] = life["touched_at"] = life["withdrawn_at"] = -1.0
        s["widest_span"] = 0.0
        if life["readings"] >= FIRST_READINGS:
            before, s["direction"] = s["direction"], 0.0
            orient(s, self._wiring[0], life, life["start"])
            if s["direction"] != before:
                self._detector[0], s["away"], s["burst_at"] = np.zeros((), DETECTOR), 0, -1.0
                self._detector["tolerance"] = math.inf

    def state(self) -> State:
        life = save_record(self._life)
        del life["blocks"]["rows"][life["blocks"]["used"] :]
        return {
            "life": life,
            "origin": self._origin,
            "grace_s": self._grace_s,
            "lengths": list(self._lengths),
            "conditions": self._conditions.tolist(),
            "watch": save_record(self._watch),
            "detector": save_record(self._detector),
        }

    def restore(self, state: State, *, same_conditions: bool = True) -> None:
        names = "life", "origin", "grace_s", "lengths", "conditions", "watch", "detector"
        life, self._origin, self._grace_s, lengths, conditions, watch, detector = fields(
            state, *names
        )
        blocks = fields(life, *LIFE.names or ())[-1]
        _, opened_at, rows = fields(blocks, "used", "opened_at", "rows")
        padded = [*rows, *[[0.0] * (MASS + 1)] * (CAPACITY - len(rows))]
        blocks = {"used": len(rows), "opened_at": opened_at, "rows": padded}
        load_record(self._life, {**life, "blocks": blocks})
        load_record(self._watch, watch)
        load_record(self._detector, detector)
        self._lengths = list(lengths)
        if same_conditions:
            load_array(self._conditions, conditions)

    def keep_bearings(self, state: State) -> float:
        """In place of `restore`, since an indicator that starts past its limit would face the
        wrong way. Returns the direction in which health worsens, or 0."""
        for name in ("direction", "widest_span"):
            self._watch[name] = state["watch"][name]
        return float(self._watch[0]["direction"])

    def _is_away(self) -> bool:
        """A change for the worse counts once it has outlasted this asset's bursts."""
        s, life = self._watch[0], self._life[0]
        if not s["away"] or s["away_sign"] < 0:
            return bool(s["away"])
        return bool(s["away"] == 1 or s["last_age"] - s["away_at"] < burst_wait_s(s, life))

    def _awaits_fall(self) -> bool:
        """A cleaning is on record, and the readings are still past the limit."""
        life = self._life[0]
        return bool(self._origin == "recorded" and life["failed"] and life["age"] <= self._grace_s)

    def _turn(self, row: np.void) -> Cleaning | None:
        """Begin again, since all so far was seen the wrong way round."""
        s, time, is_cleaning = self._watch[0], int(row["time"]), row["turn"] == CLEANED
        set_aside = s["set_aside"] + self._life[0]["readings"] + 1
        self._watch[0], self._detector[0] = np.zeros((), WATCH), np.zeros((), DETECTOR)
        s["direction"], s["set_aside"], self._conditions[1:] = row["direction"], set_aside, 0
        self._origin, self._lengths = "found" if is_cleaning else "unseen", [0.0, 0.0]
        self._begin(time)
        return Cleaning(time, time, None) if is_cleaning else None

    def _after_fall(self, row: np.void) -> Cleaning | None:
        life, fall, noticed = self._life[0], self._detector[0]["fall"], int(row["time"])
        age, readings = float(fall[FALL_AGE]), float(fall[FALL_READINGS])
        happened = min(round(fall[FALL_TIME] / 1e6) * 1_000_000, noticed)
        if self._origin == "recorded" and age <= self._grace_s:
            self._origin = "confirmed"
            self._restart(max(age, 0.0), max(readings, 0.0), int(life["began"]))
            return None
        if not self._wiring[0]["is_gauge"] and readings < SETTINGS.settling_readings:
            self._restart(age, readings, happened)
            return None
        if not self._detects or row["turn"] == GUESSED:
            cleanings.start_life(self._detector[0], 0.0, 0.0, forget=False)
            self._detector["count"] = 1
            return None
        ended = self._end(age, happened)
        self._origin = "found"
        self._restart(age, readings, happened)
        return Cleaning(noticed, happened, ended)

    def _end(self, age: float, time: int) -> Life | None:
        """The life up to `age`, which joins the usual length."""
        s, life, ended = self._watch[0], self._life[0], self._summary(age)
        self._conditions[1:] = 0
        if not life["readings"]:
            return None
        total, squares = (SETTINGS.memory * sums for sums in self._lengths)
        self._lengths = [total + ended.age, squares + ended.age**2]
        # Weighed by length, so that a life that was cut in error does not shorten every window.
        s["usual_life_s"] = self._lengths[1] / (self._lengths[0] or 1.0)
        s["widest_span"] = max(SETTINGS.memory * s["widest_span"], life["span"])
        few_readings_s = SETTINGS.same_cleaning_readings * float(s["interval_s"])
        self._grace_s = max(SETTINGS.same_cleaning * ended.age, few_readings_s)
        # It may be cleaned at its first reading past the limit, before that counts as a failure.
        ends_past = len(ended.blocks) and ended.blocks[-1, MEAN] >= 0
        was_past = ends_past or life["withdrawn_at"] >= age
        if ended.reached_at is None and was_past and age > life["crossed_at"] >= 0:
            at, when = float(life["crossed_at"]), int(life["crossed_time"])
            ended = dataclasses.replace(ended, failed=True, reached_at=at, reached_time=when)
        return dataclasses.replace(ended, ended=time)

    def _begin(self, time: int) -> None:
        s, life = self._watch[0], self._life[0]
        self._life[0] = np.zeros((), LIFE)
        life["began"], life["resolution"], life["span"] = time, math.inf, s["widest_span"]
        life["crossed_at"] = life["touched_at"] = life["withdrawn_at"] = -1.0
        s["away"], s["burst_at"] = 0, -1.0

    def _restart(self, age: float, readings: float, began: int) -> None:
        """Make the readings from this age on the beginning of a new life."""
        s, life, d = self._watch[0], self._life[0], self._detector[0]
        before = self._life.copy()[0]
        rows = before["blocks"]["rows"][: before["blocks"]["used"]]
        rows = rows[rows[:, START] >= age]
        rows[:, [START, END, MIDDLE]] -= age
        self._begin(began)
        cleanings.start_life(d, age, readings, forget=True)
        life["age"], s["last_age"] = before["age"] - age, s["last_age"] - age
        life["readings"] = max(before["readings"] - readings, FIRST_READINGS)
        life["information"] = before["information"] * life["readings"] / before["readings"]
        life["resolution"] = before["resolution"]
        life["blocks"]["rows"][: len(rows)], life["blocks"]["used"] = rows, len(rows)
        life["blocks"]["opened_at"] = before["blocks"]["opened_at"]
        orient(s, self._wiring[0], life, s["direction"] * d["expected"])
        mend_first_blocks(s, life, s["direction"] * d["expected"])

    def _summary(self, before_age: float) -> Life:
        s, life = self._watch[0], self._life[0]
        span = float(life["span"] * s["direction"])
        blocks = life["blocks"]["rows"][: life["blocks"]["used"] if span else 0]
        age = float(life["age"])
        if before_age < math.inf:
            blocks = blocks[blocks[:, END] < before_age]
            age = float(blocks[-1, END]) if len(blocks) else 0.0
        blocks, readings, repeats = blocks.copy(), float(life["readings"]), life["repeats"]
        if readings < FIRST_READINGS and len(blocks):
            span = math.copysign(s["widest_span"], span)
        contrast = _to_spans(blocks, self._limit, span) if len(blocks) else 0.0
        failed = bool(life["failed"]) and not self._awaits_fall()
        lead = life["crossed_at"] - life["touched_at"]
        end = (
            "crossed" if failed and not 0 < lead < SETTINGS.lag * life["touched_at"] else "touched"
        )
        reached = 0 <= life[f"{end}_at"] < before_age and (failed or life["touched_at"] > 0)
        is_coarse = span and SETTINGS.repeating * readings < repeats < readings - 1
        _, sums, counts = self._conditions
        return Life(
            began=int(life["began"]),
            age=age,
            readings=readings,
            blocks=blocks,
            limit=self._limit,
            span=span,
            conditions=np.where(counts, sums / np.maximum(counts, 1), np.nan)
            if len(sums)
            else sums,
            from_cleaning=self._origin != "unseen",
            step_at=float(life["step_at"]),
            failed=failed,
            reached_at=float(life[f"{end}_at"]) if reached else None,
            reached_time=int(life[f"{end}_time"]) if reached else None,
            resolution=float(life["resolution"]) / abs(span) if is_coarse else 0.0,
            swing_s=float(s["burst_s"]),
            contrast=contrast * abs(span) * math.sqrt(life["information"]),
        )

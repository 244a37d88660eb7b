"""Follows an asset from life to life: notices when one fails, and when it is cleaned."""

import math
from typing import Any

import numpy as np

from monitor.compiled import Record, inlined, kernel, load_record, save_record
from monitor.estimation.loop import (
    HEALTH,
    READING,
    READING_VARIANCE,
    STATE,
    STOPPED,
    VARIANCE,
    WEIGHT,
)
from monitor.plants.model import Setup
from monitor.prognosis.blocks import (
    CAPACITY,
    LIFE,
    Life,
    add,
    begin,
    despike,
    drop_last,
    median_of,
    summarise,
)
from monitor.records import Floats, State, Times

_TRACKER = np.dtype(
    [
        ("time", "i8"),
        ("running", "?"),
        ("idle", "f8"),  # rows since it last ran
        ("direction", "f8"),
        ("clean", "f8"),
        ("span", "f8"),  # from clean to the limit
        ("relieved", "?"),  # health has jumped back: a cleaning or a stopped pump
        ("best", "f8"),  # since then
        ("anchor", "f8"),
        ("settled", "f8"),  # readings near the anchor
        ("improved", "f8"),  # readings since it last improved
    ]
)
_SETTINGS = np.dtype(
    [("limit", "f8"), ("direction", "f8"), ("clean", "f8"), ("zero_stops", "?"), ("direct", "?")]
)


@inlined
def _orient(s: Any, c: Any, life: Any) -> None:
    """Take the clean level from the median of the first three estimates, which survives a spike."""
    start = median_of(life["first"][0], life["first"][1], life["first"][2])
    life["recent"] = start
    s["clean"] = start if math.isnan(c["clean"]) else c["clean"]
    if not s["direction"]:
        s["direction"] = c["direction"] or (1.0 if start <= c["limit"] else -1.0)
    least = (0.05 if c["direction"] and math.isnan(c["clean"]) else 1e-6) * abs(c["limit"])
    s["span"] = max(s["direction"] * (c["limit"] - s["clean"]), least, 1e-30)


@inlined
def _zero_band(s: Any, c: Any, row: Floats) -> float:
    """Below this, a pressure drop says that nothing flows."""
    if not c["zero_stops"]:
        return -math.inf
    noise = min(2 * math.sqrt(row[READING_VARIANCE]), 0.05 * c["limit"])
    return float(max(noise, min(0.3 * s["clean"], 0.02 * c["limit"])))


@inlined
def _is_relieved(s: Any, c: Any, life: Any, row: Floats) -> bool:
    """Whether health has just jumped back by more than wear ever wanders."""
    relief = s["direction"] * (life["recent"] - row[HEALTH])
    if relief <= 0 or relief**2 < 25 * row[VARIANCE]:
        return False
    if c["zero_stops"] and row[HEALTH] < _zero_band(s, c, row) < life["recent"] / 3:
        return True
    if life["failed_at"] >= 0:
        margin = s["direction"] * (c["limit"] - row[HEALTH])
        return bool(min(margin, relief) > 0.2 * s["span"])
    worn = s["direction"] * (life["recent"] - s["clean"])
    return bool(relief > max(0.15 * s["span"], 0.5 * worn))


@inlined
def _is_cleaned(s: Any, c: Any, life: Any, fresh: Any, time: int, row: Floats) -> bool:
    """Follow a relief until it settles as a cleaning, or health returns to where it was."""
    health, direction = row[HEALTH], s["direction"]
    if direction * (health - s["best"]) < 0:
        s["best"] = health
    if direction * (life["recent"] - health) < 0.2 * direction * (life["recent"] - s["best"]):
        s["relieved"] = False
        return False
    band = _zero_band(s, c, row)
    idle = health < band
    moved = direction * (health - s["anchor"])
    if abs(moved) > max(0.08 * s["span"], 3 * math.sqrt(row[VARIANCE])):
        s["anchor"], s["settled"] = health, 0.0
        if moved < 0:
            begin(fresh, time)
            s["improved"] = 0.0
    if idle and s["clean"] > band:
        begin(fresh, time)
    else:
        add(fresh, row, s["span"])
    s["settled"] = 0.0 if idle else s["settled"] + 1
    s["improved"] = 0.0 if idle else s["improved"] + 1
    enough = min(max(life["readings"] / 50, 3.0), 40.0)
    return bool(fresh["readings"] >= 3 and (s["settled"] >= enough or s["improved"] >= 4 * enough))


@inlined
def _is_sure(s: Any, c: Any, life: Any, row: Floats, past: float) -> bool:
    """An estimate that is still finding its feet may stray past the limit."""
    doubt = 0.15 if c["direct"] else 0.1 if life["readings"] > 30 else 0.05
    return bool(row[VARIANCE] < max(doubt * s["span"], past / 3) ** 2)


@inlined
def _check_limit(s: Any, c: Any, life: Any, time: int, row: Floats) -> None:
    past = s["direction"] * (row[HEALTH] - c["limit"])
    lead = min(max(row[HEALTH] - life["recent"], -s["span"]), s["span"])
    catch_up = lead / min(max(0.02 * life["readings"], 1.5), 500.0)
    life["apart"] = life["apart"] + 1 if abs(lead) > 0.15 * s["span"] else 0.0
    burst = 0 < life["apart"] < min(0.04 * life["readings"], 20.0)
    if not burst and (life["failed_at"] < 0 or s["direction"] * catch_up > 0):
        life["recent"] += catch_up
    if life["failed_at"] < 0:
        if past >= 0 and _is_sure(s, c, life, row, past):
            life["failed_at"], life["failed_time"] = life["age"], time
        shown = s["direction"] * (row[READING] - c["limit"]) if c["direct"] else past
        if past < -0.1 * s["span"] and shown < 0:
            life["reached_at"] = -1.0
        elif life["reached_at"] < 0 and (life["failed_at"] >= 0 or (c["direct"] and shown >= 0)):
            then, short = life["last"][0], min(life["last"][1], 0.0)
            share = short / (short - shown) if short < 0 < shown else 1.0
            life["reached_at"] = then + share * (life["age"] - then)
            life["reached_time"] = time - int((life["age"] - life["reached_at"]) * 1e9)
        life["last"][0], life["last"][1] = life["age"], shown
    elif max(past, s["direction"] * (life["recent"] - c["limit"])) < -0.1 * s["span"]:
        life["failed_at"] = -1.0  # only a short burst went past the limit
        drop_last(life)


@kernel
def _follow(state: Record, lives: Record, settings: Record, time: Times, track: Floats) -> int:
    """Returns the number of rows taken, negated if the last one confirmed a cleaning."""
    s, c, life, fresh = state[0], settings[0], lives[0], lives[1]
    for k in range(len(time)):
        row = track[k]
        aging = fresh if s["relieved"] else life
        if s["running"] and row[STATE] != STOPPED and aging["readings"]:
            aging["age"] += (time[k] - s["time"]) * 1e-9
        s["time"], s["running"] = time[k], row[STATE] != STOPPED
        s["idle"] = 0.0 if s["running"] else s["idle"] + 1
        if s["idle"] > 20 and life["readings"] < 10:
            begin(life, time[k])  # the noise of an idle meter passed for a moment of flow
        if not row[WEIGHT] > 0:
            continue
        if not life["readings"]:
            begin(life, time[k])
        if life["readings"] >= 3 and not s["relieved"] and _is_relieved(s, c, life, row):
            s["relieved"], s["best"], s["anchor"] = True, row[HEALTH], row[HEALTH]
            s["settled"] = s["improved"] = 0.0
            begin(fresh, time[k])
        if s["relieved"]:
            if _is_cleaned(s, c, life, fresh, time[k], row):
                s["relieved"] = False
                return -(k + 1)
            continue
        if life["failed_at"] < 0:
            add(life, row, s["span"])
            if life["readings"] == 3:
                _orient(s, c, life)
            if 3 <= life["used"] <= life["readings"] <= 10:
                despike(life, s["span"])
        if life["readings"] >= 3:
            _check_limit(s, c, life, time[k], row)
    return len(time)


@kernel
def _sum_conditions(sums: Floats, values: Floats, track: Floats) -> None:
    """Rows of `sums`: the latest reading of each condition, its sum while running, the count."""
    first = values.shape[1] - sums.shape[1]
    for k in range(len(values)):
        for j in range(sums.shape[1]):
            if abs(values[k, first + j]) < 1e100:
                sums[0, j] = values[k, first + j]
            if track[k, STATE] != STOPPED and not math.isnan(sums[0, j]):
                sums[1, j] += sums[0, j]
                sums[2, j] += 1


class LifeTracker:
    """The present life of one asset. Its `conditions` are the last columns of the samples."""

    def __init__(self, setup: Setup, limit: float, direction: int, conditions: int) -> None:
        clean = math.nan if setup.clean is None else setup.clean
        settings = (limit, direction, clean, setup.zero_means_stopped, len(setup.start) == 1)
        self._settings = np.array([settings], _SETTINGS)
        self._state = np.zeros(1, _TRACKER)
        self._lives = np.zeros(2, LIFE)  # the second gathers what may be the next life
        self._conditions = np.zeros((3, conditions))
        self._conditions[0] = math.nan
        self._limit = limit
        begin(self._lives[0], 0)

    def update(self, time: Times, values: Floats, track: Floats) -> list[tuple[int, Life]]:
        """Follow a filter's track. Returns each life that a cleaning ended, with the time."""
        ended = []
        while len(time):
            taken = _follow(self._state, self._lives, self._settings, time, track)
            if self._conditions.size:
                _sum_conditions(self._conditions, values[: abs(taken)], track)
            if taken > 0:
                break
            life = self.life()
            # Health that is inferred takes a while to settle, and to settle is no cleaning.
            if self._settings["direct"][0] or life.readings >= 30 or life.failed_time:
                ended.append((int(time[-taken - 1]), life))
            self._lives[0] = self._lives[1]
            _orient(self._state[0], self._settings[0], self._lives[0])
            self._lives["recent"][0] = track[-taken - 1, HEALTH]
            self._conditions[1:] = 0
            time, values, track = time[-taken:], values[-taken:], track[-taken:]
        return ended

    def restart(self) -> None:
        """Start a new life at the next reading."""
        begin(self._lives[0], 0)
        self._state["relieved"] = False
        self._conditions[1:] = 0

    @property
    def paused(self) -> bool:
        """Nothing flows, or health has jumped back and it is not yet clear why."""
        state = self._state[0]
        return bool(state["relieved"] or not state["running"])

    def life(self) -> Life:
        span = float(self._state["span"][0] * self._state["direction"][0])
        _, sums, counts = self._conditions
        means = np.where(counts, sums / np.maximum(counts, 1), np.nan) if len(sums) else sums
        return summarise(self._lives, self._limit, span, means)

    def state(self) -> State:
        lives = [save_record(self._lives[k : k + 1]) for k in range(1 + self._state["relieved"][0])]
        for life in lives:
            del life["blocks"][life["used"] :]
        return {**save_record(self._state), "lives": lives, "conditions": self._conditions.tolist()}

    def restore(self, state: State) -> None:
        load_record(self._state, state)
        for k, life in enumerate(state["lives"]):
            padding = [[0.0] * 5] * (CAPACITY - life["used"])
            load_record(self._lives[k : k + 1], {**life, "blocks": life["blocks"] + padding})
        if np.shape(state["conditions"]) == self._conditions.shape:
            self._conditions[:] = state["conditions"]

    def move_limit(self) -> None:
        """After `restore` from a plant file with another limit: judge failure afresh."""
        life = self._lives[0]
        life["failed_at"] = life["reached_at"] = -1.0
        if life["readings"] >= 3:
            recent, self._state["direction"] = life["recent"], 0.0
            _orient(self._state[0], self._settings[0], life)
            life["recent"] = recent

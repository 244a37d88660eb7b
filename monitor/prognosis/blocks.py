"""A life in constant memory.

A life is summarised as at most `CAPACITY` blocks, each the mean of the readings in a stretch of
running time. Neighbours merge as it grows, so that blocks are about a fortieth of its age, and
finer towards the present. One rule so serves lives of minutes and of years.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from monitor.compiled import Record, inlined, kernel
from monitor.estimation.loop import (
    HEALTH,
    READING,
    READING_VARIANCE,
    STATE,
    STEPPED,
    VARIANCE,
    WEIGHT,
)
from monitor.records import Floats

CAPACITY = 56
START, END, MIDDLE, MEAN, MASS = range(5)
LIFE = np.dtype(
    [
        ("began", "i8"),
        ("age", "f8"),  # seconds of running
        ("readings", "f8"),
        ("first", "f8", 3),
        ("recent", "f8"),  # health a little while ago
        ("apart", "f8"),  # readings in a row far from that
        ("step_at", "f8"),  # the age at the latest sudden step
        ("failed_at", "f8"),  # the age at failure, or -1
        ("failed_time", "i8"),
        ("reached_at", "f8"),  # the age at which its readings reached the limit, or -1
        ("reached_time", "i8"),
        ("last", "f8", 2),  # the age and the value of the reading before
        ("repeats", "f8"),  # readings that equal the one before
        ("quantum", "f8"),  # the smallest change between two readings
        ("information", "f8"),  # the sum of one over each reading's variance
        ("previous", "f8"),
        ("opened_at", "f8"),  # health when the last block began
        ("used", "i8"),
        ("blocks", "f8", (CAPACITY, 5)),  # the last holds sums in place of MIDDLE and MEAN
    ]
)


@dataclass(frozen=True, slots=True)
class Life:
    """A life so far. In `blocks`, wear is in spans: -1 when clean and 0 at the limit."""

    began: int
    age: float
    readings: float
    blocks: Floats
    step_at: float
    failed_time: int | None
    reached_at: float | None
    """The age at which it ended. A gauge's first reading past the limit ends a life, as it would
    trip an alarm; that can be a little before the estimate gets there."""
    reached_time: int | None
    span: float
    """From clean health to the limit, in SI. Negative where health falls."""
    conditions: Floats
    quantum: float = 0.0
    """In spans, where readings come in steps so coarse that they often repeat."""
    contrast: float = math.inf
    """By how many standard deviations of their noise its later readings are worse than the rest."""


@inlined
def begin(life: Any, time: int) -> None:
    life["began"], life["used"] = time, 0
    life["age"] = life["readings"] = life["step_at"] = life["last"][1] = 0.0
    life["failed_at"] = life["reached_at"] = -1.0
    life["repeats"], life["information"], life["quantum"] = 0.0, 0.0, math.inf


@kernel
def _merge(blocks: Floats, age: float, step_at: float) -> None:
    """Join the two neighbours that are shortest for how long ago they lie."""
    cheapest, least = 0, math.inf
    for k in range(CAPACITY - 1):
        end = blocks[k + 1, END]
        cost = (end - blocks[k, START]) / min(age / 32, 0.5 * (age - end) + 1e-9 * age)
        if cost < least and not blocks[k, END] < step_at <= blocks[k + 1, START]:
            cheapest, least = k, cost
    one, other = blocks[cheapest], blocks[cheapest + 1]
    share = other[MASS] / (one[MASS] + other[MASS])
    one[MIDDLE] += share * (other[MIDDLE] - one[MIDDLE])
    one[MEAN] += share * (other[MEAN] - one[MEAN])
    one[END], one[MASS] = other[END], one[MASS] + other[MASS]
    for k in range(cheapest + 1, CAPACITY - 1):
        for column in range(5):
            blocks[k, column] = blocks[k + 1, column]


@inlined
def add(life: Any, row: Floats, span: float) -> None:
    blocks, age, used = life["blocks"], life["age"], life["used"]
    moved = (row[HEALTH] - life["opened_at"]) ** 2 > max((0.03 * span) ** 2, 25 * row[VARIANCE])
    if row[STATE] == STEPPED:
        life["step_at"] = age
    if not used or moved or row[STATE] == STEPPED or 512 * (age - blocks[used - 1, START]) > age:
        if used:
            blocks[used - 1, MIDDLE] /= blocks[used - 1, MASS]
            blocks[used - 1, MEAN] /= blocks[used - 1, MASS]
        if used == CAPACITY:
            _merge(blocks, age, life["step_at"])
        else:
            used = life["used"] = used + 1
        blocks[used - 1, START], life["opened_at"] = age, row[HEALTH]
        blocks[used - 1, MIDDLE] = blocks[used - 1, MEAN] = blocks[used - 1, MASS] = 0.0
    blocks[used - 1, END] = age
    blocks[used - 1, MIDDLE] += row[WEIGHT] * age
    blocks[used - 1, MEAN] += row[WEIGHT] * row[READING]
    blocks[used - 1, MASS] += row[WEIGHT]
    change = abs(row[READING] - life["previous"]) if life["readings"] else math.inf
    if change <= 1e-9 * abs(row[READING]):
        life["repeats"] += 1
    else:
        life["quantum"] = min(life["quantum"], change)
    life["previous"] = row[READING]
    life["information"] += 1 / row[READING_VARIANCE]
    if life["readings"] < 3:
        life["first"][int(life["readings"])] = life["recent"] = row[HEALTH]
    life["readings"] += 1


@inlined
def drop_last(life: Any) -> None:
    """Forget the newest block, and open the one before it again."""
    if life["used"] > 1:
        life["used"] -= 1
        block = life["blocks"][life["used"] - 1]
        block[MIDDLE], block[MEAN] = block[MIDDLE] * block[MASS], block[MEAN] * block[MASS]


@inlined
def median_of(one: float, two: float, three: float) -> float:
    return max(min(one, two), min(max(one, two), three))


@inlined
def despike(life: Any, span: float) -> None:
    """The filter cannot gate its first readings, so drop one that both neighbours contradict."""
    blocks, k = life["blocks"], life["used"] - 2
    newest = blocks[k + 1, MEAN] / blocks[k + 1, MASS]
    median = median_of(blocks[k - 1, MEAN], blocks[k, MEAN], newest)
    for suspect in range(k - 1, k + 1):
        if abs(blocks[suspect, MEAN] - median) > 0.5 * span:
            blocks[suspect, MEAN] = median


def summarise(record: Record, limit: float, span: float, conditions: Floats) -> Life:
    """The first life in `record`."""
    life = dict(zip(LIFE.names or (), record[0].item(), strict=True))
    blocks = life["blocks"][: life["used"] if life["readings"] >= 3 else 0].copy()
    contrast = _finish(blocks, limit, span) if len(blocks) else 0.0
    failed = life["failed_at"] >= 0
    coarse = len(blocks) and 5 * life["repeats"] > life["readings"] > life["repeats"] + 1
    return Life(
        began=life["began"],
        age=life["failed_at"] if failed else life["age"],
        readings=life["readings"],
        blocks=blocks,
        step_at=life["step_at"],
        failed_time=life["failed_time"] if failed else None,
        reached_at=life["reached_at"] if life["reached_at"] >= 0 else None,
        reached_time=life["reached_time"] if life["reached_at"] >= 0 else None,
        span=span,
        conditions=conditions,
        quantum=life["quantum"] / abs(span) if coarse else 0.0,
        contrast=contrast * abs(span) * math.sqrt(life["information"]),
    )


@kernel
def _finish(blocks: Floats, limit: float, span: float) -> float:
    """Returns the clearest rise from earlier blocks to later ones, for a mass of 1 in all."""
    blocks[-1, MIDDLE] /= blocks[-1, MASS]
    blocks[-1, MEAN] /= blocks[-1, MASS]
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

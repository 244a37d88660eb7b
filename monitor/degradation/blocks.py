"""A life in constant memory.

A life is summarised as at most `CAPACITY` blocks, each the mean of the readings in a stretch of
running time. Neighbours merge as it grows, so that blocks are about a fortieth of its age, and
finer towards the present. One rule so serves lives of minutes and of years.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from monitor.compiled import inlined, kernel
from monitor.records import Floats


class _Settings(NamedTuple):
    newest: float = 1 / 512
    """Share of the age after which a block is closed, and so the finest detail that is kept."""
    oldest: float = 1 / 32
    """Share of the age up to which blocks grow, if they are not recent."""
    move: float = 0.03
    move_sd: float = 5.0
    """A block is closed, too, when health has moved by this share of the span and this many
    standard deviations, so that none averages over a knee or a cleaning."""
    contrast: float = 0.1
    """A difference of this share of the span keeps two blocks apart as much as full length does."""


SETTINGS = _Settings()
CAPACITY = 56
START, END, MIDDLE, MEAN, MASS = range(5)
"""Ages of a block's first and last reading and their weighted mean; their mean; their weight."""
BLOCKS = np.dtype(
    [
        ("used", "i8"),
        ("opened_at", "f8"),
        ("rows", "f8", (CAPACITY, 5)),
    ]  # health when the last began
)


@inlined
def _join(one: Floats, later: Floats) -> None:
    share = later[MASS] / (one[MASS] + later[MASS])
    one[MIDDLE] += share * (later[MIDDLE] - one[MIDDLE])
    one[MEAN] += share * (later[MEAN] - one[MEAN])
    one[END], one[MASS] = later[END], one[MASS] + later[MASS]


@kernel
def _merge(rows: Floats, age: float, step_at: float, span: float) -> None:
    """Join the two neighbours that are shortest for how long ago they lie, and most alike."""
    cheapest, least = 0, math.inf
    for k in range(CAPACITY - 1):
        one, other = rows[k], rows[k + 1]
        full = min(SETTINGS.oldest * age, 0.5 * (age - other[END]) + 1e-9 * age)
        cost = (other[END] - one[START]) / full
        cost += max(abs(other[MEAN] - one[MEAN]) / (SETTINGS.contrast * span) - 1, 0.0)
        if cost < least and not one[END] < step_at <= other[START]:
            cheapest, least = k, cost
    _join(rows[cheapest], rows[cheapest + 1])
    for k in range(cheapest + 1, CAPACITY - 1):
        for column in range(rows.shape[1]):
            rows[k, column] = rows[k + 1, column]


@inlined
def add(blocks: Any, row: Any, age: float, step_at: float, span: float, apart: bool) -> None:
    """Add a row of the track, in a block of its own if `apart`."""
    rows, used = blocks["rows"], blocks["used"]
    enough = max((SETTINGS.move * span) ** 2, SETTINGS.move_sd**2 * row["variance"])
    moved = (row["health"] - blocks["opened_at"]) ** 2 > enough
    if not used or apart or moved or age - rows[used - 1, START] > SETTINGS.newest * age:
        if used == CAPACITY:
            _merge(rows, age, step_at, span)
        else:
            used = blocks["used"] = used + 1
        rows[used - 1, START], blocks["opened_at"] = age, row["health"]
        rows[used - 1, MIDDLE] = rows[used - 1, MEAN] = rows[used - 1, MASS] = 0.0
    block = rows[used - 1]
    block[END], block[MASS] = age, block[MASS] + row["weight"]
    share = row["weight"] / block[MASS]
    block[MIDDLE] += share * (age - block[MIDDLE])
    block[MEAN] += share * (row["reading"] - block[MEAN])


@inlined
def pool(blocks: Any, share: float) -> bool:
    """Make one block of all, if they scatter by less than this share of their mean."""
    rows, mass, total, squares = blocks["rows"], 0.0, 0.0, 0.0
    for k in range(blocks["used"]):
        mass, total = mass + rows[k, MASS], total + rows[k, MASS] * rows[k, MEAN]
        squares += rows[k, MASS] * rows[k, MEAN] ** 2
    if not squares * mass < (1 + share**2) * total**2:
        return False
    for k in range(1, blocks["used"]):
        _join(rows[0], rows[k])
    blocks["used"] = 1
    return True


@inlined
def drop_from(blocks: Any, age: float) -> None:
    """Forget the blocks that reach to this age or beyond."""
    while blocks["used"] and blocks["rows"][blocks["used"] - 1, END] >= age:
        blocks["used"] -= 1

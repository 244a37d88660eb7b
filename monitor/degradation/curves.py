"""Paths of health as curves: their noise, made to rise, and many of them read at once."""

from collections.abc import Sequence
from statistics import median

import numpy as np

from monitor.compiled import kernel
from monitor.records import Floats

MAD_TO_SD = 1.48
CORRELATED_NOISE = 2.5
"""How many times the deviation that white noise would leave in a mean of readings."""


@kernel
def _pool_adjacent_violators(rows: Floats) -> int:
    """Rows of age, level and weight are merged in place until the levels rise."""
    count = 0
    for k in range(len(rows)):
        age, level, weight = rows[k, 0], rows[k, 1], rows[k, 2]
        while count and rows[count - 1, 1] >= level:
            count -= 1
            weight += rows[count, 2]
            age += (rows[count, 0] - age) * rows[count, 2] / weight
            level += (rows[count, 1] - level) * rows[count, 2] / weight
        rows[count, 0], rows[count, 1], rows[count, 2] = age, level, weight
        count += 1
    return count


def isotonic(ages: Floats, levels: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Centred isotonic regression (Oron and Flournoy, 2017): the ages and levels of the knots of
    the strictly rising path that is nearest to a noisy one."""
    rows = np.column_stack([ages, levels, weights])
    rows = rows[: _pool_adjacent_violators(rows)]
    return rows[:, 0], rows[:, 1]


def reading_noise(ages: Floats, levels: Floats, mass: Floats) -> float:
    """For a mass of 1, from how far blocks stray from the line through their neighbours."""
    if len(ages) < 3:
        return 0.0
    share = (ages[1:-1] - ages[:-2]) / np.maximum(ages[2:] - ages[:-2], np.finfo(float).tiny)
    stray = levels[1:-1] - (1 - share) * levels[:-2] - share * levels[2:]
    variance = 1 / mass[1:-1] + (1 - share) ** 2 / mass[:-2] + share**2 / mass[2:]
    return MAD_TO_SD * float(median(np.abs(stray) / np.sqrt(variance)))


class Curves:
    """Broken lines, each with its own knots, and level beyond its ends."""

    def __init__(self, knots: Sequence[tuple[Floats, Floats]]) -> None:
        self._first = np.array([[x[0]] for x, _ in knots])
        self._width = np.array([[x[-1] - x[0]] for x, _ in knots])
        self._lanes = 2.0 * np.arange(len(knots))[:, None]
        # Laid end to end on one axis, they are all read by a single interpolation.
        self._x = np.concatenate(
            [2 * k + (x - x[0]) / (x[-1] - x[0]) for k, (x, _) in enumerate(knots)]
        )
        self._y = np.concatenate([y for _, y in knots])

    def at(self, x: Floats) -> Floats:
        """A row for each curve. `x` has one row for them all, or one for each."""
        along = np.minimum(np.maximum((x - self._first) / self._width, 0.0), 1.0)
        return np.asarray(np.interp(self._lanes + along, self._x, self._y))

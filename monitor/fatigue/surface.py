"""A semi-elliptical surface crack, by Newman and Raju's solution for a plate in tension.

The crack has a depth a and a full length 2c. With K = σ Y √(πa) at its deepest point and at its
ends, it grows by da/dN = f(ΔK_deep) and dc/dN = f(ΔK_ends).
"""

import math
from typing import Any, NamedTuple

import numpy as np

from monitor.compiled import inlined, kernel
from monitor.fatigue.paris import DEEPEST
from monitor.records import Floats

DEEPEST_FLAW = 0.8
"""The greatest depth ÷ wall for which the solution holds. A deeper flaw is taken to leak."""
_STEPS = 1024  # along the path, so that a table of it is linear to 1e-5 between its rows
_LEAST_DEEPENING = 1e-3
"""The growth of ln a ÷ that of ln c. A flaw that only lengthens still has to deepen a little, or a
table by depth would leave that part of its life out."""


class Flaw(NamedTuple):
    """A depth, and the full length at the surface, in metres."""

    depth: float
    length: float


@inlined
def shape_factors(share: Any, aspect: Any) -> tuple[Any, Any]:
    """Y at the deepest point and at the ends, for a `share` a/t and an `aspect` a/c of up to 2.

    It takes numbers or arrays, so both of the solution's branches are worked out.

    >>> [round(float(y), 6) for y in shape_factors(0.2, 0.25)]
    [1.086129, 0.604974]
    """
    x2, r, s = share**2, np.minimum(aspect, 1.0), np.minimum(1 / aspect, 1.0)
    quartic = 0.5 - 1 / (0.65 + r) + 14 * (1 - r) ** 24
    long = 1.13 - 0.09 * r + (0.89 / (0.2 + r) - 0.54) * x2 + quartic * x2**2
    short = np.sqrt(s) * (1 + 0.04 * s) + s**4 * (0.2 * x2 - 0.11 * x2**2)
    base = ((aspect <= 1) * long + (aspect > 1) * short) / np.sqrt(1 + 1.464 * (r * s) ** 1.65)
    return base * np.sqrt(s), base * (1.1 + 0.35 * s * x2) * np.sqrt(r)


@inlined
def unit_intensities(depth: Any, length: Any, wall: float) -> tuple[Any, Any]:
    """K ÷ σ at the deepest point and at the ends, in √m."""
    deep, ends = shape_factors(depth / wall, 2 * depth / length)
    root = np.sqrt(np.pi * depth)
    return deep * root, ends * root


def grow(flaw: Flaw, wall: float, log_intensities: Floats, log_rates: Floats) -> Floats:
    """Rows of depth, length, and the load that the step to them takes, until the wall is passed.

    The growth per unit of load is a table against K ÷ σ, in logarithms, at even steps.
    """
    path = np.zeros((_STEPS + 1, 3))
    path[0, :2] = flaw
    # ln a has this far to go. ln c goes as far at most, and up to 2 more to round a narrow flaw.
    step = (2 * math.log(wall / flaw.depth) + 2) / _STEPS
    rows = _follow(path, step, wall, log_intensities, log_rates)
    return path[:rows].T


@kernel
def _follow(path: Floats, step: float, wall: float, log_k: Floats, log_rates: Floats) -> int:
    """The midpoint rule along s = ln a + ln c, which rises even where one of them is arrested."""
    for row in range(1, len(path)):
        depth, length = path[row - 1, 0], path[row - 1, 1]
        deeper, longer = _paces(depth, length, wall, log_k, log_rates)
        half = step / 2 / (deeper + longer)
        deeper, longer = _paces(
            depth * math.exp(deeper * half),
            length * math.exp(longer * half),
            wall,
            log_k,
            log_rates,
        )
        load = step / (deeper + longer)
        path[row, 0] = depth * math.exp(deeper * load)
        path[row, 1] = length * math.exp(longer * load)
        path[row, 2] = load
        if path[row, 0] >= DEEPEST * wall:
            return row + 1
    return len(path)


@inlined
def _paces(
    depth: float, length: float, wall: float, log_k: Floats, log_rates: Floats
) -> tuple[float, float]:
    """The growth of ln a and of ln c, per unit of load."""
    deep, ends = unit_intensities(depth, length, wall)
    longer = 2 * _rate(ends, log_k, log_rates) / length
    return max(_rate(deep, log_k, log_rates) / depth, _LEAST_DEEPENING * longer), longer


@inlined
def _rate(intensity: float, log_k: Floats, log_rates: Floats) -> float:
    place = (math.log(intensity) - log_k[0]) / (log_k[1] - log_k[0])
    row = int(min(max(place, 0.0), len(log_k) - 2))
    return math.exp(log_rates[row] + (place - row) * (log_rates[row + 1] - log_rates[row]))

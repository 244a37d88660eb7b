"""Paris' law of crack growth: da/dN = C ΔK^m, with ΔK = Y(a) Δσ √(πa).

It separates into ∫ da / (Y √(πa))^m = C Σ n Δσ^m.
"""

import math
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from monitor.records import Floats

Geometry: TypeAlias = Literal["papers", "edge"] | tuple[float, ...]
"""Y by name, or as the coefficients of a polynomial in depth ÷ wall, the constant first."""

UNITS = {"N-mm": 1e-3, "MPa-m": 1.0}
"""The length, in metres, that each system measures cracks in. Both give stress in MPa."""
SHALLOWEST = 1e-6
"""The least depth ÷ wall that the law is tabulated for."""
_EDGE_CRACK = (1.12, -0.231, 10.55, -21.72, 30.39)
DEEPEST = 0.999


@dataclass(frozen=True)
class Paris:
    """The law for one wall. `c` is in `units`; depths are in metres and stresses in pascals.

    >>> law = Paris(c=5.2e-13, m=3, units="N-mm", wall=0.008)
    >>> round(law.cycles(0.0002, 0.001, stress_range=240e6))
    166357
    """

    c: float
    m: float
    units: str
    wall: float
    geometry: Geometry = "papers"

    @property
    def c_si(self) -> float:
        length = UNITS[self.units]
        return float(self.c * length / (1e6 * math.sqrt(length)) ** self.m)

    def intensity(self, depth: ArrayLike, stress: float) -> Floats:
        """The stress intensity K, in Pa √m."""
        share = np.asarray(depth) / self.wall
        return np.asarray(_unit_intensity(self.geometry, share) * stress * math.sqrt(self.wall))

    def cycles(self, start: float, end: float, stress_range: ArrayLike) -> float:
        """The cycles that grow a crack from `start` to `end`, at ranges that are equally likely."""
        bounds = np.log([start / self.wall, end / self.wall])
        integral = float(_integrals(self.geometry, self.m, bounds, 48)[0]) * self._scale
        growth = self.c_si * float(np.mean(np.asarray(stress_range, float) ** self.m))
        return max(integral, 0.0) / growth if growth else math.inf

    def resistance(self, depth: ArrayLike) -> Floats:
        """The integral from `depth` through the wall. A load takes C times itself from it."""
        shares, integrals = _table(self.geometry, self.m)
        return np.asarray(np.interp(np.divide(depth, self.wall), shares, integrals) * self._scale)

    def depth(self, resistance: ArrayLike) -> Floats:
        """The inverse of `resistance`. With none left, the crack is through the wall."""
        shares, integrals = _table(self.geometry, self.m, backwards=True)
        share = np.interp(np.divide(resistance, self._scale), integrals, shares)
        return np.asarray(share * self.wall)

    @property
    def _scale(self) -> float:
        return float(self.wall ** (1 - self.m / 2))


def geometry_factor(geometry: Geometry, share: Floats) -> Floats:
    """Y at a depth of `share` times the wall."""
    if geometry == "papers":
        return np.asarray(0.6 * (1 + 2 * share) / (1 - share) ** 1.5)
    coefficients = _EDGE_CRACK if geometry == "edge" else geometry
    return np.asarray(np.polyval(coefficients[::-1], share))


def _unit_intensity(geometry: Geometry, share: Floats) -> Floats:
    return np.asarray(geometry_factor(geometry, share) * np.sqrt(np.pi * share))


def _integrals(geometry: Geometry, m: float, log_shares: Floats, order: int) -> Floats:
    """The integral between each pair of neighbours for a wall of 1, by Gauss-Legendre."""
    nodes, weights = _gauss_legendre(order)
    half = np.diff(log_shares) / 2
    share = np.exp(log_shares[:-1, None] + half[:, None] * (1 + nodes))
    return np.asarray(half * (share / _unit_intensity(geometry, share) ** m @ weights))


@cache
def _gauss_legendre(order: int) -> tuple[Floats, Floats]:
    return np.polynomial.legendre.leggauss(order)


@lru_cache(maxsize=256)
def _table(geometry: Geometry, m: float, backwards: bool = False) -> tuple[Floats, Floats]:
    """Depth ÷ wall beside the integral from there on. Walls of any thickness share it."""
    if backwards:
        shares, integrals = _table(geometry, m)
        return shares[::-1].copy(), integrals[::-1].copy()
    log_shares = np.linspace(math.log(SHALLOWEST), math.log(DEEPEST), 8192)
    pieces = _integrals(geometry, m, log_shares, 2)
    return np.exp(log_shares), np.append(np.cumsum(pieces[::-1])[::-1], 0.0)

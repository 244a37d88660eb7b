"""The stress in a thin-walled pipe, and the crack depth at which it gives way."""

import math
from dataclasses import dataclass

import numpy as np

from monitor.fatigue.paris import SHALLOWEST, Paris

THIN_WALL = 0.1
"""The greatest wall ÷ radius for which the thin-wall stress holds."""

# The papers' constants, down to their rounding of gravity.
_GRAVITY = 9.81
_ATMOSPHERE = 101_325.0
_SEA_DENSITY = 1030.0
_SOIL_WEIGHT = 9843.0  # N/m³
_FULL_PIPE_MASS = 203.27 / 0.24**2  # kg per metre of pipe and contents, per m² of radius²
_FLOW_ABOVE_YIELD = 68.95e6
_STEEL_MODULUS, _STEEL_POISSON = 207e9, 0.3


@dataclass(frozen=True)
class Section:
    """A pipe's cross-section, with the pressure outside it."""

    radius: float
    wall: float
    outside: float = 0.0

    @property
    def stress_per_pressure(self) -> float:
        return self.radius / self.wall

    @property
    def is_thin(self) -> bool:
        return self.wall / self.radius <= THIN_WALL * (1 + 1e-9)

    def hoop_stress(self, pressure: float) -> float:
        """(P − P_outside) R / e, which opens a crack that runs along the pipe."""
        return (pressure - self.outside) * self.stress_per_pressure

    def axial_stress(self, pressure: float) -> float:
        """P R / 2e. The friction of soil only lowers it."""
        return pressure * self.stress_per_pressure / 2


def soil_pressure(radius: float, depth: float) -> float:
    """(4Rγ(H − R) + W) / 2πR, for a pipe whose axis lies at `depth`."""
    weight = _FULL_PIPE_MASS * radius**2 * _GRAVITY
    return (4 * radius * _SOIL_WEIGHT * (depth - radius) + weight) / (2 * math.pi * radius)


def sea_pressure(depth: float) -> float:
    """ρgH + 1 atm."""
    return _SEA_DENSITY * _GRAVITY * depth + _ATMOSPHERE


def steel_toughness(j_ic: float) -> float:
    """K_IC = √(J_IC E / (1 − ν²))."""
    return math.sqrt(j_ic * _STEEL_MODULUS / (1 - _STEEL_POISSON**2))


@dataclass(frozen=True)
class Limits:
    """The limit states. One whose constant is None is not checked."""

    depth: float
    toughness: float | None = None
    yield_strength: float | None = None

    def depths(self, law: Paris, peak_stress: float) -> dict[str, float]:
        """The crack depth at which each limit is reached under `peak_stress`."""
        depths, stress = {"depth": self.depth}, max(peak_stress, 0.0)
        if self.toughness is not None:
            tried = law.wall * _SHARES
            reached = np.maximum.accumulate(law.intensity(tried, stress))
            depths["toughness"] = float(np.interp(self.toughness, reached, tried))
        if self.yield_strength is not None:  # what is left of the wall reaches the flow stress
            flow_stress = self.yield_strength + _FLOW_ABOVE_YIELD
            depths["burst"] = law.wall * max(1 - stress / flow_stress, SHALLOWEST)
        return depths

    def first(self, law: Paris, peak_stress: float) -> tuple[str, float]:
        """The limit that governs, and its depth."""
        return min(self.depths(law, peak_stress).items(), key=lambda limit: limit[1])


_SHARES = np.geomspace(SHALLOWEST, 0.999, 1024)

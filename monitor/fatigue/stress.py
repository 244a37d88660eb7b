"""The stress in a thin-walled pipe."""

import math
from dataclasses import dataclass

THIN_WALL = 0.1
"""The greatest wall ÷ radius for which the thin-wall stress holds."""

# The papers' constants, down to their rounding of gravity.
_GRAVITY = 9.81
_ATMOSPHERE = 101_325.0
_SEA_DENSITY = 1030.0
_SOIL_WEIGHT = 9843.0  # N/m³
_FULL_PIPE_MASS = 203.27 / 0.24**2  # kg per metre of pipe and contents, per m² of radius²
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
    def outer_stress_per_pressure(self) -> float:
        """Barlow's D/2t, with the outside diameter."""
        return self.stress_per_pressure + 0.5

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

"""The pressure at which a surface flaw fails, by the failure assessment diagram.

A flaw fails when K/K_mat > (1 − 0.14 Lr²)(0.3 + 0.7 exp(−0.65 Lr⁶)), with Lr = σ_ref/σ_y, or when
Lr passes (σ_y + σ_u)/2σ_y. The reference stress is API 579's for an axial flaw in a cylinder, as
the program HELPR has it. There is no residual stress.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from monitor.fatigue.surface import unit_intensities
from monitor.records import Floats

# Both ratios rise in step with pressure, so a flaw follows a ray. The table gives Lr by its slope.
_LOAD_RATIOS = np.geomspace(2.6, 1e-6, 2**15)  # the curve meets the axis at 2.67
_SLOPES = (
    (1 - 0.14 * _LOAD_RATIOS**2) * (0.3 + 0.7 * np.exp(-0.65 * _LOAD_RATIOS**6)) / _LOAD_RATIOS
)


@dataclass(frozen=True)
class FailureDiagram:
    """For one pipe and steel. With no toughness only collapse is judged, and with no yield strength
    only brittle fracture. With no tensile strength, collapse comes at yield.
    """

    radius: float
    """To the middle of the wall."""
    wall: float
    inside: bool = False
    toughness: float | None = None
    yield_strength: float | None = None
    tensile_strength: float | None = None

    def failure_pressure(self, depth: ArrayLike, length: ArrayLike) -> Floats:
        """Above the pressure outside the pipe."""
        depth, length = np.asarray(depth, float), np.asarray(length, float)
        intensity = np.maximum(*unit_intensities(depth, length, self.wall))
        toughness = self.toughness or math.inf
        fracture_ratio = intensity * (self.radius / self.wall + self.inside) / toughness
        if self.yield_strength is None:
            return np.asarray(1 / fracture_ratio)
        load_ratio = self.reference_stress(depth, length) / self.yield_strength
        cut_off = (1 + (self.tensile_strength or self.yield_strength) / self.yield_strength) / 2
        at_curve = np.interp(fracture_ratio / load_ratio, _SLOPES, _LOAD_RATIOS)
        return np.asarray(np.minimum(at_curve, cut_off) / load_ratio)

    def reference_stress(self, depth: Floats, length: Floats) -> Floats:
        """σ_ref ÷ pressure."""
        t, bore, c = self.wall, self.radius - self.wall / 2, length / 2
        α = depth / t / (1 + t / c)
        λ2 = 1.818**2 * c**2 / (bore * depth)
        bulging = np.sqrt(
            (1.02 + 0.4411 * λ2 + 0.006124 * λ2**2) / (1 + 0.02642 * λ2 + 1.533e-6 * λ2**2)
        )
        lost = np.pi * depth / (4 * t)
        membrane = bore / t / (1 - lost + lost / bulging)
        bending = (1 - 20 * (depth / length) ** 0.75 * α**3) * (0.5 if self.inside else -0.5)
        ligament = 3 * (1 - α) ** 2
        return np.asarray((bending + np.hypot(bending, membrane * ligament)) / ligament)

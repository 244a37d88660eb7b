"""Offline methods for a Wiener process: its first-passage law, estimation and Monte Carlo."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from monitor.prognosis import first_passage as law
from monitor.records import Floats


@dataclass(frozen=True)
class WienerProcess:
    """Z(t) = λ t + σ B(t), with λ ~ N(drift, drift_sd²) and σ = diffusion. Any units will do.

    >>> process = WienerProcess(drift=0.00075, diffusion=0.0005)
    >>> round(process.life_quantile(0.5, distance=0.03), 2)
    39.78
    """

    drift: float
    diffusion: float
    drift_sd: float = 0.0

    def failure_probability(self, within: ArrayLike, distance: float) -> Floats:
        """The probability of having covered `distance` within each of the times given."""
        _, probabilities = law.evaluate(self._law(distance), (), np.ravel(within).tolist())
        return np.reshape(probabilities, np.shape(within))

    def life_quantile(self, probability: float, distance: float) -> float:
        """The time by which it has failed with that probability; infinite if it never does."""
        return law.evaluate(self._law(distance), [probability], (), tolerance=1e-10)[0][0]

    def life_density(self, at: ArrayLike, distance: float) -> Floats:
        """d/(u √(2πv)) · exp(−(d − μu)²/(2v)), where v = s²u² + σ²u."""
        u = np.asarray(at, float)
        v = (self.drift_sd * u) ** 2 + self.diffusion**2 * u
        with np.errstate(all="ignore"):
            peak = distance / (u * np.sqrt(2 * np.pi * v))
            return np.where(u > 0, peak * np.exp(-((distance - self.drift * u) ** 2) / (2 * v)), 0)

    def _law(self, distance: float) -> Floats:
        row = np.zeros(law.COLUMNS)
        scale = distance / max(abs(self.drift), self.diffusion**2 / distance)
        row[[law.WEIGHT, law.SCALE, law.DISTANCE]] = 1, scale, distance
        row[law.DRIFT], row[law.DRIFT_VAR] = self.drift * scale, (self.drift_sd * scale) ** 2
        row[law.DIFFUSION_VAR] = self.diffusion**2 * scale
        return row[None]


def fit_wiener(units: Iterable[tuple[ArrayLike, ArrayLike]]) -> WienerProcess:
    """Maximum likelihood from the `(times, values)` of any number of units."""
    dt, dz = np.concatenate([np.diff(np.array(unit, float)) for unit in units], axis=1)
    drift = dz.sum() / dt.sum()
    return WienerProcess(float(drift), float(np.sqrt(np.mean((dz - drift * dt) ** 2 / dt))))

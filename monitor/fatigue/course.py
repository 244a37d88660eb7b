"""Paris' law for what one formula for Y cannot describe: a flaw's length, two stages, a threshold.

For one starting flaw under one mix of cycles, the growth per unit of load depends on the depth
alone. So it still separates, and a table of it takes the place of Y. Whatever takes a `Paris` takes
a `Course`.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from monitor.fatigue.growth_laws import GrowthLaw, Spectrum
from monitor.fatigue.paris import DEEPEST, SHALLOWEST, Paris
from monitor.fatigue.surface import Flaw, grow, unit_intensities
from monitor.records import Floats

_ARRESTED = 1e-30
"""An arrested crack grows at this share of the line's rate, which keeps every table finite."""
_LOG_INTENSITIES = np.linspace(math.log(1e-3), math.log(30), 4096)
"""K ÷ σ √wall, from the shallowest flaw to the deepest."""
_THRESHOLD_SLACK = 0.005
"""The threshold is lowered by two rows of the tables, so that no crack above it is arrested."""
_ROWS_BEFORE_FLAW, _ROWS_OF_ENDLESS = 256, 4096


class _Table(NamedTuple):
    depths: Floats
    lengths: Floats
    resistance: Floats
    depths_backwards: Floats
    resistance_backwards: Floats


@dataclass(frozen=True)
class Course(Paris):
    """`c` and `m` are the line that the load is summed for."""

    flaw: Flaw | None = None
    """What the crack starts as. With none, it is endless and has the Y of `geometry`."""
    stress_factor: float = 1.0
    """The stress that opens the crack ÷ hoop stress. In the bore, pressure acts on its faces."""
    stages: GrowthLaw | None = None
    """The law that holds in place of the line, where there is a `spectrum` to apply it to."""
    spectrum: Spectrum = field(default_factory=Spectrum)

    def intensity(self, depth: ArrayLike, stress: float) -> Floats:
        """The ΔK at which the line grows the crack as the spectrum does, per range of `stress`."""
        depth = np.asarray(depth, float)
        if self.flaw:
            bare = unit_intensities(depth, self.length(depth), self.wall)[0]
        else:
            bare = super().intensity(depth, 1.0)
        return np.asarray(self._rate(bare) ** (1 / self.m) * stress)

    def cycles(self, start: float, end: float, stress_range: ArrayLike) -> float:
        """The `stress_range` gives the size of the load. Its mix is that of the `spectrum`."""
        growth = self.c_si * float(np.mean(np.asarray(stress_range, float) ** self.m))
        integral = float(self.resistance(start) - self.resistance(end))
        return max(integral, 0.0) / growth if growth else math.inf

    def resistance(self, depth: ArrayLike) -> Floats:
        table = self._table
        return np.asarray(np.interp(np.asarray(depth), table.depths, table.resistance))

    def depth(self, resistance: ArrayLike) -> Floats:
        table, resistance = self._table, np.asarray(resistance)
        return np.asarray(np.interp(resistance, table.resistance_backwards, table.depths_backwards))

    def length(self, depth: ArrayLike) -> Floats:
        """The flaw's full length once it is so deep. A shallower one has the starting length."""
        return np.asarray(np.interp(np.asarray(depth), self._table.depths, self._table.lengths))

    @cached_property
    def _table(self) -> _Table:
        return _tabulate(self)

    def _rate(self, unit_intensity: Floats) -> Floats:
        """The growth per unit of load, as a multiple of C, where hoop stress has this K ÷ σ."""
        intensity = unit_intensity * self.stress_factor
        on_line = intensity**self.m
        if self.stages is None or not self.spectrum.ranges:
            return on_line
        stages = replace(self.stages, threshold=self.stages.threshold * (1 - _THRESHOLD_SLACK))
        rate = stages.growth(self.spectrum, intensity) / (self.c_si * self.spectrum.load(self.m))
        return np.asarray(np.maximum(rate, _ARRESTED * on_line))


def as_course(law: Paris) -> Course:
    if isinstance(law, Course):
        return law
    return Course(law.c, law.m, law.units, law.wall, law.geometry)


def flaw_of(law: Paris) -> Flaw | None:
    return law.flaw if isinstance(law, Course) else None


def needs_spectrum(law: Paris) -> bool:
    return isinstance(law, Course) and law.stages is not None


def with_flaw(law: Paris, depth: float, length: float) -> Course:
    """The solution ends at a flaw as short as it is deep. A shorter one is taken to be that."""
    depth = min(max(depth, 10 * SHALLOWEST * law.wall), DEEPEST**2 * law.wall)
    return replace(as_course(law), flaw=Flaw(depth, max(length, depth)))


def under(law: Paris, spectrum: Spectrum) -> Paris:
    """The law under that mix of cycles. A single line is the same under any."""
    return replace(as_course(law), spectrum=spectrum) if needs_spectrum(law) else law


def endless_intensity(law: Paris, depth: Floats, stress: float) -> Floats:
    """The true K of an endless crack under a hoop stress, whatever the law of its growth."""
    return Paris.intensity(law, depth, stress * as_course(law).stress_factor)


@lru_cache(maxsize=256)
def _tabulate(course: Course) -> _Table:
    wall, flaw = course.wall, course.flaw
    if flaw is None:
        depths = np.geomspace(SHALLOWEST * wall, DEEPEST * wall, _ROWS_OF_ENDLESS)
        lengths = np.full(len(depths), math.inf)
        steps = _steps(depths, course._rate(Paris.intensity(course, depths, 1.0)))
    else:
        log_k = _LOG_INTENSITIES + math.log(wall) / 2
        log_k = log_k if course.stages else log_k[[0, -1]]  # a line needs only two points
        depths, lengths, steps = grow(flaw, wall, log_k, np.log(course._rate(np.exp(log_k))))
        before = np.geomspace(SHALLOWEST * wall, flaw.depth, _ROWS_BEFORE_FLAW)
        # A short flaw whose deepest point is arrested still grows, by its ends.
        rates = course._rate(np.maximum(*unit_intensities(before, flaw.length, wall)))
        steps = np.append(_steps(before, rates), steps[1:])
        depths = np.minimum(np.append(before[:-1], depths), wall)
        lengths = np.append(np.full(len(before) - 1, flaw.length), lengths)
    # Summed from the far end, where the steps are small, so that none is lost to rounding.
    backwards = np.append(0.0, np.cumsum(steps[::-1]))
    return _Table(depths, lengths, backwards[::-1].copy(), depths[::-1].copy(), backwards)


def _steps(depths: Floats, rates: Floats) -> Floats:
    """∫ da / rate between neighbours, by the trapezoid rule in ln a."""
    per_log = depths / rates
    return np.asarray(np.diff(np.log(depths)) * (per_log[1:] + per_log[:-1]) / 2)

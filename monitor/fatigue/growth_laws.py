"""Growth laws with two stages or a threshold, and the laws that go by name.

One sum of ranges cannot carry such a law. It is applied to each range of a `Spectrum`.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from monitor.fatigue.paris import UNITS, Paris
from monitor.records import Floats

HIGH_RATIO = 0.5
"""From this stress ratio R, trough ÷ peak, a crack stays open and grows faster."""


class Stage(NamedTuple):
    """da/dN = c ΔK^m, in mm per cycle and N/mm^1.5."""

    c: float
    m: float

    @property
    def c_si(self) -> float:
        return Paris(self.c, self.m, "N-mm", wall=1.0).c_si

    @classmethod
    def of(cls, line: Paris) -> "Stage":
        millimetres = UNITS[line.units] / UNITS["N-mm"]
        return cls(line.c * millimetres ** (1 - line.m / 2), line.m)


class Spectrum(NamedTuple):
    """A mix of cycles, by rising range of stress. Only its proportions matter to a law."""

    ranges: tuple[float, ...] = ()
    high_counts: tuple[float, ...] = ()
    """The cycles with a stress ratio of `HIGH_RATIO` or more."""
    low_counts: tuple[float, ...] = ()

    @classmethod
    def of(cls, ranges: ArrayLike, counts: ArrayLike, low_share: ArrayLike) -> "Spectrum":
        ranges, counts, low = np.broadcast_arrays(np.atleast_1d(ranges), counts, low_share)
        kept = (ranges > 0) & (counts > 0)
        distinct, place = np.unique(ranges[kept], return_inverse=True)
        classes = (np.bincount(place, (counts * share)[kept]) for share in (1 - low, low))
        return cls(*(tuple(column.tolist()) for column in (distinct, *classes)))

    def scaled(self, factor: float) -> "Spectrum":
        return self._replace(ranges=tuple(factor * stress for stress in self.ranges))

    def load(self, m: float) -> float:
        """Σ n Δσ^m."""
        return float(np.add(self.high_counts, self.low_counts) @ np.array(self.ranges) ** m)


@dataclass(frozen=True)
class GrowthLaw:
    """The rate is the lower of one or two stages, the steeper first, and 0 up to the threshold."""

    high: tuple[Stage, ...]
    """For cycles with a high stress ratio."""
    low: tuple[Stage, ...]
    threshold: float = 0.0
    """In Pa √m."""

    @property
    def is_one_line(self) -> bool:
        return len(self.high) == 1 and self.high == self.low and not self.threshold

    def growth(self, spectrum: Spectrum, unit_intensity: Floats) -> Floats:
        """The metres that all of the cycles add to a crack with each of these K ÷ σ."""
        ranges, total = np.array(spectrum.ranges), np.zeros(unit_intensity.shape)
        for stages, counts in ((self.high, spectrum.high_counts), (self.low, spectrum.low_counts)):
            knees = [max(knee(*stages), self.threshold)] if len(stages) > 1 else []
            # The ranges that fall in one stage are neighbours, so a running sum serves every K.
            bounds = [
                ranges.searchsorted(intensity / unit_intensity, "right")
                for intensity in (self.threshold, *knees, math.inf)
            ]
            for stage, first, last in zip(stages, bounds, bounds[1:], strict=False):
                sums = np.append(0.0, np.cumsum(counts * ranges**stage.m))
                total += stage.c_si * unit_intensity**stage.m * (sums[last] - sums[first])
        return total


def knee(lower: Stage, upper: Stage) -> float:
    """The ΔK, in Pa √m, at which two stages cross."""
    return float((upper.c_si / lower.c_si) ** (1 / (lower.m - upper.m)))


class NamedLaw(NamedTuple):
    title: str
    law: GrowthLaw
    margin: float = 1.0
    """How many times faster than the mean of steels it is: 1 for a mean line."""

    @property
    def line(self) -> Stage:
        """The one line that the load is summed for, and that other stages are compared with."""
        return self.law.high[0] if len(self.law.high) == 1 else _AIR[0]


_AIR, _SEA_WATER = (Stage(5.21e-13, 3),), (Stage(2.3e-12, 3),)
_MEAN_LOW = (Stage(1.21e-26, 8.16), Stage(3.98e-13, 2.88))
_MEAN_HIGH = (Stage(4.80e-18, 5.10), Stage(5.86e-13, 2.88))
_DESIGN_LOW = (Stage(4.37e-26, 8.16), Stage(6.77e-13, 2.88))
_DESIGN_HIGH = (Stage(2.10e-17, 5.10), Stage(1.29e-12, 2.88))
# At ΔK = 300 N/mm^1.5, over the mean for a high ratio. No mean for sea water was at hand.
_ONE_LINE_MARGIN = 1.8

NAMED_LAWS = {
    "air-design": NamedLaw("steel in air, design line", GrowthLaw(_AIR, _AIR), _ONE_LINE_MARGIN),
    "sea-water-design": NamedLaw(
        "steel in sea water, design line", GrowthLaw(_SEA_WATER, _SEA_WATER), _ONE_LINE_MARGIN
    ),
    "air-two-stage-mean": NamedLaw(
        "steel in air, two stages, mean, by each cycle's stress ratio",
        GrowthLaw(_MEAN_HIGH, _MEAN_LOW),
    ),
    "air-two-stage-mean-high-r": NamedLaw(
        "steel in air, two stages, mean, R ≥ 0.5 for every cycle", GrowthLaw(_MEAN_HIGH, _MEAN_HIGH)
    ),
    "air-two-stage-design": NamedLaw(
        "steel in air, two stages, mean + 2 deviations, by each cycle's stress ratio",
        GrowthLaw(_DESIGN_HIGH, _DESIGN_LOW),
        _DESIGN_LOW[1].c / _MEAN_LOW[1].c,  # the least of its four stages' margins
    ),
    "air-two-stage-design-high-r": NamedLaw(
        "steel in air, two stages, mean + 2 deviations, R ≥ 0.5 for every cycle",
        GrowthLaw(_DESIGN_HIGH, _DESIGN_HIGH),
        _DESIGN_HIGH[1].c / _MEAN_HIGH[1].c,
    ),
}

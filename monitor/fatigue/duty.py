"""A stated load: cycles from a trough to a peak, which is constant or drawn for each cycle."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from monitor.fatigue.growth_laws import HIGH_RATIO, Spectrum
from monitor.fatigue.stress import Section
from monitor.records import Floats

USUAL_STRESS = 240e6
"""The range where no load is stated: the papers' high pressure gives it in their pipe."""
_TRIANGLES = 10


@dataclass(frozen=True)
class Level:
    """One stretch of duty, in pascals and seconds. The last of a sequence lasts until failure."""

    peak: float
    trough: float = 0.0
    period: float | None = None
    generator: str = "constant"
    scatter: float = 0.1
    """The coefficient of variation of a `triangular` peak."""
    cycles: float = math.inf

    def peaks(self, chance: Floats) -> Floats:
        """The peaks of cycles in a row, from a number between 0 and 1 for each."""
        return np.maximum(GENERATORS[self.generator](self, chance), self.trough)

    def typical_peaks(self) -> Floats:
        """Equally likely peaks that stand for all, for means and variances."""
        return self.peaks(np.repeat((np.arange(1000) + 0.5) / 1000, _TRIANGLES))

    def spectrum(self, section: Section, floor: float) -> Spectrum:
        """Its mix of cycles, where pressure below `floor` does not count."""
        peaks = self.typical_peaks()
        ranges = np.maximum(peaks, floor) - max(self.trough, floor)
        is_low = self.trough - section.outside < HIGH_RATIO * (peaks - section.outside)
        return Spectrum.of(ranges * section.stress_per_pressure, 1.0, is_low * 1.0)

    def highest(self) -> float:
        return float(self.peaks(np.ones(_TRIANGLES)).max())


class Ramp:
    """Something that adds up over the cycles, such as load or time, at each level's own rate."""

    def __init__(self, levels: Sequence[Level], rates: Sequence[float]) -> None:
        self._stretches = [(level.cycles, rate) for level, rate in zip(levels, rates, strict=True)]

    def total(self, cycles: float) -> float:
        total = 0.0
        for length, rate in self._stretches:
            total += rate and rate * min(length, cycles)
            if (cycles := cycles - length) <= 0:
                break
        return total

    def cycles(self, total: float) -> float:
        """The inverse of `total`: infinite where that is never reached."""
        cycles = 0.0
        for length, rate in self._stretches:
            if total <= (rate and rate * length):
                return cycles + (total and total / rate)
            cycles, total = cycles + length, total - (rate and rate * length)
        return math.inf

    def rate(self, cycles: float) -> float:
        for length, rate in self._stretches[:-1]:
            if (cycles := cycles - length) <= 0:
                return rate
        return self._stretches[-1][1]


def _triangle(chance: Floats) -> Floats:
    """The quantiles of the symmetric triangular law from −1 to 1, whose variance is 1/6."""
    return np.asarray(np.sign(chance - 0.5) * (1 - np.sqrt(1 - np.abs(2 * chance - 1))))


def _constant(level: Level, chance: Floats) -> Floats:
    return np.full(len(chance), level.peak)


def _uniform(level: Level, chance: Floats) -> Floats:
    """The thesis' model A reads a triangular wave at a random instant, which is a uniform law."""
    return level.trough + (level.peak - level.trough) * chance


def _triangular(level: Level, chance: Floats) -> Floats:
    """Model B: one triangular law."""
    return level.peak * (1 + level.scatter * math.sqrt(6) * _triangle(chance))


def _multi_triangular(level: Level, chance: Floats) -> Floats:
    """Model C: the triangle moves up by its own width each cycle, and starts again at the peak."""
    place = np.arange(len(chance)) % _TRIANGLES + (1 + _triangle(chance)) / 2
    return np.asarray(level.trough + (level.peak - level.trough) * place / _TRIANGLES)


GENERATORS: dict[str, Callable[[Level, Floats], Floats]] = {
    "constant": _constant,
    "uniform": _uniform,
    "triangular": _triangular,
    "multi-triangular": _multi_triangular,
}

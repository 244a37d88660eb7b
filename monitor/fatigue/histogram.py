"""The histogram of pressure ranges, with enough of each bin's moments to apply any growth law."""

import math

import numpy as np

from monitor.compiled import kernel
from monitor.fatigue.growth_laws import HIGH_RATIO, Spectrum
from monitor.records import Floats

_LEAST_RANGE, _BINS_PER_DOUBLING, BINS = 1e3, 3, 54
EDGES = _LEAST_RANGE * 2 ** (np.arange(BINS + 1) / _BINS_PER_DOUBLING)
"""The first and last bins take what lies beyond them."""
ROWS = CYCLES, LOAD, CUBES, SIXTHS, LOW_RATIO = range(5)
"""Σ n, Σ n ΔP^m, Σ n ΔP³, Σ n ΔP⁶, and the cycles with a low stress ratio."""
_MOST_SPREAD = 1 / 3  # of ΔP³ about its mean, in a bin across which it doubles


@kernel
def tally(
    start: Floats,
    end: Floats,
    weight: Floats,
    m: float,
    floor: float,
    outside: float,
    histogram: Floats,
) -> None:
    for cycle in range(len(weight)):
        trough, peak = min(start[cycle], end[cycle]), max(start[cycle], end[cycle])
        span, n = max(peak, floor) - max(trough, floor), weight[cycle]
        if span > 0:
            place = math.log2(span / _LEAST_RANGE) * _BINS_PER_DOUBLING
            column, cube = int(min(max(place, 0.0), BINS - 1)), span * span * span
            histogram[CYCLES, column] += n
            histogram[LOAD, column] += n * (cube if m == 3 else span**m)
            histogram[CUBES, column] += n * cube
            histogram[SIXTHS, column] += n * cube * cube
            histogram[LOW_RATIO, column] += n * (trough - outside < HIGH_RATIO * (peak - outside))


def equivalent_ranges(histogram: Floats, m: float) -> Floats:
    """For each bin, the one range that has the load of its cycles."""
    return np.asarray((histogram[LOAD] / np.maximum(histogram[CYCLES], 0.5)) ** (1 / m))


def spectrum_of(histogram: Floats, stress_per_pressure: float) -> Spectrum:
    """Two ranges for each bin, which have the mean and the variance of its ΔP³.

    One range would understate a steep stage by up to a tenth. The histogram may be a difference of
    two, in which an open half cycle has left its bin.
    """
    cycles, _, cubes, sixths, low = histogram[:, (histogram[CYCLES] > 0) & (histogram[CUBES] > 0)]
    mean = cubes / cycles
    spread = np.sqrt(np.clip(sixths / cycles / mean**2 - 1, 0, _MOST_SPREAD**2))
    ranges = np.cbrt(mean * (1 + np.array([[-1], [1]]) * spread)) * stress_per_pressure
    return Spectrum.of(ranges, cycles / 2, np.clip(low / cycles, 0, 1))


def packed(histogram: Floats) -> list[list[float]]:
    """Each bin that is in use, as its number and then its rows."""
    used = np.flatnonzero(histogram.any(axis=0))
    return [[int(column), *histogram[:, column].tolist()] for column in used]


def unpacked(bins: list[list[float]]) -> Floats:
    histogram = np.zeros((len(ROWS), BINS))
    for column, *rows in bins:
        histogram[:, int(column)] = rows
    return histogram

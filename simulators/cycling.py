"""Pressure cycles as a plant file states them, and the true crack that they grow."""

import math
from dataclasses import dataclass, replace

import numpy as np

from monitor.config.fatigue import FatigueSpec
from monitor.errors import InputError
from monitor.fatigue.duty import USUAL_STRESS, Level
from monitor.records import Floats

_SAMPLES_PER_CYCLE = 4  # the fewest that are sure to fall on both the trough and the peak
_MOST_SAMPLES = 1_000_000


@dataclass(frozen=True)
class Cycling:
    """The truth at each sample, in SI. The crack has the stated initial depth and C."""

    pressure: Floats
    depth: Floats
    remaining_life: Floats
    """0 once failed, and NaN where the run ends first."""


def cycle_pressure(spec: FatigueSpec, time: Floats, rng: np.random.Generator) -> Cycling:
    """Each cycle rests at its trough, rises, rests at its peak and falls, a quarter each."""
    every = float(time[1] - time[0]) if len(time) > 1 else 1.0
    troughs, peaks, periods = _cycles(_levels(spec, every), float(time[-1]), rng)
    ends = np.cumsum(periods)
    corners = (ends - periods)[:, None] + periods[:, None] * np.arange(4) / 4
    pressure = np.interp(time, corners.ravel(), np.c_[troughs, troughs, peaks, peaks].ravel())

    law = spec.crack.law
    load = np.r_[0, np.cumsum(spec.stress_ranges(peaks, troughs) ** law.m)]
    depths = np.geomspace(spec.crack.initial, 0.999 * law.wall, 4000)
    per_depth = 1 / (law.c_si * law.intensity(depths, 1.0) ** law.m)
    needed = np.r_[0, np.cumsum(np.diff(depths) * (per_depth[1:] + per_depth[:-1]) / 2)]
    depth = np.interp(np.interp(time, np.r_[0, ends], load), needed, depths)
    _, limit = spec.limits.first(law, spec.section.hoop_stress(float(peaks.max())))
    failure = time[np.argmax(depth >= limit)] if depth[-1] >= limit else math.nan
    return Cycling(pressure, depth, np.maximum(failure - time, 0))


def cycling_spacing(spec: FatigueSpec) -> float:
    """The longest time between samples that still shows every stated cycle."""
    shortest = min((level.period or math.inf for level in spec.load), default=math.inf)
    return shortest / _SAMPLES_PER_CYCLE


def cycling_duration(spec: FatigueSpec, every: float) -> float:
    """Until a little after the crack reaches its limit, where that is not too many samples."""
    levels, crack = _levels(spec, every), spec.crack
    last = levels[-1]
    stress = spec.stress_ranges(last.typical_peaks(), last.trough)
    life = 1.05 * crack.law.cycles(crack.initial, spec.limits.depth, stress)
    cycles = [*(level.cycles for level in levels[:-1]), life]
    duration = sum(n * (level.period or 0) for n, level in zip(cycles, levels, strict=True))
    return min(max(duration, 1000 * every), _MOST_SAMPLES * every)


def _levels(spec: FatigueSpec, every: float) -> list[Level]:
    if every > cycling_spacing(spec) * (1 + 1e-9):
        raise InputError("simulation.every must be at most a quarter of fatigue.load.period.")
    usual = Level(spec.pressure_for(USUAL_STRESS), generator="triangular")
    return [
        replace(level, period=level.period or _SAMPLES_PER_CYCLE * every)
        for level in spec.load or [usual]
    ]


def _cycles(levels: list[Level], duration: float, rng: np.random.Generator) -> Floats:
    """Rows of troughs, peaks and periods, for enough cycles to outlast `duration`."""
    parts = []
    for level in levels:
        period = level.period or math.inf
        count = int(min(level.cycles, max(duration, 0) / period + 2))
        parts.append(np.broadcast_arrays(level.trough, level.peaks(rng.random(count)), period))
        duration -= count * period
    return np.concatenate(parts, axis=1)

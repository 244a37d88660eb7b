"""The simulated twin of an asset in a plant file, with defaults that suit any asset."""

import math
import zlib
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from monitor.config.assets import AssetSpec
from monitor.config.simulation import SimulationSpec
from monitor.errors import InputError
from monitor.records import SECOND, Floats, Times
from simulators.run import Run, simulate
from simulators.twins import true_plant
from simulators.wear import Healthy, Steps, Wear, Wiener

_SAMPLES_PER_LIFE = 8640  # 12 hours at 5 s
_MOST_SAMPLES = 20_000_000


@dataclass(frozen=True)
class Recording:
    """What one asset's sensors send, in the plant file's own units."""

    spec: AssetSpec
    time: Times
    """Nanoseconds from the start."""
    readings: dict[str, Floats]
    """By signal name. NaN is a reading that is never sent."""
    truth: dict[str, Floats]
    """Further columns for a log: `true_health` in the unit of the limit, and `true_rul_s`."""
    cleanings: tuple[int, ...] = ()


def record_all(
    specs: Iterable[AssetSpec], seed: int, duration: float | None = None
) -> list[Recording]:
    """Recordings of several assets, each with a life and noise of its own."""
    recordings, samples = [], 0
    for spec in specs:
        recordings.append(record(spec, seed, duration))
        samples += len(recordings[-1].time)
        _check_size(samples)
    return recordings


def record(spec: AssetSpec, seed: int, duration: float | None = None) -> Recording:
    """Simulate an asset for `duration` seconds, or until its story is told."""
    every, life = _pace(spec)
    own_seed = seed << 32 | zlib.crc32(spec.id.encode())
    wear = _wear(spec.simulation, life)
    duration = duration or _natural_duration(spec, wear, life, every, own_seed)
    run = _run(spec, wear, duration, every, own_seed)
    readings = {
        signal.name: _as_a_sensor_rounds((run.readings[signal.name] - signal.bias) / signal.gain)
        if signal.name in run.readings
        else np.ones(len(run.time))
        for signal in spec.signals
    }
    truth = {}
    if spec.wear:
        unit = spec.wear.unit
        truth["true_health"] = (run.health - unit.offset) / unit.factor
        truth["true_rul_s"] = run.remaining_life()
    time = np.arange(len(run.time), dtype=np.int64) * round(every * SECOND)
    cleanings = time[np.searchsorted(run.time, run.cleanings)]
    return Recording(spec, time, readings, truth, tuple(cleanings.tolist()))


def _pace(spec: AssetSpec) -> tuple[float, float]:
    """The time between samples, and the usual length of a life."""
    given, forecast_every = spec.simulation, spec.forecast_every / SECOND
    if given.life:
        step = given.life / _SAMPLES_PER_LIFE
        usual = min(forecast_every, round(step) or max(round(step, 3), 0.001))
        return given.every or usual, given.life
    every = given.every or min(forecast_every, max(5, round(forecast_every / 60)))
    return every, every * _SAMPLES_PER_LIFE


def _wear(given: SimulationSpec, life: float) -> Wear:
    if given.wear == "healthy":
        return Healthy()
    if given.wear == "steps":
        return Steps(given.steps)
    return Wiener(
        life, given.drift_spread, given.diffusion, given.acceleration, clean_at=given.clean_at
    )


def _natural_duration(spec: AssetSpec, wear: Wear, life: float, every: float, seed: int) -> float:
    """Until just after the failure, the third cleaning or the last step."""
    if isinstance(wear, Steps):
        return max(start for start, _ in wear.steps) + life / 12
    if not isinstance(wear, Wiener) or not spec.wear:
        return life
    for lives in (2, 6, 40):
        run = _run(spec, wear, lives * life, every, seed)
        ends = run.failures if wear.clean_at == math.inf else run.cleanings[2:]
        if ends:
            return ends[0] + 0.05 * life
    return float(run.time[-1])


def _run(spec: AssetSpec, wear: Wear, duration: float, every: float, seed: int) -> Run:
    _check_size(duration / every)
    noise = {signal.name: signal.noise for signal in spec.signals if signal.noise}
    return simulate(true_plant(spec), wear, duration, every, seed=seed, noise=noise)


def _check_size(samples: float) -> None:
    if samples > _MOST_SAMPLES:
        raise InputError(
            f"a simulation holds at most {_MOST_SAMPLES:,} samples. Shorten --for or "
            "simulation.life, raise simulation.every, or choose one --asset."
        )


def _as_a_sensor_rounds(values: Floats) -> Floats:
    """Seven significant digits, which read well in a log and are far finer than the noise."""
    size = np.nan_to_num(np.abs(values)).clip(1e-15, 1e6)
    scale = 10.0 ** (6 - np.floor(np.log10(size)))
    return np.asarray(np.round(values * scale) / scale)

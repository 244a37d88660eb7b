"""The simulated twin of an asset in a plant file, with defaults that suit any asset."""

import math
import zlib
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from monitor.config.assets import AssetSpec
from monitor.config.fatigue import FatigueSpec
from monitor.config.simulated_operation import Operation
from monitor.errors import InputError
from monitor.records import SECOND, Floats, Times
from simulators.chance import stream
from simulators.cycling import cycle_pressure, cycling_duration, cycling_spacing
from simulators.faults import make_fault
from simulators.fouling import Fouling
from simulators.run import Life, Run, simulate
from simulators.twins import Cycled, WithSettings, true_plant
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
    """Further columns for a log: `true_health` in the unit of the limit, and so on."""
    cleanings: tuple[int, ...] = ()
    lives: tuple[Life, ...] = ()
    """In SI, and in seconds from the start."""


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
    twin = _Twin(spec, seed)
    run = twin.run(duration or twin.natural_duration())
    readings = {
        signal.name: _as_a_sensor_rounds((run.readings[signal.name] - signal.bias) / signal.gain)
        for signal in spec.signals
    }
    time = np.arange(len(run.time), dtype=np.int64) * round(twin.every * SECOND)
    cleanings = time[np.searchsorted(run.time, run.cleanings)]
    truth, operation = twin.truth(run), spec.simulation.operation
    if operation and operation.stopped == "no rows" and run.running is not None:
        if not run.running.any():
            raise InputError(f"{spec.id} does not run in that time. Lengthen --for.")
        time = time[run.running]
        readings, truth = ({n: c[run.running] for n, c in d.items()} for d in (readings, truth))
    return Recording(spec, time, readings, truth, tuple(cleanings.tolist()), tuple(run.lives()))


class _Twin:
    def __init__(self, spec: AssetSpec, seed: int) -> None:
        self._spec, self._seed = spec, seed << 32 | zlib.crc32(spec.id.encode())
        self.every, self._life = _pace(spec)
        self._wear = _wear(spec, self._life)
        fatigue = spec.fatigue
        # Fatigue that reads one of the model's own pressures sees only what that model does.
        self._cycled: FatigueSpec | None = (
            fatigue if fatigue and fatigue.signal == "pressure" else None
        )

    def run(self, duration: float) -> Run:
        _check_size(duration / self.every)
        spec, plant = self._spec, true_plant(self._spec)
        if self._cycled:
            plant = Cycled(plant, self._cycled, stream(self._seed, "load"))
        operation = spec.simulation.operation or Operation()
        moving = {*plant.usual_noise(), *operation.influences, *operation.states}
        plant = WithSettings(
            plant, {s.name: s.gain + s.bias for s in spec.signals if s.name not in moving}
        )
        noise = {s.name: s.noise for s in spec.signals if s.noise and s.name in moving}
        faults = [make_fault(fault, plant.clean, plant.limit) for fault in spec.simulation.faults]
        return simulate(
            plant,
            self._wear,
            duration,
            self.every,
            seed=self._seed,
            noise=noise,
            faults=faults,
            operation=spec.simulation.operation,
        )

    def truth(self, run: Run) -> dict[str, Floats]:
        """Where an asset both wears and cracks, the crack's columns have names of their own."""
        columns, wear = {}, self._spec.wear
        if wear:
            columns["true_health"] = wear.unit.from_si(run.health)
            columns["true_rul_s"] = run.remaining_life()
        if self._cycled:
            crack = cycle_pressure(self._cycled, run.time, stream(self._seed, "load"))
            columns["true_crack" if wear else "true_health"] = (
                crack.depth / self._cycled.unit.factor
            )
            columns["true_crack_rul_s" if wear else "true_rul_s"] = crack.remaining_life
        if run.running is not None or isinstance(self._wear, Fouling):
            life = 1 + np.searchsorted(run.cleanings, run.time, side="right")
            running = np.ones(len(run.time)) if run.running is None else run.running
            columns |= {"true_life": life.astype(float), "true_running": running.astype(float)}
        return columns

    def natural_duration(self) -> float:
        """Until just after the failure, the third cleaning, or the last step or fault."""
        given = self._spec.simulation
        changes = [*(start for start, _ in given.steps), *(fault.at for fault in given.faults)]
        last_change = max(changes, default=0) + self._life / 12
        return last_change if given.steps else max(last_change, self._end_of_life())

    def _end_of_life(self) -> float:
        if self._cycled and not self._spec.wear:
            return self._spec.simulation.life or cycling_duration(self._cycled, self.every)
        if not isinstance(self._wear, Wiener | Fouling):
            return self._life
        for lives in (2, 6, 40):
            run = self.run(lives * self._life)
            if ends := run.failures if self._wear.clean_at == math.inf else run.cleanings[2:]:
                return ends[0] + 0.05 * self._life
        return float(run.time[-1])


def _pace(spec: AssetSpec) -> tuple[float, float]:
    """The time between samples, and the usual length of a life."""
    given, forecast_every = spec.simulation, spec.forecast_every / SECOND
    if given.life:
        step = given.life / _SAMPLES_PER_LIFE
        usual = round(step) or max(round(step, 3), 0.001)
    else:
        usual = max(5, round(forecast_every / 60))
    longest = min(forecast_every, cycling_spacing(spec.fatigue) if spec.fatigue else math.inf)
    every = given.every or min(usual, longest)
    return every, given.life or every * _SAMPLES_PER_LIFE


def _wear(spec: AssetSpec, life: float) -> Wear:
    given = spec.simulation
    if given.wear == "healthy" or spec.wear is None:
        return Healthy()
    if given.fouling:
        return Fouling(**vars(given.fouling))
    if given.wear == "steps":
        return Steps(given.steps)
    return Wiener(
        life, given.drift_spread, given.diffusion, given.acceleration, clean_at=given.clean_at
    )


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

"""One simulated run: wear and faults act on a plant, and noisy sensors read it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from monitor.config.simulated_operation import Operation
from monitor.records import Floats
from simulators.chance import stream
from simulators.operation import Duty
from simulators.wear import Steps, Wear, WearPath, arrivals


@dataclass
class Upsets:
    """What truly acts on the plant at each sample. A `Fault` changes these arrays in place."""

    health: Floats
    demand: Floats
    """The share of the usual flow that the pump is asked for."""
    delivery: Floats
    """The share of that demand which it delivers."""
    leak: Floats
    """The area of a hole in the bottom of tank 1, in m²."""


class Fault:
    """Trouble other than wear. A subclass overrides either step, or both."""

    def upset(self, time: Floats, upsets: Upsets) -> None:
        """Change what happens to the plant."""

    def corrupt(self, time: Floats, readings: dict[str, Floats], rng: np.random.Generator) -> None:
        """Change what the sensors report. NaN is a reading that is never sent."""


class TruePlant(Protocol):
    @property
    def clean(self) -> float:
        """Health at the start of a life."""

    @property
    def limit(self) -> float:
        """Health at failure."""

    def usual_noise(self) -> dict[str, float]:
        """The standard deviation of each signal, where none is asked for."""

    def respond(self, time: Floats, upsets: Upsets) -> dict[str, Floats]:
        """The true value of every signal that could be measured."""


@dataclass(frozen=True)
class Life:
    """The truth about one life. None is for what the run does not show."""

    start: float
    failure: float | None
    """When it first reached the limit."""
    cleaning: float | None
    """The first sample of the next life."""
    first_health: float
    last_health: float


@dataclass(frozen=True)
class Run:
    """Readings beside the truth, in SI, by signal name. Times are seconds from the start."""

    time: Floats
    readings: dict[str, Floats]
    truth: dict[str, Floats]
    """The signals without noise or sensor faults."""
    health: Floats
    failures: tuple[float, ...] = ()
    cleanings: tuple[float, ...] = ()
    running: NDArray[np.bool_] | None = None
    """Whether the plant runs at each sample, for a run with an `Operation`."""

    def lives(self) -> list[Life]:
        """In order. The last one is unfinished."""
        starts, lives = [0, *self.time.searchsorted(self.cleanings).tolist()], []
        for first, end in zip(starts, [*starts[1:], len(self.time)], strict=True):
            start = float(self.time[first])
            cleaning = float(self.time[end]) if end < len(self.time) else None
            within = (t for t in self.failures if t >= start and (cleaning is None or t < cleaning))
            health = float(self.health[first]), float(self.health[end - 1])
            lives.append(Life(start, next(within, None), cleaning, *health))
        return lives

    def remaining_life(self) -> Floats:
        """The true time to failure: 0 once failed, NaN in a life that is not seen to fail."""
        life = np.searchsorted(self.cleanings, self.time, side="right")
        ends = np.full(len(self.cleanings) + 1, np.nan)
        for failure in reversed(self.failures):
            ends[np.searchsorted(self.cleanings, failure, side="right")] = failure
        return np.asarray(np.maximum(ends[life] - self.time, 0))


def simulate(
    plant: TruePlant,
    wear: Wear,
    duration: float,
    every: float = 5.0,
    *,
    seed: int = 0,
    noise: Mapping[str, float] | None = None,
    faults: Sequence[Fault] = (),
    operation: Operation | None = None,
) -> Run:
    """Sample `plant` from 0 to `duration` seconds. `noise` overrides a signal's usual noise.

    >>> from simulators import TwoTank, Wiener
    >>> run = simulate(TwoTank(), Wiener(life=3600, drift_spread=0, diffusion=0), 7200)
    >>> len(run.readings["level_1"]), round(run.failures[0])
    (1441, 3600)
    """
    time = every * np.arange(int(duration / every + 1e-9) + 1, dtype=float)
    duty = Duty(operation or Operation(), time, seed)
    path = _wear_while_running(plant, wear, time, duty, seed)
    upsets = Upsets(path.health.copy(), duty.demand(), np.ones_like(time), np.zeros_like(time))
    for fault in faults:
        fault.upset(time, upsets)
    failures = path.failures
    if not np.array_equal(upsets.health, path.health):
        failures = arrivals(time, upsets.health, plant.clean, plant.limit)
    factor = duty.factor(rises=plant.limit > plant.clean)
    seen = replace(upsets, health=upsets.health * factor)
    truth = plant.respond(time, seen) | duty.signals()
    health = seen.health / factor  # the plant may have put a bound on it
    if operation and "value" in truth:
        truth["value"] = np.where(duty.running, truth["value"], operation.zero)
    sd = {**plant.usual_noise(), **duty.noise(), **(noise or {})}
    readings = {
        name: true + sd[name] * stream(seed, name).standard_normal(len(time))
        for name, true in truth.items()
    }
    duty.quieten(readings, truth)
    for number, fault in enumerate(faults):
        fault.corrupt(time, readings, stream(seed, f"fault {number}"))
    duty.archive(readings)
    running = duty.running if operation else None
    return Run(time, readings, truth, health, failures, path.cleanings, running)


def _wear_while_running(
    plant: TruePlant, wear: Wear, time: Floats, duty: Duty, seed: int
) -> WearPath:
    """Steps keep the times that they were given."""
    by_calendar = isinstance(wear, Steps) or np.array_equal(duty.clock, time)
    clock = time if by_calendar else duty.clock
    path = wear.path(clock, plant.clean, plant.limit, stream(seed, "wear"))
    if by_calendar:
        return path
    cleanings = tuple(time[clock.searchsorted(path.cleanings)].tolist())
    return WearPath(path.health, tuple(np.interp(path.failures, clock, time).tolist()), cleanings)

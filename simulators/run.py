"""One simulated run: wear and faults act on a plant, and noisy sensors read it."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from monitor.records import Floats
from simulators.wear import Wear, arrivals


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
class Run:
    """Readings beside the truth, in SI, by signal name. Times are seconds from the start."""

    time: Floats
    readings: dict[str, Floats]
    truth: dict[str, Floats]
    """The signals without noise or sensor faults."""
    health: Floats
    failures: tuple[float, ...] = ()
    cleanings: tuple[float, ...] = ()

    def remaining_life(self) -> Floats:
        """The true time to failure: 0 once failed, NaN in a life that is not seen to fail."""
        life = np.searchsorted(self.cleanings, self.time, side="right")
        ends = np.full(len(self.cleanings) + 1, np.nan)
        for failure in reversed(self.failures):
            ends[np.searchsorted(self.cleanings, failure, side="right")] = failure
        return np.asarray(np.maximum(ends[life] - self.time, 0))


def stream(seed: int, purpose: str) -> np.random.Generator:
    """Random numbers for one purpose, so that adding a sensor changes no other's noise."""
    return np.random.default_rng([seed, zlib.crc32(purpose.encode())])


def simulate(
    plant: TruePlant,
    wear: Wear,
    duration: float,
    every: float = 5.0,
    *,
    seed: int = 0,
    noise: Mapping[str, float] | None = None,
    faults: Sequence[Fault] = (),
) -> Run:
    """Sample `plant` from 0 to `duration` seconds. `noise` overrides a signal's usual noise.

    >>> from simulators import TwoTank, Wiener
    >>> run = simulate(TwoTank(), Wiener(life=3600, drift_spread=0, diffusion=0), 7200)
    >>> len(run.readings["level_1"]), round(run.failures[0])
    (1441, 3600)
    """
    time = every * np.arange(int(duration / every + 1e-9) + 1, dtype=float)
    path = wear.path(time, plant.clean, plant.limit, stream(seed, "wear"))
    upsets = Upsets(path.health.copy(), np.ones_like(time), np.ones_like(time), np.zeros_like(time))
    for fault in faults:
        fault.upset(time, upsets)
    failures = path.failures
    if not np.array_equal(upsets.health, path.health):
        failures = arrivals(time, upsets.health, plant.clean, plant.limit)
    truth = plant.respond(time, upsets)
    sd = {**plant.usual_noise(), **(noise or {})}
    readings = {
        name: true + sd[name] * stream(seed, name).standard_normal(len(time))
        for name, true in truth.items()
    }
    for number, fault in enumerate(faults):
        fault.corrupt(time, readings, stream(seed, f"fault {number}"))
    return Run(time, readings, truth, upsets.health, failures, path.cleanings)

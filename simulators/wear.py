"""How true health moves from clean towards its limit. Times are seconds from the start."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from monitor.records import Floats

_SLOWEST_DRIFT = 0.1  # a normal drift can be negative, and that life would never end
_FURTHEST = 4.0  # times the way to the limit; an exponential path would overflow


@dataclass(frozen=True)
class WearPath:
    health: Floats
    failures: tuple[float, ...] = ()
    """When the limit was reached. The first time in a life is its failure."""
    cleanings: tuple[float, ...] = ()
    """The first sample of each life but the first."""


def arrivals(time: Floats, health: Floats, clean: float, limit: float) -> tuple[float, ...]:
    """The samples at which health passes its limit."""
    past = (health - limit) * (limit - clean) >= 0
    return tuple(time[past & ~np.r_[False, past[:-1]]].tolist())


class Wear(Protocol):
    def path(self, time: Floats, clean: float, limit: float, rng: np.random.Generator) -> WearPath:
        """True health at each of `time`."""


@dataclass(frozen=True)
class Healthy:
    """No wear at all."""

    def path(self, time: Floats, clean: float, limit: float, rng: np.random.Generator) -> WearPath:
        return WearPath(np.full(len(time), float(clean)))


@dataclass(frozen=True)
class Steps:
    """Clean at first; then each `(time, health)` holds until the next."""

    steps: Sequence[tuple[float, float]]

    def path(self, time: Floats, clean: float, limit: float, rng: np.random.Generator) -> WearPath:
        health = np.full(len(time), float(clean))
        for start, value in sorted(self.steps):
            health[time >= start] = value
        return WearPath(health, arrivals(time, health, clean, limit))


@dataclass(frozen=True)
class Wiener:
    """Wear as a share of the way to the limit, with a new drift λ for each life.

        Z(age) = λ Λ + σ B(Λ),   λ ~ N(1, drift_spread²),   σ = diffusion
        Λ = (age / life)^power,  or  (e^(acceleration · age / life) − 1) / (e^acceleration − 1)

    Λ is 1 at `life`, so that is the usual length of a life whatever its shape.
    """

    life: float
    drift_spread: float = 0.2
    diffusion: float = 0.12
    acceleration: float = 0.0
    power: float = 1.0
    onset: float = 0.0
    """The age until which a life stays clean; `life` counts from then."""
    clean_at: float = math.inf
    """The share of the way at which it is cleaned: below 1 is before it fails."""

    def path(self, time: Floats, clean: float, limit: float, rng: np.random.Generator) -> WearPath:
        worn = np.empty(len(time))
        failures: list[float] = []
        starts = [0]
        while starts[-1] < len(time):
            start = starts[-1]
            life, failed = self._life(time[start:], rng)
            worn[start : start + len(life)] = life
            failures += failed
            starts.append(start + len(life))
        health = clean + (limit - clean) * np.clip(worn, -_FURTHEST, _FURTHEST)
        return WearPath(health, tuple(failures), tuple(time[starts[1:-1]].tolist()))

    def _life(self, time: Floats, rng: np.random.Generator) -> tuple[Floats, list[float]]:
        """Wear until the next cleaning, and the time of failure if it comes first."""
        walk, bridge = rng.spawn(2)  # so that a longer run starts as the shorter one did
        drift = max(1 + self.drift_spread * walk.standard_normal(), _SLOWEST_DRIFT)
        if self.clean_at < math.inf:  # it is surely cleaned by then, and later lives need the rest
            end = time[0] + self.onset + self.life * (2 * self.clean_at / _SLOWEST_DRIFT + 20)
            time = time[: np.searchsorted(time, end) + 1]
        steps = np.diff(self._time_scale(np.maximum(time - time[0] - self.onset, 0)), prepend=0.0)
        noise = self.diffusion * np.sqrt(steps) * walk.standard_normal(len(time))
        worn = np.cumsum(drift * steps + noise)
        due = np.flatnonzero(worn >= self.clean_at)
        worn = worn[: due[0] + 1] if len(due) else worn

        # Between two samples short of the limit by a and b, it was passed with probability
        # exp(−2ab / σ²ΔΛ).
        gap = 1 - worn
        variance = self.diffusion**2 * steps[1 : len(worn)]
        passed = 2 * gap[:-1] * gap[1:] <= variance * bridge.standard_exponential(len(variance))
        if not passed.any():
            return worn, []
        n = int(passed.argmax())
        share = gap[n] / (gap[n] + abs(gap[n + 1]))
        return worn, [float(time[n] + share * (time[n + 1] - time[n]))]

    def _time_scale(self, age: Floats) -> Floats:
        share = age / self.life
        if not self.acceleration:
            return np.asarray(share**self.power)
        grown = np.expm1(np.minimum(self.acceleration * share, 200))
        return np.asarray(grown / math.expm1(self.acceleration))

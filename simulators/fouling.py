"""A working plant's lives: each fouls ever faster, and is cleaned in full or in part."""

import math
from dataclasses import dataclass

import numpy as np

from monitor.config.simulated_fouling import FoulingSpec, Span, Storms
from monitor.records import Floats
from simulators.chance import grid, spells, wander
from simulators.wear import WearPath

_STEPS_PER_LIFE = 1000
_MEMORY = 1 / 30  # of a life: how long a spell of fast or slow fouling lasts
_JUST_BEFORE = 1 - 1e-12  # a failure at the instant of its cleaning belongs to the old life
_LEAST_WEAR = 0.05  # between two cleanings, so that no life is empty


@dataclass(frozen=True)
class Fouling(FoulingSpec):
    """Wear is (e^(θx) − 1) / (e^θ − 1), where x is the dirt caught: 0 when clean, 1 at the limit.

    Each life draws its own length, θ = `acceleration`, `clean_at` and `restores`. The pace goes
    with the wear and not with the age, so a life after a partial cleaning is shorter. With
    `residue`, what a cleaning leaves is inert instead: each life runs its whole curve from there.
    """

    residue: bool = False

    def path(self, time: Floats, clean: float, limit: float, rng: np.random.Generator) -> WearPath:
        lives, pace, weather = rng.spawn(3)
        knots = grid(time[-1], self.life / _STEPS_PER_LIFE)
        supply = self._dirt_supplied(knots, pace, weather)
        supplied = np.interp(time, knots, supply)
        worn, failures, starts = np.empty(len(time)), list[float](), [0]
        begun, wear = 0.0, self.starts_at
        while (first := starts[-1]) < len(time):
            length = math.exp(self.life_spread * lives.standard_normal())
            theta, due, restored = (
                _draw(span, lives) for span in (self.acceleration, self.clean_at, self.restores)
            )
            due = max(due, wear + _LEAST_WEAR)
            inert = min(wear, 1 - _LEAST_WEAR) if self.residue else 0.0
            wear, due = (wear - inert) / (1 - inert), (due - inert) / (1 - inert)
            origin = begun - length * _dirt(wear, theta)
            ended = origin + length * _dirt(due, theta)
            last = int(supplied.searchsorted(ended))
            own = _wear((supplied[first:last] - origin) / length, theta)
            worn[first:last] = inert + (1 - inert) * own
            if wear >= 1 and last > first:
                failures.append(float(time[first]))
            elif due >= 1 and last > first and origin + length <= supplied[-1]:
                latest = time[last] * _JUST_BEFORE if last < len(time) else time[-1]
                failures.append(float(min(np.interp(origin + length, supply, knots), latest)))
            starts.append(last)
            begun, wear = ended, (inert + (1 - inert) * due) * (1 - restored)
        cleanings = np.unique(time[starts[1:-1]])
        return WearPath(clean + (limit - clean) * worn, tuple(failures), tuple(cleanings.tolist()))

    def _dirt_supplied(
        self, knots: Floats, pace: np.random.Generator, weather: np.random.Generator
    ) -> Floats:
        """Since the start, in usual lives."""
        spread = self.unsteadiness
        rate = np.exp(spread * wander(knots, _MEMORY * self.life, pace) - spread**2 / 2)
        steady: Floats = np.r_[0, np.cumsum(rate[:-1])] / _STEPS_PER_LIFE
        if self.storms is None:
            return steady
        return steady + _storm_seconds(knots, self.storms, weather) / self.life


def _storm_seconds(time: Floats, storms: Storms, rng: np.random.Generator) -> Floats:
    """The seconds' worth of fouling that storms have added. One follows the end of the last."""
    gaps, sizes = spells(time[-1], storms.every, rng)
    ends, added = np.cumsum(gaps + storms.over), np.cumsum(storms.adds * sizes)
    corners = np.c_[ends - storms.over, ends].ravel()
    return np.asarray(np.interp(time, corners, np.c_[np.r_[0, added[:-1]], added].ravel()))


def _draw(span: Span, rng: np.random.Generator) -> float:
    ends = np.ravel(span)
    return float(rng.uniform(ends[0], ends[-1]))


def _wear(dirt: Floats, theta: float) -> Floats:
    return np.expm1(theta * dirt) / math.expm1(theta) if theta else dirt


def _dirt(wear: float, theta: float) -> float:
    return math.log1p(wear * math.expm1(theta)) / theta if theta else wear

"""Damage laws on an S-N curve. Damage runs from 0 to 1, and a level's `life` is in cycles."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from monitor.records import Floats

Curve: TypeAlias = Callable[[Floats, float], Floats]
"""Damage after a share of the life at one level, given that life."""


@dataclass(frozen=True)
class SNCurve:
    """N = cycles × (stress_range / Δσ)^slope, and no damage at or below the `endurance` range."""

    stress_range: float
    cycles: float
    slope: float
    endurance: float = 0.0

    def life(self, ranges: ArrayLike) -> float:
        """The cycles to failure by Miner's sum, at ranges that are equally likely."""
        return _reciprocal(self.miner_sum(ranges, 1 / np.size(ranges)))

    def miner_sum(self, ranges: ArrayLike, counts: ArrayLike) -> float:
        """Σ n/N."""
        ranges = np.asarray(ranges, float)
        shares = (ranges / self.stress_range) ** self.slope * (ranges > self.endurance)
        return float(np.sum(shares * counts)) / self.cycles


@dataclass(frozen=True)
class NonlinearDamage:
    """dD/dN = (1 − σ0/σa)^m / (Nc (1 − D)^α), with σ0 = endurance × (1 − mean / ultimate).

    It separates, so for all its curve it does not feel the order of loads.
    """

    endurance: float
    ultimate: float = math.inf
    cycles: float = 1e7
    m: float = 2.91
    alpha: float = 2.23

    def life(self, amplitude: ArrayLike, mean: ArrayLike = 0.0) -> float:
        """The cycles to failure, at amplitudes and means that are equally likely."""
        limit = self.endurance * np.maximum(1 - np.asarray(mean, float) / self.ultimate, 0)
        excess = np.maximum(amplitude - limit, 0) / np.maximum(amplitude, 1e-300)
        return _reciprocal((self.alpha + 1) * float(np.mean(excess**self.m)) / self.cycles)

    def curve(self, share: Floats, life: float = math.nan) -> Floats:
        """Damage after a `share` of any life."""
        return np.asarray(1 - (1 - share) ** (1 / (self.alpha + 1)))


def _miner(share: Floats, life: float, shortest: float, longest: float) -> Floats:
    return share


def _damage_curve(share: Floats, life: float, shortest: float, longest: float) -> Floats:
    """Manson and Halford: D = (n/N)^q2, with q2 = (N/N_ref)^0.4."""
    return np.asarray(share ** ((life / shortest) ** 0.4))


def _double_damage_curve(share: Floats, life: float, shortest: float, longest: float) -> Floats:
    """D = (n/N) (q1^5 + (1 − q1^5) (n/N)^(5(q2 − 1)))^(1/5)."""
    ratio, q2 = (shortest / life) ** 0.25, (life / shortest) ** 0.4
    q1 = 0.35 * ratio / (1 - 0.65 * ratio)
    return np.asarray(share * (q1**5 + (1 - q1**5) * share ** (5 * (q2 - 1))) ** 0.2)


def _double_linear(share: Floats, life: float, shortest: float, longest: float) -> Floats:
    """Two straight lines, with the knee at 0.35 r of the shortest life and 0.65 r before the end
    of the longest, where r = (shortest / longest)^0.25.

    Between the two lives, the log of the knee's share is a power of the life.
    """
    if longest <= shortest:
        return share
    ratio = (shortest / longest) ** 0.25
    first, last = math.log(0.35 * ratio), math.log1p(-0.65 * ratio)
    between = math.log(life / shortest) / math.log(longest / shortest)
    knee = math.exp(first * (last / first) ** between)
    return np.asarray(np.interp(share, (0, knee, 1), (0, 0.35 * ratio, 1)))


RULES = {
    "miner": _miner,
    "damage-curve": _damage_curve,
    "double-damage-curve": _double_damage_curve,
    "double-linear": _double_linear,
}


class DamagePath:
    """Damage under levels in a row, each (cycles, life). The last lasts until failure.

    `rule` is a name in `RULES`, or a curve. The damage that one level leaves is where the next
    starts on its own curve, so only rules whose curves differ by level feel their order.
    `initial` is the damage before the first cycle.

    >>> high_then_low = [(250, 1000), (math.inf, 100_000)]
    >>> [round(DamagePath(rule, high_then_low).life) for rule in ("miner", "damage-curve")]
    [75250, 19975]
    """

    def __init__(
        self, rule: str | Curve, levels: Sequence[tuple[float, float]], initial: float = 0.0
    ) -> None:
        lives = [life for _, life in levels if life < math.inf] or [1.0]
        self._curve: Curve = (
            partial(RULES[rule], shortest=min(lives), longest=max(lives))
            if isinstance(rule, str)
            else rule
        )
        self._stretches: list[tuple[float, float, float, float]] = []
        self.life = math.inf
        """The cycles to failure."""
        self._initial, start, damage = initial, 0.0, initial
        if initial >= 1:
            self.life, levels = 0.0, ()
        for number, (cycles, life) in enumerate(levels, 1):
            cycles = math.inf if number == len(levels) else cycles
            if life < math.inf:
                share = self._share_at(damage, life)
                self._stretches.append((start, cycles, share, life))
                if share + cycles / life >= 1:
                    self.life = start + (1 - share) * life
                    break
                damage = float(self._curve(np.asarray(share + cycles / life), life))
            start += cycles

    def damage(self, cycles: ArrayLike) -> Floats:
        """The damage after each number of cycles."""
        cycles = np.asarray(cycles, float)
        damage = np.full(cycles.shape, float(self._initial))
        for start, length, share, life in self._stretches:
            shares = np.minimum(share + np.clip(cycles - start, 0, length) / life, 1)
            damage = np.where(cycles >= start, self._curve(shares, life), damage)
        return damage

    def _share_at(self, damage: float, life: float) -> float:
        low, high = 0.0, 1.0 if damage else 0.0
        while high - low > 1e-15:
            middle = (low + high) / 2
            below = self._curve(np.asarray(middle), life) < damage
            low, high = (middle, high) if below else (low, middle)
        return low


def _reciprocal(damage_per_cycle: float) -> float:
    return 1 / damage_per_cycle if damage_per_cycle > 0 else math.inf

"""Reads a history of format 1, which held a model of the lives and not the lives themselves.

Each cluster of lives had a distribution of ln(length), and at 51 shares of a life a mean path, a
scatter about it and its principal patterns. As many lives as it was fitted on are drawn from that.
"""

import math
from statistics import NormalDist

import msgspec
import numpy as np

from monitor.degradation.history import History, PastLife, history_of
from monitor.records import Floats

_KNOTS = np.linspace(0, 1, 51)
_GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples spread evenly, and so stand in for random draws
_MOST_DRAWN = 1000


class _Condition(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    name: str
    logarithmic: bool
    centre: float
    scale: float
    effect: float
    shape: list[float]

    def standardise(self, value: float) -> float:
        plain = math.log(max(value, 1e-300)) if self.logarithmic else value
        return (plain - self.centre) / self.scale if self.scale else 0.0


class _Cluster(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    lives: int
    usual_life_s: float
    spread: float
    degrees_of_freedom: float
    shape: list[float]
    scatter: list[float]
    length_shape: list[float]
    patterns: list[list[float]]
    conditions: list[_Condition]
    conditions_seen: list[list[float]]

    def is_whole(self, conditions: int) -> bool:
        curves = [self.shape, self.scatter, self.length_shape, *self.patterns]
        curves += [condition.shape for condition in self.conditions]
        return (
            {len(curve) for curve in curves} == {len(_KNOTS)}
            and len(self.conditions) == conditions
            and {len(seen) for seen in self.conditions_seen} == {conditions} - {0}
            and min(self.lives, self.usual_life_s, self.spread, *self.scatter) > 0
            and self.lives <= _MOST_DRAWN
        )

    def draw(self, k: int, count: int) -> tuple[float, Floats, list[float]]:
        """The length, the path in spans and the conditions of the `k`th of `count` lives."""
        seen = self.conditions_seen[k % len(self.conditions_seen)] if self.conditions else []
        off = NormalDist().inv_cdf((_ranks(count)[k] + 0.5) / count)
        log_length = math.log(self.usual_life_s) + self.spread * off
        path = np.add(self.shape, np.multiply(self.length_shape, off))
        for condition, value in zip(self.conditions, seen, strict=True):
            log_length += condition.effect * condition.standardise(value)
            path += np.multiply(condition.shape, condition.standardise(value))
        draws = np.random.default_rng(k // 2).standard_normal(len(self.patterns)) * (-1) ** k
        if count > 1 and self.patterns:
            path += draws @ self.patterns * self.scatter
        return math.exp(log_length), path, seen


class FormatOne(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    span: float
    failed: int
    censored: int
    tuning: dict[str, float]
    kinds: list[_Cluster]
    """The first is of all the lives together."""

    def is_whole(self, conditions: int) -> bool:
        return bool(self.span and self.kinds and all(k.is_whole(conditions) for k in self.kinds))

    def converted(self, limit: float) -> History:
        whole, *clusters = self.kinds
        rest = whole.lives - sum(cluster.lives for cluster in clusters)
        lives = []
        for cluster, count in [*((c, c.lives) for c in clusters), (whole, rest)]:
            for k in range(count):
                length, path, conditions = cluster.draw(k, count)
                health = [*(limit + path[:-1] * self.span).tolist(), limit]
                lives.append(PastLife(0, True, (_KNOTS * length).tolist(), health, conditions))
        return History(self.failed, self.censored, history_of(lives).lives)


def _ranks(count: int) -> list[int]:
    """0 to `count` - 1, in an order that goes with no cycle of the conditions."""
    return list(np.argsort(np.arange(1, count + 1) * _GOLDEN % 1).argsort())

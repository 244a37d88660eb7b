"""Finished lives, each cut down to a short path of health. A history is a list of them."""

from collections.abc import Sequence
from typing import NamedTuple

import msgspec
import numpy as np
from msgspec.structs import replace

from monitor.degradation.blocks import END, MASS, MEAN, MIDDLE, START
from monitor.degradation.curves import isotonic
from monitor.degradation.life import Life


class _Settings(NamedTuple):
    points: int = 28
    """Of a path. They trace a filter's knee, and two dozen lives of them are 15 kB of state."""
    rise_share: float = 0.5
    """Points are spread evenly over the share of the time plus this times the share of the rise."""
    least_rise: float = 0.2
    """Share of the span. A lesser rise may be noise, and draws fewer points."""
    digits: int = 7
    """That are kept of each number."""
    most_lives: int = 96
    """Of a history. The cost of a forecast grows with their cube, and its accuracy no further."""


SETTINGS = _Settings()
FEWEST_POINTS = 3


class PastLife(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Ages are seconds of running, and values are SI. A life that failed ends at the limit."""

    began: int
    failed: bool
    ages_s: list[float]
    health: list[float]
    conditions: list[float]

    @property
    def length_s(self) -> float:
        return self.ages_s[-1]

    def at_limit(self, limit: float, direction: float) -> "PastLife | None":
        """The same life, had it been judged by another limit."""
        past = direction * (np.array(self.health) - limit)
        if not (past >= 0).any():
            return replace(self, failed=False)
        if (first := int(np.argmax(past >= 0))) < FEWEST_POINTS:
            return None
        crossing = slice(first - 1, first + 1)
        age = float(np.interp(0.0, past[crossing], self.ages_s[crossing]))
        ages, health = [*self.ages_s[:first], age], [*self.health[:first], limit]
        return replace(self, failed=True, ages_s=ages, health=health)

    def as_life(self, limit: float, direction: float, until_s: float) -> Life:
        """As the present life would have looked at an age."""
        ages, past = np.array(self.ages_s), direction * (np.array(self.health) - limit)
        span = -past.min()
        blocks = np.empty((len(ages), MASS + 1))
        blocks[:, [START, END, MIDDLE]] = ages[:, None]
        blocks[:, MEAN], blocks[:, MASS] = past / span, np.gradient(ages)
        blocks = blocks[ages <= until_s]
        age = float(blocks[-1, END]) if len(blocks) else 0.0
        conditions = np.array(self.conditions)
        return Life(self.began, age, len(blocks), blocks, limit, direction * span, conditions)


class History(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """What `fit` writes. It counts all the lives that it was given, and keeps a bounded number."""

    failed: int
    censored: int
    lives: list[PastLife]


def history_of(lives: Sequence[PastLife]) -> History:
    failed, count = sum(life.failed for life in lives), min(len(lives), SETTINGS.most_lives)
    kept = np.linspace(0, len(lives) - 1, count).round().astype(int)
    return History(failed, len(lives) - failed, [lives[k] for k in kept])


def past_life(life: Life) -> PastLife | None:
    """None for a life with too few readings short of the limit to teach anything."""
    blocks = life.blocks
    if life.reached_at is not None:
        blocks = blocks[blocks[:, MIDDLE] < life.reached_at]
    if len(blocks) < FEWEST_POINTS or not (blocks[:, MEAN] < 0).any():
        return None
    age, level, mass = blocks[:, MIDDLE], blocks[:, MEAN], blocks[:, MASS]
    rise = np.interp(age, *isotonic(age, level, mass))
    rise -= rise[0]
    way = age / age[-1] + SETTINGS.rise_share * rise / max(rise[-1], SETTINGS.least_rise)
    place = np.minimum(way / way[-1] * SETTINGS.points, SETTINGS.points - 1).astype(int)
    cell = np.unique(place, return_inverse=True)[1]
    ages, levels = (np.bincount(cell, mass * x) / np.bincount(cell, mass) for x in (age, level))
    if life.reached_at is not None:
        ages, levels = np.r_[ages, life.reached_at], np.r_[levels, 0.0]
    ages, kept = np.unique(_rounded(ages), return_index=True)
    if len(ages) < FEWEST_POINTS or not levels.min() < 0:
        return None
    health = _rounded(life.limit + levels[kept] * life.span)
    failed = life.reached_at is not None
    return PastLife(life.began, failed, ages.tolist(), health, life.conditions.tolist())


def _rounded(values: np.ndarray) -> list[float]:
    return [float(f"{value:.{SETTINGS.digits}g}") for value in values]

"""Past lives, laid out to be asked where each stood at a level or at an age.

Levels here are in SI from the limit, and negative short of it.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.degradation.conditions import Conditions
from monitor.degradation.curves import Curves, isotonic
from monitor.degradation.history import PastLife
from monitor.degradation.regression import kinds
from monitor.records import Floats


class _Settings(NamedTuple):
    first_stretch: float = 1 / 3
    """Share of a life's way to the limit. Its pace there is carried back to before its start."""
    reach_back: float = 100.0
    """Spans, for which it is carried back."""
    bands: int = 6
    lowest_band: float = 0.85
    """Bursts are looked for in so many bands of level, from this share of the span under the limit.
    Lower down, a flat stretch would pass for one."""
    least_stay: float = 1e-3
    """Share of a life, added to the time in each band so that a jump has a logarithm."""
    usual_roughness: float = 0.2
    usual_roughness_bands: float = 3.0
    """Before any life has shown it, and how many bands that guess is worth."""
    usual_trend_error: float = 0.15
    """Likewise of `trend_error`. It is worth one life."""
    fewest_for_kinds: int = 12
    """Failures: three or four each of a few kinds."""


SETTINGS = _Settings()


class Lesson(NamedTuple):
    """A past life, completed to the limit."""

    life: PastLife
    weight: float
    left_s: float = 0.0
    left_sd: float = 0.0
    """For one that was cleaned early: the life that it had left, and the deviation of its log."""
    trend_misfit: float | None = None
    """For one that failed: how far its own trend erred in ln(life left), beyond the variance that
    it stated, as a mean square."""


class Experience:
    """Arrays have a row for each life."""

    def __init__(self, lessons: Sequence[Lesson], limit: float, direction: float) -> None:
        paths = [_path(lesson, limit, direction) for lesson in lessons]
        rising = [_rising(*path) for path in paths]
        self.count, self.failed = len(lessons), sum(lesson.life.failed for lesson in lessons)
        self.weights = np.array([lesson.weight for lesson in lessons])
        self.lengths = np.array([ages[-1] for ages, _ in paths])
        self.length_sd = np.array([lesson.left_s * lesson.left_sd for lesson in lessons])
        self.first_ages = np.array([ages[0] for ages, _ in rising])
        self.starts = np.array([levels[0] for _, levels in rising])
        self.span = float(-np.median(self.starts))
        self.usual_life_s = math.exp(np.average(np.log(self.lengths), weights=self.weights))
        self.level_at = Curves(paths)
        self.age_at = Curves([self._carried_back(*path) for path in rising])
        self.conditions = Conditions(np.array([x.life.conditions for x in lessons]), self.lengths)
        failures = np.log([x.life.length_s for x in lessons if x.life.failed])
        self.kinds = kinds(failures) if self.failed >= SETTINGS.fewest_for_kinds else 0.0
        """The probability that lives come in distinct kinds, such as those of each dust."""
        reached = [
            0.0 if x.life.failed else y[-2] for x, (_, y) in zip(lessons, rising, strict=True)
        ]
        self.roughness = self._roughness(np.array(reached))
        """The scatter of ln(time in a band of level), as far as the band before does not tell."""
        misfits = [x.trend_misfit for x in lessons if x.trend_misfit is not None]
        self.trend_error = math.sqrt(np.mean([*misfits, SETTINGS.usual_trend_error**2]))
        """By how much more than they stated the lives' own trends erred, in ln(life left)."""

    def _carried_back(self, ages: Floats, levels: Floats) -> tuple[Floats, Floats]:
        """Age against level."""
        rise, reach = -SETTINGS.first_stretch * levels[0], SETTINGS.reach_back * self.span
        pace = (np.interp(levels[0] + rise, levels, ages) - ages[0]) / rise
        return np.r_[levels[0] - reach, levels], np.r_[ages[0] - reach * pace, ages]

    def _roughness(self, reached: Floats) -> float:
        edges = -self.span * np.linspace(SETTINGS.lowest_band, 0, SETTINGS.bands + 1)
        stays = np.diff(self.age_at.at(edges)) + SETTINGS.least_stay * self.lengths[:, None]
        steps = np.diff(np.log(stays))
        seen = (self.starts[:, None] <= edges[:-2]) & (edges[2:] <= reached[:, None])
        witnesses = seen.sum(axis=0)
        own = (steps - (steps * seen).sum(axis=0) / np.maximum(witnesses, 1)) * seen
        prior = SETTINGS.usual_roughness_bands
        squares = (own**2).sum() / 2 + prior * SETTINGS.usual_roughness**2  # a step has two bands
        return math.sqrt(squares / (np.maximum(witnesses - 1, 0).sum() + prior))


def _path(lesson: Lesson, limit: float, direction: float) -> tuple[Floats, Floats]:
    ages, levels = np.array(lesson.life.ages_s), direction * (np.array(lesson.life.health) - limit)
    if lesson.life.failed:
        return ages, np.r_[levels[:-1], 0.0]
    return np.r_[ages, ages[-1] + lesson.left_s], np.r_[levels, 0.0]


def _rising(ages: Floats, levels: Floats) -> tuple[Floats, Floats]:
    """The path without its swings. One that passed the limit and came back counts as short."""
    short = np.minimum(levels[:-1], SETTINGS.least_stay * levels.min())
    knots = isotonic(ages[:-1], short, np.gradient(ages[:-1]))
    return np.r_[knots[0], ages[-1]], np.r_[knots[1], 0.0]

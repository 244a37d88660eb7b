"""The landmark of the level: what past lives had left when they stood where this one does.

This is landmarking (van Houwelingen, 2007). The level serves any start, whether clean, half clean
or in mid-life. Levels are in SI from the limit.
"""

import math
from statistics import median
from typing import NamedTuple

import numpy as np

from monitor.degradation.blocks import MASS, MEAN, MIDDLE
from monitor.degradation.conditions import Comparison
from monitor.degradation.curves import CORRELATED_NOISE, isotonic, reading_noise
from monitor.degradation.experience import Experience
from monitor.degradation.life import Life
from monitor.degradation.regression import Cases, Mixture, deviations, gaussian_process
from monitor.records import Floats


class _Settings(NamedTuple):
    window: float = 0.02
    """Share of the age over which the present level is averaged, unless its swings are longer."""
    nearest: float = 0.01
    """Share of the span. A life that has not failed is taken to be at least so far short."""
    stretches: tuple[float, float] = (0.35, 0.9)
    """Shares of the age, back from now, over which paces are compared."""
    pace_effects: tuple[float, float] = (0.45, 0.3)
    pace_effect_sd: float = 0.2
    """A life that took longer over a stretch has more left, by these powers. They sum to less than
    1, for a pace is partly luck. Past lives correct them."""
    pace_floor: float = 0.35
    """Times the roughness of past lives, the share of the usual life that is added to both times.
    So a short stretch says little, and less where fouling comes in bursts."""
    same_start: float = 0.05
    """Share of the span. Paces are compared this far under a past life's start, so that a life
    which stays clean is seen to be slow."""
    start_effect_sd: float = 0.25
    """Of ln(life left) per span of difference in the health after the cleaning."""
    condition_effect_sd: float = 0.7
    """Of a condition's power at a landmark, beside its power on the whole life."""
    least_scatter: float = 0.15
    unmet_scatter: float = 0.35
    """The scatter of ln(life left) that is expected at a level has two parts: the first, and the
    second over the number of failures, for one or two cannot show how far lives differ."""
    carried_back_sd: float = 0.7
    """Share of the time by which a past life is carried back to before its start."""
    departure: float = 3.0
    least_departure: float = 1.0
    """A life departs from the past ones if its pace differs by this many of their deviations, and
    in its logarithm by this much more, over the root of their number."""
    young: float = 0.25
    """Share of the usual life. Until then, noise may hide a rise, and no life counts as slow."""


SETTINGS = _Settings()
_FIRST_BLOCKS = 3
_AROUND = np.array([-1.0, 0.0, 1.0])


class _Mark(NamedTuple):
    """Where each past life stood as this one does now."""

    ages: Floats
    blur_s: Floats
    """How long it took to rise by the error of the level."""
    paces: Floats
    """For each of the stretches, ln(its time over those levels / this life's time)."""
    pace_sd: float
    """What the error of the level makes of that, over the longest stretch."""


class LevelLandmark:
    """The present life, set against past ones. `level_sd` is an error that does not average out."""

    def __init__(self, life: Life, level_sd: float, past: Experience) -> None:
        self._life, self._past = life, past
        self.conditions: Comparison = past.conditions.compare(life.conditions)
        self.usual_life_s = past.usual_life_s * math.exp(np.log(self.conditions.stretch).mean())
        ages, mass = life.blocks[:, MIDDLE], life.blocks[:, MASS]
        levels = life.blocks[:, MEAN] * abs(life.span)
        noise = reading_noise(ages, levels, mass)
        recent = ages >= ages[-1] - max(SETTINGS.window * life.age, 2 * life.swing_s)
        weights = mass[recent]
        self._age = float(np.average(ages[recent], weights=weights))
        self._level_sd = math.hypot(noise / math.sqrt(weights.sum()), level_sd)
        level = float(np.average(levels[recent], weights=weights))
        self.level = min(level, -SETTINGS.nearest * past.span - self._level_sd / 2)
        self._start = min(float(levels[:_FIRST_BLOCKS].mean()), -SETTINGS.nearest * past.span)
        self._rising = isotonic(ages, levels, mass)
        self._marks = [self._mark(np.ones(past.count))]
        if (
            life.from_cleaning
            and np.ptp([*past.starts, self._start]) > SETTINGS.same_start * past.span
        ):
            self._marks.append(self._mark(past.starts / self._start))

    @property
    def departure(self) -> int:
        """1 if it has come this far faster than any past life comes near, -1 if slower, else 0."""
        departures = {self._departure(mark.paces[:, -1]) for mark in self._marks}
        return departures.pop() if len(departures) == 1 else 0

    def _departure(self, paces: Floats) -> int:
        past = self._past
        spread = math.hypot(paces.std(), past.roughness, self.conditions.doubt)
        bound = SETTINGS.departure * spread + SETTINGS.least_departure / past.count**0.5
        pace = float(median(paces))
        is_young = self._life.age < SETTINGS.young * self.usual_life_s
        return 1 if pace > bound else -1 if pace < -bound and not is_young else 0

    @property
    def outlived(self) -> bool:
        """It is older than any past life became."""
        longest = (self._past.lengths * self.conditions.stretch).max()
        return bool(self._life.age > longest * math.exp(2 * self.conditions.doubt))

    def answers(self) -> list[Mixture]:
        """For the logarithm of the seconds left: at the same level and, where cleanings differ, at
        the same share of each life's own way.

        The first holds where what a cleaning leaves goes on fouling, the second where it is inert.
        """
        return [self._regress_on_pace(mark) for mark in self._marks]

    def _regress_on_pace(self, mark: _Mark) -> Mixture:
        past, stretch, lag = self._past, self.conditions.stretch, self._life.age - self._age
        left = past.lengths - mark.ages
        # The level is that of `lag` ago. This takes the lag off, and never all that is left.
        answers = np.log((left * stretch) ** 2 / (left * stretch + lag))
        carried = SETTINGS.carried_back_sd * np.maximum(past.first_ages - mark.ages, 0.0)
        variances = (past.length_sd**2 + carried**2) / left**2
        starts = (past.starts - self._start) / past.span * self._life.from_cleaning
        effects = np.column_stack(
            [
                SETTINGS.pace_effect_sd * mark.paces,
                SETTINGS.start_effect_sd * starts,
                SETTINGS.condition_effect_sd * self.conditions.differences,
            ]
        )
        places = np.hstack([mark.paces / deviations(mark.paces), self.conditions.distances])
        cases = Cases(answers - mark.paces @ SETTINGS.pace_effects, variances, past.weights)
        scatter = math.hypot(SETTINGS.least_scatter, SETTINGS.unmet_scatter / max(past.failed, 1))
        unread = float(median(mark.blur_s / left))
        # Past lives' paces are known better than this one's, whose error passes through the slope.
        paces = mark.paces[:, -1] - mark.paces[:, -1].mean()
        slope = paces @ answers / (paces @ paces + scatter**2)
        mixture = gaussian_process(cases, effects, places, scatter)
        return mixture.widened(unread**2 + (slope * mark.pace_sd) ** 2 + self.conditions.doubt**2)

    def _mark(self, scales: Floats) -> _Mark:
        """`scales` turns a level of this life into the one that stands for it in each past life."""
        past, stretch, shares = self._past, self.conditions.stretch, np.array(SETTINGS.stretches)
        scales = scales[:, None]
        lower, then, higher = past.age_at.at(scales * (self.level + self._level_sd * _AROUND)).T
        blur_s = (higher - lower) / 2
        ages, levels = self._rising
        wanted = np.minimum(np.interp(self._age * (1 - shares), ages, levels), self.level)
        # A past life that started higher shares only the upper part of a stretch.
        starts = (past.starts[:, None] - SETTINGS.same_start * past.span) / scales
        lows = np.maximum(wanted, np.minimum(starts, self.level))
        shorter = np.maximum(self._age - np.interp(lows, levels, ages), 0.0) * (lows < self.level)
        ours = np.where(lows > wanted, shorter, self._age * shares)
        theirs = (then[:, None] - past.age_at.at(scales * lows)) * stretch[:, None]
        floor = SETTINGS.pace_floor * past.roughness * self.usual_life_s * shares
        usual_blur_s = float(median(blur_s * stretch))
        floor += CORRELATED_NOISE * usual_blur_s
        pace_sd = usual_blur_s / float(median(ours[:, -1]) + floor[-1])
        return _Mark(then, blur_s, np.log((theirs + floor) / (ours + floor)), pace_sd)

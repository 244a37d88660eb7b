"""Landmarking (van Houwelingen, 2007): what past lives had left when they stood where this one does.

There are two landmarks. The level serves any start, whether clean, half clean or in mid-life. The
age serves a flat stretch, in which the level says little. Levels are in SI from the limit.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from monitor.degradation.blocks import MASS, MEAN, MIDDLE
from monitor.degradation.conditions import Comparison
from monitor.degradation.curves import isotonic
from monitor.degradation.experience import Experience
from monitor.degradation.life import Life
from monitor.degradation.regression import Cases, Mixture, discriminant, gaussian_process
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
    rough_scatter: float = 0.6
    """The scatter of ln(life left) that is expected at a level: the first, and the second times
    the roughness of past lives. So bursts of fouling widen the interval."""
    carried_back_sd: float = 0.7
    """Share of the time by which a past life is carried back to before its start."""
    departure: float = 3.0
    least_departure: float = 1.0
    """A life departs from the past ones if its pace differs by this many of their deviations, and
    in its logarithm by this much more, over the root of their number."""
    young: float = 0.25
    """Share of the usual life. Until then, noise may hide a rise, and no life counts as slow."""
    edges: tuple[float, ...] = (0.1, 0.35, 0.6, 0.85, 1.0)
    """Shares of the age between which levels are compared. The first tenth is left out, for
    starting up takes a time that does not stretch with the life."""
    knee: float = 0.03
    near_limit: float = 0.05
    """Shares of the span. Levels are compared by ratios of their rise once that exceeds the first,
    and of their distance from the limit until that falls to the second."""
    least_feature_sd: float = 0.03
    correlated_noise: float = 2.5
    """How many times the deviation that white noise would leave in a mean of readings."""
    level_effect_sd: float = 0.5
    age_scatter: float = 0.3
    """At an age: the prior deviation of each level's effect, in those of the answers; and the
    scatter of ln(life left) that is expected."""
    fewest_alive: int = 3
    fewest_classed: int = 6
    fewest_failures_classed: int = 12
    """Lives that outlasted this age, for a regression and for classes; and failures, for classes."""


SETTINGS = _Settings()
_MAD_TO_SD = 1.48
_FIRST_BLOCKS = 3
_AROUND = np.array([-1.0, 0.0, 1.0])


class View(NamedTuple):
    """One answer for the logarithm of the seconds left."""

    mixture: Mixture
    fit: float = 1.0
    """From 0 to 1: how far it applies."""


class _Mark(NamedTuple):
    """Where each past life stood as this one does now."""

    ages: Floats
    blur_s: Floats
    """How long it took to rise by the error of the level."""
    paces: Floats
    """For each of the stretches, ln(its time over those levels / this life's time)."""


class Landmarks:
    """The present life, set against past ones. `level_sd` is an error that does not average out."""

    def __init__(self, life: Life, level_sd: float, past: Experience) -> None:
        self._life, self._past = life, past
        self.conditions: Comparison = past.conditions.compare(life.conditions)
        self.usual_life_s = past.usual_life_s * math.exp(np.log(self.conditions.stretch).mean())
        self._ages, self._mass = life.blocks[:, MIDDLE], life.blocks[:, MASS]
        self._levels = life.blocks[:, MEAN] * abs(life.span)
        self._noise = _reading_noise(self._ages, self._levels, self._mass)
        recent = self._ages >= self._ages[-1] - max(SETTINGS.window * life.age, 2 * life.swing_s)
        mass = self._mass[recent]
        self._age = float(mass @ self._ages[recent] / mass.sum())
        self._level_sd = math.hypot(self._noise / math.sqrt(mass.sum()), level_sd)
        level = float(mass @ self._levels[recent] / mass.sum())
        self.level = min(level, -SETTINGS.nearest * past.span - self._level_sd / 2)
        self._start = min(float(self._levels[:_FIRST_BLOCKS].mean()), -SETTINGS.nearest * past.span)
        self._rising = isotonic(self._ages, self._levels, self._mass)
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
        pace = float(np.median(paces))
        is_young = self._life.age < SETTINGS.young * self.usual_life_s
        return 1 if pace > bound else -1 if pace < -bound and not is_young else 0

    @property
    def outlived(self) -> bool:
        """It is older than any past life became."""
        longest = (self._past.lengths * self.conditions.stretch).max()
        return bool(self._life.age > longest * math.exp(2 * self.conditions.doubt))

    def by_level(self) -> list[View]:
        """At the same level and, where cleanings differ, at the same share of each life's own way.

        The first holds where what a cleaning leaves goes on fouling, the second where it is inert.
        """
        views = [self._regress_on_pace(mark) for mark in self._marks]
        return [View(mixture, 1 / len(views)) for mixture in views]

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
        places = np.hstack([mark.paces / _deviations(mark.paces), self.conditions.distances])
        cases = Cases(answers - mark.paces @ SETTINGS.pace_effects, variances, past.weights)
        scatter = math.hypot(SETTINGS.least_scatter, SETTINGS.rough_scatter * past.roughness)
        unread = float(np.median(mark.blur_s / left))
        mixture = gaussian_process(cases, effects, places, scatter)
        return _widened(mixture, unread**2 + self.conditions.doubt**2)

    def by_age(self) -> tuple[View | None, View | None]:
        """By regression and by classes, as far as enough past lives were still running at this age."""
        past, conditions, age = self._past, self.conditions, self._life.age
        left = past.lengths * conditions.stretch - age
        alive = left > SETTINGS.nearest * age
        if alive.sum() < SETTINGS.fewest_alive or not self._ages[-1] > 0:
            return None, None
        features, noise = self._compare_levels(alive)
        left, sd = left[alive], (past.length_sd * conditions.stretch)[alive]
        cases = Cases(np.log(left), (sd / left) ** 2, past.weights[alive])
        new = (conditions.doubt * (1 + age / np.median(left))) ** 2
        regression = View(_widened(self._regress(cases, features, noise, alive), new))
        enough = (
            past.failed >= SETTINGS.fewest_failures_classed and len(left) >= SETTINGS.fewest_classed
        )
        if not enough or conditions.doubt > SETTINGS.window:  # classes cannot reach new conditions
            return regression, None
        features = np.hstack([features, conditions.distances[alive]])
        noise = np.r_[noise, np.zeros(len(self._life.conditions))]
        return regression, View(*discriminant(cases, features, noise))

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
        floor += SETTINGS.correlated_noise * np.median(blur_s * stretch)
        return _Mark(then, blur_s, np.log((theirs + floor) / (ours + floor)))

    def _compare_levels(self, alive: np.ndarray) -> tuple[Floats, Floats]:
        """Past lives' mean levels in each part of the age, less this life's, in their deviations;
        and the variance that noise adds to this life's."""
        shares = self._ages / self._ages[-1]
        parts = np.array(
            [(low < shares) & (shares <= high) for low, high in pairwise(SETTINGS.edges)]
        )
        parts = parts[parts.any(axis=1)] * self._mass
        mass = parts.sum(axis=1)
        theirs = self._past.level_at.at(self._ages / self.conditions.stretch[:, None])[alive]
        ours, sd = parts @ self._levels / mass, SETTINGS.correlated_noise * self._noise / mass**0.5
        lower, ours, higher = self._compressed(ours + sd * _AROUND[:, None])
        features = self._compressed(theirs @ parts.T / mass) - ours
        deviations = _deviations(features)
        return features / deviations, ((higher - lower) / (2 * deviations)) ** 2

    def _compressed(self, levels: Floats) -> Floats:
        spans = levels / self._past.span
        left = np.maximum(-spans, 0.0) + SETTINGS.near_limit
        return np.asarray(np.arcsinh((spans + 1) / SETTINGS.knee) - np.log(left))

    def _regress(self, cases: Cases, features: Floats, noise: Floats, alive: np.ndarray) -> Mixture:
        """Only this life's features are noisy, so they are drawn towards the usual ones first
        (regression calibration)."""
        usual, count = features.mean(axis=0), len(features)
        centred = features - usual
        normal = centred.T @ centred + np.diag(1 + count * noise)
        slopes = np.linalg.solve(normal, centred.T @ cases.answers)
        effect_sd = SETTINGS.level_effect_sd * (cases.answers.std() + SETTINGS.least_scatter)
        effects = effect_sd * (centred + usual / (1 + noise))
        effects = np.hstack(
            [effects, SETTINGS.condition_effect_sd * self.conditions.differences[alive]]
        )
        places = np.hstack([features / np.sqrt(1 + 2 * noise), self.conditions.distances[alive]])
        mixture = gaussian_process(cases, effects, places, SETTINGS.age_scatter)
        return _widened(mixture, slopes**2 @ noise)


def _reading_noise(ages: Floats, levels: Floats, mass: Floats) -> float:
    """For a mass of 1, from how far blocks stray from the line through their neighbours."""
    if len(ages) < 3:
        return 0.0
    share = (ages[1:-1] - ages[:-2]) / np.maximum(ages[2:] - ages[:-2], np.finfo(float).tiny)
    stray = levels[1:-1] - (1 - share) * levels[:-2] - share * levels[2:]
    variance = 1 / mass[1:-1] + (1 - share) ** 2 / mass[:-2] + share**2 / mass[2:]
    return _MAD_TO_SD * float(np.median(np.abs(stray) / np.sqrt(variance)))


def _deviations(features: Floats) -> Floats:
    return np.asarray(features.std(axis=0) + SETTINGS.least_feature_sd)


def _widened(mixture: Mixture, variance: float) -> Mixture:
    return mixture._replace(variances=mixture.variances + variance)

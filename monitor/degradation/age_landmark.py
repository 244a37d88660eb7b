"""The landmark of the age: what past lives had left when they were as old as this one.

It serves a flat stretch, in which the level says little. Lives are compared by their levels so far,
in SI from the limit.
"""

import math
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from monitor.degradation.blocks import MASS, MEAN, MIDDLE
from monitor.degradation.conditions import SETTINGS as CONDITIONS
from monitor.degradation.conditions import Comparison
from monitor.degradation.curves import CORRELATED_NOISE, reading_noise
from monitor.degradation.experience import Experience
from monitor.degradation.life import Life
from monitor.degradation.regression import (
    Cases,
    Mixture,
    deviations,
    discriminant,
    gaussian_process,
)
from monitor.records import Floats


class _Settings(NamedTuple):
    nearest: float = 0.01
    """Share of the age. A past life with less left than this counts as over."""
    edges: tuple[float, ...] = (0.1, 0.25, 0.4, 0.55, 0.7, 0.85, 1.0)
    """Shares of the age between which levels are compared. The first tenth is left out, for
    starting up takes a time that does not stretch with the life."""
    knee: float = 0.03
    near_limit: float = 0.05
    """Shares of the span. Levels are compared by ratios of their rise once that exceeds the first,
    and of their distance from the limit until that falls to the second."""
    level_effect_sd: float = 0.5
    least_spread: float = 0.15
    """The prior deviation of each level's effect is the first times that of the answers, which is
    taken as greater by the second."""
    condition_effect_sd: float = 0.7
    """Of a condition's power at this age, beside its power on the whole life."""
    scatter: float = 0.3
    """Of ln(life left), as expected before past lives show it."""
    fewest_alive: int = 3
    fewest_classed: int = 6
    """Lives that outlasted this age, for a regression and for classes."""
    unnamed_stretch: float = 0.12
    named_stretch: float = 0.03
    stretched_weight: float = 0.2
    """A class knows no life but its own, so each past life also stands, at this weight, for one
    that is faster and one that is slower by such a logarithm. That is for conditions not yet met,
    and is less where the plant file names them."""


SETTINGS = _Settings()


class _Peers(NamedTuple):
    """The past lives that outlasted this age."""

    alive: np.ndarray
    cases: Cases
    levels: Floats
    """Their compressed mean level in each part of the age, less this life's."""


class AgeLandmark:
    """Answers are for the logarithm of the seconds left."""

    def __init__(self, life: Life, past: Experience, conditions: Comparison) -> None:
        self._age, self._past, self._conditions = life.age, past, conditions
        self._ages, mass = life.blocks[:, MIDDLE], life.blocks[:, MASS]
        levels = life.blocks[:, MEAN] * abs(life.span)
        shares = self._ages / (self._ages[-1] or 1.0)
        parts = np.array([(a < shares) & (shares <= b) for a, b in pairwise(SETTINGS.edges)])
        parts = parts[parts.any(axis=1)] * mass
        self._parts = parts / parts.sum(axis=1, keepdims=True)
        sd = CORRELATED_NOISE * reading_noise(self._ages, levels, mass) / parts.sum(axis=1) ** 0.5
        ours = self._parts @ levels
        self._ours = self._compressed(ours)
        self._sd = (self._compressed(ours + sd) - self._compressed(ours - sd)) / 2
        self._peers = self._stretched(1.0, 1.0)

    def by_regression(self) -> Mixture | None:
        """Only this life's levels are noisy, so they are drawn towards the usual ones first
        (regression calibration)."""
        (alive, cases, levels), conditions = self._peers, self._conditions
        if alive.sum() < SETTINGS.fewest_alive or not levels.size:
            return None
        scale = deviations(levels)
        features, noise = levels / scale, (self._sd / scale) ** 2
        usual = features.mean(axis=0)
        centred = features - usual
        normal = centred.T @ centred + np.diag(1 + len(features) * noise)
        slopes = np.linalg.solve(normal, centred.T @ cases.answers)
        effect_sd = SETTINGS.level_effect_sd * (cases.answers.std() + SETTINGS.least_spread)
        effects = np.hstack(
            [
                effect_sd * (centred + usual / (1 + noise)),
                SETTINGS.condition_effect_sd * conditions.differences[alive],
            ]
        )
        places = np.hstack([features / np.sqrt(1 + 2 * noise), conditions.distances[alive]])
        new = conditions.doubt * (1 + self._age / math.exp(median(cases.answers)))
        mixture = gaussian_process(cases, effects, places, SETTINGS.scatter)
        return mixture.widened(slopes**2 @ noise + new**2)

    def by_classes(self) -> tuple[Mixture, float] | None:
        """And how far any class fits, from 0 to 1. Classes cannot reach new conditions."""
        (alive, _, levels), distances = self._peers, self._conditions.distances
        if alive.sum() < SETTINGS.fewest_classed or not levels.size:
            return None
        if self._conditions.doubt > CONDITIONS.same:
            return None
        stretch = SETTINGS.named_stretch if distances.size else SETTINGS.unnamed_stretch
        others = (
            self._stretched(math.exp(x), SETTINGS.stretched_weight) for x in (-stretch, stretch)
        )
        everyone, scale = [self._peers, *others], deviations(levels)
        features = np.vstack([np.hstack([x.levels / scale, distances[x.alive]]) for x in everyone])
        cases = Cases(*map(np.concatenate, zip(*(x.cases for x in everyone), strict=True)))
        noise = np.r_[(self._sd / scale) ** 2, np.zeros(distances.shape[1])]
        return discriminant(cases, features, noise)

    def _stretched(self, factor: float, weight: float) -> _Peers:
        past, stretch = self._past, factor * self._conditions.stretch
        left = past.lengths * stretch - self._age
        alive = left > SETTINGS.nearest * self._age
        left, sd = left[alive], (past.length_sd * stretch)[alive]
        theirs = past.level_at.at(self._ages / stretch[:, None])[alive] @ self._parts.T
        cases = Cases(np.log(left), (sd / left) ** 2, weight * past.weights[alive])
        return _Peers(alive, cases, self._compressed(theirs) - self._ours)

    def _compressed(self, levels: Floats) -> Floats:
        spans = levels / self._past.span
        left = np.maximum(-spans, 0.0) + SETTINGS.near_limit
        return np.asarray(np.arcsinh((spans + 1) / SETTINGS.knee) - np.log(left))

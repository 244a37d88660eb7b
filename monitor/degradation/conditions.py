"""How operating conditions stretch a life: an accelerated failure time model.

ln(length) = a + β·x, where x is the logarithm of each condition. One that is not always positive
is taken over its largest size instead.
"""

import math
from typing import NamedTuple

import numpy as np

from monitor.records import Floats


class _Settings(NamedTuple):
    ridge: float = 4e-4
    """(The scatter of ln(length) over the prior deviation of β)², or (0.04 / 2)². It keeps a
    condition that only its meter's noise has moved from getting an effect."""
    same: float = 0.02
    """A difference of x that is no difference in practice."""
    beyond: float = 0.5
    """The share of an effect that is in doubt where it is carried beyond the conditions seen."""
    least_effect: float = 1.4
    """Of β there. An effect that no life has shown may well be a proportional one, or more."""
    between: float = 0.25
    """The share of the effect from the nearest past life that is in doubt anywhere."""
    farthest: float = 3.0
    """Of x beyond those seen, so that a condition of 0 has a logarithm."""


SETTINGS = _Settings()


class Comparison(NamedTuple):
    """Past lives' conditions against the present ones. Arrays have a row per past life."""

    differences: Floats
    """Of x."""
    distances: Floats
    """The same, in deviations among the past lives."""
    stretch: Floats
    """How many times as long each would have lasted under the present conditions."""
    doubt: float
    """The standard deviation that their being new adds to ln(length)."""
    outside: bool
    """They are unknown, or beyond those seen."""


class Conditions:
    def __init__(self, values: Floats, lengths: Floats) -> None:
        """`values` has a row per life, and NaN where a condition was never read."""
        unread = np.isnan(values)
        usual = np.nansum(values, axis=0) / np.maximum((~unread).sum(axis=0), 1)
        values = np.where(unread, usual, values)
        self._logarithmic, self._size = values.min(axis=0) > 0, np.abs(values).max(axis=0)
        self._seen = self._plain(values)
        centred = self._seen - self._seen.mean(axis=0)
        normal = centred.T @ centred + SETTINGS.ridge * np.eye(values.shape[1])
        self._effects: Floats = np.linalg.solve(normal, centred.T @ np.log(lengths))
        self._ranges: Floats = np.ptp(self._seen, axis=0)
        self._sd = centred.std(axis=0)

    def factors(self) -> Floats:
        """On the length, from each condition's lowest to its highest. NaN if it never varied."""
        return np.where(self._ranges > SETTINGS.same, np.exp(self._effects * self._ranges), np.nan)

    def compare(self, values: Floats) -> Comparison:
        if not len(values):
            return Comparison(self._seen, self._seen, np.ones(len(self._seen)), 0.0, False)
        seen, unread = self._seen, np.isnan(values)
        lowest, highest = seen.min(axis=0), seen.max(axis=0)
        here = np.clip(self._plain(values), lowest - SETTINGS.farthest, highest + SETTINGS.farthest)
        here = np.where(unread, seen.mean(axis=0), here)
        differences, sizes = seen - here, np.abs(self._effects)
        beyond = np.maximum(np.maximum(lowest - here, here - highest), 0.0)
        doubt = math.hypot(
            SETTINGS.beyond * np.maximum(sizes, SETTINGS.least_effect) @ beyond,
            SETTINGS.between * (np.abs(differences) @ sizes).min(),
            sizes @ (self._sd * unread),
        )
        return Comparison(
            differences,
            differences / (self._sd + SETTINGS.same),
            np.exp(-differences @ self._effects),
            doubt,
            bool(unread.any() or (beyond > SETTINGS.same * (1 + self._ranges)).any()),
        )

    def _plain(self, values: Floats) -> Floats:
        logarithms = np.log(np.maximum(values, np.finfo(float).tiny))
        return np.where(self._logarithmic, logarithms, values / np.where(self._size, self._size, 1))

"""What past lives teach: how long a life lasts, and the shape of wear along it.

A life of length L under conditions x wears as

    y(t) = m(u) + Σ z_k b_k(u) + s(u) e(u),   u = t/L,   ln L ~ Student(a + β·x, spread)

where y is in spans and reaches 0 at u = 1, z holds the conditions and ln L, and e is a Markov
process of unit variance. With straight m and s ∝ √(u(1 − u)), e is the bridge of a Wiener path
that is known to fail at L. Where past lives fall into distinct kinds, each kind has such a model.
"""

import math

import msgspec
import numpy as np

from monitor.records import Floats

KNOTS = np.linspace(0, 1, 51)


class Condition(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """How one operating condition acts. Values are SI."""

    name: str
    logarithmic: bool
    centre: float
    scale: float
    """With `centre`, standardises the value or its logarithm. 0 where it never varied."""
    effect: float
    """On ln L, per standardised unit."""
    shape: list[float]
    """b(u), per standardised unit."""

    def standardise(self, values: Floats) -> Floats:
        if not self.scale:
            return np.zeros_like(values)
        plain = np.log(np.maximum(values, 1e-300)) if self.logarithmic else values
        return (plain - self.centre) / self.scale


class Tuning(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Chosen by how well each past life is forecast from the others."""

    fading: float = 0.5
    """How fast e forgets, per unit of logit u. A Wiener bridge has 0.5."""
    patterned: float = 0.0
    """The share of e's covariance that is taken from the patterns."""
    trust: float = 1.0
    """The power to which the likelihood of the present life is raised."""
    widening: float = 1.0
    own_trend: float = 0.0
    """The weight of the life's own trend, which a few lives of a plain shape cannot better."""
    usual_misfit: float = 3.0
    """A mean squared residual that past lives seldom exceed."""


class Kind(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Lives that resemble each other. Curves are given at 51 evenly spaced shares of a life."""

    lives: int
    usual_life_s: float
    spread: float
    """Of ln L at given conditions."""
    degrees_of_freedom: float
    shape: list[float]
    scatter: list[float]
    length_shape: list[float]
    """b(u), per `spread` of ln L."""
    patterns: list[list[float]]
    """The principal components of e in the past lives."""
    conditions: list[Condition]
    conditions_seen: list[list[float]]

    def expect(self, values: Floats) -> tuple[float, float, Floats, bool]:
        """Under given conditions: the mean of ln L, the deviation that their being new adds to it,
        the shape, and whether they lie outside those that were seen."""
        mean, shape = math.log(self.usual_life_s), np.array(self.shape)
        if not self.conditions:
            return mean, 0.0, shape, False
        seen = np.array(self.conditions_seen)
        unfamiliar, beyond, outside = np.zeros(len(seen)), 0.0, False
        for condition, value, known in zip(self.conditions, values, seen.T, strict=True):
            if math.isnan(value):
                beyond, outside = beyond + abs(condition.effect), True
                continue
            low, high = known.min(), known.max()
            nearest = min(max(value, low), high)
            # The larger of two guesses at an effect never seen: it goes on as fitted, or life is
            # inversely proportional to the condition.
            relative = abs(value - nearest) / max(abs(nearest), abs(value), high - low, 1e-300)
            here, edge, *others = condition.standardise(np.array([value, nearest, *known]))
            here = min(max(here, edge - 6), edge + 6)
            beyond += max(0.5 * abs(condition.effect * (here - edge)), 0.7 * relative)
            outside |= bool(abs(value - nearest) > 0.05 * (high - low) + 0.01 * abs(nearest))
            unfamiliar += 0.25 * np.abs(condition.effect * (edge - np.array(others)))
            mean += condition.effect * here
            shape += edge * np.array(condition.shape)
        return mean, math.hypot(beyond, unfamiliar.min()), shape, outside


class History(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    span: float
    """From the usual clean health to the limit, in SI."""
    failed: int
    censored: int
    tuning: Tuning
    kinds: list[Kind]
    """The first is of all the lives together."""

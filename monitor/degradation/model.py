"""The model: from the present life and past ones to the distribution of running time left.

The Wiener updater extends the life's own trend, and landmarking asks what past lives had left.
The forecast is their linear pool, in which the sharper has the more say.
"""

import math
from typing import NamedTuple

import numpy as np

from monitor.degradation import first_passage as passage
from monitor.degradation.experience import SETTINGS as EXPERIENCE
from monitor.degradation.experience import Experience
from monitor.degradation.landmarks import Landmarks, View
from monitor.degradation.life import Life
from monitor.degradation.regression import Mixture
from monitor.records import Floats


class _Settings(NamedTuple):
    sharpness: float = 1.5
    """Each answer is weighed by its precision to this power. At 1, a vague answer would blur a
    sure one; at 2, one that is sure and wrong would not be hedged."""
    by_age: float = 0.5
    by_class: float = 6.0
    """Weights beside the level's 1. Regression on the age shares most of what the level knows.
    Classes are wide by their bandwidth, and not for want of knowing."""
    knee: float = 0.25
    knee_left: float = 0.2
    knee_sd: float = 0.6
    """A life that is far slower than all past ones may yet end in a knee, at the usual age. That
    gets this weight beside the rest, at least this share of the age left, and this deviation."""
    promise: float = 1.0
    """Times the logarithm by which a trend promises more than past lives do, an error of it."""
    vaguest_trend: float = 2.0
    """The deviation of ln(life left) that stands for a trend which may never arrive."""
    negligible: float = 5e-4
    """A part of the mixture with less weight than this costs time and changes no quantile."""


SETTINGS = _Settings()
_ONE_SIGMA = (0.16, 0.5, 0.84)


class Pool(NamedTuple):
    mixture: Floats
    """For `first_passage`."""
    from_past: float
    """The share of it that past lives have."""
    departs: bool
    outlived: bool
    outside: bool


def median_and_spread(mixture: Floats) -> tuple[float, float]:
    """The median life left, and the deviation of its logarithm."""
    low, median, high = passage.evaluate(mixture, _ONE_SIGMA, ())[0]
    spread = math.log(high / low) / 2 if 0 < low < math.inf else math.inf
    return median, min(spread, SETTINGS.vaguest_trend)


def pool(life: Life, trend: Floats | None, past: Experience, level_sd: float = 0.0) -> Pool:
    """`trend` is the Wiener updater's mixture, where the life shows one."""
    marks = Landmarks(life, level_sd, past)
    departure = marks.departure
    views: list[tuple[View | None, float]] = [(view, 1.0) for view in marks.by_level()]
    views += zip(marks.by_age(), (SETTINGS.by_age, SETTINGS.by_class), strict=True)
    parts, weights = [], []
    for view, weight in views:
        if view:
            parts.append(_lognormal_rows(_per_life(view.mixture, life.age)))
            weights.append(
                weight * view.fit / view.mixture.effective_variance() ** SETTINGS.sharpness
            )
    from_past = sum(weights)
    if trend is not None:
        parts.append(trend)
        weights.append(
            _trend_variance(trend, parts[np.argmax(weights)], past, departure)
            ** -SETTINGS.sharpness
        )
    if departure < 0 and not marks.outlived:
        left = max(marks.usual_life_s - life.age, SETTINGS.knee_left * life.age)
        knee = Mixture(np.ones(1), np.log([left]), np.array([SETTINGS.knee_sd**2]))
        parts.append(_lognormal_rows(knee))
        weights.append(SETTINGS.knee * sum(weights))
    mixture, total = np.concatenate(parts), sum(weights)
    mixture[:, passage.WEIGHT] *= np.repeat(weights, [len(part) for part in parts]) / total
    mixture = mixture[mixture[:, passage.WEIGHT] > SETTINGS.negligible]
    mixture[:, passage.WEIGHT] /= mixture[:, passage.WEIGHT].sum()
    return Pool(
        mixture, from_past / total, bool(departure), marks.outlived, marks.conditions.outside
    )


def _trend_variance(trend: Floats, rival: Floats, past: Experience, departure: int) -> float:
    """Of ln(life left) by the life's own trend, as far as that can be trusted beside past lives."""
    median, spread = median_and_spread(trend)
    if departure > 0:  # past lives say nothing of one that is so much faster
        return spread**2 + EXPERIENCE.usual_trend_error**2
    # A trend cannot see the speeding up that lies ahead, so one that promises more is in doubt.
    usual = math.exp(rival[:, passage.WEIGHT] @ np.log(rival[:, passage.SCALE]))
    promise = math.log(min(max(median / usual, 1.0), math.exp(SETTINGS.vaguest_trend)))
    return spread**2 + past.trend_error**2 + (SETTINGS.promise * promise) ** 2


def _per_life(mixture: Mixture, age: float) -> Mixture:
    """Weigh each outcome by one over the length of life that it implies, to second order.

    The interval is then right for each life, however few forecasts a short one gets.
    """
    weights, means, variances = mixture
    left = np.exp(means)
    share = left / (left + age)
    weights = weights / (left + age)
    means = means - variances * share / (1 + variances * share * (1 - share))
    return Mixture(weights / weights.sum(), means, variances)


def _lognormal_rows(mixture: Mixture) -> Floats:
    rows = np.zeros((len(mixture.weights), passage.COLUMNS))
    rows[:, passage.WEIGHT], rows[:, passage.FORM] = mixture.weights, passage.LOGNORMAL
    rows[:, passage.SCALE], rows[:, passage.LEVEL_VAR] = np.exp(mixture.means), mixture.variances
    return rows

"""The model: from the present life and past ones to the distribution of running time left.

The Wiener updater extends the life's own trend, and landmarking asks what past lives had left.
The forecast is their linear pool, in which the sharper has the more say.
"""

import math
from typing import NamedTuple

import numpy as np

from monitor.degradation import first_passage as passage
from monitor.degradation.age_landmark import AgeLandmark
from monitor.degradation.experience import SETTINGS as EXPERIENCE
from monitor.degradation.experience import Experience
from monitor.degradation.level_landmark import LevelLandmark
from monitor.degradation.life import Life
from monitor.degradation.regression import Mixture
from monitor.records import Floats


class _Settings(NamedTuple):
    sharpness: float = 1.5
    """Each answer is weighed by its precision to this power. At 1, a vague answer would blur a
    sure one; at 2, one that is sure and wrong would not be hedged."""
    by_age: float = 0.5
    by_kind: float = 1.0
    by_class: float = 6.0
    """Weights beside the level's 1. Regression on the age shares most of what the level knows, and
    gains the second where lives come in kinds. Only there do classes count, and they are wide by
    their bandwidth, not for want of knowing."""
    burst: float = 0.25
    burst_left: float = 0.4
    burst_sd: float = 0.6
    """A burst of fouling can only shorten a life. It gets this weight times the square of past
    lives' roughness, leaves this share of what would be left, and has this deviation of its log."""
    knee: float = 0.25
    knee_left: float = 0.2
    knee_sd: float = 0.6
    """A life that is far slower than all past ones may yet end in a knee, at the usual age. That
    gets this weight beside the rest, at least this share of the age left, and this deviation."""
    promise: float = 1.0
    """Times the logarithm by which a trend promises more than past lives do, an error of it."""
    vaguest: float = 2.0
    """The deviation of ln(life left) that stands for knowing nothing, as of a trend that may never
    arrive."""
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
    return median, min(spread, SETTINGS.vaguest)


def pool(life: Life, trend: Floats | None, past: Experience, level_sd: float = 0.0) -> Pool:
    """`trend` is the Wiener updater's mixture, where the life shows one."""
    level = LevelLandmark(life, level_sd, past)
    departure = level.departure
    parts, weights = [], []
    for answer, weight in _answers(life, past, level):
        parts.append(_lognormal_rows(_per_life(answer, life.age)))
        weights.append(weight / answer.effective_variance() ** SETTINGS.sharpness)
    usual_s = _geometric_mean(parts[np.argmax(weights)])
    from_past = sum(weights)
    if trend is not None:
        parts.append(trend)
        weights.append(_trend_variance(trend, usual_s, past, departure) ** -SETTINGS.sharpness)
    total = sum(weights)

    # Two hedges follow, against what neither the trend nor the regressions can foresee.
    parts.append(_lognormal(SETTINGS.burst_left * usual_s, SETTINGS.burst_sd))
    weights.append(SETTINGS.burst * past.roughness**2 * from_past)
    if departure < 0 and not level.outlived:
        left = max(level.usual_life_s - life.age, SETTINGS.knee_left * life.age)
        parts.append(_lognormal(left, SETTINGS.knee_sd))
        weights.append(SETTINGS.knee * total)
    cautions = bool(departure), level.outlived, level.conditions.outside
    return Pool(_mixed(parts, weights), from_past / total, *cautions)


def _answers(life: Life, past: Experience, level: LevelLandmark) -> list[tuple[Mixture, float]]:
    """What the landmarks say of ln(life left), each with its weight."""
    by_level, age = level.answers(), AgeLandmark(life, past, level.conditions)
    answers = [(answer, 1 / len(by_level)) for answer in by_level]
    if by_age := age.by_regression():
        answers.append((by_age, SETTINGS.by_age + SETTINGS.by_kind * past.kinds))
    if past.kinds > SETTINGS.negligible and (classed := age.by_classes()):
        answers.append((classed[0], SETTINGS.by_class * past.kinds * classed[1]))
    return answers


def _mixed(parts: list[Floats], weights: list[float]) -> Floats:
    mixture = np.concatenate(parts)
    mixture[:, passage.WEIGHT] *= np.repeat(weights, [len(part) for part in parts]) / sum(weights)
    mixture = mixture[mixture[:, passage.WEIGHT] > SETTINGS.negligible]
    mixture[:, passage.WEIGHT] /= mixture[:, passage.WEIGHT].sum()
    return mixture


def _geometric_mean(lognormals: Floats) -> float:
    return math.exp(lognormals[:, passage.WEIGHT] @ np.log(lognormals[:, passage.SCALE]))


def _trend_variance(trend: Floats, usual_s: float, past: Experience, departure: int) -> float:
    """Of ln(life left) by the life's own trend, as far as that can be trusted beside past lives."""
    median, spread = median_and_spread(trend)
    if departure > 0:  # past lives say nothing of one that is so much faster
        return spread**2 + EXPERIENCE.usual_trend_error**2
    # A trend cannot see the speeding up that lies ahead, so one that promises more is in doubt.
    promise = math.log(min(max(median / usual_s, 1.0), math.exp(SETTINGS.vaguest)))
    return spread**2 + past.trend_error**2 + (SETTINGS.promise * promise) ** 2


def _per_life(mixture: Mixture, age: float) -> Mixture:
    """Weigh each outcome by one over the length of life that it implies, to second order.

    The interval is then right for each life, however few forecasts a short one gets.
    """
    weights, means, variances = mixture
    variances = np.minimum(variances, SETTINGS.vaguest**2)
    left = np.exp(means)
    share = left / (left + age)
    weights = weights / (left + age)
    means = means - variances * share / (1 + variances * share * (1 - share))
    return Mixture(weights / weights.sum(), means, variances)


def _lognormal(median_s: float, sd: float) -> Floats:
    return _lognormal_rows(Mixture(np.ones(1), np.log([median_s]), np.array([sd**2])))


def _lognormal_rows(mixture: Mixture) -> Floats:
    rows = np.zeros((len(mixture.weights), passage.COLUMNS))
    rows[:, passage.WEIGHT], rows[:, passage.FORM] = mixture.weights, passage.LOGNORMAL
    rows[:, passage.SCALE], rows[:, passage.LEVEL_VAR] = np.exp(mixture.means), mixture.variances
    return rows

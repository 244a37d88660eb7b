"""When a Wiener path with an uncertain drift first reaches a limit, and mixtures of such paths.

    Z = λ Λ + σ B(Λ),  λ ~ N(μ, s²)

This is the inverse Gaussian distribution, averaged over the drift (Peng and Tseng, 2009). With the
distance d to the limit, u = Λ(now + h) − Λ(now) and v = s²u² + σ²u:

    P(fail within h) = Φ(a) + exp(2μd/σ² + 2s²d²/σ⁴) Φ(−b)
    a = (μu − d)/√v,  b = (2s²du/σ² + d + μu)/√v

The exponent is (b² − a²)/2, so the second term is φ(a) times Mills' ratio at b: it cannot overflow.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.compiled import inlined, kernel
from monitor.records import Floats


class _Settings(NamedTuple):
    most_folds: float = 40.0
    """E-folds at which a time scale stops: every path has ended, and its square is finite."""
    mills_from: float = 25.0
    """Deviations from which Mills' ratio is taken from its series, which is then right to 1e-11.
    Not much further out, exp(b²/2) overflows."""
    forever: float = 1e7
    """Units of `SCALE`. A quantile beyond this is never reached."""
    at_once: float = 60.0
    """E-folds under that, from which a quantile is 0."""
    first_stride: float = 0.3
    stride_growth: float = 2.5
    """The search for a quantile steps out by so many e-folds, about the width of a usual forecast,
    and then by this many times as far each time."""
    tolerance: float = 2e-3
    """On the log odds of a quantile: 5 % is then between 4.99 and 5.01 %."""
    most_steps: int = 100
    """Where the distribution jumps, the search ends after so many steps."""


SETTINGS = _Settings()
# Columns of a mixture, which has a row per distribution. Time is counted in units of SCALE seconds.
# COVARIANCE is that of the level and the drift, and DOF the degrees of freedom of σ², 0 if known.
WEIGHT, FORM, THETA, SCALE, DISTANCE, DRIFT = range(6)
DRIFT_VAR, DIFFUSION_VAR, LEVEL_VAR, COVARIANCE, DOF, COLUMNS = range(6, 12)
# The form of the time scale, or how u grows with x = h/SCALE: x, (e^(θx) − 1)/θ or
# ((1 + x)^θ − 1)/θ. The last is no path: ln x is normal, with mean 0 and variance LEVEL_VAR.
LINEAR, EXPONENTIAL, POWER, LOGNORMAL = range(4)

TINY = 1e-150
"""Keeps a divisor or a logarithm's argument from 0."""
_ALMOST_ONE = 1 - 1e-16
_ROOT_HALF = math.sqrt(0.5)


def evaluate(
    mixture: Floats,
    probabilities: Sequence[float],
    horizons: Sequence[float],
    tolerance: float = SETTINGS.tolerance,
) -> tuple[list[float], list[float]]:
    """A mixture's quantiles, and its probability of failure within each horizon."""
    asked, split = np.array([*probabilities, *horizons], float), len(probabilities)
    _evaluate(mixture, asked, split, tolerance, np.empty(len(mixture)))
    answers = asked.tolist()
    return answers[:split], answers[split:]


def level_ahead(mixture: Floats, seconds: float) -> tuple[Floats, Floats]:
    """For each Wiener path, the mean and deviation of the level against the limit, `seconds` on."""
    u = np.array([_time_scale(row, seconds) for row in mixture])
    growth = mixture[:, DIFFUSION_VAR] + 2 * mixture[:, COVARIANCE] + mixture[:, DRIFT_VAR] * u
    return mixture[:, DRIFT] * u - mixture[:, DISTANCE], np.sqrt(mixture[:, LEVEL_VAR] + growth * u)


@inlined
def normal_cdf(z: float) -> float:
    return 0.5 * math.erfc(-z * _ROOT_HALF)


@inlined
def _time_scale(row: Floats, seconds: float) -> float:
    x, θ = seconds / row[SCALE], row[THETA]
    if row[FORM] == LINEAR:
        return float(min(x, math.exp(SETTINGS.most_folds)))
    folds = θ * (x if row[FORM] == EXPONENTIAL else math.log1p(x))
    return float(math.expm1(min(folds, SETTINGS.most_folds)) / θ)


@inlined
def _passed(row: Floats, u: float) -> float:
    """The formula above. An uncertain level adds to v, and an uncertain σ gives Student's tails."""
    d, diffused, dof = row[DISTANCE], row[DIFFUSION_VAR] * u, row[DOF]
    v = row[LEVEL_VAR] + diffused + u * (2 * row[COVARIANCE] + row[DRIFT_VAR] * u)
    per_sd = 1 / math.sqrt(v + TINY)
    a = (row[DRIFT] * u - d) * per_sd
    if dof > 0 and a * a > TINY:  # the normal deviate for Student's t, by Wallace (1959)
        per_sd *= math.sqrt(dof * math.log1p(a * a / dof) / (a * a)) * (8 * dof + 1) / (8 * dof + 3)
        a = (row[DRIFT] * u - d) * per_sd
    if diffused <= 0:
        return normal_cdf(a)
    b = (2 * row[DRIFT_VAR] * d * u / row[DIFFUSION_VAR] + d + row[DRIFT] * u) * per_sd
    if b < SETTINGS.mills_from:
        returned = math.exp(0.5 * (b * b - a * a)) * normal_cdf(-b)
    else:
        r = 1 / (b * b)
        mills = (1 - r * (1 - 3 * r * (1 - 5 * r * (1 - 7 * r)))) / b
        returned = math.exp(-0.5 * a * a) * mills / math.sqrt(2 * math.pi)
    # Only diffusion takes a path past the limit and back; an error in the level does not.
    return float(normal_cdf(a) + returned * diffused / (diffused + row[LEVEL_VAR]))


@kernel
def _cdf(mixture: Floats, already: Floats, seconds: float) -> float:
    total = 0.0
    for k in range(len(mixture)):
        row = mixture[k]
        if row[FORM] == LOGNORMAL:
            passed = normal_cdf(math.log(seconds / row[SCALE]) / math.sqrt(row[LEVEL_VAR]))
        else:
            passed = max(_passed(row, _time_scale(row, seconds)) - already[k], 0.0) / (
                1 - already[k]
            )
        total += row[WEIGHT] * passed
    return min(total, 1.0)


@inlined
def _log_odds(p: float) -> float:
    p = min(max(p, TINY**2), _ALMOST_ONE)
    return math.log(p / (1 - p))


@kernel
def _quantile(mixture: Floats, already: Floats, p: float, guess: float, tolerance: float) -> float:
    """Bracket the root, then close in by the Illinois rule on log odds against log time."""
    target, never = _log_odds(p), math.log(SETTINGS.forever * mixture[0, SCALE])
    near = min(math.log(guess), never)
    at_near = _log_odds(_cdf(mixture, already, math.exp(near))) - target
    stride = -SETTINGS.first_stride if at_near > 0 else SETTINGS.first_stride
    while True:
        far = min(near + stride, never)
        at_far = _log_odds(_cdf(mixture, already, math.exp(far))) - target
        if at_near * at_far <= 0:
            break
        if far >= never or far < never - SETTINGS.at_once:
            return math.inf if stride > 0 else 0.0
        near, at_near, stride = far, at_far, SETTINGS.stride_growth * stride
    for _ in range(SETTINGS.most_steps):
        if abs(at_far) < tolerance:
            break
        between = far - at_far * (far - near) / (at_far - at_near)
        at_between = _log_odds(_cdf(mixture, already, math.exp(between))) - target
        if at_between * at_far < 0:
            near, at_near = far, at_far
        else:
            at_near *= 0.5
        far, at_far = between, at_between
    return math.exp(far)


@kernel
def _evaluate(
    mixture: Floats, asked: Floats, quantiles: int, tolerance: float, already: Floats
) -> None:
    """Replace the first `quantiles` of `asked` by times, and the rest by probabilities."""
    heaviest = 0
    for k in range(len(mixture)):
        # The asset has not failed, so what the error of its level puts past the limit is left out.
        already[k] = _passed(mixture[k], 0.0)
        if mixture[k, WEIGHT] > mixture[heaviest, WEIGHT]:
            heaviest = k
    row = mixture[heaviest]
    guess = row[SCALE]
    if row[FORM] != LOGNORMAL and row[DRIFT] > 0:
        u = row[DISTANCE] / row[DRIFT]
        guess *= math.log1p(row[THETA] * u) / row[THETA] if row[FORM] != LINEAR else u
    for k in range(len(asked)):
        if k >= quantiles:
            asked[k] = _cdf(mixture, already, asked[k]) if asked[k] > 0 else 0.0
        else:
            asked[k] = _quantile(mixture, already, asked[k], guess, tolerance)

"""When a Wiener path with an uncertain drift first reaches a limit, and mixtures of such laws.

    Z = λ Λ + σ B(Λ),  λ ~ N(μ, s²)

With the distance d to the limit, u = Λ(now + h) − Λ(now) and v = s²u² + σ²u:

    P(fail within h) = Φ(a) + exp(2μd/σ² + 2s²d²/σ⁴) Φ(−b)
    a = (μu − d)/√v,  b = (2s²du/σ² + d + μu)/√v

The exponent is (b² − a²)/2, so the second term is φ(a) times Mills' ratio at b: it cannot overflow.
"""

import math
from collections.abc import Sequence

import numpy as np

from monitor.compiled import inlined, kernel
from monitor.records import Floats

# Columns of a mixture, which has a row per law. Time is counted in units of SCALE seconds.
WEIGHT, CLOCK, SHAPE, SCALE, DISTANCE, DRIFT = range(6)
DRIFT_VAR, DIFFUSION_VAR, LEVEL_VAR, COVARIANCE, DOF, COLUMNS = range(6, 12)
# How u grows with x = h/SCALE. The first three start with slope 1:
# x, (e^(θx) − 1)/θ and ((1 + x)^θ − 1)/θ. With ln x and no diffusion, the law is lognormal.
LINEAR, EXPONENTIAL, POWER, LOGARITHMIC = range(4)

_FOREVER = 1e7  # in units of SCALE
_ROOT_HALF = math.sqrt(0.5)


@inlined
def _normal(z: float) -> float:
    return 0.5 * math.erfc(-z * _ROOT_HALF)


@inlined
def _clock(law: Floats, seconds: float) -> float:
    x, shape = seconds / law[SCALE], law[SHAPE]
    if law[CLOCK] == EXPONENTIAL:
        return float(math.expm1(min(shape * x, 40.0)) / shape)
    if law[CLOCK] == POWER:
        return float(math.expm1(min(shape * math.log1p(x), 40.0)) / shape)
    return float(min(x, 1e17))


@inlined
def _passed(law: Floats, u: float) -> float:
    """The formula above. An uncertain level adds to v, and an uncertain σ gives Student's tails."""
    d, spread = law[DISTANCE], law[DIFFUSION_VAR] * u
    v = law[LEVEL_VAR] + spread + u * (2 * law[COVARIANCE] + law[DRIFT_VAR] * u)
    if not v > 0:
        return 1.0 if law[DRIFT] * u >= d else 0.0
    per_sd = 1 / math.sqrt(v)
    a = (law[DRIFT] * u - d) * per_sd
    if law[DOF] > 0 and a * a > 1e-12:  # Wallace's normal deviate for Student's t
        dof = law[DOF]
        per_sd *= math.sqrt(dof * math.log1p(a * a / dof) / (a * a)) * (8 * dof + 1) / (8 * dof + 3)
        a = (law[DRIFT] * u - d) * per_sd
    if spread <= 0 or d <= 0:
        return _normal(a)
    b = (2 * law[DRIFT_VAR] * d * u / law[DIFFUSION_VAR] + d + law[DRIFT] * u) * per_sd
    if b < 25:
        returned = math.exp(0.5 * (b * b - a * a)) * _normal(-b)
    else:
        r = 1 / (b * b)
        mills = (1 - r * (1 - 3 * r * (1 - 5 * r * (1 - 7 * r)))) / b
        returned = math.exp(-0.5 * a * a) * mills / math.sqrt(2 * math.pi)
    return float(min(_normal(a) + returned * spread / (spread + law[LEVEL_VAR]), 1.0))


@kernel
def _mixed(laws: Floats, already: Floats, seconds: float) -> float:
    total = 0.0
    for k in range(len(laws)):
        law = laws[k]
        if law[CLOCK] == LOGARITHMIC:
            passed = _normal(math.log(seconds / law[SCALE]) / math.sqrt(law[LEVEL_VAR]))
        else:
            passed = max(_passed(law, _clock(law, seconds)) - already[k], 0.0) / (1 - already[k])
        total += law[WEIGHT] * passed
    return min(total, 1.0)


@inlined
def _log_odds(p: float) -> float:
    p = min(max(p, 1e-300), 1 - 1e-16)
    return math.log(p / (1 - p))


@kernel
def _quantile(laws: Floats, already: Floats, p: float, guess: float, tolerance: float) -> float:
    """Bracket the root, then close in by the Illinois rule on log odds against log time."""
    target, never = _log_odds(p), math.log(_FOREVER * laws[0, SCALE])
    near = min(math.log(guess), never)
    at_near = _log_odds(_mixed(laws, already, math.exp(near))) - target
    stride = -0.3 if at_near > 0 else 0.3
    while True:
        far = min(near + stride, never)
        at_far = _log_odds(_mixed(laws, already, math.exp(far))) - target
        if at_near * at_far <= 0:
            break
        if far >= never or far < never - 60:
            return math.inf if stride > 0 else 0.0
        near, at_near, stride = far, at_far, 2.5 * stride
    for _ in range(100):
        if abs(at_far) < tolerance or abs(far - near) < 0.01 * tolerance:
            break
        between = far - at_far * (far - near) / (at_far - at_near)
        at_between = _log_odds(_mixed(laws, already, math.exp(between))) - target
        if at_between * at_far < 0:
            near, at_near = far, at_far
        else:
            at_near *= 0.5
        far, at_far = between, at_between
    return math.exp(far)


@kernel
def _evaluate(
    laws: Floats, asked: Floats, quantiles: int, tolerance: float, already: Floats
) -> None:
    """Replace the first `quantiles` of `asked` by times, and the rest by probabilities."""
    heaviest = 0
    for k in range(len(laws)):
        # The asset has not failed, whatever the uncertainty of its level allows.
        already[k] = min(_passed(laws[k], 0.0), 0.999) if laws[k, CLOCK] != LOGARITHMIC else 0.0
        if laws[k, WEIGHT] > laws[heaviest, WEIGHT]:
            heaviest = k
    law = laws[heaviest]
    guess = law[SCALE]
    if law[CLOCK] != LOGARITHMIC and law[DRIFT] > 0 and law[DISTANCE] > 0:
        u = law[DISTANCE] / law[DRIFT]
        guess *= math.log1p(law[SHAPE] * u) / law[SHAPE] if law[CLOCK] != LINEAR else u
    for k in range(len(asked)):
        if k >= quantiles:
            asked[k] = _mixed(laws, already, asked[k]) if asked[k] > 0 else 0.0
        else:
            asked[k] = _quantile(laws, already, asked[k], guess, tolerance)


def evaluate(
    laws: Floats, probabilities: Sequence[float], horizons: Sequence[float], tolerance: float = 2e-3
) -> tuple[list[float], list[float]]:
    """A mixture's quantiles, and its probability of failure within each horizon.

    `tolerance` is on the log odds of a quantile.
    """
    asked, split = np.array([*probabilities, *horizons], float), len(probabilities)
    _evaluate(laws, asked, split, tolerance, np.empty(len(laws)))
    answers = asked.tolist()
    return answers[:split], answers[split:]


def level_ahead(laws: Floats, seconds: float) -> tuple[Floats, Floats]:
    """For each Wiener law, the mean and deviation of the level against the limit, `seconds` on."""
    u = np.array([_clock(law, seconds) for law in laws])
    growth = laws[:, DIFFUSION_VAR] + 2 * laws[:, COVARIANCE] + laws[:, DRIFT_VAR] * u
    return laws[:, DRIFT] * u - laws[:, DISTANCE], np.sqrt(laws[:, LEVEL_VAR] + growth * u)

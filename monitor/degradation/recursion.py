"""Kalman recursions over the blocks of a life: for one time scale, and for no trend at all.

Each block is a noisy reading of the mean of Z = z₀ + λ Λ(t) + σ B(Λ(t)) over the block: a Wiener
process with measurement error (Whitmore, 1995). The augmented Kalman filter (de Jong, 1991) whitens
the readings and the regressors alike, which gives generalised least squares for λ and the
likelihood with z₀, λ and the scale of the noise integrated out. The ratio of diffusion to noise is
integrated over a grid.
"""

import math
from typing import NamedTuple

import numpy as np

from monitor.compiled import inlined, kernel, scratch
from monitor.degradation import first_passage as passage
from monitor.degradation.blocks import CAPACITY, END, MIDDLE, START
from monitor.records import Floats


class _Settings(NamedTuple):
    ratios: tuple[float, ...] = (0.001, 0.01, 0.05, 0.2, 0.8, 3.0, 15.0, 200.0)
    """The variance that diffusion adds over an average block, against that of the block's noise.
    They are equally likely, and reach from a noisy straight line to an exact random walk."""
    magnitudes: float = 8.0
    least_movement: float = 1e-3
    """The prior of the movement that a drift explains is log-uniform, with a density of one over
    so many times its size. It is flat under the second number of spans, and so finite at 0."""
    least_variance: float = 1e-14
    least_unexplained: float = 1e-9
    """Spans², and a share of the sum of squares. Less is the rounding of exact readings."""
    nearest_sd: float = 0.1
    """The asset has not failed, so a level that is fitted past the limit is put this many of its
    deviations short of it."""
    ratio_dof: float = 4.0
    """Degrees of freedom that are left where the ratio is so uncertain that σ² has a relative
    variance of 1. No fewer are used, as the tails would then swamp the forecast."""
    white_prior: float = 0.4
    """Without a trend, the probability of white noise. The correlated kinds share the rest."""
    memories: tuple[float, float] = (1 / 60, 1 / 15)
    memory_readings: float = 200.0
    longest_memory: float = 2.0
    """Correlation times of that noise: two in ages, about one block and four; and one in readings,
    as a historian's filter gives, up to so many ages."""
    swings: tuple[float, float] = (1.0, 60.0)
    swing_per_memory: float = 20.0
    """Its variance against that of a block's white noise, slight or dominant. Slow noise averages
    out less, so this grows by the second number for each age of correlation time."""
    plausible_swing: float = 0.05
    """Spans. Noise that swings over more of the way to the limit is less plausible than a trend."""


SETTINGS = _Settings()
# Rows of `work`, which has a column per block: its level and the relative variance of its noise;
# Λ at its start, at its end and on average; and the time that it spent in an earlier regime.
Y, NOISE, FROM, TO, MID, OLD, ROWS = range(7)
_RATIOS = np.array(SETTINGS.ratios)
_FILTERS = len(_RATIOS)
_LOG_GAMMA = np.array([math.inf, *(math.lgamma(n / 2) for n in range(1, CAPACITY + 1))])
"""ln Γ(n/2), for every number of blocks."""
# Rows of `sums`, which has a column per filter. Y is the level, X is Λ and O the earlier regime's
# time. First come their filtered values and variance, then the determinant and whitened products.
_AT_Y, _AT_X, _AT_O, _VAR, _DET, _YY, _XY, _XX, _OY, _OX, _OO, _SUMS = range(12)
# Rows of `fits`, likewise: the drift, the variance of an average block's noise, the log evidence.
_DRIFT, _SCALE, _SCORE, _FITS = range(4)


@kernel
def fit_time_scale(blocks: Floats, step_at: float, work: Floats, now: float, row: Floats) -> float:
    """Fit the time scale in `work`, which reads `now` at present, into a `row` of a mixture.

    Returns the log evidence, which is -∞ or NaN where the blocks cannot tell a drift.
    """
    last, sums, fits = len(blocks) - 1, scratch((_SUMS, _FILTERS)), scratch((_FITS, _FILTERS))
    per_block, earlier = len(blocks) / now, work[OLD, last]
    dof = _whiten(blocks, step_at, work, sums, per_block) - (2.0 if earlier > 0 else 1.0)
    if dof < 1:
        return -math.inf
    best = -math.inf
    for j in range(_FILTERS):
        _regress(sums, fits, j, dof, now, earlier)
        best = max(best, fits[_SCORE, j])
    total = _collapse(sums, fits, best, dof, now, now - work[TO, last], per_block, row)
    return best + math.log(total / _FILTERS) + _log_constant(dof)


@inlined
def _steps_at(blocks: Floats, k: int, step_at: float) -> bool:
    """Whether the level is unknown at this block: at the start, and after a sudden step."""
    return k == 0 or bool(blocks[k - 1, END] < step_at <= blocks[k, START])


@inlined
def _log_constant(count: float) -> float:
    """With their common scale integrated out, `count` innovations have the log likelihood
    this − (count · ln Σ squares + ln determinant)/2."""
    return float(_LOG_GAMMA[int(count)] - 0.5 * count * math.log(math.pi))


@inlined
def _prior_variance(movement: float, variance: float) -> float:
    """1/p², for the prior density p of a movement that was estimated with this variance."""
    return SETTINGS.magnitudes**2 * (movement**2 + variance + SETTINGS.least_movement**2)


@inlined
def _whiten(blocks: Floats, step_at: float, work: Floats, sums: Floats, per_block: float) -> int:
    """Run one filter per ratio over Y, X and O. Returns the number of innovations."""
    count = 0
    for j in range(_FILTERS):
        for product in range(_YY, _SUMS):
            sums[product, j] = 0.0
        sums[_DET, j] = 1.0
    for k in range(len(blocks)):
        y, noise, x, old = work[Y, k], work[NOISE, k], work[MID, k], work[OLD, k]
        width = (work[TO, k] - work[FROM, k]) * per_block
        if _steps_at(blocks, k, step_at):
            for j in range(_FILTERS):
                sums[_AT_Y, j], sums[_AT_X, j], sums[_AT_O, j] = y, x, old
                sums[_VAR, j] = noise + _RATIOS[j] * width / 3
            continue
        count += 1
        gap = (work[FROM, k] - work[TO, k - 1]) * per_block
        for j in range(_FILTERS):
            # The mean of a Wiener path over a width w has variance w/3, and w/2 with its end.
            before, inside = sums[_VAR, j] + _RATIOS[j] * gap, _RATIOS[j] * width
            variance = before + inside * (1 / 3) + noise
            precision, shared = 1 / variance, before + 0.5 * inside
            dy, dx, do = y - sums[_AT_Y, j], x - sums[_AT_X, j], old - sums[_AT_O, j]
            sums[_DET, j] *= variance
            sums[_YY, j] += dy * dy * precision
            sums[_XY, j] += dx * dy * precision
            sums[_XX, j] += dx * dx * precision
            sums[_OY, j] += do * dy * precision
            sums[_OX, j] += do * dx * precision
            sums[_OO, j] += do * do * precision
            gain = shared * precision
            sums[_AT_Y, j] += gain * dy
            sums[_AT_X, j] += gain * dx
            sums[_AT_O, j] += gain * do
            sums[_VAR, j] = before + inside - gain * shared
    return count


@inlined
def _regress(sums: Floats, fits: Floats, j: int, dof: float, now: float, earlier: float) -> None:
    """Least squares on one filter's sums. An earlier regime, of that length, is partialled out."""
    if earlier > 0:
        y_on_o, x_on_o = sums[_OY, j] / sums[_OO, j], sums[_OX, j] / sums[_OO, j]
        sums[_YY, j] -= y_on_o * sums[_OY, j]
        sums[_XY, j] -= x_on_o * sums[_OY, j]
        sums[_XX, j] -= x_on_o * sums[_OX, j]
        sums[_AT_Y, j] += y_on_o * (earlier - sums[_AT_O, j])
        sums[_AT_X, j] += x_on_o * (earlier - sums[_AT_O, j])
    drift = sums[_XY, j] / sums[_XX, j]
    squares = max(sums[_YY, j] - drift * sums[_XY, j], SETTINGS.least_unexplained * sums[_YY, j])
    squares += SETTINGS.least_variance
    scale, information = squares / dof, sums[_XX, j] / now**2
    det = sums[_DET, j] * information * _prior_variance(drift * now, scale / information)
    if earlier > 0:
        movement = (sums[_OY, j] - drift * sums[_OX, j]) / sums[_OO, j] * earlier
        information = sums[_OO, j] / earlier**2
        det *= information * _prior_variance(movement, scale / information)
    fits[_SCORE, j] = -0.5 * (dof * math.log(squares) + math.log(det))
    fits[_DRIFT, j], fits[_SCALE, j] = drift, scale


@inlined
def _collapse(
    sums: Floats,
    fits: Floats,
    best: float,
    dof: float,
    now: float,
    unread: float,
    per_block: float,
    row: Floats,
) -> float:
    """Give `row` the mean and the covariance of the mixture over the ratios (moment matching).

    `unread` is how far Λ has gone since the last block. Returns the weights' sum; the best has 1.
    """
    total = level = drift = level_sq = drift_sq = cross = diffusion = diffusion_sq = 0.0
    for j in range(_FILTERS):
        weight = math.exp(fits[_SCORE, j] - best)
        scale, ahead, rate = fits[_SCALE, j], now - sums[_AT_X, j], fits[_DRIFT, j]
        rate_var, here = scale / sums[_XX, j], sums[_AT_Y, j] + rate * ahead
        σ2 = _RATIOS[j] * per_block * scale
        here_var = scale * sums[_VAR, j] + σ2 * unread + rate_var * ahead**2
        total += weight
        level += weight * here
        drift += weight * rate
        level_sq += weight * (here * here + here_var)
        drift_sq += weight * (rate * rate + rate_var)
        cross += weight * (here * rate + rate_var * ahead)
        diffusion += weight * σ2
        diffusion_sq += weight * σ2 * σ2
    level, drift, diffusion = level / total, drift / total, diffusion / total
    row[passage.DRIFT], row[passage.DIFFUSION_VAR] = drift, diffusion
    row[passage.LEVEL_VAR] = max(level_sq / total - level**2, SETTINGS.least_variance)
    row[passage.DISTANCE] = max(-level, SETTINGS.nearest_sd * math.sqrt(row[passage.LEVEL_VAR]))
    row[passage.DRIFT_VAR] = drift_sq / total - drift**2
    row[passage.COVARIANCE] = cross / total - level * drift
    # Satterthwaite: σ² is known as well as a χ² with these degrees of freedom would give it.
    relative_var = diffusion_sq / total / diffusion**2 - 1
    matched = 1 / (1 / dof + relative_var / SETTINGS.ratio_dof)
    row[passage.DOF] = max(matched, min(dof, SETTINGS.ratio_dof))
    return total


def fit_no_trend(
    blocks: Floats, age: float, step_at: float, readings: float, work: Floats
) -> float:
    """The log evidence for a constant level, with noise that is white or correlated."""
    by_readings = min(SETTINGS.memory_readings / readings, SETTINGS.longest_memory)
    correlated = [
        _fit_noise(
            blocks,
            step_at,
            work,
            memory * age,
            swing * max(1.0, SETTINGS.swing_per_memory * memory),
        )
        for memory in (*SETTINGS.memories, by_readings)
        for swing in SETTINGS.swings
    ]
    white = _fit_noise(blocks, step_at, work, age, 0.0)
    best = max(white, *correlated)
    mean = sum([math.exp(score - best) for score in correlated]) / len(correlated)
    prior = SETTINGS.white_prior
    return best + math.log(prior * math.exp(white - best) + (1 - prior) * mean)


@kernel
def _fit_noise(blocks: Floats, step_at: float, work: Floats, memory_s: float, size: float) -> float:
    """The log evidence for white noise plus an Ornstein-Uhlenbeck swing of the variance `size`."""
    squares, det, count = SETTINGS.least_variance, 1.0, 0.0
    level = swing = level_var = swing_var = cross = 0.0
    for k in range(len(blocks)):
        y, noise = work[Y, k], work[NOISE, k]
        if _steps_at(blocks, k, step_at):
            level, swing, level_var, swing_var, cross = y, 0.0, size + noise, size, -size
            continue
        ago = (blocks[k, MIDDLE] - blocks[k - 1, MIDDLE]) / memory_s
        kept = 1 / (1 + ago * (1 + ago * (0.5 + ago / 6)))  # e^(−ago), by the series of e^ago
        swing, cross = swing * kept, cross * kept
        swing_var = size + kept * kept * (swing_var - size)
        with_level, with_swing = level_var + cross, swing_var + cross
        variance, miss = with_level + with_swing + noise, y - level - swing
        precision = 1 / variance
        squares, det, count = squares + miss**2 * precision, det * variance, count + 1
        level += with_level * miss * precision
        swing += with_swing * miss * precision
        level_var -= with_level**2 * precision
        swing_var -= with_swing**2 * precision
        cross -= with_level * with_swing * precision
    score = _log_constant(count) - 0.5 * (count * math.log(squares) + math.log(det))
    return score - math.log1p(size * squares / count / SETTINGS.plausible_swing**2)

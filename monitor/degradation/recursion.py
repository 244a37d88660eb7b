"""Kalman recursions over the blocks of a life: for one time scale of wear, and for no wear at all.

Each block is a noisy reading of the mean of Z = λ Λ(t) + σ B(Λ(t)) over the block. For each of
several ratios of diffusion to noise, the recursion gives the level, λ, σ and the likelihood.
"""

import math

import numpy as np

from monitor.compiled import inlined, kernel, scratch
from monitor.degradation import first_passage as law
from monitor.degradation.blocks import END, MIDDLE, START
from monitor.records import Floats

# Rows of `work`, which has a column per block: its wear and the relative variance of its noise;
# Λ at its start, at its end and on average; and the time that it spent in an earlier regime.
Y, NOISE, FROM, TO, MID, OLD = range(6)
# The variance that diffusion adds over an average block, against that of the block's noise.
_RATIOS = np.array([0.001, 0.01, 0.05, 0.2, 0.8, 3.0, 15.0, 200.0])
_LANES = len(_RATIOS)
_LEVEL, _CLOCK, _OTHER, _VAR, _DET, _YY, _XY, _XX, _OY, _OX, _OO, _SCORE = range(12)


@inlined
def _steps_at(blocks: Floats, k: int, step_at: float) -> bool:
    return k == 0 or bool(blocks[k - 1, END] < step_at <= blocks[k, START])


@inlined
def _log_constant(count: float) -> float:
    """With their common scale integrated out, `count` innovations have the log likelihood
    this − (count · ln Σ squares + ln determinant)/2."""
    return math.lgamma(count / 2) - 0.5 * count * math.log(math.pi)


@inlined
def _doubt(wear: float, variance: float) -> float:
    """1/p² for the prior p of the wear that a drift explains. Each magnitude is as likely."""
    return 64 * (wear * wear + variance + 1e-6)


@inlined
def _recurse(blocks: Floats, step_at: float, work: Floats, sums: Floats, per_block: float) -> int:
    """Whiten the wear, the clock and an earlier regime's clock with one filter per ratio."""
    count = 0
    for j in range(_LANES):
        for row in range(_YY, _OO + 1):
            sums[row, j] = 0.0
        sums[_DET, j] = 1.0
    for k in range(len(blocks)):
        y, noise, x, old = work[Y, k], work[NOISE, k], work[MID, k], work[OLD, k]
        width = (work[TO, k] - work[FROM, k]) * per_block
        if _steps_at(blocks, k, step_at):
            for j in range(_LANES):
                sums[_LEVEL, j], sums[_CLOCK, j], sums[_OTHER, j] = y, x, old
                sums[_VAR, j] = noise + _RATIOS[j] * width / 3
            continue
        count += 1
        gap = (work[FROM, k] - work[TO, k - 1]) * per_block
        for j in range(_LANES):
            # The mean of a Wiener path over a width w has variance w/3, and w/2 with its end.
            before, inside = sums[_VAR, j] + _RATIOS[j] * gap, _RATIOS[j] * width
            variance = before + inside * (1 / 3) + noise
            precision, shared = 1 / variance, before + 0.5 * inside
            dy, dx, do = y - sums[_LEVEL, j], x - sums[_CLOCK, j], old - sums[_OTHER, j]
            sums[_DET, j] *= variance
            sums[_YY, j] += dy * dy * precision
            sums[_XY, j] += dx * dy * precision
            sums[_XX, j] += dx * dx * precision
            sums[_OY, j] += do * dy * precision
            sums[_OX, j] += do * dx * precision
            sums[_OO, j] += do * do * precision
            gain = shared * precision
            sums[_LEVEL, j] += gain * dy
            sums[_CLOCK, j] += gain * dx
            sums[_OTHER, j] += gain * do
            sums[_VAR, j] = before + inside - gain * shared
    return count


@kernel
def fit_clock(blocks: Floats, step_at: float, work: Floats, now: float, out: Floats) -> float:
    """Fit the clock in `work`, which reads `now` at present. Returns the log of its evidence."""
    last, sums = len(blocks) - 1, scratch((12, _LANES))
    per_block = len(blocks) / now
    count = float(_recurse(blocks, step_at, work, sums, per_block)) - 1
    changed = work[OLD, last] > 0
    count -= changed
    if count < 1:
        return -math.inf
    best = -math.inf
    for j in range(_LANES):
        det = sums[_DET, j]
        if changed:  # take out what the earlier regime explains
            rate, lean = sums[_OY, j] / sums[_OO, j], sums[_OX, j] / sums[_OO, j]
            sums[_YY, j] -= rate * sums[_OY, j]
            sums[_XY, j] -= lean * sums[_OY, j]
            sums[_XX, j] -= lean * sums[_OX, j]
            sums[_LEVEL, j] += rate * (work[OLD, last] - sums[_OTHER, j])
            sums[_CLOCK, j] += lean * (work[OLD, last] - sums[_OTHER, j])
        drift = sums[_XY, j] / sums[_XX, j]
        squares = max(sums[_YY, j] - drift * sums[_XY, j], 1e-9 * sums[_YY, j]) + 1e-14
        sums[_XY, j], sums[_YY, j] = drift, squares / count
        if changed:
            then = work[OLD, last]
            wear = (sums[_OY, j] - drift * sums[_OX, j]) / sums[_OO, j] * then
            det *= sums[_OO, j] / then**2 * _doubt(wear, sums[_YY, j] / sums[_OO, j] * then**2)
        det *= sums[_XX, j] / now**2 * _doubt(drift * now, sums[_YY, j] / sums[_XX, j] * now**2)
        score = -0.5 * (count * math.log(squares) + math.log(det))
        sums[_SCORE, j] = score if score < math.inf else -math.inf
        best = max(best, sums[_SCORE, j])
    if best == -math.inf:
        return best

    # One law with the mean and the covariance of the mixture over the ratios.
    total = level = drift = level_sq = drift_sq = cross = diffusion = diffusion_sq = 0.0
    for j in range(_LANES):
        weight = math.exp(sums[_SCORE, j] - best)
        if weight > 1e-6:
            scale, ahead, rate = sums[_YY, j], now - sums[_CLOCK, j], sums[_XY, j]
            spread, here = scale / sums[_XX, j], sums[_LEVEL, j] + rate * ahead
            noise = _RATIOS[j] * per_block * scale
            unread = scale * sums[_VAR, j] + noise * (now - work[TO, last])
            total += weight
            level += weight * here
            drift += weight * rate
            level_sq += weight * (here * here + unread + spread * ahead**2)
            drift_sq += weight * (rate * rate + spread)
            cross += weight * (here * rate + spread * ahead)
            diffusion += weight * noise
            diffusion_sq += weight * noise * noise
    level, drift, diffusion = level / total, drift / total, diffusion / total
    out[law.DRIFT], out[law.DIFFUSION_VAR] = drift, diffusion
    out[law.LEVEL_VAR] = max(level_sq / total - level**2, 1e-14)
    # The asset has not failed, so a trend that has passed the limit is only just short of it.
    out[law.DISTANCE] = max(-level, 0.1 * math.sqrt(out[law.LEVEL_VAR]))
    out[law.DRIFT_VAR] = max(drift_sq / total - drift**2, 0.0)
    out[law.COVARIANCE] = max(cross / total - level * drift, 0.0)
    # σ² is known as well as a χ² with these degrees of freedom would give it.
    unsure = diffusion_sq / total / diffusion**2 - 1
    out[law.DOF] = max(1 / (1 / count + unsure / 4), min(count, 4.0))
    return best + math.log(total / _LANES) + _log_constant(count)


@kernel
def fit_no_trend(
    blocks: Floats, age: float, step_at: float, readings: float, work: Floats
) -> float:
    """The log evidence for a constant level with noise that may be correlated."""
    total = -math.inf
    for option in range(7):
        # Noise may stay correlated over a good part of the life, or over some 200 readings.
        memory = (1 / 60, 1 / 15, min(200 / readings, 2.0))[max(option - 1, 0) // 2]
        size = 0.0 if option == 0 else (1.0, 60.0)[(option - 1) % 2] * max(1.0, 20 * memory)
        squares, det, count = 1e-14, 1.0, 0.0
        level = swing = level_var = swing_var = cross = 0.0
        for k in range(len(blocks)):
            y, noise = work[Y, k], work[NOISE, k]
            if _steps_at(blocks, k, step_at):
                level, swing, level_var, swing_var, cross = y, 0.0, size + noise, size, -size
                continue
            ago = (blocks[k, MIDDLE] - blocks[k - 1, MIDDLE]) / (age * memory)
            kept = 1 / (1 + ago * (1 + ago * (0.5 + ago / 6)))  # e^(−ago), near enough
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
        # Noise that swings over much of the way to the limit is less plausible than wear.
        score = _log_constant(count) - 0.5 * (count * math.log(squares) + math.log(det))
        score -= math.log1p(size * squares / count / 0.05**2)
        total = np.logaddexp(total, score + math.log(0.4 if option == 0 else 0.1))
    return float(total)

"""The Wiener updater: weighs shapes of wear against each other, and all of them against no trend.

Each block of a life is a noisy reading of the mean of Z = λ Λ(t) + σ B(Λ(t)) over the block. For a
time scale Λ and a ratio of diffusion to noise, a Kalman recursion over the blocks gives the level,
the drift λ, σ and the likelihood. Times are shares of the present age and wear is in spans, so
nothing here depends on units or on the length of a life.
"""

import math

import numpy as np

from monitor.compiled import inlined, kernel
from monitor.prognosis import first_passage as law
from monitor.prognosis.first_passage import EXPONENTIAL, LINEAR, POWER
from monitor.prognosis.lives import CAPACITY, END, MASS, MEAN, MIDDLE, START, Life
from monitor.records import Floats

# The variance that diffusion adds over an average block, against that of the block's noise.
_RATIOS = np.array([0.001, 0.01, 0.05, 0.2, 0.8, 3.0, 15.0, 200.0])
_LANES = len(_RATIOS)
# Time scales: the kind, θ (for an exponential, times the age), and the prior weight.
_SHAPES = np.array(
    [
        (LINEAR, 1.0, 0.55),
        *((POWER, θ, weight) for θ, weight in ((0.6, 0.03), (1.5, 0.03), (2.0, 0.02), (3.0, 0.01))),
        *((EXPONENTIAL, θ, 0.3) for θ in (0.25, 0.5, 0.9, 1.4, 2.0, 2.8, 4.0, 6.0, 9.0)),
    ]
)
_CHANGE_WEIGHT = 1e-3  # of each best-fitting change of regime, which could have lain anywhere
_MOST_LAWS = len(_SHAPES) + 8
# Rows of the work array.
_Y, _NOISE, _FROM, _TO, _MID, _OLD = range(6)
_LEVEL, _CLOCK, _OTHER, _VAR, _DET, _YY, _XY, _XX, _OY, _OX, _OO, _SCORE = range(12)


@inlined
def _steps_at(blocks: Floats, k: int, step_at: float) -> bool:
    return k == 0 or bool(blocks[k - 1, END] < step_at <= blocks[k, START])


@inlined
def _log_evidence(squares: float, count: float, log_det: float) -> float:
    """The likelihood of `count` innovations, with their common scale integrated out."""
    return math.lgamma(count / 2) - 0.5 * (count * math.log(math.pi * squares) + log_det)


@inlined
def _log_prior(wear: float, variance: float) -> float:
    """Of the wear that a drift accounts for: any order of magnitude is as likely as another."""
    return -math.log(8 * math.sqrt(wear * wear + variance + 1e-6))


@kernel
def _recurse(blocks: Floats, step_at: float, work: Floats, sums: Floats, per_block: float) -> int:
    """Whiten the wear, the clock and an earlier regime's clock with one filter per ratio."""
    count = 0
    for j in range(_LANES):
        for row in range(_YY, _OO + 1):
            sums[row, j] = 0.0
        sums[_DET, j] = 1.0
    for k in range(len(blocks)):
        y, noise, x, old = work[_Y, k], work[_NOISE, k], work[_MID, k], work[_OLD, k]
        width = (work[_TO, k] - work[_FROM, k]) * per_block
        if _steps_at(blocks, k, step_at):
            for j in range(_LANES):
                sums[_LEVEL, j], sums[_CLOCK, j], sums[_OTHER, j] = y, x, old
                sums[_VAR, j] = noise + _RATIOS[j] * width / 3
            continue
        count += 1
        gap = (work[_FROM, k] - work[_TO, k - 1]) * per_block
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
def _fit(
    blocks: Floats, step_at: float, work: Floats, sums: Floats, now: float, out: Floats
) -> float:
    """Fit the clock in `work`, which reads `now` at present. Returns the log of its evidence."""
    last = len(blocks) - 1
    per_block = len(blocks) / now
    count = float(_recurse(blocks, step_at, work, sums, per_block)) - 1
    changed = work[_OLD, last] > 0
    count -= changed
    if count < 1:
        return -math.inf
    best = -math.inf
    for j in range(_LANES):
        score, log_det = 0.0, math.log(sums[_DET, j])
        if changed:  # take out what the earlier regime explains
            rate, lean = sums[_OY, j] / sums[_OO, j], sums[_OX, j] / sums[_OO, j]
            sums[_YY, j] -= rate * sums[_OY, j]
            sums[_XY, j] -= lean * sums[_OY, j]
            sums[_XX, j] -= lean * sums[_OX, j]
            sums[_LEVEL, j] += rate * (work[_OLD, last] - sums[_OTHER, j])
            sums[_CLOCK, j] += lean * (work[_OLD, last] - sums[_OTHER, j])
        drift = sums[_XY, j] / sums[_XX, j]
        squares = max(sums[_YY, j] - drift * sums[_XY, j], 1e-9 * sums[_YY, j]) + 1e-14
        sums[_XY, j], sums[_YY, j] = drift, squares / count
        if changed:
            then = work[_OLD, last]
            wear = (sums[_OY, j] - drift * sums[_OX, j]) / sums[_OO, j] * then
            score = _log_prior(wear, sums[_YY, j] / sums[_OO, j] * then**2)
            log_det += math.log(sums[_OO, j] / then**2)
        score += _log_evidence(squares, count, log_det + math.log(sums[_XX, j] / now**2))
        score += _log_prior(drift * now, sums[_YY, j] / sums[_XX, j] * now**2)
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
            unread = scale * sums[_VAR, j] + noise * (now - work[_TO, last])
            total += weight
            level += weight * here
            drift += weight * rate
            level_sq += weight * (here * here + unread + spread * ahead**2)
            drift_sq += weight * (rate * rate + spread)
            cross += weight * (here * rate + spread * ahead)
            diffusion += weight * noise
            diffusion_sq += weight * noise * noise
    level, drift, diffusion = level / total, drift / total, diffusion / total
    out[law.DISTANCE], out[law.DRIFT], out[law.DIFFUSION_VAR] = -level, drift, diffusion
    out[law.LEVEL_VAR] = max(level_sq / total - level**2, 1e-14)
    out[law.DRIFT_VAR] = max(drift_sq / total - drift**2, 0.0)
    out[law.COVARIANCE] = max(cross / total - level * drift, 0.0)
    # σ² is known as well as a χ² with these degrees of freedom would give it.
    unsure = diffusion_sq / total / diffusion**2 - 1
    out[law.DOF] = max(1 / (1 / count + unsure / 4), min(count, 4.0))
    return best + math.log(total / _LANES)


@inlined
def _clock_at(kind: float, θ: float, t: float) -> float:
    """Λ, scaled to have slope 1 at the present, t = 1."""
    if kind == EXPONENTIAL:
        return (math.exp(θ * (t - 1)) - math.exp(-θ)) / θ
    return t if kind == LINEAR else float(t**θ / θ)


@inlined
def _set_clock(blocks: Floats, age: float, kind: float, θ: float, work: Floats) -> None:
    for k in range(len(blocks)):
        start, end = blocks[k, START] / age, blocks[k, END] / age
        work[_FROM, k] = _clock_at(kind, θ, start)
        work[_TO, k] = _clock_at(kind, θ, end) if end > start else work[_FROM, k]
        centre = _clock_at(kind, θ, blocks[k, MIDDLE] / age) if end > start else work[_FROM, k]
        work[_MID, k] = centre + ((work[_FROM, k] + work[_TO, k]) / 2 - centre) * (1 / 3)
        work[_OLD, k] = 0.0


@inlined
def _set_change(blocks: Floats, age: float, at: float, before: float, work: Floats) -> None:
    """A new drift from the age `at`. Until then, the path diffused `before` times as fast."""
    for k in range(len(blocks)):
        start, end, middle = blocks[k, START] / age, blocks[k, END] / age, blocks[k, MIDDLE] / age
        work[_FROM, k] = max(start - at, 0.0) + before * (min(start, at) - at)
        work[_TO, k] = max(end - at, 0.0) + before * (min(end, at) - at)
        work[_MID, k], work[_OLD, k] = max(middle - at, 0.0), min(middle, at)


@kernel
def _find_change(blocks: Floats, age: float, work: Floats, by_ends: bool) -> float:
    """The age at which two straight lines best meet: through the ends, or by least squares."""
    n, y = len(blocks), work[_Y]
    mass = t_sum = tt = y_sum = ty = 0.0
    for k in range(n):
        w, t = 1 / work[_NOISE, k], blocks[k, MIDDLE] / age
        mass, t_sum, tt = mass + w, t_sum + w * t, tt + w * t * t
        y_sum, ty = y_sum + w * y[k], ty + w * t * y[k]
    t_mean, t_var = t_sum / mass, tt - t_sum**2 / mass
    slope = (ty - t_mean * y_sum) / t_var
    first, final = blocks[0, MIDDLE] / age, blocks[n - 1, MIDDLE] / age
    best, best_at = -1.0, 0.5
    w0 = w1 = w2 = r0 = r1 = 0.0
    for k in range(n - 1, 1, -1):
        w, t, at = 1 / work[_NOISE, k], blocks[k, MIDDLE] / age, blocks[k - 1, MIDDLE] / age
        left = y[k] - y_sum / mass - slope * (t - t_mean)
        w0, w1, w2, r0, r1 = w0 + w, w1 + w * t, w2 + w * t * t, r0 + w * left, r1 + w * t * left
        if by_ends:
            off = y[k - 1] - y[0] - (y[n - 1] - y[0]) * (at - first) / (final - first)
            score = off**2 / ((at - first) * (final - at) + 0.01)
        else:
            h0, h1, h2 = w1 - at * w0, w2 - at * w1, w2 - 2 * at * w1 + at * at * w0
            score = (r1 - at * r0) ** 2 / (h2 - h0**2 / mass - (h1 - t_mean * h0) ** 2 / t_var)
        if k < n - 2 and score > best:
            best, best_at = score, at
    return best_at


@kernel
def _no_trend(blocks: Floats, age: float, step_at: float, readings: float, work: Floats) -> float:
    """The log evidence for a constant level with noise that may be correlated."""
    total = -math.inf
    for option in range(7):
        # Noise may stay correlated over a good part of the life, or over some 200 readings.
        memory = (1 / 60, 1 / 15, min(200 / readings, 2.0))[max(option - 1, 0) // 2]
        size = 0.0 if option == 0 else (1.0, 60.0)[(option - 1) % 2] * max(1.0, 20 * memory)
        squares, det, count = 1e-14, 1.0, 0.0
        level = swing = level_var = swing_var = cross = 0.0
        for k in range(len(blocks)):
            y, noise = work[_Y, k], work[_NOISE, k]
            if _steps_at(blocks, k, step_at):
                level, swing, level_var, swing_var, cross = y, 0.0, size + noise, size, -size
                continue
            kept = math.exp((blocks[k - 1, MIDDLE] - blocks[k, MIDDLE]) / (age * memory))
            swing, cross = swing * kept, cross * kept
            swing_var = size + kept * kept * (swing_var - size)
            with_level, with_swing = level_var + cross, swing_var + cross
            variance, miss = with_level + with_swing + noise, y - level - swing
            squares, det, count = squares + miss**2 / variance, det * variance, count + 1
            level += with_level * miss / variance
            swing += with_swing * miss / variance
            level_var -= with_level**2 / variance
            swing_var -= with_swing**2 / variance
            cross -= with_level * with_swing / variance
        # Noise that swings over much of the way to the limit is less plausible than wear.
        score = _log_evidence(squares, count, math.log(det))
        score -= math.log1p(size * squares / count / 0.05**2)
        total = np.logaddexp(total, score + math.log(0.4 if option == 0 else 0.1))
    return float(total)


@inlined
def _curvature_prior(shape: int, worn: float) -> float:
    """A whole life bends by some e-folds, so one that has just begun can have bent only little."""
    θ = _SHAPES[shape, 1]
    low = math.sqrt(θ * _SHAPES[shape - 1, 1]) if _SHAPES[shape - 1, 0] == EXPONENTIAL else θ / 2
    high = math.sqrt(θ * _SHAPES[shape + 1, 1]) if shape + 1 < len(_SHAPES) else 2 * θ
    folds_low, folds_high = math.log1p(math.expm1(low) / worn), math.log1p(math.expm1(high) / worn)
    return math.log(1 / (1 + (folds_low / 3.5) ** 3) - 1 / (1 + (folds_high / 3.5) ** 3))


@kernel
def _weigh(
    blocks: Floats,
    age: float,
    step_at: float,
    readings: float,
    work: Floats,
    sums: Floats,
    laws: Floats,
) -> tuple[int, float, float, float]:
    n, mass = len(blocks), 0.0
    for k in range(n):
        mass += blocks[k, MASS]
    for k in range(n):
        work[_Y, k], work[_NOISE, k] = blocks[k, MEAN], min(mass / n / blocks[k, MASS], 1e3)

    count, worn = 0, 0.0
    for shape in range(len(_SHAPES)):
        kind, θ, out = _SHAPES[shape, 0], _SHAPES[shape, 1], laws[count]
        _set_clock(blocks, age, kind, θ, work)
        now = _clock_at(kind, θ, 1.0)
        score = _fit(blocks, step_at, work, sums, now, out) + math.log(_SHAPES[shape, 2])
        if score > -math.inf:
            if kind == LINEAR:
                worn = out[law.DRIFT]
            if kind == EXPONENTIAL:
                so_far = max(out[law.DRIFT] * now, 0.01)
                score += _curvature_prior(shape, so_far / (so_far + max(out[law.DISTANCE], 0.0)))
            # The true shape lies between those tried, and no plant keeps to one for ever.
            out[law.DRIFT_VAR] += ((0.03 if kind == LINEAR else 0.12) * out[law.DRIFT]) ** 2
            out[law.WEIGHT], out[law.CLOCK], out[law.SHAPE] = score, kind, θ
            count += 1
    for option in range(4 if n >= 10 else 0):
        at, out = _find_change(blocks, age, work, option >= 2), laws[count]
        _set_change(blocks, age, at, 1.0 if option % 2 else 0.01, work)
        score = _fit(blocks, step_at, work, sums, 1 - at, out) + math.log(_CHANGE_WEIGHT / 2)
        if score > -math.inf:
            # Every path has short swings, and wear seldom runs backwards.
            backwards = out[law.DRIFT] < 0 and out[law.DRIFT] ** 2 > out[law.DRIFT_VAR]
            score += math.log(min(4 * (1 - at), 1.0)) * (3 if backwards else 1)
            score -= 3.0 if backwards else 0.0
            out[law.DRIFT_VAR] += (0.12 * out[law.DRIFT]) ** 2
            out[law.WEIGHT], out[law.CLOCK], out[law.SHAPE] = score, LINEAR, 1.0
            for column in range(law.COLUMNS):
                laws[count + 1, column] = out[column]
            # A regime that has just begun may well speed up.
            laws[count + 1, law.CLOCK], laws[count + 1, law.SHAPE] = EXPONENTIAL, 0.7 / (1 - at)
            count += 2

    evidence = -math.inf
    for k in range(count):
        evidence = np.logaddexp(evidence, laws[k, law.WEIGHT])
    kept, total, worsening = 0, 0.0, 0.0
    for k in range(count):
        weight = math.exp(laws[k, law.WEIGHT] - evidence)
        if weight > 1e-3:
            for column in range(law.COLUMNS):
                laws[kept, column] = laws[k, column]
            laws[kept, law.WEIGHT], laws[kept, law.SCALE] = weight, age
            sureness = laws[k, law.DRIFT] / math.sqrt(2 * laws[k, law.DRIFT_VAR] + 1e-300)
            worsening += weight * 0.5 * math.erfc(-sureness)
            kept, total = kept + 1, total + weight
    for k in range(kept):
        laws[k, law.WEIGHT] /= total
    odds = evidence - _no_trend(blocks, age, step_at, readings, work)
    return kept, odds, worsening / total, worn


class Trend:
    """What a life says of its own future."""

    __slots__ = ("laws", "log_odds", "worn", "worsening")

    def __init__(self, life: Life) -> None:
        laws = np.empty((_MOST_LAWS, law.COLUMNS))
        work, sums = np.empty((6, CAPACITY)), np.empty((12, _LANES))
        count, odds, worsening, worn = _weigh(
            life.blocks, life.age, life.step_at, life.readings, work, sums, laws
        )
        self.laws: Floats = laws[:count]
        """A mixture for `first_passage`."""
        self.log_odds: float = odds
        """The log Bayes factor for a moving level against noise about a constant one."""
        self.worsening: float = worsening
        """The probability that the present drift is towards the limit."""
        self.worn: float = worn
        """The share of the span that the mean drift accounts for."""

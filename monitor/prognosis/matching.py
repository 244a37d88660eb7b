"""Updates a history's law of the length of life with the life in front of it.

For each length that the life could have, a Kalman recursion over its blocks gives their likelihood
under the model of `monitor.prognosis.history`.
"""

import math
from typing import NamedTuple

import numpy as np

from monitor.compiled import inlined, kernel
from monitor.prognosis import first_passage as law
from monitor.prognosis.blocks import MASS, MEAN, MIDDLE, Life
from monitor.prognosis.history import History, Kind
from monitor.records import Floats

# Blocks are pooled up to these shares of the age. Finer detail differs too much between lives.
_EDGES = np.array([0.22, 0.36, 0.5, 0.63, 0.75, 0.85, 0.92, 0.97, 2.0])
_COARSE, _POINTS = 36, 72
_WHOLE = 0.1  # the weight of all lives together, beside their kinds
_SCALE_DOF = 8.0  # one life may be rougher than another
_STRAY, _STRAY_SD = 0.003, 0.7  # the share of lives whose length the history does not predict
_TIME, _WIDTH, _WEAR, _MASS, _WHITE, _ODDS, _OWN = range(7)
_SHAPE, _LENGTH_SHAPE, _SCATTER = range(3)  # and then the patterns
_MEAN, _SD, _DOF, _NOISE, _FADING, _PATTERNED, _TRUST, _WIDENING = range(8)


@inlined
def _at(curve: Floats, u: float) -> float:
    place = min(max(u, 0.0), 1.0) * (len(curve) - 1)
    knot = min(int(place), len(curve) - 2)
    return float(curve[knot] + (place - knot) * (curve[knot + 1] - curve[knot]))


@inlined
def _log_prior(off: float, sd: float, dof: float) -> float:
    student = (1 + (off / sd) ** 2 / dof) ** (-(dof + 1) / 2) / sd
    stray_sd = math.hypot(sd, _STRAY_SD)
    return math.log(student + _STRAY * (1 + (off / stray_sd) ** 2 / 4) ** -2.5 / stray_sd)


@kernel
def _score(
    pools: Floats, curves: Floats, c: Floats, log_left: float, L: Floats
) -> tuple[float, float]:
    """The log posterior density and the mean squared residual at ln(remaining life ÷ age)."""
    log_length = math.log1p(math.exp(log_left))
    per_length, off = math.exp(-log_length), log_length - c[_MEAN]
    lean = min(max(off / c[_SD], -2.5), 2.5)
    squares, det = 0.0, 1.0
    for i in range(len(pools)):
        pool = pools[i]
        u, width = pool[_TIME] * per_length, pool[_WIDTH] * per_length
        expected = 0.5 * (_at(curves[_SHAPE], u - width) + _at(curves[_SHAPE], u + width))
        miss = pool[_WEAR] - expected - lean * _at(curves[_LENGTH_SHAPE], u)
        pool[_ODDS] = ((u + 0.03) / (1.03 - u)) ** c[_FADING]
        for row in range(_SCATTER, len(curves)):
            pool[_ODDS + row - 1] = _at(curves[row], u)
        s = pool[_OWN]
        # A row of the Cholesky factor of the pools' covariance, and with it the innovation.
        for j in range(i + 1):
            patterned = 0.0
            for column in range(_OWN + 1, _OWN + len(curves) - _SCATTER):
                patterned += pool[column] * pools[j, column]
            free = pools[j, _ODDS] / pool[_ODDS]
            left = s * pools[j, _OWN] * (free + c[_PATTERNED] * (patterned - free))
            left += (0.7 * _at(curves[_SCATTER], 0.08)) ** 2  # an offset of the sensor
            for k in range(j):
                left -= L[i, k] * L[j, k]
            if j < i:
                L[i, j] = left * L[j, j]
                miss -= L[i, j] * pools[j, _WHITE]
            else:
                variance = left + c[_NOISE] / pool[_MASS] + (0.05 * s) ** 2
                L[i, i] = 1 / math.sqrt(variance)
                pool[_WHITE] = miss * L[i, i]
                squares, det = squares + pool[_WHITE] ** 2, det * variance
    fit = -0.5 * (math.log(det) + (_SCALE_DOF + len(pools)) * math.log1p(squares / _SCALE_DOF))
    # As in `trend`, each life counts once however long it is: hence one more 1/L.
    prior = _log_prior(off, c[_SD], c[_DOF]) + log_left - 2 * log_length
    return c[_TRUST] * fit + prior, squares / len(pools)


@inlined
def _noise(blocks: Floats) -> float:
    """The variance of a reading, from how blocks stray from the line through their neighbours."""
    total = weights = 0.0
    for k in range(1, len(blocks) - 1):
        one, two, three = blocks[k - 1], blocks[k], blocks[k + 1]
        share = (two[MIDDLE] - one[MIDDLE]) / (three[MIDDLE] - one[MIDDLE])
        stray = two[MEAN] - (1 - share) * one[MEAN] - share * three[MEAN]
        variance = 1 / two[MASS] + (1 - share) ** 2 / one[MASS] + share**2 / three[MASS]
        total += abs(stray) / math.sqrt(variance)
        weights += 1
    return (1.25 * total / weights) ** 2


@inlined
def _pool(blocks: Floats, age: float, rescale: float, pools: Floats) -> int:
    count = edge = 0
    mass = t_sum = tt = y_sum = 0.0
    for k in range(len(blocks)):
        if len(blocks) > 20 and blocks[k, MIDDLE] < 0.1 * age:
            continue  # starting up takes its own time, which does not stretch with the life
        t, w = blocks[k, MIDDLE] / age, blocks[k, MASS]
        mass, t_sum, tt = mass + w, t_sum + w * t, tt + w * t * t
        y_sum += w * blocks[k, MEAN] * rescale
        while _EDGES[edge] < t:
            edge += 1
        if k + 1 == len(blocks) or blocks[k + 1, MIDDLE] / age > _EDGES[edge]:
            pool = pools[count]
            pool[_TIME], pool[_WEAR], pool[_MASS] = t_sum / mass, y_sum / mass, mass
            pool[_WIDTH] = math.sqrt(max(tt / mass - pool[_TIME] ** 2, 0.0))
            count += 1
            mass = t_sum = tt = y_sum = 0.0
    return count


@kernel
def _match(
    blocks: Floats,
    age: float,
    rescale: float,
    curves: Floats,
    c: Floats,
    work: Floats,
    laws: Floats,
) -> tuple[int, float, float, float]:
    """Fill `laws`. Returns their number, the misfit at the best length, and the median length."""
    pools = work[: _pool(blocks, age, rescale, work)]
    grid, score, factor = work[-1], work[-2], work[len(_EDGES) :]
    c[_NOISE] = _noise(blocks) * rescale**2
    lowest, highest = -7.0, max(c[_MEAN] + 4, 4.0)
    best, misfit = -math.inf, math.inf
    for used in range(_POINTS):
        at = used
        if used < _COARSE:
            point = lowest + (highest - lowest) * used / (_COARSE - 1)
        else:  # halve the interval that may hold the most probability
            most = -1.0
            for k in range(1, used):
                held = (grid[k] - grid[k - 1]) * math.exp(
                    0.6 * (max(score[k], score[k - 1]) - best)
                )
                if held > most:
                    at, most = k, held
            point = 0.5 * (grid[at] + grid[at - 1])
            for k in range(used, at, -1):
                grid[k], score[k] = grid[k - 1], score[k - 1]
        grid[at] = point
        score[at], residual = _score(pools, curves, c, point, factor)
        if score[at] > best:
            best, misfit = score[at], residual

    total = 0.0
    for k in range(_POINTS - 1):
        low, high = min(score[k], score[k + 1]), max(score[k], score[k + 1])
        drop = max(high - low, 1e-9)  # the density is taken to fall exponentially between points
        score[k] = (grid[k + 1] - grid[k]) * math.exp(high - best) * -math.expm1(-drop) / drop
        total += score[k]
    below = median = 0.0
    for k in range(_POINTS - 1):
        if below < 0.5 * total <= below + score[k]:
            median = grid[k] + (grid[k + 1] - grid[k]) * (0.5 * total - below) / score[k]
        below += score[k]
    count = 0
    for k in range(_POINTS - 1):
        if score[k] > 1e-7 * total:
            centre = median + c[_WIDENING] * (0.5 * (grid[k] + grid[k + 1]) - median)
            out = laws[count]
            out[law.WEIGHT], out[law.CLOCK] = score[k] / total, law.LOGARITHMIC
            out[law.SCALE] = age * math.exp(centre)
            out[law.LEVEL_VAR] = (0.4 * c[_WIDENING] * (grid[k + 1] - grid[k])) ** 2
            count += 1
    return count, best + math.log(total), misfit, math.log1p(math.exp(median))


class _Fit(NamedTuple):
    laws: Floats
    shape: Floats
    log_weight: float
    misfit: float
    odd_length: float
    outside: bool
    usual_life: float
    longest_life: float


def _fit(kind: Kind, history: History, life: Life) -> _Fit | None:
    mean, novelty, shape, outside = kind.expect(life.conditions)
    whole = kind is history.kinds[0]
    share = _WHOLE if whole else math.exp(-0.5 * (novelty / 0.04) ** 2) * (not outside)
    if share < 1e-3:
        return None
    tuning, mean = history.tuning, mean - math.log(life.age)
    sd = math.hypot(kind.spread, novelty)
    # Under new conditions the shape is as much in doubt as the length.
    worn = np.abs(shape - shape[0]) + 0.05
    scatter = np.hypot(kind.scatter, 0.6 * min(novelty, 0.5) * np.sqrt(worn * np.abs(shape)))
    curves = np.array([shape, kind.length_shape, scatter, *kind.patterns])
    settings = (
        tuning.fading,
        tuning.patterned,
        tuning.trust,
        tuning.widening * (1 + min(novelty, 0.5)),
    )
    constants = np.array([mean, sd, kind.degrees_of_freedom, 0.0, *settings])
    laws, work = np.zeros((_POINTS, law.COLUMNS)), np.empty((2 * len(_EDGES) + 2, _POINTS))
    count, evidence, misfit, length = _match(
        life.blocks, life.age, life.span / history.span, curves, constants, work, laws
    )
    if not count:
        return None
    odd_length = abs(length - mean) / (3 * math.hypot(history.kinds[0].spread, novelty) + 0.35)
    log_weight = evidence + math.log(share * kind.lives)
    usual, longest = (life.age * math.exp(mean + off) for off in (0, 2 * sd + 0.1))
    return _Fit(laws[:count], shape, log_weight, misfit, odd_length, outside, usual, longest)


class Match:
    """What a history says of one life."""

    def __init__(self, history: History, life: Life) -> None:
        fits = [fit for kind in history.kinds if (fit := _fit(kind, history, life))]
        likeliest = max(fits, key=lambda fit: fit.log_weight)
        for fit in fits:
            fit.laws[:, law.WEIGHT] *= math.exp(fit.log_weight - likeliest.log_weight)
        laws = np.concatenate([fit.laws for fit in fits])
        laws[:, law.WEIGHT] /= laws[:, law.WEIGHT].sum()
        self.laws: Floats = laws[laws[:, law.WEIGHT] > 1e-7]
        self.shape = likeliest.shape
        self.misfit = min(fit.misfit for fit in fits)
        self.outside = fits[0].outside
        """The conditions are unknown, or outside those that the history has seen."""
        self._age, self._usual = life.age, fits[0].usual_life
        self.overlong = likeliest.odd_length > 1
        """It heads for a length that no past life comes near."""
        self.outlived = life.age > fits[0].longest_life
        odd_shape = min(self.misfit / (3 * history.tuning.usual_misfit), 1e9)
        self.belief: float = 1 / (1 + odd_shape**4 + likeliest.odd_length**8)
        """How far the life still looks like the past ones."""

    def by_age_alone(self) -> Floats:
        """A wide law that goes by the usual length of life, whatever the readings say."""
        laws = np.zeros((1, law.COLUMNS))
        left = max(self._usual - self._age, 0.2 * self._age)
        laws[0, [law.WEIGHT, law.CLOCK, law.SCALE, law.LEVEL_VAR]] = (
            1,
            law.LOGARITHMIC,
            left,
            0.6**2,
        )
        return laws

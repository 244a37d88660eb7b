"""Compensation: learns how flow, temperature or load move a reading, apart from degradation.

    ln reading = ln health + Σ βⱼ xⱼ

Each covariate xⱼ is 0 at its reference. The β are found by regression in the wavelet domain: on
second differences of block means, at block lengths of 1, 3, 9, ... readings. Differences remove
the trend of health. Each time scale is weighed by its own scatter, so those on which health itself
wanders count for little, and Tukey's biweight keeps cleanings and glitches out.

A daily cause that nobody measures would pass for the effect of whatever else swings by the day.
Seasonal differences, from one day to the next at the same hours, are free of it but tell less. So
the other scales count only as far as they agree with those (Hausman's test).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.compiled import fields, inlined, kernel, load_array
from monitor.records import DAY, Floats, Mask, State, Times


class _Settings(NamedTuple):
    scales: int = 12
    """The longest block is 3¹¹ readings: two days at one a second."""
    ratio: int = 3
    """Of one block length to the one before."""
    scatter_memory: float = 32.0
    """Differences over which a scale's scatter is averaged."""
    least_differences: int = 4
    """A scale teaches nothing until it has shown its scatter in so many."""
    memory: float = 512.0
    """Telling differences after which a scale has forgotten most of what it knew."""
    most_evidence: float = 64.0
    """No scale counts for more differences. Its errors are partly systematic, as from a slow
    thermometer or an unmeasured daily cause, and do not average out."""
    noise_changes: float = 10.0
    resolution_changes: float = 2.5
    """A covariate has really moved if by more than its meter's noise and resolution, to which the
    reading does not respond and which would pull β towards 0. Both are in usual changes between
    readings. The first is 4.6σ of a second difference, and only it shrinks in a mean."""
    surely_real: float = 0.2
    """A move is real, too, if at the prior's deviation it changes the reading by this share."""
    misfit: float = 0.1
    """The share of each effect that the straight line in logarithms may fail to describe."""
    cutoff: float = 3.5
    """Standard deviations at which the biweight reaches 0."""
    spike_readings: int = 16
    """A meter that stays off for longer has shifted, and is learned from again."""
    least_scatter: float = 1e-4
    """As a share of the reading: no gauge resolves more finely."""
    worth_adopting: float = 0.002
    """New coefficients are adopted once they would change health by this share."""
    solve_every: int = 16
    """Telling differences between two solutions, once there have been many."""
    slots: int = 8
    """Parts of a day. Three hours average out a meter's noise, and hardly any fouling."""
    agreement: float = 3.0
    """The χ² for each covariate up to which the seasonal differences agree with the estimate."""
    temperings: int = 8
    """Each leaves the other scales a third of their weight, and all of them next to nothing."""
    linear_below: float = 0.1
    """Share of its reference under which a logarithmic covariate goes on as a straight line."""
    water_b: float = 247.8
    water_c: float = 140.0
    """In K. Vogel's equation for the viscosity of water, μ ∝ 10^(b/(T − c))."""


SETTINGS = _Settings()
LINEAR, LOGARITHMIC, WATER = range(3)
_MEAN_TO_SD = math.sqrt(math.pi / 2)  # of a normal variable's absolute value


class Covariate(NamedTuple):
    """x is the reading less `reference`, or the log of their ratio or of their viscosities'."""

    form: int
    reference: float
    prior: float
    prior_sd: float
    """0 for an effect that is stated."""
    least: float = -math.inf
    """The lowest that physics allows."""


class Gains(NamedTuple):
    """For each sample."""

    gain: Floats
    """What the gauge reads for each unit of health."""
    revision: Floats
    """The logarithm of the factor that new coefficients put on all earlier health."""
    mimicry: Floats
    """The standard deviation by which their errors move ln health, as the covariates vary."""


class _Arrays(NamedTuple):
    """All that is learned. Vectors have an entry per covariate, and last one for ln reading."""

    held: Floats
    """The latest x."""
    change: Floats
    """The usual size of a change of x, and in a second row their number."""
    mean: Floats
    """Of x over all readings, and last their number."""
    variance: Floats
    adopted: Floats
    estimate: Floats
    covariance: Floats
    blocks: Floats
    """For each scale, the sum of the open block and the means of the two before."""
    slots: Floats
    """For each part of the day its last mean; then the open one's sum, and the last change from a
    day before. A last column holds how many readings each had."""
    slot: Floats
    """The open part of a day, counted from 1970."""
    spike: Floats
    """Readings in a row that were left out as a meter's spike."""
    counts: Floats
    """For each scale, and last for the seasonal differences, the columns named below."""
    normal: Floats
    """For each scale, the normal equations, with their right side as the last column."""
    work: Floats


_FORM, _REFERENCE, _PRIOR, _PRIOR_SD, _LEAST = range(5)
_FILLED, _CLOSED, _SCATTER, _EVIDENCE = range(4)
_SEASONAL = SETTINGS.scales


@inlined
def _transform(covariate: Floats, value: float) -> float:
    reference = covariate[_REFERENCE]
    if covariate[_FORM] == LINEAR:
        return float(value - reference)
    if covariate[_FORM] == WATER:
        b, c = SETTINGS.water_b, SETTINGS.water_c
        return float(math.log(10) * (b / max(value - c, 0.5 * c) - b / (reference - c)))
    ratio, floor = value / reference, SETTINGS.linear_below
    return math.log(ratio) if ratio > floor else math.log(floor) + max(ratio / floor - 1, -1.0)


@inlined
def _posterior(covariates: Floats, a: _Arrays, weight: float) -> None:
    """Of β, with this weight on all but the seasonal scale. By Gauss-Jordan inversion in place."""
    n, P, right = len(covariates), a.covariance, a.work[0]
    for i in range(n):
        right[i] = 0.0
        for j in range(n):
            P[i, j] = (i == j) / max(covariates[i, _PRIOR_SD], 1e-9) ** 2
        for scale in range(_SEASONAL + 1):
            share = weight / max(a.counts[scale, _EVIDENCE] / SETTINGS.most_evidence, 1.0)
            share = 1.0 if scale == _SEASONAL else share
            right[i] += share * a.normal[scale, i, n]
            for j in range(n):
                P[i, j] += share * a.normal[scale, i, j]
    for k in range(n):
        pivot, P[k, k] = 1 / P[k, k], 1.0
        for j in range(n):
            P[k, j] *= pivot
        for i in range(n):
            if i != k:
                factor, P[i, k] = P[i, k], 0.0
                for j in range(n):
                    P[i, j] -= factor * P[k, j]
    for i in range(n):
        a.estimate[i] = covariates[i, _PRIOR]
        for j in range(n):
            a.estimate[i] += P[i, j] * right[j]
        a.estimate[i] = max(a.estimate[i], covariates[i, _LEAST])


@inlined
def _solve(covariates: Floats, a: _Arrays) -> None:
    """The posterior from all scales, tempered until the seasonal differences agree with it."""
    n, seasonal = len(covariates), a.work[3]
    for tempering in range(-1, SETTINGS.temperings):
        _posterior(covariates, a, 3.0**-tempering if tempering >= 0 else 0.0)
        chi2 = 0.0
        for i in range(n):
            if tempering < 0:
                seasonal[i] = a.estimate[i]
        for i in range(n):
            for j in range(n):
                gap = (a.estimate[i] - seasonal[i]) * (a.estimate[j] - seasonal[j])
                chi2 += gap * a.normal[_SEASONAL, i, j]
        if tempering >= 0 and chi2 <= SETTINGS.agreement * n:
            break


@inlined
def _learn(covariates: Floats, a: _Arrays, scale: int, length: float, difference: Floats) -> bool:
    """Take, and change, one difference of means of `length` readings. Says whether it told."""
    n, count = len(covariates), a.counts[scale]
    residual, misfit, unsure, telling = difference[n], 0.0, 0.0, False
    noise = SETTINGS.noise_changes / math.sqrt(length)
    changes = max(noise, SETTINGS.resolution_changes)
    for i in range(n):
        residual -= a.estimate[i] * difference[i]
        sd = covariates[i, _PRIOR_SD]
        if sd and abs(difference[i]) > min(changes * a.change[0, i], SETTINGS.surely_real / sd):
            telling, size = True, abs(a.estimate[i]) + math.sqrt(a.covariance[i, i])
            misfit += (SETTINGS.misfit * size * difference[i]) ** 2
            unsure += a.covariance[i, i] * difference[i] ** 2
        else:
            difference[i] = 0.0
    seen, sd = count[_CLOSED] - 2, max(_MEAN_TO_SD * count[_SCATTER], SETTINGS.least_scatter)
    known = seen > SETTINGS.least_differences
    size = min(abs(residual), SETTINGS.cutoff * sd) if known else abs(residual)
    count[_SCATTER] += (size - count[_SCATTER]) / min(seen, SETTINGS.scatter_memory)
    off = residual**2 / (SETTINGS.cutoff**2 * (sd**2 + misfit + unsure))
    if not (telling and known and off < 1):
        return False
    weight, kept = (1 - off) ** 2 / (sd**2 + misfit), 1 - 1 / SETTINGS.memory
    difference[n] = residual
    for i in range(n):
        difference[n] += (a.estimate[i] - covariates[i, _PRIOR]) * difference[i]
    count[_EVIDENCE] = kept * count[_EVIDENCE] + 1
    for i in range(n):
        for j in range(n + 1):
            a.normal[scale, i, j] *= kept
            a.normal[scale, i, j] += weight * difference[i] * difference[j]
    return True


@inlined
def _is_spike(covariates: Floats, a: _Arrays) -> bool:
    """Whether a meter has leapt, and the reading has responded far less than physics demands."""
    n, last, finest = len(covariates), a.blocks[0, 1], a.counts[0]
    sd, is_spike = max(_MEAN_TO_SD * finest[_SCATTER], SETTINGS.least_scatter), False
    for i in range(n):
        least = covariates[i, _LEAST] * abs(a.held[i] - last[i])
        is_spike |= least > SETTINGS.cutoff * sd and abs(a.held[n] - last[n]) < 0.5 * least
    is_spike &= (
        finest[_CLOSED] > SETTINGS.least_differences and a.spike[0] < SETTINGS.spike_readings
    )
    a.spike[0] = a.spike[0] + 1 if is_spike else 0
    return bool(is_spike)


@inlined
def _descend(covariates: Floats, a: _Arrays) -> bool:
    """Add the reading in `held` to the finest scale, and each finished block to the next."""
    n, point, difference, due = len(covariates), a.work[1], a.work[2], False
    for i in range(n + 1):
        point[i] = a.held[i]
    for scale in range(SETTINGS.scales):
        block, count, length = a.blocks[scale], a.counts[scale], SETTINGS.ratio if scale else 1
        count[_FILLED] += 1
        for i in range(n + 1):
            block[0, i] += point[i]
        if count[_FILLED] < length:
            break
        count[_FILLED], count[_CLOSED] = 0, count[_CLOSED] + 1
        for i in range(n + 1):
            point[i] = block[0, i] / length
            difference[i] = point[i] - 2 * block[1, i] + block[2, i]
            block[0, i], block[1, i], block[2, i] = 0.0, point[i], block[1, i]
        readings = float(SETTINGS.ratio) ** scale
        if count[_CLOSED] > 2 and _learn(covariates, a, scale, readings, difference):
            is_new = count[_EVIDENCE] < SETTINGS.most_evidence
            due |= is_new or int(count[_CLOSED]) % SETTINGS.solve_every == 0
    return due


@inlined
def _compare_days(covariates: Floats, a: _Arrays, time: int) -> bool:
    """Add the reading in `held` to its part of the day. Says whether one that ended told anything.

    What is learned from is the change since the day before, less that of the part before.
    """
    n, slot, told = len(covariates), time // (DAY // SETTINGS.slots), False
    open_, last, difference = a.slots[SETTINGS.slots], a.slots[SETTINGS.slots + 1], a.work[2]
    readings = open_[n + 1]
    if slot != a.slot[0] and readings:
        before = a.slots[int(a.slot[0]) % SETTINGS.slots]
        for i in range(n + 1):
            change = open_[i] / readings - before[i]
            difference[i], last[i] = change - last[i], change
            before[i], open_[i] = open_[i] / readings, 0.0
        fewest = min(readings, before[n + 1], last[n + 1])
        if fewest:
            a.counts[_SEASONAL, _CLOSED] = max(a.counts[_SEASONAL, _CLOSED], 2) + 1
            told = _learn(covariates, a, _SEASONAL, fewest, difference)
        last[n + 1], before[n + 1], open_[n + 1] = min(readings, before[n + 1]), readings, 0.0
    a.slot[0] = slot
    for i in range(n + 1):
        open_[i] += a.held[i]
    open_[n + 1] += 1
    return told


@inlined
def _adopt(a: _Arrays) -> float:
    """Use the estimate from now on if it matters. Returns the revision of earlier health."""
    now = earlier = 0.0
    for i in range(len(a.adopted)):
        now += abs((a.estimate[i] - a.adopted[i]) * a.held[i])
        earlier -= (a.estimate[i] - a.adopted[i]) * a.mean[i]
    if max(now, abs(earlier)) < SETTINGS.worth_adopting:
        return 0.0
    for i in range(len(a.adopted)):
        a.adopted[i] = a.estimate[i]
    return earlier


@kernel
def _follow(
    covariates: Floats,
    a: _Arrays,
    time: Times,
    gauge: Floats,
    values: Floats,
    usable: Mask,
    out: Gains,
) -> None:
    n, learns = len(covariates), False
    for i in range(n):
        learns |= covariates[i, _PRIOR_SD] > 0
    for row in range(len(gauge)):
        for i in range(n):
            if math.isfinite(values[row, i]):
                x = _transform(covariates[i], values[row, i])
                if usable[row] and x != a.held[i] and a.mean[n]:
                    changes = a.change[1, i] = a.change[1, i] + 1
                    size = abs(x - a.held[i])
                    if changes > SETTINGS.least_differences:
                        size = min(size, SETTINGS.cutoff * a.change[0, i])
                    a.change[0, i] += (size - a.change[0, i]) / min(changes, SETTINGS.memory)
                a.held[i] = x
        out.revision[row] = 0.0
        is_read = learns and usable[row] and 0 < gauge[row] < math.inf
        if is_read:
            a.held[n] = math.log(gauge[row])
        if is_read and not _is_spike(covariates, a):
            if _descend(covariates, a) | _compare_days(covariates, a, time[row]):
                _solve(covariates, a)
                out.revision[row] = _adopt(a)
            a.mean[n] += 1
            for i in range(n):
                off = a.held[i] - a.mean[i]
                a.mean[i] += off / a.mean[n]
                a.variance[i] += (off * (a.held[i] - a.mean[i]) - a.variance[i]) / a.mean[n]
        exponent = mimicry = 0.0
        for i in range(n):
            exponent += a.adopted[i] * a.held[i]
            mimicry += a.covariance[i, i] * a.variance[i]
        out.mimicry[row] = math.sqrt(mimicry)
        out.gain[row] = math.exp(exponent)


@kernel
def _uncertainty(
    covariates: Floats, held: Floats, mean: Floats, adopted: Floats, covariance: Floats
) -> tuple[float, float]:
    """The deviations of the correction, and of its change from the mean of earlier ones."""
    n, now, since, change = len(covariates), 0.0, 0.0, 0.0
    for i in range(n):
        moved = held[i] - mean[i] if mean[n] else 0.0
        change += adopted[i] * moved
        for j in range(n):
            since += moved * covariance[i, j] * (held[j] - mean[j])
            if covariates[i, _FORM] != WATER and covariates[j, _FORM] != WATER:
                now += held[i] * covariance[i, j] * held[j]
    return math.sqrt(now), math.sqrt(since + (SETTINGS.misfit * change) ** 2)


class Compensator:
    """Learns the effects of some covariates on one gauge."""

    def __init__(self, covariates: Sequence[Covariate]) -> None:
        self._covariates = np.array(covariates, float)
        n, scales = len(covariates), SETTINGS.scales
        self._arrays = _Arrays(
            held=np.zeros(n + 1),
            change=np.zeros((2, n)),
            mean=np.zeros(n + 1),
            variance=np.zeros(n),
            adopted=self._covariates[:, _PRIOR].copy(),
            estimate=self._covariates[:, _PRIOR].copy(),
            covariance=np.diag(self._covariates[:, _PRIOR_SD] ** 2),
            blocks=np.zeros((scales, 3, n + 1)),
            slots=np.zeros((SETTINGS.slots + 2, n + 2)),
            slot=np.zeros(1),
            spike=np.zeros(1),
            counts=np.zeros((scales + 1, 4)),
            normal=np.zeros((scales + 1, n, n + 1)),
            work=np.zeros((4, n + 1)),
        )

    def update(self, time: Times, gauge: Floats, values: Floats, usable: Mask) -> Gains:
        """`values` has a column per covariate. Only the `usable` rows are learned from."""
        out = Gains(*np.empty((len(Gains._fields), len(gauge))))
        _follow(self._covariates, self._arrays, time, gauge, values, usable, out)
        return out

    def effects(self) -> list[tuple[float, float]]:
        """Each β, and its standard deviation."""
        a = self._arrays
        return list(
            zip(a.estimate.tolist(), np.sqrt(a.covariance.diagonal()).tolist(), strict=True)
        )

    def uncertainty(self) -> tuple[float, float]:
        """How far health may be off, as a share: against the truth, and against earlier health."""
        a = self._arrays
        return _uncertainty(self._covariates, a.held, a.mean, a.adopted, a.covariance)

    def state(self) -> State:
        return {name: array.tolist() for name, array in self._saved().items()}

    def restore(self, state: State) -> None:
        arrays = self._saved()
        for array, saved in zip(arrays.values(), fields(state, *arrays), strict=True):
            load_array(array, saved)

    def _saved(self) -> dict[str, Floats]:
        return {name: array for name, array in self._arrays._asdict().items() if name != "work"}

"""The Wiener updater: Bayesian model averaging over Wiener processes with a random drift.

Each candidate is one time scale, or one change of regime, which `recursion` fits to the life. Its
evidence and its prior give its model probability, and all of them together are tested against no
trend by a Bayes factor (Kass and Raftery, 1995). Times are shares of the present age and
degradation is in spans, so nothing here depends on units or on the length of a life.
"""

import math
from typing import NamedTuple

import numpy as np

from monitor.compiled import inlined, kernel
from monitor.degradation import first_passage as passage
from monitor.degradation.blocks import MASS, MEAN
from monitor.degradation.first_passage import EXPONENTIAL, LINEAR, POWER
from monitor.degradation.life import Life
from monitor.degradation.recursion import NOISE, ROWS, Y, fit_no_trend, fit_time_scale
from monitor.degradation.surprises import MOST_SURPRISES, add_surprises, copy_row, typical_life
from monitor.degradation.time_scales import find_change, set_change, set_time_scale, time_scale_at
from monitor.records import Floats


class _Settings(NamedTuple):
    linear_prior: float = 0.55
    """The prior probability of a constant drift, the field's usual model."""
    powers: tuple[float, ...] = (0.6, 1.5, 2.0, 3.0)
    power_priors: tuple[float, ...] = (0.015, 0.03, 0.02, 0.01)
    """Exponents of the age, and their priors. These are small, as an exponential mimics most."""
    rates: tuple[float, ...] = (0.25, 0.5, 0.9, 1.4, 2.0, 2.8, 4.0, 6.0, 9.0)
    exponential_prior: float = 0.2
    """E-folds of the drift over the age so far, about 1.5 times apart, and the prior they share."""
    usual_folds: float = 3.5
    folds_tail: float = 3.0
    """The median and the shape of the log-logistic prior on the e-folds of a whole life. Nine in
    ten then lie between 1.3 and 9."""
    least_progress: float = 0.01
    """Spans. A life counts as having come this far, so that its e-folds are finite."""
    hopeless: float = 3.0
    """Log evidence under that of the candidates so far, from which a worsening fit is not bent
    any further. This saves half of the work on a straight life."""
    linear_error: float = 0.03
    curved_error: float = 0.12
    """Shares of the drift that add to its deviation: the true time scale lies between those tried,
    and no plant keeps to one for ever."""
    change_blocks: int = 10
    """With fewer blocks, two straight lines fit by chance."""
    change_prior: float = 5e-4
    """Of each best-fitting change of regime: small, as the change could have lain anywhere."""
    quiet_before: float = 0.01
    """Diffusion before a change against that after it, for degradation that starts from rest."""
    settled_regime: float = 0.25
    """Share of the age. The prior of a shorter regime is in proportion: every path has swings."""
    recovery_power: float = 3.0
    recovery_log_prior: float = -3.0
    """Degradation seldom runs backwards. For a regime that does, that proportion is raised to this
    power, and the log prior moves by this much."""
    onset_folds: float = 0.5
    onset_log_prior: float = -1.5
    """A new regime may speed up, by so many e-folds in the time that it has lasted. The second is
    the log odds of that against a constant drift."""
    longest_life: float = 20.0
    """Ages. Longer remaining lives are weighed alike, so that "never" keeps some probability."""
    few_dof: float = 6.0
    few_dof_scale: float = 12.0
    """Under the first number of degrees of freedom, points fall on a line by chance. The t
    statistic then counts by their share of the second."""
    noisiest: float = 1e3
    """Variance of a block against an average one's. More would overflow the determinant."""
    negligible: float = 3e-3
    """A candidate with less than this share of the best one's probability is dropped."""


SETTINGS = _Settings()
_FORM, _THETA, _PRIOR = range(3)
_TIME_SCALES = np.array(
    [
        (LINEAR, 1.0, SETTINGS.linear_prior),
        *((POWER, *pair) for pair in zip(SETTINGS.powers, SETTINGS.power_priors, strict=True)),
        *((EXPONENTIAL, rate, SETTINGS.exponential_prior) for rate in SETTINGS.rates),
    ]
)
_CHANGES = 4  # found in two ways, and each with or without a quiet time before it
_MOST_ROWS = len(_TIME_SCALES) + 2 * _CHANGES + MOST_SURPRISES


class Trend(NamedTuple):
    """What a life says of its own future."""

    mixture: Floats
    """For `first_passage`. It has no rows where nothing could be fitted."""
    log_odds: float = math.nan
    """The log Bayes factor for a moving level against noise about a constant one."""
    worsening: float = math.nan
    """The probability that the present drift is towards the limit."""
    progress: float = math.nan
    """The share of the span that the mean drift accounts for."""
    t_statistic: float = math.nan
    """That drift, in its own standard deviations."""
    drift: float = math.nan
    """The present one, in spans per second."""
    diffusion: float = math.nan
    """In spans per √s."""


def find_trend(life: Life) -> Trend:
    blocks, age, step_at = life.blocks, life.age, life.step_at
    mixture, work = np.empty((_MOST_ROWS, passage.COLUMNS)), np.empty((ROWS, len(blocks)))
    count, evidence = _try_time_scales(blocks, age, step_at, work, mixture)
    if not count:
        return Trend(mixture[:0])
    if len(blocks) >= SETTINGS.change_blocks:
        count, evidence = _try_changes(blocks, age, step_at, work, mixture, count, evidence)
    log_odds = evidence - fit_no_trend(blocks, age, step_at, life.readings, work)
    progress, t_statistic = _mean_drift(mixture[0].tolist())
    count, worsening, drift, diffusion = _average(mixture, count, age)
    count = add_surprises(mixture, count, progress)
    return Trend(mixture[:count], log_odds, worsening, progress, t_statistic, drift, diffusion)


def _mean_drift(linear: list[float]) -> tuple[float, float]:
    """The drift of the linear candidate, and its t statistic."""
    drift, dof = linear[passage.DRIFT], linear[passage.DOF]
    t_statistic = drift / (math.sqrt(linear[passage.DRIFT_VAR]) + passage.TINY)
    return drift, t_statistic * (dof / SETTINGS.few_dof_scale if dof < SETTINGS.few_dof else 1.0)


@kernel
def _try_time_scales(
    blocks: Floats, age: float, step_at: float, work: Floats, mixture: Floats
) -> tuple[int, float]:
    """Fill `mixture`, with the log of each row's weight. Returns the rows and the log evidence."""
    n, mass = len(blocks), 0.0
    for k in range(n):
        mass += blocks[k, MASS]
    for k in range(n):
        work[Y, k] = blocks[k, MEAN]
        work[NOISE, k] = min(mass / n / blocks[k, MASS], SETTINGS.noisiest)
    count, evidence, before, given_up = 0, -math.inf, -math.inf, -1.0
    for k in range(len(_TIME_SCALES)):
        form, θ, row = _TIME_SCALES[k, _FORM], _TIME_SCALES[k, _THETA], mixture[count]
        if form == given_up:
            continue
        set_time_scale(blocks, age, form, θ, work)
        now = time_scale_at(form, θ, 1.0)
        score = fit_time_scale(blocks, step_at, work, now, row)
        if not score > -math.inf:
            return 0, score
        is_bent_further = _TIME_SCALES[k - 1, _FORM] == form and θ > 1
        if is_bent_further and score < min(before, evidence - SETTINGS.hopeless):
            given_up = form
        before = score
        score += math.log(_TIME_SCALES[k, _PRIOR])
        if form == EXPONENTIAL:
            so_far = max(row[passage.DRIFT] * now, SETTINGS.least_progress)
            score += _log_share_of_rate(k, so_far / (so_far + row[passage.DISTANCE]))
        error = SETTINGS.linear_error if form == LINEAR else SETTINGS.curved_error
        row[passage.DRIFT_VAR] += (error * row[passage.DRIFT]) ** 2
        _complete(row, score, form, θ)
        count, evidence = count + 1, np.logaddexp(evidence, score)
    return count, evidence


@inlined
def _log_share_of_rate(k: int, progress: float) -> float:
    """The prior probability of the rates nearest to this one, in a life that has come so far.

    A whole life bends by some e-folds, so one that has just begun can have bent only little.
    """
    θ, is_first = _TIME_SCALES[k, _THETA], _TIME_SCALES[k - 1, _FORM] != EXPONENTIAL
    low = θ / 2 if is_first else math.sqrt(θ * _TIME_SCALES[k - 1, _THETA])
    high = math.sqrt(θ * _TIME_SCALES[k + 1, _THETA]) if k + 1 < len(_TIME_SCALES) else 2 * θ
    return math.log(_steeper_than(low, progress) - _steeper_than(high, progress))


@inlined
def _steeper_than(rate: float, progress: float) -> float:
    whole_life = math.log1p(math.expm1(rate) / progress)
    return float(1 / (1 + (whole_life / SETTINGS.usual_folds) ** SETTINGS.folds_tail))


@kernel
def _try_changes(
    blocks: Floats,
    age: float,
    step_at: float,
    work: Floats,
    mixture: Floats,
    count: int,
    evidence: float,
) -> tuple[int, float]:
    """Add two rows for each change of regime: its drift holds, or speeds up."""
    for option in range(_CHANGES):
        at, row = find_change(blocks, age, work, option >= 2), mixture[count]
        set_change(blocks, age, at, 1.0 if option % 2 else SETTINGS.quiet_before, work)
        score = fit_time_scale(blocks, step_at, work, 1 - at, row) + math.log(SETTINGS.change_prior)
        if score > -math.inf:
            drift, log_prior = (
                row[passage.DRIFT],
                math.log(min((1 - at) / SETTINGS.settled_regime, 1.0)),
            )
            if drift < -math.sqrt(row[passage.DRIFT_VAR]):
                log_prior = SETTINGS.recovery_power * log_prior + SETTINGS.recovery_log_prior
            score += log_prior
            row[passage.DRIFT_VAR] += (SETTINGS.curved_error * drift) ** 2
            copy_row(mixture, count, count + 1)
            _complete(row, score, LINEAR, 1.0)
            rate = SETTINGS.onset_folds / (1 - at)
            _complete(mixture[count + 1], score + SETTINGS.onset_log_prior, EXPONENTIAL, rate)
            count, evidence = count + 2, np.logaddexp(evidence, score)
    return count, evidence


@inlined
def _complete(row: Floats, score: float, form: float, θ: float) -> None:
    """Each life counts once, however many moments it has. So a candidate is weighed by one over
    the length of life that it implies, which undoes length-biased sampling."""
    row[passage.FORM], row[passage.THETA] = form, θ
    row[passage.WEIGHT] = score - math.log1p(min(typical_life(row), SETTINGS.longest_life))


@inlined
def _favour_short_lives(row: Floats) -> None:
    """The same weighing within one candidate, to first order: its faster drifts gain a little."""
    drift, variance = row[passage.DRIFT], row[passage.DRIFT_VAR]
    if drift > 0:
        left = typical_life(row)
        row[passage.DRIFT] += variance / (drift + math.sqrt(variance)) * left / (1 + left)


@kernel
def _average(mixture: Floats, count: int, age: float) -> tuple[int, float, float, float]:
    """Turn log weights into probabilities. Returns the rows that are kept, and their average's
    `worsening`, `drift` and `diffusion`."""
    best = -math.inf
    for k in range(count):
        best = max(best, mixture[k, passage.WEIGHT])
    kept, total = 0, 0.0
    for k in range(count):
        weight = math.exp(mixture[k, passage.WEIGHT] - best)
        if weight > SETTINGS.negligible:
            copy_row(mixture, k, kept)
            mixture[kept, passage.WEIGHT], mixture[kept, passage.SCALE] = weight, age
            kept, total = kept + 1, total + weight
    worsening = drift = diffusion = 0.0
    for k in range(kept):
        row = mixture[k]
        weight = row[passage.WEIGHT] = row[passage.WEIGHT] / total
        sd = math.sqrt(row[passage.DRIFT_VAR]) + passage.TINY
        worsening += weight * passage.normal_cdf(row[passage.DRIFT] / sd)
        drift += weight * row[passage.DRIFT]
        diffusion += weight * row[passage.DIFFUSION_VAR]
        _favour_short_lives(row)
    return kept, worsening, drift / age, math.sqrt(diffusion / age)

"""The Wiener updater: weighs shapes of wear against each other, and all of them against no trend.

Times are shares of the present age and wear is in spans, so nothing here depends on units or on
the length of a life.
"""

import math
from typing import NamedTuple

import numpy as np

from monitor.compiled import inlined, kernel
from monitor.degradation import first_passage as law
from monitor.degradation.blocks import CAPACITY, MASS, MEAN
from monitor.degradation.clocks import clock_at, find_change, set_change, set_clock
from monitor.degradation.first_passage import EXPONENTIAL, LINEAR, POWER
from monitor.degradation.life import Life
from monitor.degradation.recursion import NOISE, Y, fit_clock, fit_no_trend
from monitor.degradation.surprises import allow_for_surprise, copy_law, usual_life
from monitor.records import Floats

# Time scales: the kind, θ (for an exponential, times the age), and the prior weight.
_SHAPES = np.array(
    [
        (LINEAR, 1.0, 0.55),
        *(
            (POWER, θ, weight)
            for θ, weight in ((0.6, 0.015), (1.5, 0.03), (2.0, 0.02), (3.0, 0.01))
        ),
        *((EXPONENTIAL, θ, 0.2) for θ in (0.25, 0.5, 0.9, 1.4, 2.0, 2.8, 4.0, 6.0, 9.0)),
    ]
)
_CHANGE_WEIGHT = 1e-3  # of each best-fitting change of regime, which could have lain anywhere
_MOST_LAWS = len(_SHAPES) + 11


@inlined
def _curvature_prior(shape: int, worn: float) -> float:
    """A whole life bends by some e-folds, so one that has just begun can have bent only little."""
    θ = _SHAPES[shape, 1]
    low = math.sqrt(θ * _SHAPES[shape - 1, 1]) if _SHAPES[shape - 1, 0] == EXPONENTIAL else θ / 2
    high = math.sqrt(θ * _SHAPES[shape + 1, 1]) if shape + 1 < len(_SHAPES) else 2 * θ
    folds_low, folds_high = math.log1p(math.expm1(low) / worn), math.log1p(math.expm1(high) / worn)
    return math.log(1 / (1 + (folds_low / 3.5) ** 3) - 1 / (1 + (folds_high / 3.5) ** 3))


@inlined
def _keep(laws: Floats, count: int, score: float, clock: float, θ: float) -> int:
    """Complete the law just fitted.

    Each life counts once, however many moments it has. So a law is weighed by one over the length
    of life that it implies.
    """
    one = laws[count]
    one[law.CLOCK], one[law.SHAPE] = clock, θ
    one[law.WEIGHT] = score - math.log1p(min(usual_life(one), 20.0))
    return count + 1


@inlined
def _lean(one: Floats) -> None:
    """The same weighing within one law, to first order: its faster drifts gain a little."""
    if one[law.DRIFT] > 0:
        left, variance = usual_life(one), one[law.DRIFT_VAR]
        one[law.DRIFT] += variance / (one[law.DRIFT] + math.sqrt(variance)) * left / (1 + left)


@kernel
def _try_shapes(
    blocks: Floats, age: float, step_at: float, work: Floats, laws: Floats
) -> tuple[int, float]:
    """Fill `laws`, with the log of each one's weight. Returns their number and the evidence."""
    n, mass = len(blocks), 0.0
    for k in range(n):
        mass += blocks[k, MASS]
    for k in range(n):
        work[Y, k], work[NOISE, k] = blocks[k, MEAN], min(mass / n / blocks[k, MASS], 1e3)
    count, evidence, before, given_up = 0, -math.inf, -math.inf, -1.0
    for shape in range(len(_SHAPES)):
        kind, θ, out = _SHAPES[shape, 0], _SHAPES[shape, 1], laws[count]
        if kind == given_up:
            continue
        set_clock(blocks, age, kind, θ, work)
        now = clock_at(kind, θ, 1.0)
        score = fit_clock(blocks, step_at, work, now, out)
        if score < min(before, evidence - 3) and _SHAPES[shape - 1, 0] == kind and θ > 1:
            given_up = kind  # to bend further would fit worse still
        before = score
        if not score > -math.inf:
            return 0, score
        score += math.log(_SHAPES[shape, 2])
        if kind == EXPONENTIAL:
            so_far = max(out[law.DRIFT] * now, 0.01)
            score += _curvature_prior(shape, so_far / (so_far + max(out[law.DISTANCE], 0.0)))
        # The true shape lies between those tried, and no plant keeps to one for ever.
        out[law.DRIFT_VAR] += ((0.03 if kind == LINEAR else 0.12) * out[law.DRIFT]) ** 2
        count, evidence = _keep(laws, count, score, kind, θ), np.logaddexp(evidence, score)
    for option in range(4 if len(blocks) >= 10 else 0):
        at, out = find_change(blocks, age, work, option >= 2), laws[count]
        set_change(blocks, age, at, 1.0 if option % 2 else 0.01, work)
        score = fit_clock(blocks, step_at, work, 1 - at, out) + math.log(_CHANGE_WEIGHT / 2)
        if score > -math.inf:
            # Every path has short swings, and wear seldom runs backwards.
            backwards = out[law.DRIFT] < 0 and out[law.DRIFT] ** 2 > out[law.DRIFT_VAR]
            brevity = math.log(min(4 * (1 - at), 1.0))
            score += 3 * brevity - 3 if backwards else brevity
            out[law.DRIFT_VAR] += (0.12 * out[law.DRIFT]) ** 2
            copy_law(laws, count, count + 1)
            count = _keep(laws, count, score, LINEAR, 1.0)
            # A regime that has just begun may well speed up.
            count = _keep(laws, count, score - 1.5, EXPONENTIAL, 0.5 / (1 - at))
            evidence = np.logaddexp(evidence, score)
    return count, evidence


@kernel
def _weigh(laws: Floats, count: int, age: float) -> tuple[int, float, float, float, float, float]:
    """Turn the scores into weights, and drop the laws that have none to speak of."""
    worn = laws[0, law.DRIFT]
    sureness = worn / math.sqrt(laws[0, law.DRIFT_VAR])
    if laws[0, law.DOF] < 6:  # a few points fall on a line by chance
        sureness *= laws[0, law.DOF] / 12

    best = -math.inf
    for k in range(count):
        best = max(best, laws[k, law.WEIGHT])
    kept, total = 0, 0.0
    for k in range(count):
        weight = math.exp(laws[k, law.WEIGHT] - best)
        if weight > 3e-3:
            copy_law(laws, k, kept)
            laws[kept, law.WEIGHT], laws[kept, law.SCALE] = weight, age
            kept, total = kept + 1, total + weight
    worsening = drift = diffusion = 0.0
    for k in range(kept):
        one = laws[k]
        one[law.WEIGHT] /= total
        ahead = one[law.DRIFT] / math.sqrt(2 * one[law.DRIFT_VAR] + 1e-300)
        worsening += one[law.WEIGHT] * 0.5 * math.erfc(-ahead)
        drift += one[law.WEIGHT] * one[law.DRIFT]
        diffusion += one[law.WEIGHT] * one[law.DIFFUSION_VAR]
        _lean(one)
    return kept, worsening, worn, sureness, drift / age, math.sqrt(diffusion / age)


class Trend(NamedTuple):
    """What a life says of its own future."""

    laws: Floats
    """A mixture for `first_passage`."""
    log_odds: float
    """The log Bayes factor for a moving level against noise about a constant one."""
    worsening: float
    """The probability that the present drift is towards the limit."""
    worn: float
    """The share of the span that the mean drift accounts for."""
    sureness: float
    """That drift, in its own standard deviations."""
    drift: float
    """The present one, in spans per second."""
    diffusion: float
    """In spans per √s."""


def find_trend(life: Life) -> Trend:
    laws, work = np.empty((_MOST_LAWS, law.COLUMNS)), np.empty((6, CAPACITY))
    count, evidence = _try_shapes(life.blocks, life.age, life.step_at, work, laws)
    odds = evidence - fit_no_trend(life.blocks, life.age, life.step_at, life.readings, work)
    count, worsening, worn, *findings = _weigh(laws, count, life.age)
    return Trend(laws[: allow_for_surprise(laws, count, worn)], odds, worsening, worn, *findings)

"""Model discrepancy: the ways in which real degradation leaves the path that it has shown so far.

No evidence can favour what has not happened yet, so each way is a row of the mixture with a fixed
share of the probability, as in an ε-contaminated prior (Berger and Berliner, 1986).
"""

import math
from typing import NamedTuple

from monitor.compiled import inlined, kernel
from monitor.degradation import first_passage as passage
from monitor.degradation.first_passage import EXPONENTIAL, LINEAR, LOGNORMAL, POWER
from monitor.records import Floats


class _Settings(NamedTuple):
    runs_away: float = 0.2
    levels_off: float = 0.2
    """Shares of the curved candidates' probability. What has been speeding up may run away, as a
    crack does, or keep its present drift, as a filter does."""
    runaway_factor: float = 1.5
    runaway_folds: float = 1.0
    """A drift that runs away grows by this many times its present e-folds per age, and so many
    more: about two steps up among the rates that are tried."""
    levelled_error: float = 0.15
    """Share of the drift that adds to its deviation, as it may level off a little later."""
    far: float = 3.0
    knee: float = 0.12
    """Nothing seen so far rules out a knee that lies several ages ahead. Its probability rises
    from 0 at a remaining life of so many ages to the second number at twice that."""
    knee_ages: float = 1.5
    knee_sd: float = 0.8
    """The median time to failure by a knee, in ages per span left, and the deviation of its
    logarithm: nine in ten come between 0.4 and 5.6 ages from now."""
    knee_nearest: float = 0.1
    """Spans. A life that has crept this close to the limit brings a knee no nearer."""
    slowest_sd: float = 0.5
    """A drift that may well be 0 counts as this many of its deviations, for a finite life."""


SETTINGS = _Settings()
MOST_SURPRISES = 3


@inlined
def typical_life(row: Floats) -> float:
    """About how many times its present age a candidate gives the life from now on."""
    drift = max(row[passage.DRIFT], SETTINGS.slowest_sd * math.sqrt(row[passage.DRIFT_VAR]))
    θ, u = row[passage.THETA], row[passage.DISTANCE] / drift
    if row[passage.FORM] == EXPONENTIAL:
        return float(math.log1p(θ * u) / θ)
    return float((1 + θ * u) ** (1 / θ) - 1 if row[passage.FORM] == POWER else u)


@inlined
def copy_row(mixture: Floats, source: int, target: int) -> None:
    for column in range(passage.COLUMNS):
        mixture[target, column] = mixture[source, column]


@inlined
def _take(mixture: Floats, count: int, share: float, curved_only: bool) -> None:
    """Give the row after the first `count` a share of their weight."""
    taken = 0.0
    for k in range(count):
        if not curved_only or mixture[k, passage.FORM] != LINEAR:
            taken += share * mixture[k, passage.WEIGHT]
            mixture[k, passage.WEIGHT] *= 1 - share
    mixture[count, passage.WEIGHT] = taken


@kernel
def add_surprises(mixture: Floats, count: int, mean_drift: float) -> int:
    """Add to the first `count` rows, with a knee last. Returns how many there are now."""
    speeding, heaviest, log_life = -1, 0.0, 0.0
    for k in range(count):
        row = mixture[k]
        log_life += row[passage.WEIGHT] * math.log1p(typical_life(row))
        speeds_up = row[passage.FORM] != LINEAR and row[passage.DRIFT] > mean_drift > 0
        if speeds_up and row[passage.WEIGHT] > heaviest:
            speeding, heaviest = k, row[passage.WEIGHT]
    if speeding >= 0:
        runs_away, levels_off = mixture[count], mixture[count + 1]
        copy_row(mixture, speeding, count)
        _take(mixture, count, SETTINGS.runs_away, True)
        folds = runs_away[passage.THETA] - (runs_away[passage.FORM] == POWER)
        runs_away[passage.FORM] = EXPONENTIAL
        runs_away[passage.THETA] = SETTINGS.runaway_factor * abs(folds) + SETTINGS.runaway_folds
        copy_row(mixture, speeding, count + 1)
        _take(mixture, count + 1, SETTINGS.levels_off, True)
        levels_off[passage.FORM] = LINEAR
        levels_off[passage.DRIFT_VAR] += (SETTINGS.levelled_error * levels_off[passage.DRIFT]) ** 2
        count += 2
    share = SETTINGS.knee * min(math.expm1(log_life) / SETTINGS.far - 1, 1.0)
    if share > 0:
        knee = mixture[count]
        copy_row(mixture, 0, count)
        _take(mixture, count, share, False)
        knee[passage.FORM], knee[passage.LEVEL_VAR] = LOGNORMAL, SETTINGS.knee_sd**2
        left = min(max(knee[passage.DISTANCE], SETTINGS.knee_nearest), 1.0)
        knee[passage.SCALE] *= SETTINGS.knee_ages * left
        count += 1
    return count

"""The methods that the accuracy table sets beside ours. Each gives rows for `scoring`."""

import math
from collections.abc import Sequence

import numpy as np
from sklearn.ensemble import RandomForestRegressor
from surpyval.degradation import WienerProcess

from monitor import Samples, fit_wiener
from monitor.analysis.backtest import Moment, moments
from monitor.analysis.past_lives import RecordedLife
from monitor.config.assets import AssetSpec
from monitor.estimation.ekf import HealthFilter
from monitor.records import SECOND, Floats
from tests.degradation.lives import ages, raw_health

_NOTHING = [math.nan] * 3


def _moments(samples: Samples, length: float, shares: Sequence[float]) -> list[Moment]:
    start = int(samples.time[0])
    return moments(samples.time, start, start + round(length * SECOND), shares)


def _past_limit(spec: AssetSpec, samples: Samples) -> Floats:
    """The filter's estimate, as a rising distance past the limit.

    The two-tank filter has a fixed process noise, as in the paper.
    """
    wear, names = spec.wear, [signal.name for signal in spec.signals]
    noise = {signal.name: signal.noise for signal in spec.signals if signal.noise}
    process_noise = 1e-5 if wear.model.name == "two-tank" else None
    health = (
        HealthFilter(wear.model, wear.setup, names, noise, process_noise)
        .update(samples)
        .track["health"]
    )
    return (health - wear.limit) * (wear.direction or 1)


def papers_method(
    spec: AssetSpec, samples: Samples, length: float, shares: Sequence[float]
) -> list[list[float]]:
    """Maximum likelihood on the increments of the filter's estimate, once that has settled."""
    wear, age, rows = _past_limit(spec, samples), ages(samples), []
    for end, now, true in _moments(samples, length, shares):
        process = fit_wiener([(age[end // 20 : end], wear[end // 20 : end])])
        distance = max(-wear[end - 1], 1e-12)
        rows.append([now, true, *(process.life_quantile(p, distance) for p in (0.05, 0.5, 0.95))])
    return rows


def surpyval_wiener(
    spec: AssetSpec, samples: Samples, length: float, shares: Sequence[float]
) -> list[list[float]]:
    """surpyval's Wiener process on the same estimate, thinned to 30 points to undo smoothing."""
    wear, age, rows = _past_limit(spec, samples), ages(samples), []
    for end, now, true in _moments(samples, length, shares):
        kept = np.unique(np.linspace(end // 20, end - 1, 30).astype(int))
        level = wear[kept] - wear[kept[0]]
        try:
            model = WienerProcess.fit(age[kept], level, np.zeros(len(kept)), -wear[kept[0]])
            life = model.predict_rul(level[-1], alpha_ci=0.1)
            rows.append([now, true, life.rul_interval[0], life.rul, life.rul_interval[1]])
        except ValueError:  # it refuses a drift that is not positive
            rows.append([now, true, *_NOTHING])
    return rows


def forest(
    lives: Sequence[RecordedLife],
    lengths: Sequence[float],
    folds: Sequence[int],
    shares: Sequence[float],
) -> Floats:
    """A random forest on age, conditions, and trailing and lagged means. It gives no interval."""

    def examples(k: int, at: Sequence[float]) -> Floats:
        health, rows = raw_health(lives[k].spec, lives[k].samples), []
        for end, age, true in _moments(lives[k].samples, lengths[k], at):
            spans = [(0, 10), (0, 50), (50, 100), (100, 200), (200, 400)]
            means = [health[max(end - far, 0) : max(end - near, 1)].mean() for near, far in spans]
            slopes = [means[1] - mean for mean in means[2:]]
            rows.append([true, age, *means, *slopes, *lives[k].life.conditions])
        return np.array(rows)

    rows = []
    for fold in sorted(set(folds)):
        all_along = np.linspace(0.02, 0.99, 98)
        known = np.concatenate([examples(k, all_along) for k, f in enumerate(folds) if f != fold])
        asked = np.concatenate([examples(k, shares) for k, f in enumerate(folds) if f == fold])
        model = RandomForestRegressor(100, min_samples_leaf=3, random_state=0)
        median = model.fit(known[:, 1:], known[:, 0]).predict(asked[:, 1:])
        nothing = np.full(len(asked), math.nan)
        rows.append(np.column_stack([asked[:, 1], asked[:, 0], nothing, median, nothing]))
    return np.concatenate(rows)

"""Scores forecasts of remaining life against what happened."""

import math
from dataclasses import dataclass

import numpy as np

from monitor.records import Floats

SHARES = tuple(share / 10 for share in range(1, 10))
AGE, TRUE, LOW, MEDIAN, HIGH, CHANCE = range(6)
"""Columns. The last is the probability that was given to a failure as soon as the true one."""
QUANTILES = np.array([0.05, 0.5, 0.95])


@dataclass(frozen=True)
class Score:
    """A forecast that is empty or infinite is a miss, and is left out of `rmse_s` alone."""

    forecasts: int
    without_date: int
    rmse_s: float
    within_20_percent: float
    coverage: float
    failed_before_p05: float
    width: float
    """The median of the 90 % interval's width over the true remaining life."""
    quantile_score: float
    """The mean pinball loss on the share of life left: proper, bounded, and 0 at best."""
    median_error: float
    """Of the median, as a share of the true remaining life."""


def score(forecasts: Floats) -> Score:
    """The last axis holds the columns from `AGE` to `HIGH` at least."""
    rows = forecasts[..., :CHANCE].reshape(-1, CHANCE)
    age, true, low, median, high = rows.T
    dated = np.isfinite(median)
    with np.errstate(invalid="ignore", divide="ignore"):
        width = np.nan_to_num((high - low) / true, nan=math.inf, posinf=math.inf)
        left = 1 - age[:, None] / (age[:, None] + rows[:, TRUE:])
    # With no forecast, every share of life is as likely as another.
    error = left[:, :1] - np.where(np.isnan(left[:, 1:]), QUANTILES, left[:, 1:])
    return Score(
        forecasts=len(rows),
        without_date=int((~dated).sum()),
        rmse_s=math.sqrt(np.mean((median - true)[dated] ** 2)) if dated.any() else math.nan,
        within_20_percent=float(np.mean(np.abs(median - true) <= 0.2 * true)),
        coverage=float(np.mean((low <= true) & (true <= high))),
        failed_before_p05=float(np.mean(true < low)),
        width=float(np.median(width)),
        quantile_score=float(np.mean(error * (QUANTILES - (error < 0)))),
        median_error=float(np.median(np.where(dated, np.abs(median / true - 1), math.inf))),
    )


def prognostic_horizon(forecasts: Floats) -> float:
    """How long before failure the median settles within 10 % of the life's length of the truth.

    `forecasts` has a row per life and a column per share of it. Returns the median over lives.
    """
    true, length = forecasts[..., TRUE], forecasts[..., TRUE] + forecasts[..., AGE]
    close = np.abs(forecasts[..., MEDIAN] - true) <= 0.1 * length
    settled = np.logical_and.accumulate(close[:, ::-1], axis=1)[:, ::-1]
    return float(np.median(np.where(settled, true, 0.0).max(axis=1)))

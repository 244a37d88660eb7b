"""Least squares that moves only the parameters which the readings determine."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.optimize import least_squares

from monitor.records import Floats

Values: TypeAlias = dict[str, float]
_MAD_TO_SD = 1.4826


class Parameter(NamedTuple):
    stated: float
    tolerance: float
    """With a standard error above this it is undetermined, and stays as stated."""
    start: float | None = None
    most: float = math.inf
    """A fit that moves it further than this is making up for something else."""


class Fit(NamedTuple):
    values: Values
    errors: Values
    """The standard errors of those that were fitted."""
    confirmed: list[str]
    """Those that were determined, and found to be as stated."""


def white_noise(readings: Floats) -> float:
    """The standard deviation of what does not carry over from one reading to the next.

    White noise of variance R gives second differences of variance 6 R, whatever the trend. The
    largest are spikes and steps, and are left out.

    >>> round(white_noise(np.random.default_rng(0).normal(np.arange(9999), 0.5)), 1)
    0.5
    """
    bends = np.abs(np.diff(readings[np.isfinite(readings)], 2))
    if not len(bends):
        return 0.0
    ordinary = bends[bends <= 3 * np.quantile(bends, 0.8)]
    return math.sqrt(np.mean(ordinary**2) / 6)


def lasting_noise(residuals: Floats) -> float:
    """The white noise that would leave the mean of a long stretch as uncertain as these do."""
    stretches = np.array_split(residuals, min(30, len(residuals)))
    return math.sqrt(max(np.mean([len(s) * s.mean() ** 2 for s in stretches]), residuals.var()))


def spread(residuals: Floats) -> float:
    """A standard deviation that outliers do not move."""
    return float(_MAD_TO_SD * np.nanmedian(np.abs(residuals - np.nanmedian(residuals))))


def fit_determined(residuals: Callable[[Values], Floats], given: Mapping[str, Parameter]) -> Fit:
    """Fit all, then fix the least certain one and fit again, until all that are left are sure."""
    stated = {name: parameter.stated for name, parameter in given.items()}
    starts = {name: p.stated if p.start is None else p.start for name, p in given.items()}
    free, confirmed = dict(starts), []
    while free:
        free, errors = _solve(lambda trial: residuals(stated | trial), free)
        doubts = {
            name: max(errors[name] / p.tolerance, abs(free[name] - p.stated) / p.most)
            for name, p in given.items()
            if name in free
        }
        optional = [name for name in free if given[name].tolerance < math.inf]
        moves = {name: abs(free[name] - stated[name]) / errors[name] for name in optional}
        if max(doubts.values()) > 1:
            del free[max(doubts, key=doubts.__getitem__)]
            free = {name: starts[name] for name in free}
        elif moves and min(moves.values()) < 3:
            confirmed.append(min(moves, key=moves.__getitem__))
            del free[confirmed[-1]]
        else:
            return Fit(stated | free, errors, confirmed)
    return Fit(stated, {}, confirmed)


def _solve(residuals: Callable[[Values], Floats], start: Values) -> tuple[Values, Values]:
    """Parameters should be of a size near 1."""

    def function(x: Floats) -> Floats:
        return np.nan_to_num(residuals(dict(zip(start, x.tolist(), strict=True)))).clip(-1e9, 1e9)

    x = np.array(list(start.values()))
    for _ in range(2):  # outliers can be told only once the fit is close
        scale = max(float(np.quantile(np.abs(function(x)), 0.8)), 1e-9)
        found = least_squares(function, x, loss="huber", f_scale=2 * scale, max_nfev=40)
        x = found.x
    # Neighbouring residuals are not independent, so the scatter is taken between long stretches.
    scores = found.jac * found.fun.clip(-2 * scale, 2 * scale)[:, None]
    sums = np.array([part.sum(axis=0) for part in np.array_split(scores, 20)])
    information = found.jac.T @ found.jac
    inverse = np.linalg.inv(information + 1e-12 * np.eye(len(x)) * (information.trace() or 1.0))
    clustered = np.diag(inverse @ sums.T @ sums @ inverse)
    errors = np.sqrt(np.maximum(np.maximum(clustered, scale**2 * np.diag(inverse)), 1e-18))
    return dict(zip(start, x.tolist(), strict=True)), dict(zip(start, errors.tolist(), strict=True))

"""Where health is heading: its 5, 50 and 95 % quantiles ahead, in spans from the limit."""

from typing import NamedTuple

import numpy as np

from monitor.degradation import first_passage as passage
from monitor.degradation.experience import Experience
from monitor.records import Floats


class _Settings(NamedTuple):
    lowest: float = -1.5
    highest: float = 1.0
    """Spans, between which the fan is drawn."""
    levels: int = 40
    """At which the mean path of past lives is taken."""
    wander_sd: float = 1.645
    """Deviations of a normal level at its 5 and 95 % quantiles."""


SETTINGS = _Settings()
SHARES = (0.05, 0.5, 0.95)
_DEVIATES = np.linspace(-3.5, 3.5, 71)


def fan_of_trend(mixture: Floats, running_s: Floats) -> Floats:
    """A row for each of `SHARES`, from the Wiener paths of a mixture."""
    paths = mixture[mixture[:, passage.FORM] != passage.LOGNORMAL]
    return _framed(np.transpose([_quantiles(paths, seconds) for seconds in running_s]))


def fan_of_past(
    past: Experience, level: float, lives_s: Floats, diffusion: float, running_s: Floats
) -> Floats:
    """The mean path of past lives from `level` on, stretched to end at each of three `lives_s`.

    Here levels are in the past lives' span. Beyond the limit the path goes straight on.
    """
    levels = np.linspace(min(level, -1 / SETTINGS.levels), 0.0, SETTINGS.levels)
    times = past.age_at.at(levels * past.span)
    shares = (times - times[:, :1]) / (times[:, -1:] - times[:, :1])
    shares = np.average(shares, axis=0, weights=past.weights)
    beyond = (levels[-1] - levels[-4]) / (shares[-1] - shares[-4])
    used = running_s / np.sort(lives_s)[::-1, None]
    curves = np.interp(used, shares, levels) + beyond * np.maximum(used - 1, 0.0)
    # Those curves differ only in when they end. On the way there, health also wanders.
    wander = np.nan_to_num(diffusion) ** 2 * running_s * np.maximum(1 - used[-1], 0.0)
    apart = np.sqrt((curves - curves[1]) ** 2 + SETTINGS.wander_sd**2 * wander)
    return _framed(curves[1] + np.sign(np.subtract(SHARES, 0.5))[:, None] * apart)


def _framed(curves: Floats) -> Floats:
    return np.sort(np.clip(curves, SETTINGS.lowest, SETTINGS.highest), axis=0)


def _quantiles(paths: Floats, seconds: float) -> Floats:
    """Of a mixture of normal levels, from an even spread of points over each."""
    mean, sd = passage.level_ahead(paths, seconds)
    levels = (mean[:, None] + sd[:, None] * _DEVIATES).ravel()
    order = levels.argsort()
    weights = np.outer(paths[:, passage.WEIGHT], np.exp(-(_DEVIATES**2) / 2)).ravel()[order]
    below = (weights.cumsum() - weights / 2) / weights.sum()
    return np.asarray(np.interp(SHARES, below, levels[order]))

"""Where wear is heading: its 5, 50 and 95 % quantiles at times ahead, in spans."""

import math

import numpy as np

from monitor.prognosis import first_passage as law
from monitor.prognosis.blocks import Life
from monitor.prognosis.history import KNOTS
from monitor.prognosis.updater import Prognosis
from monitor.records import Floats

_SHARES = np.array([0.05, 0.5, 0.95])
_POINTS = 80


def fan(life: Life, prognosis: Prognosis, wear: float) -> tuple[Floats, Floats]:
    """Times ahead, and a row of wear for each quantile, for a `degrading` life now at `wear`."""
    early, median, late = prognosis.evaluate(_SHARES.tolist(), ())[0]
    reach = min(1.2 * late, 3 * median)
    ahead = np.linspace(
        0, reach if math.isfinite(reach) else min(5 * early, 20 * life.age), _POINTS
    )
    if prognosis.shape is None:
        laws = prognosis.laws[prognosis.laws[:, law.CLOCK] != law.LOGARITHMIC]
        curves = np.transpose([_quantiles(laws, seconds) for seconds in ahead])
    else:
        lefts = np.minimum([late, median, early], 100 * ahead[-1])
        curves = np.array([_along(prognosis.shape, life.age, left, wear, ahead) for left in lefts])
        # Those curves differ only in when they end. On the way there, wear also wanders.
        wander = (
            np.nan_to_num(prognosis.diffusion) ** 2 * ahead * np.maximum(1 - ahead / lefts[2], 0)
        )
        apart = np.sqrt((curves - curves[1]) ** 2 + 1.645**2 * wander)
        curves = curves[1] + np.sign(_SHARES - 0.5)[:, None] * apart
    return ahead, np.sort(np.clip(curves, -1.5, 1.0), axis=0)


def _quantiles(laws: Floats, seconds: float) -> Floats:
    """Of a mixture of normal levels, from an even spread of points over each."""
    mean, sd = law.level_ahead(laws, seconds)
    z = np.linspace(-3.5, 3.5, 71)
    levels = (mean[:, None] + sd[:, None] * z).ravel()
    order = levels.argsort()
    weights = np.outer(laws[:, law.WEIGHT], np.exp(-z * z / 2)).ravel()[order]
    below = (weights.cumsum() - weights / 2) / weights.sum()
    return np.asarray(np.interp(_SHARES, below, levels[order]))


def _along(shape: Floats, age: float, left: float, wear: float, ahead: Floats) -> Floats:
    """The usual shape, from the present wear to the limit in `left` seconds, and straight on."""
    share = (age + ahead) / (age + left)
    usual = np.interp(share, KNOTS, shape - shape[-1])
    rest = usual / usual[0] if usual[0] < 0 else 1 - ahead / left
    beyond = (share - 1) * max(shape[-1] - shape[-6], 0.05) / (1 - KNOTS[-6])
    return np.where(share < 1, min(wear, 0.0) * rest, beyond)

"""What the load so far says of the load to come."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from monitor.records import Floats

_CLEAR_RISE = 6.0  # standard errors, since the best of many splits is chosen
_FEWEST_AFTER_RISE = 3
_WIDEST = 1.5


class LoadTrend(NamedTuple):
    rise: float = 1.0
    """The load since a clear rise, as a multiple of the mean. A fall is not counted on to last."""
    spread: float = _WIDEST
    """The relative standard error of the mean."""
    burstiness: float = 0.0
    """The relative variance of one window's load."""


@lru_cache(maxsize=4096)
def load_trend(marks: tuple[float, ...]) -> LoadTrend:
    """From the load so far at the end of each of several equal windows."""
    if len(marks) < 5 or marks[-1] <= 0:
        return LoadTrend()
    loads = np.diff(marks) * (len(marks) - 1) / marks[-1]
    rise = _rise(loads)
    # The mean before the rise stays inside the 90 % interval, since the rise may not last.
    spread = max(math.sqrt(math.log1p(_variance_of_mean(loads))), math.log(rise) / 1.6)
    return LoadTrend(rise, min(spread, _WIDEST), float(loads.var(ddof=1)))


def _variance_of_mean(loads: Floats) -> float:
    """By batch means. Busy spells outlast a window, so the worst of several batch sizes is used."""
    variances = []
    for size in (1, 2, 4, 8):
        if (count := len(loads) // size) >= 3:
            means = loads[-count * size :].reshape(count, size).mean(axis=1)
            variances.append(float(means.var(ddof=1)) / count)
    return max(variances)


def _rise(loads: Floats) -> float:
    """The mean after the split that best parts a quiet past from a busy present, if it is clear."""
    count = len(loads)
    after = np.arange(_FEWEST_AFTER_RISE, count - 2)
    if not len(after):
        return 1.0
    recent = np.cumsum(loads[::-1])[after - 1] / after
    explained = (recent - 1) ** 2 * after * count / (count - after)
    best = int(np.argmax(explained * (recent > 1)))
    residual = (((loads - 1) ** 2).sum() - explained[best]) / (count - 2)
    clear = recent[best] > 1.1 and explained[best] > _CLEAR_RISE**2 * residual
    # One shutdown is a large load in a window or two, and no new way of running.
    before = loads[: -after[best]].mean()
    lasting = loads[-after[best] :].min() > before + (recent[best] - before) / 4
    return float(recent[best]) if clear and lasting else 1.0

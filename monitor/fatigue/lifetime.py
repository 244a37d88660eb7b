"""The law of remaining life: when an uncertain future load uses up an uncertain capacity.

Each is a rising function of one standard normal score, so the probability of failure is an integral
over a plane. It is taken along diagonals of that plane, which cross the limit once and at a good
angle even where one of the two is certain. That holds its accuracy far into the tail.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from monitor.compiled import inlined, kernel
from monitor.records import Floats

_TOP_SCORE, _STEP = 8.0, 0.125
SCORES = np.arange(-_TOP_SCORE, _TOP_SCORE + _STEP, _STEP)
"""The standard normal scores at which a capacity is tabulated."""
_DIAGONALS = 10  # on each side of the middle one, a score apart
_SOONEST, _LATEST = math.log(1e-6), math.log(1e24)


class FutureLoad(NamedTuple):
    """The load over a span h is lognormal, with median `rate × h` and the variance of its log

    spread² + burstiness / (h + 4 burstiness) + drift² ln(1 + h / watched).
    """

    rate: float
    spread: float = 0.0
    """How well the mean rate is known."""
    burstiness: float = 0.0
    """The span over which chance alone varies the load by its own size."""
    drift: float = 0.0
    """How much less the past says about spans far longer than was `watched`."""
    watched: float = 1.0
    unseen: float = 0.0
    """A span that has passed already, with its load not counted."""

    def scatter(self, span: float) -> float:
        """The standard deviation of the log of the load over `span`."""
        return _scatter(self.spread, self.burstiness, self.drift, self.watched, span)


@dataclass(frozen=True, slots=True)
class Lifetime:
    capacity: Floats
    """The load that takes the crack to its limit, at each of `SCORES`."""
    spent: float
    future: FutureLoad

    def evaluate(
        self, probabilities: Sequence[float], horizons: Sequence[float]
    ) -> tuple[list[float], list[float]]:
        """The quantiles of remaining life, and the probability of failure within each horizon.

        Nobody sees a crack pass its limit, so these include the chance that it already has.
        """
        asked = np.array([*probabilities, *horizons], float)
        _evaluate(self.capacity, self.spent, np.array(self.future), asked, len(probabilities))
        answers = asked.tolist()
        return answers[: len(probabilities)], answers[len(probabilities) :]


@kernel
def _evaluate(capacity: Floats, spent: float, future: Floats, asked: Floats, split: int) -> None:
    for index in range(len(asked)):
        if index < split:
            asked[index] = _quantile(capacity, spent, future, asked[index])
        else:
            asked[index] = _failure_within(capacity, spent, future, asked[index])


@inlined
def _quantile(capacity: Floats, spent: float, future: Floats, p: float) -> float:
    early, late, p_early, p_late = _SOONEST, _LATEST, -1.0, 2.0
    while late - early > 1e-7 and p_late - p_early > 0.03 * min(p, 1 - p):
        middle = (early + late) / 2
        found = _failure_within(capacity, spent, future, math.exp(middle))
        if found < p:
            early, p_early = middle, found
        else:
            late, p_late = middle, found
    if early == _SOONEST:
        return 0.0
    if late == _LATEST:
        return math.inf
    return math.exp(early + (late - early) * (p - p_early) / (p_late - p_early))


@kernel
def _failure_within(capacity: Floats, spent: float, future: Floats, horizon: float) -> float:
    """On the diagonal where the two scores add up to d, the capacity's is normal (d/2, 1/2)."""
    span = horizon + future[5]
    scatter = _scatter(future[1], future[2], future[3], future[4], span)
    per_step, per_diagonal = math.exp(-scatter * _STEP), math.exp(scatter)
    load = future[0] * span * math.exp(scatter * (_TOP_SCORE - _DIAGONALS))
    total, index = 0.0, 0
    for d in range(-_DIAGONALS, _DIAGONALS + 1):
        while index < len(capacity) and capacity[index] - spent <= load:
            index, load = index + 1, load * per_step
        if index == len(capacity):
            total += math.exp(-d * d / 4)
        elif index > 0:
            holds = capacity[index] - spent - load
            fails = capacity[index - 1] - spent - load / per_step
            score = (index - holds / (holds - fails)) * _STEP - _TOP_SCORE
            total += math.exp(-d * d / 4) * math.erfc(d / 2 - score) / 2
        load *= per_diagonal
    return min(total / math.sqrt(4 * math.pi), 1.0)


@inlined
def _scatter(spread: float, burstiness: float, drift: float, watched: float, span: float) -> float:
    # The cap on chance keeps every quantile of the load rising with the span.
    chance = burstiness / (span + 4 * burstiness) if burstiness > 0 else 0.0
    return math.sqrt(spread**2 + chance + drift**2 * math.log1p(span / watched))

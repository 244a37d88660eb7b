"""A crack after its inspections: the load that it can still take, and its depth under a load."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from monitor.fatigue.belief import Belief, CrackModel, Inspection
from monitor.fatigue.lifetime import SCORES, FutureLoad
from monitor.fatigue.paris import Paris
from monitor.records import Floats

FAN = np.array([-1.6448536269514722, -1.0, 0.0, 1.0, 1.6448536269514722])
"""The scores at which depth is given: 5 %, the median with a deviation either side, and 95 %."""

# The plane of the two scores, for depth and for C, is cut into lines along which both rise.
_ACROSS, _ALONG = np.linspace(-7, 7, 29)[:, None], np.linspace(-9, 9, 361)
_LOG_ODDS = np.log([math.erfc(-z / math.sqrt(2)) / math.erfc(z / math.sqrt(2)) for z in SCORES])
_DETECTION_SLOPE = 3.5  # log odds of finding a crack per unit of ln(depth): even at half the depth
_OVERLOOKED = 0.02  # the chance of missing a crack of any size


@dataclass(frozen=True, slots=True)
class Crack:
    law: Paris
    capacity: Floats
    """The whole load, from the start, that takes it to its limit, at each of `SCORES`."""
    c_scatter: float
    c_factor: float
    """The median of C now, as a multiple of the stated one."""
    inspected_at: float
    resistance: Floats
    """At the load `inspected_at`, for each score of the `FAN`."""
    slope: Floats

    def depths(self, load: float | Floats) -> Floats:
        """The depth at each score of the `FAN`, which is the last axis."""
        return self.law.depth(self.resistance - self.slope * (load - self.inspected_at))

    def fan(self, spent: float, future: FutureLoad, ahead: float) -> Floats:
        """`depths` after an uncertain load: that of gaps, and of the time `ahead`."""
        span = ahead + future.unseen
        if (to_come := future.rate * span) == 0:
            return self.depths(spent)
        # The scatters of C and of the load add in quadrature, and the slopes have that of C.
        own = self.c_scatter * (1 + max(spent - self.inspected_at, 0) / to_come)
        added = math.hypot(own, future.scatter(span)) - own
        return self.depths(spent + to_come * np.exp(FAN * added))


@lru_cache(maxsize=1024)
def assess(model: CrackModel, inspections: tuple[Inspection, ...], limit: float) -> Crack:
    """Takes a millisecond or two, so assets that are alike share the result."""
    law, belief, clear_at = model.law, Belief.at_start(model), []
    for load, depth, depth_sd in inspections:
        if depth is None:
            clear_at.append(load)
        else:
            belief, clear_at = belief.measured(law, load, depth, depth_sd), []

    start, c, weight = _plane(law, belief)
    for load in clear_at:
        weight = weight * _missed(law.depth(start - c * (load - belief.load)), model.detectable)
    at_limit, median_c = float(law.resistance(limit)), math.exp(belief.log_c)
    room = start - at_limit
    capacity = belief.load - _quantiles(-room / np.where(room > 0, c, median_c), weight)[::-1]

    # Each quantile of the resistance falls along the chord from now to where it meets the limit,
    # so that the depth which is shown and the life which is forecast always agree.
    now = max([belief.load, *clear_at])
    resistance = -np.interp(FAN, SCORES, _quantiles(c * (now - belief.load) - start, weight))
    to_go = np.interp(-FAN, SCORES, capacity) - now
    slope = median_c * np.exp(belief.c_sd * FAN)
    np.divide(resistance - at_limit, to_go, out=slope, where=(to_go > 0) & (resistance > at_limit))
    return Crack(law, capacity, belief.c_sd, median_c / law.c_si, now, resistance, slope)


def _plane(law: Paris, belief: Belief) -> tuple[Floats, Floats, Floats]:
    """The resistance and C at each point of the plane, and the point's weight."""
    depth_score, own_score = (_ALONG + _ACROSS) / math.sqrt(2), (_ALONG - _ACROSS) / math.sqrt(2)
    c_score = belief.correlation * depth_score + math.sqrt(1 - belief.correlation**2) * own_score
    return (
        law.resistance(np.exp(belief.log_depth + belief.depth_sd * depth_score)),
        np.exp(belief.log_c + belief.c_sd * c_score),
        np.exp(-(_ALONG**2 + _ACROSS**2) / 2),
    )


def _missed(depth: Floats, detectable: float) -> Floats:
    """The chance that an inspection finds nothing: 10 % at the detectable depth."""
    odds = (0.9 / (0.1 - _OVERLOOKED)) * (depth / detectable) ** _DETECTION_SLOPE
    return np.asarray(_OVERLOOKED + (1 - _OVERLOOKED) / (1 + odds))


def _quantiles(values: Floats, weight: Floats) -> Floats:
    """The quantiles, at `SCORES`, of something that rises along each line of the plane."""
    tried = np.unique(np.sort(values, axis=None)[::20])
    below = np.cumsum(weight, axis=1) - weight / 2
    above = np.cumsum(weight[:, ::-1], axis=1)[:, ::-1] - weight / 2
    # Both tails are summed, since one minus the other would lose the far one to rounding.
    under, over = (
        sum(np.interp(tried, line, part) for line, part in zip(values, tail, strict=True))
        for tail in (below, above)
    )
    return np.asarray(np.interp(_LOG_ODDS, np.log(under / over), tried))

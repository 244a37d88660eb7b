"""A crack after its inspections: the load that it can still take, and its depth under a load."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np

from monitor.fatigue.belief import Belief, CrackModel, Inspection
from monitor.fatigue.course import Course, as_course, flaw_of, under, with_flaw
from monitor.fatigue.failure_diagram import FailureDiagram
from monitor.fatigue.growth import Growth, Stretch
from monitor.fatigue.growth_laws import Spectrum
from monitor.fatigue.lifetime import SCORES, FutureLoad
from monitor.fatigue.limits import Limits, failure_curve
from monitor.fatigue.paris import Paris
from monitor.fatigue.pressure_test import shortest_lived
from monitor.records import Floats

FAN = np.array([-1.6448536269514722, -1.0, 0.0, 1.0, 1.6448536269514722])
"""The scores at which depth is given: 5 %, the median with a deviation either side, and 95 %."""

# The plane of the two scores, for depth and for C, is cut into lines along which both rise.
_ACROSS, _ALONG = np.linspace(-7, 7, 29)[:, None], np.linspace(-9, 9, 361)
_LOG_ODDS = np.log([math.erfc(-z / math.sqrt(2)) / math.erfc(z / math.sqrt(2)) for z in SCORES])
_DETECTION_SLOPE = 3.5  # log odds of finding a crack per unit of ln(depth): even at half the depth
_OVERLOOKED = 0.02  # the chance of missing a crack of any size
_AS_GOOD_AS_KNOWN = 1e-3  # the deviation of ln(depth) below which one path serves every start
_SHALLOWER, _DEEPER_STARTS = np.array([0.1, 0.3, 0.5, 0.75]), 8
_NEAR_LIMIT = 0.9  # of the limit's depth: beyond it, a ratio of two lives nears 0 ÷ 0

_OwnPaths: TypeAlias = tuple[tuple[float, ...], tuple[float, ...]]


@dataclass(frozen=True, slots=True)
class Crack:
    law: Paris
    initial: float
    governs: str
    limit: float
    """The depth at which the limit that `governs` is reached."""
    capacity: Floats
    """The whole load, from the start, that takes it to its limit, at each of `SCORES`."""
    c_scatter: float
    c_factor: float
    """The median of C now, as a multiple of the stated one."""
    inspected_at: float
    resistance: Floats
    """At the load `inspected_at`, for each score of the `FAN`."""
    slope: Floats
    failure_curve: tuple[Floats, Floats] | None
    """Depths, and the pressure at which the flaw fails at each."""

    def length(self, depth: float) -> float | None:
        """None for an endless crack."""
        return float(as_course(self.law).length(depth)) if flaw_of(self.law) else None

    def failure_pressure(self, depth: float) -> float | None:
        """Above the pressure outside. None without a length, or without the steel's strength."""
        return float(np.interp(depth, *self.failure_curve)) if self.failure_curve else None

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


class _Tracked(NamedTuple):
    growth: Growth
    belief: Belief
    clear_at: tuple[float, ...]
    """The loads at which no crack was found, since the last that was."""


@lru_cache(maxsize=1024)
def assess(
    model: CrackModel,
    inspections: tuple[Inspection, ...],
    limits: Limits,
    stress: float,
    stretches: tuple[Stretch, ...] = (),
) -> Crack:
    """The crack, with its `limits` judged at a hoop `stress`."""
    model = worst_start(model, limits, stress, stretches)
    tracked = _track(model, inspections, stretches)
    law = tracked.growth.law
    own_paths = None
    if flaw_of(law) and tracked.belief.depth_sd > _AS_GOOD_AS_KNOWN:
        own_paths = _own_paths(under(law, Spectrum()), limits, stress)
    return _weigh(model, tracked, *limits.first(law, stress), own_paths, limits.diagram)


def worst_start(
    model: CrackModel, limits: Limits, stress: float, stretches: tuple[Stretch, ...]
) -> CrackModel:
    """Which of a pressure test's survivors fails first depends on the mix of cycles."""
    if not model.survivors:
        return model
    law = under(model.law, stretches[-1].spectrum) if stretches else model.law
    worst = shortest_lived(law, model.survivors, limits, stress)
    return replace(model, law=with_flaw(law, *worst), initial=worst.depth)


def depth_quantiles(model: CrackModel, stretches: tuple[Stretch, ...], load: float) -> Floats:
    """The depth after a load, at each of `SCORES`, of a crack that was never inspected."""
    growth, (depth, c, weight) = Growth.of(model.law, stretches), _plane(Belief.at_start(model))
    return growth.law.depth(-_quantiles(-growth.resistance(depth, c, 0.0, load), weight))


@lru_cache(maxsize=1024)
def _track(
    model: CrackModel, inspections: tuple[Inspection, ...], stretches: tuple[Stretch, ...]
) -> _Tracked:
    """A flaw's path starts again at each measured depth, with the length it then has."""
    growth, belief = Growth.of(model.law, stretches), Belief.at_start(model)
    is_worst_case, clear_at = bool(model.survivors), []
    for load, depth, depth_sd, length in inspections:
        if depth is None:
            clear_at.append(load)
            continue
        had_length = flaw_of(growth.law) is not None
        if is_worst_case or (length and not had_length):
            belief = belief.replaced(load, depth, depth_sd)
        else:
            belief = belief.measured(growth, load, depth, depth_sd)
        is_worst_case, clear_at = False, []
        if length or had_length:
            depth = math.exp(belief.log_depth)
            length = length or float(as_course(growth.law).length(depth))
            growth = Growth.of(with_flaw(growth.law, depth, length), stretches)
    return _Tracked(growth, belief, tuple(clear_at))


@lru_cache(maxsize=256)
def _own_paths(law: Course, limits: Limits, stress: float) -> _OwnPaths | None:
    """A flaw that starts deeper or shallower than `law`'s, at the same length, has its own path.

    These are starting depths, and the life on each one's own path ÷ its life on that of `law`.
    """
    flaw, limit = law.flaw, limits.first(law, stress)[1]
    if flaw is None or flaw.depth >= _NEAR_LIMIT * limit:
        return None
    depths = np.union1d(
        flaw.depth * _SHALLOWER, np.geomspace(flaw.depth, _NEAR_LIMIT * limit, _DEEPER_STARTS)
    ).tolist()
    ratios = []
    for depth in depths:
        own = with_flaw(law, depth, flaw.length)
        life = own.cycles(depth, limits.first(own, stress)[1], 1.0)
        ratios.append(life / law.cycles(depth, limit, 1.0) or 1.0)
    return tuple(depths), tuple(ratios)


@lru_cache(maxsize=1024)
def _weigh(
    model: CrackModel,
    tracked: _Tracked,
    governs: str,
    limit: float,
    own_paths: _OwnPaths | None,
    diagram: FailureDiagram | None,
) -> Crack:
    """Takes a millisecond or two, so assets that are alike share the result."""
    (growth, belief, clear_at), law = tracked, tracked.growth.law
    depth, c, weight = _plane(belief)
    for load in clear_at:
        weight = weight * _missed(growth.depth(depth, c, belief.load, load), model.detectable)
    median_c = math.exp(belief.log_c)
    further = growth.load_to(limit, depth, c, belief.load)
    # How far a crack is past its limit must not shrink as C grows, or the lines would turn back.
    further = np.where(further > 0, further, further * c / median_c)
    if own_paths:
        further = np.minimum.accumulate(further * np.interp(depth, *own_paths), axis=1)
    capacity = belief.load - _quantiles(-further, weight)[::-1]

    # Each quantile of the resistance falls along the chord from now to where it meets the limit,
    # so that the depth which is shown and the life which is forecast always agree.
    now, at_limit = max(belief.load, growth.last_change, *clear_at), float(law.resistance(limit))
    left = growth.resistance(depth, c, belief.load, now)
    resistance = -np.interp(FAN, SCORES, _quantiles(-left, weight))
    to_go = np.interp(-FAN, SCORES, capacity) - now
    slope = median_c * np.exp(belief.c_sd * FAN)
    np.divide(resistance - at_limit, to_go, out=slope, where=(to_go > 0) & (resistance > at_limit))
    return Crack(
        law=law,
        initial=model.initial,
        governs=governs,
        limit=limit,
        capacity=capacity,
        c_scatter=belief.c_sd,
        c_factor=median_c / law.c_si,
        inspected_at=now,
        resistance=resistance,
        slope=slope,
        failure_curve=failure_curve(diagram, as_course(law)) if diagram and flaw_of(law) else None,
    )


def _plane(belief: Belief) -> tuple[Floats, Floats, Floats]:
    """The depth and C at each point of the plane, and the point's weight."""
    depth_score, own_score = (_ALONG + _ACROSS) / math.sqrt(2), (_ALONG - _ACROSS) / math.sqrt(2)
    c_score = belief.correlation * depth_score + math.sqrt(1 - belief.correlation**2) * own_score
    return (
        np.exp(belief.log_depth + belief.depth_sd * depth_score),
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

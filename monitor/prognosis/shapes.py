"""Estimates the curves and the law of length of a history, from lives whose lengths are given."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage

from monitor.prognosis.blocks import MEAN, MIDDLE, Life
from monitor.prognosis.history import KNOTS, Condition, Kind
from monitor.records import Floats

_SIMPLE_SHAPES = np.array(
    [np.expm1(k * KNOTS) / math.expm1(k) for k in np.arange(-3.05, 12, 0.1)]
    + [KNOTS**power for power in np.arange(0.4, 6, 0.05)]
)
_SMOOTHER = np.exp(-0.5 * ((KNOTS[:, None] - KNOTS) / 0.02) ** 2)
_MOST_CONDITIONS_SEEN = 48
_PATTERNS = 4
_SMALLEST_KIND, _MOST_KINDS = 6, 4


@dataclass(frozen=True)
class PastLife:
    """A life with its length, which is estimated where it was cut short."""

    life: Life
    span: float
    length: float
    log_variance: float = 0.0

    @cached_property
    def wear(self) -> Floats:
        """At the knots, in the history's spans. NaN where the life was not seen."""
        time, wear = self.life.blocks[:, MIDDLE] / self.length, self.life.blocks[:, MEAN]
        wear = wear * self.life.span / self.span
        if self.life.reached_at is None:
            return np.interp(KNOTS, time, wear, right=np.nan)
        return np.interp(KNOTS, np.r_[time, 2], np.r_[wear, wear[-1] + 2 - time[-1]])


def estimate(lives: Sequence[PastLife], names: Sequence[str]) -> Kind:
    count, log_length = len(lives), np.log([past.length for past in lives])
    values = np.array([past.life.conditions for past in lives]).reshape(count, len(names))
    conditions, X = _standardised(names, values, log_length)
    effects = np.linalg.solve(X.T @ X + 1e-3 * np.eye(len(names)), X.T @ log_length)
    off = log_length - log_length.mean() - X @ effects
    dof = count - 1 - sum(condition.scale > 0 for condition in conditions)
    # A few lives can agree by chance, so their spread has a floor that more lives lower.
    variance = off @ off / max(dof, 1) * (2 - dof / count) + 0.3**2 / count**2.5
    spread = math.sqrt(variance + np.mean([past.log_variance for past in lives]))

    wear = np.array([past.wear for past in lives])
    shape, leans, scatter, patterns = _curves(wear, np.column_stack([X, off / spread]))
    return Kind(
        lives=count,
        usual_life_s=math.exp(log_length.mean()),
        spread=spread,
        degrees_of_freedom=float(max(dof, 2)),
        shape=shape.tolist(),
        scatter=scatter.tolist(),
        length_shape=leans[-1].tolist(),
        patterns=patterns.tolist(),
        conditions=[
            Condition(c.name, c.logarithmic, c.centre, c.scale, float(effect), lean.tolist())
            for c, effect, lean in zip(conditions, effects, leans, strict=False)
        ],
        conditions_seen=_spanning(values).tolist() if names else [],
    )


def groupings(lives: Sequence[PastLife]) -> list[list[list[int]]]:
    """Ways to sort lives into kinds by their length and shape, from none to several."""
    ways: list[list[list[int]]] = [[]]
    if len(lives) < 2 * _SMALLEST_KIND:
        return ways
    wear = np.array([past.wear for past in lives])
    own = np.array([_completed(life) for life in wear - _mean(wear)])
    log_length = np.log([past.length for past in lives])
    features = np.column_stack(
        [
            own / (own.std(axis=0) + 0.003) / math.sqrt(len(KNOTS)),
            1.5 * log_length / (log_length.std() + 1e-9),
        ]
    )
    tree = linkage(features, "ward")
    for count in range(2, _MOST_KINDS + 1):
        labels = fcluster(tree, count, "maxclust")
        groups = [np.flatnonzero(labels == label).tolist() for label in np.unique(labels)]
        groups = [group for group in groups if len(group) >= _SMALLEST_KIND]
        if len(groups) > max(len(ways[-1]), 1):
            ways.append(groups)
    return ways


def _mean(wear: Floats) -> Floats:
    return np.asarray(np.nansum(wear, axis=0) / np.maximum((~np.isnan(wear)).sum(axis=0), 1))


def _standardised(
    names: Sequence[str], values: Floats, log_length: Floats
) -> tuple[list[Condition], Floats]:
    """Take each condition or its logarithm, whichever explains the lengths better."""
    conditions, columns = [], np.zeros_like(values)
    for j, name in enumerate(names):
        options = [Condition(name, False, float(values[:, j].mean()), 0.0, 0.0, [])]
        varies = np.ptp(values[:, j]) > 0.02 * np.abs(values[:, j]).max()
        if varies and len(values) >= 3 + np.count_nonzero(columns.any(axis=0)):
            options = []
            for logarithmic in (True, False) if values[:, j].min() > 0 else (False,):
                plain = np.log(values[:, j]) if logarithmic else values[:, j]
                centre, scale = float(plain.mean()), float(plain.std())
                options.append(Condition(name, logarithmic, centre, scale, 0.0, []))
        unexplained = []
        for option in options:
            columns[:, j] = option.standardise(values[:, j])
            centred = log_length - log_length.mean()
            left = centred - columns @ np.linalg.lstsq(columns, centred)[0]
            unexplained.append(left @ left * (0.95 if option.logarithmic else 1.0))
        conditions.append(options[int(np.argmin(unexplained))])
        columns[:, j] = conditions[-1].standardise(values[:, j])
    return conditions, columns


def _curves(wear: Floats, Z: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """m, each b and s. What few lives show only faintly gives way to a simple shape."""
    count, seen = len(wear), ~np.isnan(wear)
    witnesses = seen.sum(axis=0)
    mean = _mean(wear)
    candidates = mean[0] * (1 - _SIMPLE_SHAPES)
    simple = candidates[np.argmin((candidates - mean) ** 2 @ witnesses)]
    departure = np.array([_completed(life - simple) for life in wear])
    own = departure - departure.mean(axis=0)
    variance = (own**2).sum(axis=0) / max(count - 1, 1) + 1e-6
    shape = simple + _beyond_chance(departure.mean(axis=0), variance / count) * departure.mean(
        axis=0
    )

    leans, fitted = np.zeros((Z.shape[1], len(KNOTS))), 1.0
    if count >= Z.shape[1] + 4:
        inverse = np.linalg.inv(Z.T @ Z + np.eye(Z.shape[1]))
        leans = inverse @ Z.T @ own
        variance = ((own - Z @ leans) ** 2).sum(axis=0) / (count - 1 - Z.shape[1]) + 1e-6
        for k in range(len(leans)):
            share = _beyond_chance(leans[k], variance * inverse[k, k])
            leans[k], fitted = share * leans[k], fitted + share

    squares = np.where(seen, (own - Z @ leans) ** 2, 0).sum(axis=0) * count / max(count - fitted, 1)
    # Where few lives were seen, the scatter takes the form of a Wiener bridge, of the size seen
    # elsewhere; with hardly any life to go by, it takes a generous size.
    worn = np.clip(1 - np.maximum.accumulate(shape) / shape[0], 0, 1)
    bridge = worn * (1 - worn) + 0.002
    size = (squares.sum() + 5 * 0.15**2 * bridge.mean() * 6 / count) / (bridge @ witnesses + 1e-9)
    doubt = 4 / count
    variance = _SMOOTHER @ (squares + doubt * size * bridge) / (_SMOOTHER @ (witnesses + doubt))
    scatter = np.sqrt(variance * (1 + fitted / count) + 0.001**2)
    _, sizes, patterns = np.linalg.svd((own - Z @ leans) / scatter, full_matrices=False)
    patterns = (sizes[:, None] * patterns)[:_PATTERNS] / math.sqrt(max(count - fitted, 1))
    return shape, leans, scatter, patterns


def _completed(departure: Floats) -> Floats:
    """A life that was cut short would have come back to the limit along with the others."""
    last = np.count_nonzero(~np.isnan(departure)) - 1
    return np.where(
        np.isnan(departure), np.interp(KNOTS, [KNOTS[last], 1], [departure[last], 0]), departure
    )


def _beyond_chance(curve: Floats, variance: Floats) -> float:
    """The James-Stein share of an estimated curve to keep."""
    return max(0.0, 1 - 1.5 / max(float(np.mean(curve**2 / variance)), 1e-9))


def _spanning(values: Floats) -> Floats:
    """The distinct conditions, or an even choice of them that keeps the extremes."""
    distinct = np.unique(values, axis=0)
    keep = np.linspace(0, len(distinct) - 1, _MOST_CONDITIONS_SEEN).astype(int)
    return np.asarray(distinct[np.unique([*keep, *distinct.argmin(0), *distinct.argmax(0)])])

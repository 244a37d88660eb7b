"""A fatigue study at one age: the crack's distribution, and what the risk hangs on."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from monitor.analysis.fatigue_case import Case, Row
from monitor.fatigue.belief import lognormal
from monitor.fatigue.form import design_point
from monitor.fatigue.lifetime import SCORES
from monitor.records import Floats

_SHOWN = np.abs(SCORES) <= 3.5
_QUANTILES = (0.05, 0.5, 0.95)
_NARROWEST = 1e-4  # the relative spread of a depth that has no distribution worth showing
_NEARLY_FAILED = 1e-3  # of the load: below it the margin goes on straight, as a logarithm cannot


@dataclass(frozen=True)
class Form:
    beta: float
    p_fail: float
    """Φ(−β). The quadrature's probability is the one to use."""
    inputs: dict[str, Row]
    """For `initial_crack`, `c` and `load`: its `median`, its `design` value and its `share`. The
    load is a multiple of the stated ranges, and a named law has a `c_factor` in place of `c`."""


@dataclass(frozen=True)
class AtAge:
    age: Row
    """With the probability of having failed by then."""
    depth_quantiles: list[Row]
    depth_distribution: list[Row]
    """Of depths short of the limit: the chance of one no deeper, and the density."""
    form: Form | None
    """None where nothing is uncertain, or where no design point was found."""


def at_age(case: Case, cycles: float) -> AtAge:
    load, unit = case.load.total(cycles), case.spec.unit.factor
    depths = case.depth_quantiles(load) / unit
    quantiles = [
        {"p": p, "depth": float(np.interp(NormalDist().inv_cdf(p), SCORES, depths))}
        for p in _QUANTILES
    ]
    return AtAge(
        case.risk(cycles), quantiles, _distribution(depths, case.limit / unit), _form(case, load)
    )


def _distribution(depths: Floats, limit: float) -> list[Row]:
    """By change of variable from the score."""
    normal, slopes = NormalDist(), np.gradient(depths, SCORES)
    shown = _SHOWN & (depths < limit) & (slopes > _NARROWEST * depths)
    return [
        {"depth": depth, "p": normal.cdf(score), "density": normal.pdf(score) / slope}
        for score, depth, slope in np.column_stack([SCORES, depths, slopes])[shown].tolist()
    ]


def _form(case: Case, load: float) -> Form | None:
    model, spec = case.model, case.spec
    log_depth, depth_sd = lognormal(model.initial, model.initial_sd)
    medians = np.array([math.exp(log_depth), 1 / model.margin, 1.0])
    sds = np.array([depth_sd * (model.initial_sd > 0), model.c_scatter, spec.load_uncertainty])
    if not (sds.any() and load > 0):
        return None

    def margin(scores: Floats) -> float:
        """ln(capacity ÷ load), which is nearly linear in the scores."""
        ratio = case.capacity(*(medians * np.exp(sds * scores)).tolist()) / load
        return math.log(max(ratio, _NEARLY_FAILED)) + min(ratio / _NEARLY_FAILED - 1, 0.0)

    point = design_point(margin, len(sds))
    if point is None:
        return None
    c_name, c = ("c_factor", 1.0) if spec.law_name else ("c", model.law.c)
    shown = medians * [1 / spec.unit.factor, c, 1.0]
    rows = np.column_stack([shown, shown * np.exp(sds * point.scores), point.shares]).tolist()
    inputs = {
        name: dict(zip(("median", "design", "share"), row, strict=True))
        for name, row in zip(("initial_crack", c_name, "load"), rows, strict=True)
    }
    return Form(point.beta, math.erfc(point.beta / math.sqrt(2)) / 2, inputs)

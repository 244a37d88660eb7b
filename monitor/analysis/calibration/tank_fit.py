"""Fits the constants of two tanks so that the model, run on the inflow alone, gives their levels.

A steady log shows only q = S √(2 g h1) = So √(2 g h2). The tanks' area shows in how fast the levels
follow a change of flow, and an offset only in how they differ from one flow to another.
"""

import math
from dataclasses import dataclass

import numpy as np

from monitor.analysis.calibration.fitting import Fit, Parameter, Values, fit_determined, white_noise
from monitor.compiled import kernel
from monitor.records import Floats
from monitor.units import GRAVITY

_ROOT_2G = math.sqrt(2 * GRAVITY)
CLOGGING = 0.08
"""A log in which the open area falls by a greater share is not that of a healthy line."""
_OFFSETS = ("upper", "lower", "inflow")


@dataclass(frozen=True)
class TankFit:
    pipe_area: float
    outlet_area: float
    """NaN without the lower level."""
    tank_area: float | None
    """None where the log does not determine it."""
    offsets: Values
    """What to add to `upper`, `lower` and `inflow`. Absent where the log does not determine it."""
    residuals: Floats
    """Each level less the model's, in two columns."""
    clogged: float
    """By what share the open area fell during the log. `pipe_area` is that at its start."""


@kernel
def _run_free(time: Floats, fill: Floats, pipe: Floats, outlet: float, levels: Floats) -> None:
    """dh1/dt = fill − pipe √h1 and dh2/dt = pipe √h1 − outlet √h2, by implicit midpoints.

    Rows of `levels` that are not NaN start the run afresh.
    """
    h1 = h2 = 0.0
    for k in range(len(time)):
        if not math.isnan(levels[k, 0]):
            h1, h2 = levels[k, 0], levels[k, 1]
            continue
        half = (time[k] - time[k - 1]) / 8
        for _ in range(4):
            a, b = half * pipe[k], half * outlet
            root_1 = (math.sqrt(a * a + 4 * max(h1 + half * fill[k - 1], 0.0)) - a) / 2
            root_2 = (math.sqrt(b * b + 4 * max(h2 + a * root_1, 0.0)) - b) / 2
            h1, h2 = max(2 * root_1**2 - h1, 0.0), max(2 * root_2**2 - h2, 0.0)
        levels[k, 0], levels[k, 1] = h1, h2


class _Tanks:
    """Parameters are near 1 or 0: areas as logarithms, and offsets as shares of a usual reading."""

    def __init__(self, time: Floats, inflow: Floats, levels: Floats, tank_area: float) -> None:
        self.time, self.inflow, self.levels, self.tank_area = time, inflow, levels, tank_area
        self.has_lower = bool(np.isfinite(levels[:, 1]).any())
        read = np.isfinite(levels).T[: 1 + self.has_lower]
        filled = [np.interp(time, time[ok], levels[ok, n]) for n, ok in enumerate(read)]
        self.filled = np.column_stack([filled[0], filled[-1]]).clip(0)
        steps = np.diff(time)
        self.restarts = np.r_[True, steps > 20 * np.median(steps)]
        self.usual = np.array([*self.filled.mean(axis=0), inflow.mean()])
        self.areas = inflow.mean() / (_ROOT_2G * np.sqrt(self.filled).mean(axis=0))

    def residuals(self, trial: Values) -> Floats:
        offsets = self.usual * [trial.get(name, 0.0) for name in _OFFSETS]
        tank_area = self.tank_area * np.exp(trial.get("tank", 0.0))
        pipe, outlet = self.areas * np.exp([trial["pipe"], trial.get("outlet", 0.0)])
        model = np.full_like(self.levels, np.nan)
        model[self.restarts] = (self.filled[self.restarts] + offsets[:2]).clip(0)
        fill, drain = (self.inflow + offsets[2]).clip(0) / tank_area, _ROOT_2G / tank_area
        narrowed = np.exp(-trial.get("clogging", 0.0) * self.time / self.time[-1])
        _run_free(self.time, fill, pipe * drain * narrowed, outlet * drain, model)
        return np.asarray(self.levels + offsets[:2] - model)

    def misses(self, trial: Values) -> Floats:
        return np.asarray(self.residuals(trial) / self.usual[:2])[:, : 1 + self.has_lower].ravel()

    def fit(self, given: dict[str, Parameter]) -> Fit:
        return fit_determined(self.misses, given)

    def is_stirred(self) -> bool:
        """Whether the flow changes by more than its noise, which the tanks never felt."""
        low, high = np.quantile(self.inflow, [0.02, 0.98])
        return bool(high - low > max(8 * white_noise(self.inflow), 0.03 * self.usual[2]))

    def likely_tank(self) -> float:
        """The stated area may be far out, so try time constants from one sample to the log."""
        stated = self.tank_area * self.usual[2] / (GRAVITY * self.areas[0] ** 2)
        tried = np.geomspace(np.median(np.diff(self.time)), np.ptp(self.time), 12) / stated
        costs = [np.nanmean(self.misses({"tank": x, "pipe": 0.0}) ** 2) for x in np.log(tried)]
        return float(np.log(tried[np.argmin(costs)]))


def fit_tanks(time: Floats, inflow: Floats, levels: Floats, tank_area: float) -> TankFit:
    """`levels` has a column for each tank, with NaN for no reading. `time` starts at 0."""
    tanks = _Tanks(time, inflow, levels, tank_area)
    given = {name: Parameter(0.0, math.inf) for name in ("pipe", "outlet")[: 1 + tanks.has_lower]}
    given["clogging"] = Parameter(0.0, 0.1)  # or a line that clogs would bend all the others
    if tanks.is_stirred():
        given["tank"] = Parameter(0.0, 0.1, tanks.likely_tank())
        given |= {
            n: Parameter(0.0, 0.05, most=0.5) for n in _OFFSETS if tanks.has_lower or n != "lower"
        }
    fit = tanks.fit(given)
    if fit.values["clogging"] < 0:  # pipes do not widen
        fit = tanks.fit({name: p for name, p in given.items() if name != "clogging"})
    elif fit.values["clogging"] > CLOGGING:  # it is never even, and the rest would pass for offsets
        fit = tanks.fit({name: p for name, p in given.items() if name not in _OFFSETS})
    best, known = {"tank": 0.0, "clogging": 0.0} | fit.values, {*fit.errors, *fit.confirmed}
    usual = dict(zip(_OFFSETS, tanks.usual.tolist(), strict=True))
    return TankFit(
        pipe_area=tanks.areas[0] * math.exp(best["pipe"]),
        outlet_area=tanks.areas[1] * math.exp(best.get("outlet", math.nan)),
        tank_area=tank_area * math.exp(best["tank"]) if "tank" in known else None,
        offsets={name: best[name] * usual[name] for name in _OFFSETS if name in known},
        residuals=tanks.residuals(best),
        clogged=-math.expm1(-best["clogging"]),
    )

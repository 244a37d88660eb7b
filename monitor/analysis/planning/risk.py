"""The chance of failure by any time, from the points of it that are stored."""

import math
from collections.abc import Iterable, Mapping

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import ndtr, ndtri

from monitor.records import SECOND, Floats, Forecast, Outlook

_NEGLIGIBLE = 1e-15
"""Stands for 0, and for the distance from 1, where the normal quantile would be infinite."""


class RiskCurve:
    """The distribution F of remaining life, through points of (seconds ahead, probability).

    Costs are least far out in the tail, where straight lines between the points would be wrong
    many times over. So it is a monotone cubic on lognormal probability paper, on which lives are
    nearly straight. Beyond `reach_s` it stays level, and is then only a lower bound.
    """

    def __init__(self, points: Iterable[tuple[float, float]]) -> None:
        known = {0.0: 0.0}
        for seconds, chance in points:
            if 0 <= seconds < math.inf and not math.isnan(chance):
                # Points this close are one, or their logarithms might not differ.
                seconds = float(f"{seconds:.12g}")
                known[seconds] = max(chance, known.get(seconds, 0.0))
        self._ahead = np.array(sorted(known))
        self._chance = np.maximum.accumulate([known[seconds] for seconds in self._ahead])
        self.reach_s = math.inf if self._chance[-1] >= 1 else float(self._ahead[-1])

    def __call__(self, seconds: Floats) -> Floats:
        straight = np.interp(seconds, self._ahead, self._chance)
        ahead, chance = self._ahead[1:], self._chance[1:]
        if len(ahead) < 2:
            return straight
        quantiles = ndtri(np.clip(chance, _NEGLIGIBLE, 1 - _NEGLIGIBLE))
        on_paper = PchipInterpolator(np.log(ahead), quantiles)
        curved = ndtr(on_paper(np.log(np.clip(seconds, ahead[0], ahead[-1]))))
        is_between = (seconds > ahead[0]) & (seconds < ahead[-1]) & (straight > 0) & (straight < 1)
        return np.where(is_between, curved, straight)


def risk_curve(
    forecast: Forecast, outlook: Outlook | None, horizons: Mapping[str, float], risk: float
) -> RiskCurve:
    """Of one failure mode, counted from the forecast's time. `horizons` are seconds by label."""
    if forecast.status == "failed":
        return RiskCurve([(0.0, 1.0)])
    if forecast.status == "learning":
        return RiskCurve([])
    stated = [
        *zip(
            (forecast.rul_p05_s, forecast.rul_p50_s, forecast.rul_p95_s),
            (0.05, 0.5, 0.95),
            strict=True,
        ),
        (forecast.maintain_in_s, risk),
        *((horizons[label], p) for label, p in forecast.p_fail.items() if label in horizons),
    ]
    if outlook is None or not outlook.ahead_s or forecast.status != "degrading":
        return RiskCurve(stated)
    later_s = (outlook.time - forecast.time) / SECOND
    drawn = [(later_s + s, p) for s, p in zip(outlook.ahead_s, outlook.p_fail, strict=True)]
    # An outlook from a later sample is another opinion, and points of both would make a staircase.
    return RiskCurve(drawn + [point for point in stated if not later_s or point[0] > drawn[-1][0]])

"""The forecast for a life: its status, and the law of its remaining life."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from monitor.prognosis import first_passage
from monitor.prognosis.first_passage import COLUMNS, DIFFUSION_VAR, DRIFT, WEIGHT
from monitor.prognosis.lives import Life
from monitor.prognosis.trend import Trend
from monitor.records import Floats, Status

_FEWEST_BLOCKS = 4
_READINGS_FOR_STABLE = 30
_CONVINCING = math.log(30)  # Bayes factor for a trend
_NO_LAWS = np.empty((0, COLUMNS))


@dataclass(frozen=True, slots=True)
class Prognosis:
    status: Status
    laws: Floats
    belief: float = 1.0
    """The probability that there is a trend at all."""
    drift: float = math.nan
    """In spans per second, towards the limit."""
    diffusion: float = math.nan
    """In spans per √s."""
    flags: tuple[str, ...] = ()

    def evaluate(
        self, probabilities: Sequence[float], horizons: Sequence[float]
    ) -> tuple[list[float], list[float]]:
        """The quantiles of remaining life, and the probability of failure within each horizon."""
        if self.status == "degrading":
            return first_passage.evaluate(self.laws, probabilities, horizons)
        if self.status == "stable":
            _, within = first_passage.evaluate(self.laws, (), horizons)
            return [math.inf] * len(probabilities), [self.belief * p for p in within]
        life, within_any = (0.0, 1.0) if self.status == "failed" else (math.nan, math.nan)
        return [life] * len(probabilities), [within_any] * len(horizons)


def prognose(life: Life) -> Prognosis:
    """Judge a life from its own readings."""
    if life.failed_time is not None:
        return Prognosis("failed", _NO_LAWS)
    if len(life.blocks) < _FEWEST_BLOCKS or not len((trend := Trend(life)).laws):
        return Prognosis("learning", _NO_LAWS)
    if _is_degrading(trend):
        status: Status = "degrading"
    elif life.readings >= _READINGS_FOR_STABLE:
        status = "stable"
    else:
        return Prognosis("learning", _NO_LAWS)
    mean = trend.laws[:, WEIGHT] @ trend.laws
    return Prognosis(
        status,
        trend.laws,
        belief=1 / (1 + math.exp(min(_CONVINCING + 3 - trend.log_odds, 700))),
        drift=float(mean[DRIFT]) / life.age,
        diffusion=math.sqrt(mean[DIFFUSION_VAR] / life.age),
    )


def _is_degrading(trend: Trend) -> bool:
    """Real evidence of movement towards the limit, by an amount that matters or beyond doubt."""
    # A large movement needs less proof than a slight one, which noise mimics more often.
    needed = _CONVINCING - 10 * min(max(trend.worn - 0.05, 0.0), 0.3)
    matters = trend.worn > 0.01 or trend.worsening > 0.9999
    if not (trend.log_odds > needed and matters):
        return False
    # Where the drift has eased, the wandering alone may still reach the limit.
    age = trend.laws[0, first_passage.SCALE]
    return trend.worsening > 0.75 or first_passage.evaluate(trend.laws, (), [age])[1][0] > 0.05

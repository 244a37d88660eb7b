"""The forecast for a life: its status, and the law of its remaining life."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.prognosis import first_passage
from monitor.prognosis.blocks import Life
from monitor.prognosis.first_passage import CLOCK, COLUMNS, LOGARITHMIC, WEIGHT
from monitor.prognosis.history import History
from monitor.prognosis.matching import Match
from monitor.prognosis.trend import Trend, find_trend
from monitor.records import Floats, Status

FEWEST_BLOCKS = 4
_READINGS_FOR_STABLE = 30
_CONVINCING = math.log(30)  # the Bayes factor that a trend needs
_NO_LAWS = np.empty((0, COLUMNS))


class Prognosis(NamedTuple):
    status: Status
    laws: Floats = _NO_LAWS
    belief: float = 1.0
    """The probability that there is a trend at all."""
    drift: float = math.nan
    """In spans per second, towards the limit."""
    diffusion: float = math.nan
    """In spans per √s."""
    flags: tuple[str, ...] = ()
    shape: Floats | None = None
    """The wear along a life, where a history leads the forecast."""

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


def prognose(life: Life, history: History | None = None) -> Prognosis:
    """Judge a life from its own readings and, as far as it resembles them, from past lives."""
    if life.failed_time is not None:
        return Prognosis("failed")
    own = _from_own_trend(life)
    if history is None or len(life.blocks) < 3:
        return own
    match = Match(history, life)
    flags: tuple[str, ...] = ("conditions-outside-history",) if match.outside else ()
    if not history.failed:
        flags += ("history-has-no-failure",)
    if match.belief < 0.5:
        flags += ("departs-from-history",)
    if own.status == "degrading" and not own.flags:
        if match.belief < 0.01:
            return own._replace(flags=flags)
        share = match.belief * (1 - history.tuning.own_trend) * (0.8 if match.outside else 1.0)
        shape = match.shape if match.belief > 0.5 else None
        return own._replace(laws=blend(match.laws, own.laws, share), flags=flags, shape=shape)

    # The life has no trend fit to replace the history, so it must outlive the past lives to
    # overrule them. Until then an odd start may still end in a knee, at the usual age.
    if match.belief < 0.5 and match.outlived:
        return own._replace(flags=flags + own.flags)
    if match.overlong and own.status == "stable":  # with no sign of wear, that raises no alarm
        return own._replace(laws=match.by_age_alone(), belief=0.04, flags=flags)
    laws = match.laws
    if own.status == "degrading":
        laws = blend(laws, own.laws, 0.7 + 0.3 * match.belief * (not match.outside))
    laws = blend(laws, match.by_age_alone(), 1 - 0.3 * (1 - match.belief))
    return own._replace(status="degrading", laws=laws, flags=flags, shape=match.shape)


def blend(laws: Floats, others: Floats, share: float) -> Floats:
    """A mixture with `share` of its weight from `laws`, and the rest from `others`."""
    if share > 0.999:
        return laws
    both = np.concatenate([others, laws])
    both[:, WEIGHT] *= np.repeat([1 - share, share], [len(others), len(laws)])
    return both


def _from_own_trend(life: Life) -> Prognosis:
    if len(life.blocks) < FEWEST_BLOCKS or not len((trend := find_trend(life)).laws):
        return Prognosis("learning")
    status = _status(life, trend)
    if status == "learning":
        return Prognosis(status)
    belief = 1 / (1 + math.exp(min(_CONVINCING + 3 - trend.log_odds, 700)))
    far = status == "degrading" and trend.laws[-1, CLOCK] == LOGARITHMIC
    flags = ("far-extrapolation",) if far else ()
    laws = trend.laws if status == "degrading" else _without_knee(trend.laws)
    return Prognosis(status, laws, belief, trend.drift, trend.diffusion, flags)


def _without_knee(laws: Floats) -> Floats:
    """Where nothing wears, there is no reason to expect a knee."""
    return laws[:-1] if laws[-1, CLOCK] == LOGARITHMIC else laws


def _status(life: Life, trend: Trend) -> Status:
    """`degrading` takes evidence of movement towards the limit, by more than noise can swing."""
    # A large movement needs less proof than a slight one, which noise mimics more often.
    needed = _CONVINCING - 10 * min(max(trend.worn - 0.05, 0.0), 0.3)
    # A model's errors are smooth, so they look like a trend; but the stated noise covers them.
    if trend.log_odds < needed or life.contrast < 3:
        return "stable" if life.readings >= _READINGS_FOR_STABLE else "learning"
    # Until noise has had time to swing both ways, a swing looks like a trend.
    swing = 0.02 + 0.08 * max(1 - life.readings / 2000, 0.0)
    matters = trend.worn > 2.5 * life.quantum and (trend.worn > swing or trend.sureness > 8)
    if matters and trend.worsening > 0.75:
        return "degrading"
    # Where the drift has eased, the wandering alone may still reach the limit.
    soon, later = first_passage.evaluate(_without_knee(trend.laws), (), [life.age, 100 * life.age])[
        1
    ]
    if matters:
        return "degrading" if soon > 0.05 else "stable"
    return "learning" if later > 0.04 else "stable"

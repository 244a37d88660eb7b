"""The one place that says `learning`, `stable`, `degrading` or `failed`, and why."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.degradation import first_passage as passage
from monitor.degradation.experience import Experience
from monitor.degradation.life import Life
from monitor.degradation.model import pool
from monitor.degradation.trend import Trend, find_trend
from monitor.records import Floats, Status


class _Settings(NamedTuple):
    fewest_blocks: int = 4
    """For a level, a drift and a noise."""
    stable_readings: int = 30
    """With fewer, to see no trend says little."""
    convincing: float = math.log(30)
    """The log Bayes factor that a trend needs: Jeffreys' "very strong"."""
    slight: float = 0.05
    large: float = 0.35
    leniency: float = 10.0
    """Noise seldom mimics a large movement. Between these shares of the span, the factor that is
    needed falls by this much per span."""
    contrast_sd: float = 3.0
    """Later readings must be worse by so many deviations of their noise. A plant model's errors are
    smooth and look like a trend, and the stated noise covers them."""
    least_swing: float = 0.02
    early_swing: float = 0.08
    swing_readings: float = 2000.0
    """Shares of the span that a trend must cover. The second fades over so many readings, as noise
    has had time to swing both ways."""
    sure_t: float = 8.0
    """A drift of this t statistic counts however little it has covered."""
    resolution_steps: float = 2.5
    incomparable_sd: float = 2.0
    """A trend must also exceed so many steps of a coarse sensor, and so many deviations of what
    the errors of compensation could mimic."""
    worsening: float = 0.75
    """The probability of a drift towards the limit, from which an asset is degrading."""
    risk: float = 0.05
    far_ages: float = 100.0
    """Where the drift has eased, this chance of failure within one more age is still `degrading`.
    Where nothing has moved yet, this chance within so many ages is `learning`, if the pace so far
    would cover the span in them."""
    trend_prior: float = 3.0
    """Further log odds against a trend, in the probability of failure of a `stable` asset."""
    quiet_start: float = 0.2
    """Share of the last life. If that one degraded, this one is not `stable` any sooner."""


SETTINGS = _Settings()
_NOTHING = np.empty((0, passage.COLUMNS))


class Prognosis(NamedTuple):
    status: Status
    reason: str
    mixture: Floats = _NOTHING
    """Of the running time left, for `first_passage`."""
    probability: float = 1.0
    """That there is a trend at all."""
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
            return passage.evaluate(self.mixture, probabilities, horizons)
        if self.status == "stable":
            _, within = passage.evaluate(self.mixture, (), horizons)
            return [math.inf] * len(probabilities), [self.probability * p for p in within]
        life, within_any = (0.0, 1.0) if self.status == "failed" else (math.nan, math.nan)
        return [life] * len(probabilities), [within_any] * len(horizons)


class Doubts(NamedTuple):
    """Standard deviations of health that do not average out, in SI."""

    level: float = 0.0
    change: float = 0.0


def prognose(
    life: Life,
    past: Experience | None = None,
    doubts: Doubts = Doubts(),  # noqa: B008
    last_life_s: float = 0.0,
) -> Prognosis:
    """`last_life_s` is the length of the life before, if that one degraded."""
    if life.failed:
        return Prognosis("failed", "past-limit")
    own = _from_own_trend(life, doubts)
    if past is None or not len(life.blocks):
        if own.status == "stable" and life.age < SETTINGS.quiet_start * last_life_s:
            return Prognosis("learning", "young-life")
        return own
    pooled = pool(life, own.mixture if own.status == "degrading" else None, past, doubts.level)
    cautions = {
        "conditions-outside-history": pooled.outside,
        "history-has-no-failure": not past.failed,
        "departs-from-history": pooled.departs,
    }
    flags = tuple(flag for flag, applies in cautions.items() if applies)
    # A flat start may yet end in a knee, so only outliving the past lives overrules them.
    if own.status == "stable" and pooled.departs and pooled.outlived:
        return own._replace(flags=flags)
    if pooled.from_past < 0.5:
        return own._replace(mixture=pooled.mixture, flags=flags + own.flags)
    return Prognosis(
        "degrading", "past-lives", pooled.mixture, 1.0, own.drift, own.diffusion, flags
    )


def _from_own_trend(life: Life, doubts: Doubts) -> Prognosis:
    if len(life.blocks) < SETTINGS.fewest_blocks or not len((trend := find_trend(life)).mixture):
        return Prognosis("learning", "few-readings")
    status, reason = _judge(life, trend, doubts.change / abs(life.span))
    if status == "learning":
        return Prognosis(status, reason)
    against = SETTINGS.convincing + SETTINGS.trend_prior - trend.log_odds
    probability = (1 - math.tanh(against / 2)) / 2
    mixture = trend.mixture if status == "degrading" else _without_knee(trend.mixture)
    is_wiener = mixture[:, passage.FORM] != passage.LOGNORMAL
    mixture[:, passage.LEVEL_VAR] += is_wiener * (doubts.level / life.span) ** 2
    flags = () if is_wiener[-1] else ("far-extrapolation",)
    return Prognosis(status, reason, mixture, probability, trend.drift, trend.diffusion, flags)


def _without_knee(mixture: Floats) -> Floats:
    """Where nothing degrades, there is no reason to expect a knee."""
    return mixture[:-1] if mixture[-1, passage.FORM] == passage.LOGNORMAL else mixture


def _judge(life: Life, trend: Trend, incomparable: float) -> tuple[Status, str]:
    """`degrading` takes evidence of movement towards the limit, by more than noise can swing."""
    size = min(max(trend.progress, SETTINGS.slight), SETTINGS.large) - SETTINGS.slight
    needed = SETTINGS.convincing - SETTINGS.leniency * size
    if trend.log_odds < needed or life.contrast < SETTINGS.contrast_sd:
        enough = life.readings >= SETTINGS.stable_readings
        return ("stable", "no-trend") if enough else ("learning", "few-readings")
    youth = max(1 - life.readings / SETTINGS.swing_readings, 0.0)
    swing = SETTINGS.least_swing + SETTINGS.early_swing * youth
    mimicked = SETTINGS.resolution_steps * life.resolution + SETTINGS.incomparable_sd * incomparable
    matters = trend.progress > mimicked and (
        trend.progress > swing or trend.t_statistic > SETTINGS.sure_t
    )
    if matters and trend.worsening > SETTINGS.worsening:
        return "degrading", "own-trend"
    horizons = [life.age, SETTINGS.far_ages * life.age]
    soon, later = passage.evaluate(_without_knee(trend.mixture), (), horizons)[1]
    if matters:
        return ("degrading", "own-trend") if soon > SETTINGS.risk else ("stable", "levelled-off")
    in_reach = later > SETTINGS.risk and abs(trend.progress) * SETTINGS.far_ages > 1
    return ("learning", "slight-trend") if in_reach else ("stable", "no-trend")

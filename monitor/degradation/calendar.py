"""The calendar: from running time to dates, by the duty that the asset has shown.

The duty of each hour of the week is drawn towards that of its hour of the day, and that towards
the overall duty, as far as their differences could be chance (empirical Bayes). So shifts show
within days, and outages at random leave no pattern.
"""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from monitor.degradation import first_passage as passage
from monitor.degradation.duty import WEEK_HOURS, DutyRecord
from monitor.degradation.status import Prognosis
from monitor.records import HOUR, SECOND, Floats


class _Settings(NamedTuple):
    least_duty: float = 1e-4
    """Of any hour, so that every running time has a date."""
    unseen_week: float = 0.15
    """The deviation of ln(duty) until a whole week has been seen: a weekend is 2 days in 7."""
    negligible: float = 0.01
    """A deviation of ln(duty) that changes no date to speak of."""


SETTINGS = _Settings()
_HOUR_S, _DAY_HOURS, _WEEK_DAYS = HOUR / SECOND, 24, 7
_DAY_S, _WEEK_S = _DAY_HOURS * _HOUR_S, WEEK_HOURS * _HOUR_S
_NODES, _NODE_WEIGHTS = math.sqrt(3) * np.array([-1.0, 0.0, 1.0]), np.array([1, 4, 1]) / 6
"""Gauss-Hermite quadrature on three points."""


class Calendar:
    """For an asset that stops as a rule."""

    def __init__(self, record: DutyRecord) -> None:
        pattern = _pattern(*(record.week / _HOUR_S))
        self.duty = float(pattern.mean())
        self._ran_s: list[float] = [0.0, *np.cumsum(pattern * _HOUR_S).tolist()]
        ran, seen = record.days / _DAY_S
        weekdays = (record.today + 1 - len(ran) + np.arange(len(ran))) % _WEEK_DAYS
        off = ran - seen * pattern.reshape(_WEEK_DAYS, _DAY_HOURS).mean(axis=1)[weekdays]
        by_week = off[len(off) % _WEEK_DAYS :].reshape(-1, _WEEK_DAYS).sum(axis=1)
        self._days = max(float(seen.sum()), 1.0)
        # Outages last for days, so the weeks' sums may show more scatter than single days do.
        self._daily_variance = max(off @ off, by_week @ by_week) / self._days

    def running_s(self, now: int, calendar_s: Iterable[float]) -> list[float]:
        """How long it is expected to run within each span from `now`."""
        start = now / SECOND % _WEEK_S
        before = self._ran_by(start)
        return [self._ran_by(start + span) - before for span in calendar_s]

    def calendar_s(self, now: int, running_s: float) -> float:
        """The span from `now` within which it is expected to have run for so long."""
        if not 0 < running_s < math.inf:
            return running_s
        start, ran = now / SECOND % _WEEK_S, self._ran_s
        weeks, rest = divmod(running_s + self._ran_by(start), ran[-1])
        hour = bisect_right(ran, rest) - 1
        hours = hour + (rest - ran[hour]) / (ran[hour + 1] - ran[hour])
        return weeks * _WEEK_S + hours * _HOUR_S - start

    def _ran_by(self, seconds: float) -> float:
        """From the start of a week."""
        if not seconds < math.inf:
            return seconds
        hours, part = divmod(seconds / _HOUR_S, 1)
        (weeks, hour), ran = divmod(int(hours), WEEK_HOURS), self._ran_s
        return weeks * ran[-1] + ran[hour] + part * (ran[hour + 1] - ran[hour])

    def blurred(self, prognosis: Prognosis, median_s: float) -> Prognosis:
        """With the doubt of the duty over about `median_s` of running: that of the days to come,
        and that of its estimate from the days seen."""
        days = max(median_s / self.duty / _DAY_S, 1.0)
        sd = math.sqrt(self._daily_variance * (1 / days + 1 / self._days)) / self.duty
        sd = math.hypot(min(sd, 1.0), SETTINGS.unseen_week * (self._days < _WEEK_DAYS))
        if not sd > SETTINGS.negligible:
            return prognosis
        factors = np.maximum(np.exp(sd * _NODES), self.duty)  # it cannot run more than always
        mixture = np.tile(prognosis.mixture, (len(factors), 1))
        mixture[:, passage.SCALE] *= np.repeat(factors, len(prognosis.mixture))
        mixture[:, passage.WEIGHT] *= np.repeat(_NODE_WEIGHTS, len(prognosis.mixture))
        return prognosis._replace(mixture=mixture)


class Dated:
    """A prognosis in calendar time. Without a calendar, the asset never stops."""

    def __init__(self, prognosis: Prognosis, calendar: Calendar | None) -> None:
        self._prognosis, self.calendar = prognosis, calendar
        self._now, self._ran_s = 0, 0.0
        self._quantiles: dict[tuple[float, ...], list[float]] = {}
        self._median_s: float | None = None
        if calendar and prognosis.status == "degrading":
            [self._median_s], _ = prognosis.evaluate([0.5], ())
            self._prognosis = calendar.blurred(prognosis, self._median_s)

    def move_to(self, now: int, ran_s: float) -> None:
        """Look ahead from `now`, by when it has used up `ran_s` of the life that was forecast."""
        self._now, self._ran_s = now, ran_s

    @property
    def running_median_s(self) -> float | None:
        """Where it differs from the median in calendar time."""
        return self._median_s and self._median_s - self._ran_s

    def evaluate(
        self, probabilities: Sequence[float], horizons: Sequence[float]
    ) -> tuple[list[float], list[float]]:
        """The quantiles of remaining life, and the probability of failure within each horizon."""
        asked, ran, calendar = tuple(probabilities), self._ran_s, self.calendar
        spans = calendar.running_s(self._now, horizons) if calendar else horizons
        spans = [ran, *(ran + span for span in spans)]
        if asked in self._quantiles:
            _, (gone, *within) = self._prognosis.evaluate((), spans)
        else:
            self._quantiles[asked], (gone, *within) = self._prognosis.evaluate(asked, spans)
        if ran:  # given that it has lasted so far
            within = [max(p - gone, 0.0) / (1 - gone) for p in within]
        lives = [0.0 if life < ran else life - ran for life in self._quantiles[asked]]
        if calendar:
            lives = [calendar.calendar_s(self._now, life) for life in lives]
        return lives, within

    def running_s(self, spans: Sequence[float] | Floats) -> Floats:
        return np.array(self.calendar.running_s(self._now, spans) if self.calendar else spans)


def _pattern(ran: Floats, seen: Floats) -> Floats:
    """The duty in each hour of the week, from the hours run and seen."""
    overall = np.full(_DAY_HOURS, ran.sum() / max(seen.sum(), SETTINGS.least_duty))
    by_day = (hours.reshape(_WEEK_DAYS, _DAY_HOURS).sum(axis=0) for hours in (ran, seen))
    daily = np.tile(_shrunk(overall, *by_day), _WEEK_DAYS)
    return np.maximum(_shrunk(daily, ran, seen), SETTINGS.least_duty)


def _shrunk(usual: Floats, ran: Floats, seen: Floats) -> Floats:
    """Each hour's own duty, drawn towards the `usual` by the share of their difference that
    running or standing by chance would explain."""
    own = np.divide(ran, seen, out=usual.copy(), where=seen > 0)
    repeats = np.maximum(seen - 1, 0.0)
    if not repeats.sum() > 0:
        return own
    chance = seen @ (own * (1 - own)) / repeats.sum() * np.count_nonzero(seen)
    real = 1 - chance / max(seen @ (own - usual) ** 2, chance, SETTINGS.least_duty)
    return np.asarray(usual + real * (own - usual))

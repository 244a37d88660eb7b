"""Forecasts and alerts on recorded lives, beside what really happened. Times are calendar times."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from monitor.analysis.past_lives import RecordedLife, Series, history_from, with_history
from monitor.analysis.scoring import QUANTILES, SHARES
from monitor.config.alerts import Rule
from monitor.config.assets import NEVER
from monitor.config.comparison import StatusIs, Threshold
from monitor.degradation.history import History
from monitor.records import SECOND, YEAR_2000, Event, Floats, Times
from monitor.runtime.replay import play
from monitor.runtime.watch import Watch
from monitor.runtime.workers import Workers

AS_SHOWN, NAIVE = "earlier lives", "the naive baseline"
_FEWEST_TO_CROSS_VALIDATE = 3


@dataclass(frozen=True)
class RuleScore:
    """A failure is warned of if the alert is firing when it comes."""

    rule: str
    when: str
    warned: int
    missed: int
    median_lead_s: float | None
    shortest_lead_s: float | None
    false_alarms: int
    """Alerts that resolved by themselves, before any failure or cleaning."""
    unconfirmed: int
    """Alerts still firing when a life was cleaned, or its log ended, short of the limit."""


@dataclass(frozen=True)
class Trial:
    """One way of forecasting, tried on every life."""

    name: str
    forecasts: Floats
    """For each failed life and each of `SHARES`, the columns that `scoring` names."""
    rules: list[RuleScore]


class Moment(NamedTuple):
    """When a forecast is scored."""

    rows: int
    """Of the series, so far."""
    age: float
    left: float


class Job(NamedTuple):
    """One series to be watched."""

    series: Series
    moments: Sequence[Moment]
    histories: Sequence[tuple[int, History | None]] = ()
    """Each with the row from which it is used."""
    learns: bool = True
    rules: Sequence[Rule] = ()


def backtest(
    lives: Sequence[RecordedLife], rules: Sequence[Rule], folds: int, pool: Workers
) -> list[Trial]:
    """As the monitor would have shown it, with nothing learned, and with the other lives known."""
    earlier = [_earlier(one, lives) for one in lives]
    from_other_logs = [
        _history([other for other in before if other.series is not one.series])
        for one, before in zip(lives, earlier, strict=True)
    ]
    ways: dict[str, list[History | None]] = {"no history": [None] * len(lives)}
    if len(lives) >= _FEWEST_TO_CROSS_VALIDATE:
        ways["cross-validated history"] = cross_validated(
            lives, [k % folds for k in range(len(lives))]
        )
    elif any(one.wear.history for one in lives):
        ways["the history file, as it stands"] = [one.wear.history for one in lives]
    return [
        _try_out(AS_SHOWN, lives, from_other_logs, True, rules, pool),
        _naive(lives, earlier),
        *(_try_out(name, lives, way, False, rules, pool) for name, way in ways.items()),
    ]


def cross_validated(lives: Sequence[RecordedLife], fold_of: Sequence[int]) -> list[History | None]:
    """For each life, a history of the lives outside its fold."""
    histories = {
        fold: _history([one for one, k in zip(lives, fold_of, strict=True) if k != fold])
        for fold in set(fold_of)
    }
    return [histories[fold] for fold in fold_of]


def moments(time: Times, start: int, failure: int, shares: Sequence[float]) -> list[Moment]:
    """At the last sample before each share of a life."""
    wanted = [start + round(share * (failure - start)) for share in shares]
    return [
        Moment(
            rows, (int(time[rows - 1]) - start) / SECOND, (failure - int(time[rows - 1])) / SECOND
        )
        for rows in np.maximum(time.searchsorted(wanted, "right"), 1).tolist()
    ]


def watch(job: Job) -> tuple[Floats, list[Event]]:
    """A row for `scoring` at each moment, and the alerts."""
    series, work = job.series, list(job.series.work)
    spec = with_history(series.spec, None, job.learns)
    watched = Watch(
        spec if job.rules else dataclasses.replace(spec, forecast_every=NEVER), job.rules
    )
    mode, histories = watched.asset.degradation, dict(job.histories)
    assert mode
    rows, alerts, done = {}, [], 0
    for stop in sorted({*histories, *(moment.rows for moment in job.moments), len(series.samples)}):
        events, done = play(watched, series.samples[done:stop], work).events, stop
        alerts += [event for event in events if event.kind == "alert"]
        for moment in (moment for moment in job.moments if moment.rows == stop):
            [shown], [chance] = watched.asset.forecast(), mode.failure_within([moment.left])
            rows[moment] = [*moment[1:], shown.rul_p05_s, shown.rul_p50_s, shown.rul_p95_s, chance]
        if stop in histories:
            mode.start_from(histories[stop])
    return np.array([rows[moment] for moment in job.moments]).reshape(-1, 6), alerts


def _try_out(
    name: str,
    lives: Sequence[RecordedLife],
    histories: Sequence[History | None],
    learns: bool,
    rules: Sequence[Rule],
    pool: Workers,
) -> Trial:
    applying = [r for r in rules if _warns(r) and any(r.covers(one.spec.id) for one in lives)]
    jobs = []
    for series, group in groupby(zip(lives, histories, strict=True), lambda pair: pair[0].series):
        pairs = list(group)
        scored = [moment for one, _ in pairs for moment in _moments_of(one)]
        jobs.append(Job(series, scored, [(x.rows.start, h) for x, h in pairs], learns, applying))
    forecasts, alerts = zip(*pool.map(watch, jobs), strict=True)
    by_series = {job.series: events for job, events in zip(jobs, alerts, strict=True)}
    return Trial(
        name,
        np.concatenate(forecasts).reshape(-1, len(SHARES), 6),
        [_score_rule(rule, lives, by_series) for rule in applying],
    )


def _naive(lives: Sequence[RecordedLife], earlier: Sequence[Sequence[RecordedLife]]) -> Trial:
    """The mean of the earlier failed lives, less the age, with Student's prediction interval."""
    rows = []
    for one, before in zip(lives, earlier, strict=True):
        ends = [(other.life.began, other.life.reached_time) for other in before]
        lengths = np.array([(end - began) / SECOND for began, end in ends if end is not None])
        count, mean = len(lengths), lengths.mean() if len(lengths) else math.nan
        sd = (
            lengths.std(ddof=1) * math.sqrt(1 + 1 / count)
            if np.unique(lengths).size > 1
            else math.nan
        )
        low, _, high = mean + sd * stdtrit(max(count - 1, 1), QUANTILES)
        for _, age, left in _moments_of(one):
            chance = stdtr(max(count - 1, 1), (age + left - mean) / sd)
            rows.append([age, left, *np.maximum(np.array([low, mean, high]) - age, 0.0), chance])
    return Trial(NAIVE, np.array(rows).reshape(-1, len(SHARES), 6), [])


def _moments_of(one: RecordedLife) -> list[Moment]:
    life = one.life
    if life.reached_time is None:
        return []
    return moments(one.series.samples.time, life.began, life.reached_time, SHARES)


def _earlier(one: RecordedLife, lives: Sequence[RecordedLife]) -> list[RecordedLife]:
    """The lives of this asset that were over when one began. Logs with no dates count in the order
    in which they were named."""
    if one.life.began < YEAR_2000:
        lives = lives[: next(k for k, other in enumerate(lives) if other is one)]
    else:
        lives = [x for x in lives if x.series.samples.time[x.rows.stop - 1] <= one.life.began]
    return [other for other in lives if other.spec.id == one.spec.id]


def _history(lives: Sequence[RecordedLife]) -> History | None:
    return history_from(lives) if lives else None


def _warns(rule: Rule) -> bool:
    """Rules on faults, on silence and on failure itself promise no lead time."""
    return isinstance(rule.comparison, Threshold) or rule.comparison == StatusIs("degrading")


def _score_rule(
    rule: Rule, lives: Sequence[RecordedLife], alerts: dict[Series, list[Event]]
) -> RuleScore:
    leads: list[float] = []
    missed = false_alarms = unconfirmed = 0
    for one in lives:
        if not rule.covers(one.spec.id):
            continue
        life, since = one.life, None
        end = life.ended if life.reached_time is None else life.reached_time
        for event in alerts[one.series]:
            if event.name != rule.name or (end is not None and event.time >= end):
                continue
            # An alert that a cleaning resolves belongs to the life before.
            false_alarms += event.state == "resolved" and since is not None and since >= life.began
            since = None if event.state == "resolved" else event.time if since is None else since
        if life.reached_time is None:
            unconfirmed += since is not None
        elif since is None:
            missed += 1
        else:
            leads.append((life.reached_time - max(since, life.began)) / SECOND)
    median, shortest = (float(np.median(leads)), min(leads)) if leads else (None, None)
    return RuleScore(
        rule.name, rule.when, len(leads), missed, median, shortest, false_alarms, unconfirmed
    )

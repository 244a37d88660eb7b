"""Forecasts and alerts on recorded lives, beside what really happened."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from monitor.asset import Asset
from monitor.config.alerts import Rule
from monitor.config.assets import AssetSpec
from monitor.config.comparison import StatusIs, Threshold
from monitor.errors import InputError
from monitor.degradation.history import History
from monitor.degradation.scoring import SHARES
from monitor.records import SECOND, Event, Floats, Samples
from monitor.runtime.past_lives import NEVER, RecordedLife, learn_from, with_history
from monitor.runtime.watch import Watch
from monitor.runtime.workers import Workers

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


def backtest(
    lives: Sequence[RecordedLife], rules: Sequence[Rule], folds: int, pool: Workers
) -> list[Trial]:
    """With no history, and with one fitted on the other lives wherever there are enough."""
    ways: dict[str, list[History | None]] = {"no history": [None] * len(lives)}
    if len(lives) >= _FEWEST_TO_CROSS_VALIDATE:
        fold_of = [k % folds for k in range(len(lives))]
        if any(histories := cross_validated(lives, fold_of, pool)):
            ways["cross-validated history"] = histories
    elif any(one.wear.history for one in lives):
        ways["the history file, as it stands"] = [one.wear.history for one in lives]
    return [try_out(name, lives, histories, rules, pool) for name, histories in ways.items()]


def cross_validated(
    lives: Sequence[RecordedLife], fold_of: Sequence[int], pool: Workers
) -> list[History | None]:
    """For each life, a history of the lives outside its fold."""
    folds = sorted(set(fold_of))
    bare = [dataclasses.replace(one, samples=one.samples[:0]) for one in lives]
    jobs = [[one for one, k in zip(bare, fold_of, strict=True) if k != fold] for fold in folds]
    histories = dict(zip(folds, pool.map(_learn, jobs), strict=True))
    return [histories[fold] for fold in fold_of]


def try_out(
    name: str,
    lives: Sequence[RecordedLife],
    histories: Sequence[History | None],
    rules: Sequence[Rule],
    pool: Workers,
) -> Trial:
    jobs = [
        (one, with_history(one.spec, h), rules) for one, h in zip(lives, histories, strict=True)
    ]
    forecasts, alerts = zip(*pool.map(_run, jobs), strict=True)
    applying = [
        rule for rule in rules if _warns(rule) and any(rule.covers(o.spec.id) for o in lives)
    ]
    return Trial(
        name,
        np.array([rows for rows in forecasts if rows]).reshape(-1, len(SHARES), 5),
        [_score_rule(rule, lives, alerts) for rule in applying],
    )


def _warns(rule: Rule) -> bool:
    """Rules on faults, on silence and on failure itself promise no lead time."""
    return isinstance(rule.comparison, Threshold) or rule.comparison == StatusIs("degrading")


def _learn(lives: Sequence[RecordedLife]) -> History | None:
    try:
        return learn_from(lives)
    except InputError:  # these lives teach nothing, so the others go without a history
        if any(one.life.reached_at is not None for one in lives):
            raise
        return None


def _run(
    job: tuple[RecordedLife, AssetSpec, Sequence[Rule]],
) -> tuple[list[list[float]], list[Event]]:
    one, spec, rules = job
    events = Watch(spec, rules).update(one.samples).events if rules else []
    alerts = [event for event in events if event.kind == "alert"]
    if one.life.reached_time is None:
        return [], alerts
    length = (one.life.reached_time - int(one.samples.time[0])) / SECOND
    return forecasts_at(spec, one.samples, length, SHARES), alerts


def moments(
    samples: Samples, length: float, shares: Sequence[float]
) -> list[tuple[int, float, float]]:
    """At each share of a life: the number of samples so far, the age and the true life left."""
    since = samples.time - samples.time[0]
    ends = [int(since.searchsorted(round(share * length * SECOND), "right")) for share in shares]
    return [(end, since[end - 1] / SECOND, length - since[end - 1] / SECOND) for end in ends]


def forecasts_at(
    spec: AssetSpec, samples: Samples, length: float, shares: Sequence[float]
) -> list[list[float]]:
    """Rows for `scoring`, of a life that lasted `length` seconds from its first sample."""
    asset, rows, done = Asset(dataclasses.replace(spec, forecast_every=NEVER)), [], 0
    for end, age, true in moments(samples, length, shares):
        asset.update(samples[done:end])
        [forecast], done = asset.forecast(), end
        rows.append([age, true, forecast.rul_p05_s, forecast.rul_p50_s, forecast.rul_p95_s])
    return rows


def _score_rule(
    rule: Rule, lives: Sequence[RecordedLife], alerts: Sequence[list[Event]]
) -> RuleScore:
    leads: list[float] = []
    missed = false_alarms = unconfirmed = 0
    for one, events in zip(lives, alerts, strict=True):
        if not rule.covers(one.spec.id):
            continue
        end, since = one.life.reached_time, None
        for event in events:
            if event.name != rule.name or (end is not None and event.time >= end):
                continue
            false_alarms += event.state == "resolved"
            since = None if event.state == "resolved" else event.time if since is None else since
        if end is None:
            unconfirmed += since is not None
        elif since is None:
            missed += 1
        else:
            leads.append((end - since) / SECOND)
    median, shortest = (float(np.median(leads)), min(leads)) if leads else (None, None)
    return RuleScore(
        rule.name, rule.when, len(leads), missed, median, shortest, false_alarms, unconfirmed
    )

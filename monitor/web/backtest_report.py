"""A backtest in words, tables and charts, and as JSON."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from monitor.analysis.backtest import AS_SHOWN, NAIVE, RuleScore, Trial
from monitor.analysis.scoring import (
    CHANCE,
    HIGH,
    LOW,
    MEDIAN,
    SHARES,
    TRUE,
    Score,
    prognostic_horizon,
    score,
)
from monitor.units import say_duration, say_percent
from monitor.web.charts import Axis, Band, Chart, Line, Mark, Tone
from monitor.web.report import ReportTable, Section

_SCORE_COLUMNS = (
    *("life used", "no date", "RMSE", "median error", "within ±20 %", "90 % interval holds"),
    *("failed before p05", "width ÷ truth", "quantile score"),
)
_RULE_COLUMNS = (
    *("alert", "when", "warned", "missed", "median lead", "shortest lead"),
    *("false alarms", "unconfirmed"),
)


def backtest_json(lives: int, trials: Sequence[Trial]) -> dict[str, Any]:
    def one(trial: Trial) -> dict[str, Any]:
        forecasts = trial.forecasts
        scores = {stage: dataclasses.asdict(found) for stage, found in _stages(trial).items()}
        horizon = prognostic_horizon(forecasts) if len(forecasts) else None
        return {"stages": scores, "prognostic_horizon_s": horizon, "alerts": trial.rules}

    failed = len(trials[0].forecasts)
    return {"lives": lives, "failed": failed, "trials": {t.name: one(t) for t in trials}}


def backtest_sections(lives: int, trials: Sequence[Trial]) -> list[Section]:
    failed = len(trials[0].forecasts)
    words = [f"{lives} in all, of which {failed} reached the limit."]
    if not failed:
        words.append("With no failure there is no truth to score forecasts by, only alerts.")
        return [Section("Lives", words), *(_section(t) for t in trials if t.name != NAIVE)]
    words.append(
        f"With {AS_SHOWN}, each forecast is the one that would have been shown: it knows only the "
        "lives before it. The naive baseline is their mean length, less the age."
    )
    rows = [(trial.name, *_score_row(score(trial.forecasts))) for trial in trials]
    table = ReportTable(("with", *_SCORE_COLUMNS[1:]), rows, "All forecasts")
    overview = Section("Lives", words, charts=[_calibration(trials[:2])], tables=[table])
    return [overview, *(_section(trial) for trial in trials if trial.name != NAIVE)]


def _calibration(trials: Sequence[Trial]) -> Chart:
    """A reliability diagram. Forecasts with no probability are left out of it."""
    stated = np.linspace(0, 1, 21)
    lines = [Line("Ideal", stated, stated, "dashed", "faint")]
    for trial in trials:
        chances = trial.forecasts[..., CHANCE].ravel()
        if len(chances := chances[~np.isnan(chances)]):
            came = (chances[:, None] <= stated).mean(axis=0)
            label = f"With {trial.name} ({len(chances)} forecasts)"
            tone: Tone = "caution" if trial.name == NAIVE else "forecast"
            lines.append(Line(label, stated, came, tone=tone))
    return Chart(
        "Calibration",
        Axis("Stated probability of failure by a date", kind="probability", low=0, high=1),
        Axis("Share that had failed by then", kind="probability", low=0, high=1),
        lines=lines,
        note="Above the diagonal, failures come sooner than they are forecast.",
        wide=True,
    )


def _stages(trial: Trial) -> dict[str, Score]:
    if not len(trial.forecasts):
        return {}
    stages = {say_percent(share): trial.forecasts[:, k] for k, share in enumerate(SHARES)}
    return {stage: score(rows) for stage, rows in {**stages, "all": trial.forecasts}.items()}


def _section(trial: Trial) -> Section:
    title, stages = f"With {trial.name}", _stages(trial)
    alerts = (
        [ReportTable(_RULE_COLUMNS, [*map(_rule_row, trial.rules)], "Alerts")]
        if trial.rules
        else []
    )
    if not stages:
        return Section(title, tables=alerts)
    whole, horizon = stages["all"], say_duration(prognostic_horizon(trial.forecasts))
    rows = [(stage, *_score_row(found)) for stage, found in stages.items()]
    return Section(
        title,
        text=[
            f"The 90 % interval held the truth in {say_percent(whole.coverage)} of "
            f"{whole.forecasts} forecasts. In {say_percent(whole.failed_before_p05)}, the failure "
            "came before it began.",
            f"Prognostic horizon: {horizon}. From that long before failure, the median stays "
            "within 10 % of the life's length of the truth.",
        ],
        charts=_charts(trial, list(stages.values())[:-1]),
        tables=[ReportTable(_SCORE_COLUMNS, rows, "Forecasts"), *alerts],
    )


def _score_row(found: Score) -> tuple[object, ...]:
    return (
        found.without_date,
        say_duration(found.rmse_s) if math.isfinite(found.rmse_s) else "",
        say_percent(found.median_error) if math.isfinite(found.median_error) else "",
        *map(say_percent, (found.within_20_percent, found.coverage, found.failed_before_p05)),
        f"{found.width:.2f}" if math.isfinite(found.width) else "no end",
        f"{found.quantile_score:.4f}",
    )


def _rule_row(rule: RuleScore) -> tuple[object, ...]:
    leads = (
        "" if s is None else say_duration(s) for s in (rule.median_lead_s, rule.shortest_lead_s)
    )
    counts = rule.false_alarms, rule.unconfirmed
    return (rule.rule, rule.when, rule.warned, rule.missed, *leads, *counts)


def _charts(trial: Trial, stages: Sequence[Score]) -> list[Chart]:
    used, forecasts = 100 * np.array(SHARES), trial.forecasts
    ratios = np.nan_to_num(forecasts / forecasts[..., [TRUE]], nan=math.inf, posinf=math.inf)
    low, median, high = np.median(ratios[..., [LOW, MEDIAN, HIGH]], axis=0).T
    life_used = Axis("Life used", "%")
    return [
        Chart(
            "Forecast against the truth",
            life_used,
            Axis("Forecast ÷ true remaining life", log=True, low=0.1, high=10),
            lines=[
                Line(
                    "Each life",
                    np.tile(used, len(ratios)),
                    ratios[..., MEDIAN].ravel(),
                    "dots",
                    "faint",
                ),
                Line("Usual median", used, median, tone="forecast"),
            ],
            bands=[Band("Usual 90 % interval", used, low, high)],
            y_marks=[Mark("Truth", 1.0, "good")],
            note="Above the truth, a forecast promises more life than there was.",
        ),
        Chart(
            "Does the interval mean what it says?",
            life_used,
            Axis("Share of forecasts", kind="probability", low=0, high=1),
            lines=[
                Line("Interval holds", used, [stage.coverage for stage in stages], tone="main"),
                Line(
                    "Failed before it", used, [s.failed_before_p05 for s in stages], tone="danger"
                ),
            ],
            y_marks=[Mark("Promised", 0.9, "good")],
        ),
    ]

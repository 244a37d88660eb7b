"""One asset's plan, from its stored forecasts and outlooks. It does no I/O."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from monitor.analysis.planning.cost import RunningCost, cheapest
from monitor.analysis.planning.risk import RiskCurve, risk_curve
from monitor.config.assets import AssetSpec
from monitor.records import DAY, LATEST, SECOND, Floats, Forecast, Outlook, urgency

_CLEAR_SDS = 2.0
"""A steady pressure drop counts for this many standard deviations less, so noise gives no date."""


@dataclass(frozen=True)
class PresentLife:
    """Since the last cleaning, or since the first forecast where none is known."""

    age_s: float
    began_with_cleaning: bool
    clean_drop_pa: float = 0.0
    excess_pa_s: float = 0.0
    """The integral over the life of the pressure drop above `clean_drop_pa`."""


@dataclass(frozen=True)
class ShutdownRisk:
    time: int
    p_fail: float
    """NaN where it is unknown."""
    is_lower_bound: bool = False


@dataclass(frozen=True)
class AssetPlan:
    asset: str
    status: str
    accepted_risk: float
    advice: str
    time: int | None = None
    """Of the forecast that it rests on."""
    shutdowns: Sequence[ShutdownRisk] = ()
    maintain_by: int | None = None
    last_shutdown: int | None = None
    cheapest_date: int | None = None
    cost_per_day: float = math.nan
    cost_note: str = ""


def plan_asset(
    spec: AssetSpec,
    forecasts: Sequence[Forecast],
    outlooks: Sequence[Outlook],
    shutdowns: Sequence[int],
    life: PresentLife | None,
) -> AssetPlan:
    """`forecasts` are the latest of each mode, and `shutdowns` those still to come."""
    modes = [forecast for forecast in forecasts if forecast.mode != "any"]
    whole = next((f for f in forecasts if f.mode == "any"), min(modes, key=urgency))
    by_mode = {outlook.mode: outlook for outlook in outlooks}
    horizons = {horizon.label: horizon.seconds for horizon in spec.horizons}
    curves = {
        f.mode: risk_curve(f, by_mode.get(f.mode), horizons, spec.accepted_risk) for f in modes
    }
    # While one mode is learning the whole has no date, but another's date still stands.
    left_s = min((f.maintain_in_s for f in forecasts if f.maintain_in_s >= 0), default=math.inf)
    due = whole.time + left_s * SECOND
    maintain_by = int(due // SECOND) * SECOND if due < LATEST else None
    has_trend = any(f.status in ("degrading", "failed") for f in modes)
    risks = _shutdown_risks(list(curves.values()), whole.time, shutdowns, has_trend)
    kept = [
        one.time
        for one in risks
        if whole.status != "learning"
        and one.p_fail <= spec.accepted_risk
        and (one.time <= maintain_by if maintain_by else not one.is_lower_bound)
    ]
    last = max(kept, default=None)
    advice = _advice(whole.status, maintain_by, last, shutdowns)
    plan = AssetPlan(
        spec.id, whole.status, spec.accepted_risk, advice, whole.time, risks, maintain_by, last
    )
    wear = next((f for f in modes if spec.wear and f.mode == spec.wear.model.mode), None)
    if spec.costs and not spec.wear:
        return replace(plan, cost_note="No cleaning renews a crack, so costs give no date.")
    if not (spec.costs and wear) or whole.status == "failed":
        return plan
    if life is None:
        return replace(plan, cost_note="No outlook is stored, so costs give no date.")
    return _with_costs(plan, spec, wear, by_mode.get(wear.mode), curves[wear.mode], life)


def _shutdown_risks(
    curves: Sequence[RiskCurve], now: int, shutdowns: Sequence[int], has_trend: bool
) -> list[ShutdownRisk]:
    """Modes are taken to be independent, as in the mode `any`."""
    ahead = np.array([(time - now) / SECOND for time in shutdowns])
    chances = np.zeros_like(ahead)
    for curve in curves:
        chances += (1 - chances) * curve(ahead)
    reach_s = min(curve.reach_s for curve in curves)
    risks = []
    for time, seconds, chance in zip(shutdowns, ahead.tolist(), chances.tolist(), strict=True):
        if seconds <= reach_s or chance == 1:
            risks.append(ShutdownRisk(time, chance))
        else:
            risks.append(ShutdownRisk(time, chance if has_trend else math.nan, has_trend))
    return risks


def _advice(
    status: str, maintain_by: int | None, last: int | None, shutdowns: Sequence[int]
) -> str:
    if status == "failed":
        return "It has reached its limit. Maintain it now."
    if status == "learning" and maintain_by is None:
        return "It has too little data for a plan."
    if status == "learning":
        return "One failure mode has too little data, so work may be due sooner."
    if maintain_by is None:
        return "No work is due within the forecast."
    if not shutdowns:
        return "No shutdown is listed ahead."
    if last is None:
        return "It cannot wait for the next shutdown."
    if last == shutdowns[-1]:
        return "It can wait for the last listed shutdown."
    return "Do the work at its last safe shutdown, or before."


def _with_costs(
    plan: AssetPlan,
    spec: AssetSpec,
    forecast: Forecast,
    outlook: Outlook | None,
    curve: RiskCurve,
    life: PresentLife,
) -> AssetPlan:
    costs, wear = spec.costs, spec.wear
    if not costs or not wear or forecast.status == "learning":
        return plan

    def energy_rate(drop: Floats) -> Floats:
        return costs.pumping * (wear.unit.to_si(drop) - life.clean_drop_pa)

    so_far = costs.pumping * life.excess_pa_s
    if forecast.status == "stable":
        # With a level cost ahead, g(h) only falls or only rises: cleaning pays now, or never.
        mean = (costs.cleaning + so_far) / life.age_s if life.age_s else math.inf
        if energy_rate(np.array(forecast.health - _CLEAR_SDS * forecast.health_sd)) > mean:
            return _dated(plan, forecast.time, mean, "Pumping now costs more than cleaning.")
        return replace(plan, cost_note="With no trend, a cleaning does not pay.")
    if outlook is None or not outlook.ahead_s:
        return replace(plan, cost_note="No outlook is stored, so costs give no date.")
    ahead_s = np.array(outlook.ahead_s) + (outlook.time - forecast.time) / SECOND
    rates = energy_rate(np.array(outlook.median))
    running = RunningCost(so_far, lambda seconds: np.interp(seconds, ahead_s, rates))
    allowed_s = ((plan.maintain_by or LATEST) - forecast.time) / SECOND
    latest_s = max(min(allowed_s, float(ahead_s[-1])), 0.0)
    best = cheapest(costs.cleaning, costs.failure, life.age_s, curve, latest_s, running)
    if best.is_at_end and (plan.maintain_by is None or latest_s < allowed_s):
        return replace(plan, cost_note="No cleaning pays within the forecast.")
    notes = ["Later would be cheaper, but too risky."] * best.is_at_end
    notes += ["Its age counts from its first forecast."] * (not life.began_with_cleaning)
    date = (forecast.time + round(best.ahead * SECOND)) // SECOND * SECOND
    return _dated(plan, date, best.cost_rate, " ".join(notes))


def _dated(plan: AssetPlan, date: int, cost_per_s: float, note: str) -> AssetPlan:
    date = min(date, plan.maintain_by or date)
    return replace(plan, cheapest_date=date, cost_per_day=cost_per_s * DAY / SECOND, cost_note=note)

"""What an alert says: what, where, how sure and by when, in the user's units."""

import math

from monitor.config.assets import AssetSpec
from monitor.records import LATEST, SECOND, YEAR_2000, Forecast, say_time
from monitor.units import say_duration

_CALENDAR = range(YEAR_2000, LATEST)
_NO_DEADLINE_S = 1000 * 365.25 * 86400


def describe(forecast: Forecast, spec: AssetSpec) -> str:
    """The state of one failure mode, in a few sentences."""
    sentences = [_health(forecast, spec), _life(forecast), _deadline(forecast, spec)]
    if forecast.flags:
        sentences.append(f"Take care: {', '.join(forecast.flags)}.")
    return " ".join(filter(None, sentences))


def say_chance(probability: float) -> str:
    """A probability that is never rounded to certainty.

    >>> say_chance(0.123), say_chance(0.9999), say_chance(2e-5)
    ('12 %', 'over 99 %', '0.002 %')
    """
    return "over 99 %" if probability > 0.99 else f"{100 * probability:.2g} %"


def _health(forecast: Forecast, spec: AssetSpec) -> str:
    if not math.isfinite(forecast.health):
        return ""
    name, limit, wear = spec.health_name(forecast.mode) or "Health", "", spec.wear
    if wear and wear.model.mode == forecast.mode:
        limit = f", against a limit of {_amount(wear.unit.from_si(wear.limit), wear.unit.text)}"
    return f"{name} is {_amount(forecast.health, forecast.health_unit)}{limit}."


def _life(forecast: Forecast) -> str:
    if forecast.status == "failed":
        return "It has reached its limit."
    if math.isnan(forecast.rul_p05_s):
        return "There is no forecast yet."
    if math.isinf(forecast.rul_p05_s):
        return "No failure is in sight."
    soonest = say_duration(forecast.rul_p05_s)
    if math.isinf(forecast.rul_p50_s):
        return f"It may never fail, and is 95 % sure to last {soonest}."
    likely = f"Failure is expected in {say_duration(forecast.rul_p50_s)}"
    if math.isinf(forecast.rul_p95_s):
        return f"{likely} (95 % sure: not within {soonest})."
    return f"{likely} (90 % sure: {soonest} to {say_duration(forecast.rul_p95_s)})."


def _deadline(forecast: Forecast, spec: AssetSpec) -> str:
    left_s = forecast.maintain_in_s
    if forecast.status == "failed" or not left_s < _NO_DEADLINE_S:
        return ""
    due, date = forecast.time + round(left_s * SECOND), ""
    if forecast.time in _CALENDAR and due in _CALENDAR:
        date = f", by {say_time(due)} UTC,"
    risk = say_chance(spec.accepted_risk)
    return f"Maintain it within {say_duration(left_s)}{date} to keep the risk under {risk}."


def _amount(value: float, unit: str) -> str:
    number = f"{value:,.0f}" if 1e3 <= abs(value) < 1e12 else f"{value:.4g}"
    return f"{number} {unit}".rstrip()

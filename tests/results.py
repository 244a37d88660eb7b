"""Forecasts and events made by hand, for tests of what comes after an asset."""

import math

from monitor.records import SECOND, Event, Forecast

START = 1_773_468_000 * SECOND  # 2026-03-14 06:00 UTC
MINUTE = 60 * SECOND


def forecast(minute=0, left_s=math.inf, **changes):
    """One for the two-tank asset `line`, whose `rul_p05_s` is `left_s`."""
    status = "learning" if math.isnan(left_s) else "stable" if math.isinf(left_s) else "degrading"
    fields = {
        "time": START + minute * MINUTE,
        "asset": "line",
        "mode": "clogging",
        "status": status,
        "health": 0.24,
        "health_sd": 0.0001,
        "health_unit": "m^2",
        "rul_p05_s": left_s,
        "rul_p50_s": 1.5 * left_s,
        "rul_p95_s": 2 * left_s,
        "p_fail": {"1h": 0.0},
        "maintain_in_s": left_s,
    }
    return Forecast(**fields | changes)


def event(minute=0, **changes):
    """A warning that fires on the asset `line`."""
    fields = {
        "time": START + minute * MINUTE,
        "asset": "line",
        "kind": "alert",
        "name": "clean-soon",
        "state": "firing",
        "message": "Clean it.",
        "severity": "warning",
    }
    return Event(**fields | changes)

"""Plans as JSON, as rows of a table, and as a calendar."""

import math
import uuid
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta
from typing import Any

import icalendar

from monitor.alerts.wording import say_chance
from monitor.analysis.planning.asset_plan import AssetPlan, ShutdownRisk
from monitor.config.web import WebOptions
from monitor.records import EPOCH, SECOND, YEAR_2000, Cell, iso_time, say_time

PLAN_COLUMNS = (
    *("asset", "status", "time", "accepted_risk", "maintain_by", "last_shutdown"),
    *("cheapest_date", "cost_per_day", "advice", "cost_note"),
    *("shutdown", "p_fail", "is_lower_bound"),
)
_ENTRY_IDS = uuid.UUID("0d0f3c0e-5f6b-4c56-9a59-6b1f6e0a7b17")
"""Changing it would double every entry in the calendars that users have."""


def plan_document(plan: AssetPlan) -> dict[str, Any]:
    return {**_summary(plan), "shutdowns": [_risk(one) for one in plan.shutdowns]}


def plan_rows(plans: Iterable[AssetPlan]) -> Iterator[dict[str, Cell]]:
    """A row for each asset and shutdown, or for the asset alone where none lies ahead."""
    for plan in plans:
        for risk in [_risk(one) for one in plan.shutdowns] or [{}]:
            yield {**dict.fromkeys(PLAN_COLUMNS), **_summary(plan), **risk}


def plan_calendar(plans: Iterable[AssetPlan], web: WebOptions | None) -> bytes:
    """iCalendar (RFC 5545). An entry's id comes from its asset and its kind, and not its date."""
    calendar = icalendar.Calendar()
    calendar.add("prodid", "-//Borewatch//Plan//EN")
    calendar.add("version", "2.0")
    calendar.add("x-wr-calname", "Borewatch")
    for plan in plans:
        dates = {
            "maintain-by": ("maintain by", plan.maintain_by),
            "shutdown": ("last safe shutdown", plan.maintain_by and plan.last_shutdown),
            "cheapest": ("cheapest cleaning", plan.cheapest_date),
        }
        for kind, (title, date) in dates.items():
            if date is not None:
                calendar.add_component(_entry(plan, kind, title, date, web))
    return bytes(calendar.to_ical())


def _entry(
    plan: AssetPlan, kind: str, title: str, date: int, web: WebOptions | None
) -> icalendar.Event:
    entry, made = icalendar.Event(), plan.time or 0
    entry.add("uid", str(uuid.uuid5(_ENTRY_IDS, f"{plan.asset}/{kind}")))
    entry.add("dtstamp", datetime.now(UTC))
    # A calendar takes a moved entry only if this has risen. In minutes, it fits 32 bits.
    entry.add("sequence", max(made - YEAR_2000, 0) // (60 * SECOND))
    entry.add("dtstart", EPOCH + timedelta(seconds=date // SECOND))
    entry.add("transp", "TRANSPARENT")
    entry.add("summary", f"{plan.asset}: {title}")
    basis = (
        f"From the forecast of {say_time(made)} UTC, at a risk of {say_chance(plan.accepted_risk)}."
    )
    entry.add("description", " ".join(filter(None, (plan.advice, plan.cost_note, basis))))
    if link := web and web.link(plan.asset):
        entry.add("url", link)
    return entry


def _summary(plan: AssetPlan) -> dict[str, Cell]:
    return {
        "asset": plan.asset,
        "status": plan.status,
        "time": _date(plan.time),
        "accepted_risk": plan.accepted_risk,
        "maintain_by": _date(plan.maintain_by),
        "last_shutdown": _date(plan.last_shutdown),
        "cheapest_date": _date(plan.cheapest_date),
        "cost_per_day": _number(plan.cost_per_day),
        "advice": plan.advice,
        "cost_note": plan.cost_note,
    }


def _risk(risk: ShutdownRisk) -> dict[str, Cell]:
    return {
        "shutdown": iso_time(risk.time),
        "p_fail": _number(risk.p_fail),
        "is_lower_bound": risk.is_lower_bound,
    }


def _date(time: int | None) -> str | None:
    return None if time is None else iso_time(time)


def _number(value: float) -> float | None:
    return value if math.isfinite(value) else None

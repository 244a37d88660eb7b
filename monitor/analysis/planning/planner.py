"""The plans of a whole plant, from its store."""

import math
import threading
import time
from dataclasses import replace

import numpy as np

from monitor.analysis.planning.asset_plan import AssetPlan, PresentLife, ShutdownRisk, plan_asset
from monitor.config.assets import AssetSpec
from monitor.config.plant import Plant
from monitor.records import LATEST, SECOND, Forecast, Outlook
from monitor.runtime.asset_time import asset_now
from monitor.runtime.watch import Watch
from monitor.store import AssetStatus, Reader

_LIFE_POINTS = 100
"""The forecasts, evenly spaced, from which a life's pumping cost is summed."""
_MOST_FORECASTS_BEHIND = 10
"""An outlook that trails the latest forecast by more than this many is not used."""


class Planner:
    """An outlook is dear, so each plan is kept until its asset has a newer forecast.

    Beside a live monitor, a call spends only `budget_s` on newer forecasts, for the plans that
    have waited longest. The others then rest on an earlier forecast, whose time they give.
    """

    def __init__(self, plant: Plant, store: Reader, budget_s: float = math.inf) -> None:
        self._plant, self._store, self._budget_s = plant, store, budget_s
        self._kept: dict[str, tuple[object, AssetPlan]] = {}
        """Oldest first, each with what must not have changed for it to be shown at all."""
        self._turn = threading.Lock()

    def plans(self) -> list[AssetPlan]:
        """The soonest due first."""
        with self._turn:
            deadline = time.monotonic() + self._budget_s
            fleet = self._store.fleet(dict.fromkeys([*self._kept, *self._plant.assets]))
            plans = [self._plan(status, time.monotonic() < deadline) for status in fleet]
        return sorted(plans, key=lambda plan: (plan.maintain_by or LATEST, plan.asset))

    def _plan(self, status: AssetStatus, has_time: bool) -> AssetPlan:
        spec, worst = self._plant.assets[status.asset], status.worst
        # What was only replayed has the present of its log.
        now = worst.time if worst and status.heard is None else asset_now(status)
        shutdowns = [s for s in self._plant.planning.shutdowns if s > max(now, status.newest or 0)]
        if worst is None or self._has_work_after(spec, worst.time):
            advice = (
                "It has had no forecast since its maintenance."
                if worst
                else "It has no forecast yet."
            )
            unknown = [ShutdownRisk(shutdown, math.nan) for shutdown in shutdowns]
            state = "stale" if status.stale else "waiting"
            return AssetPlan(spec.id, state, spec.accepted_risk, advice, shutdowns=unknown)
        basis = (len(shutdowns), [forecast.status for forecast in status.forecasts])
        kept_basis, plan = self._kept.get(spec.id, (None, None))
        if (
            plan is None
            or kept_basis != basis
            or (
                plan.time != worst.time and (has_time or self._has_work_after(spec, plan.time or 0))
            )
        ):
            life = self._life(spec, worst.time) if spec.costs and spec.wear else None
            has_trend = any(forecast.status == "degrading" for forecast in status.forecasts)
            outlooks = self._outlooks(spec, worst.time) if has_trend else []
            plan = plan_asset(spec, status.forecasts, outlooks, shutdowns, life)
            self._kept.pop(spec.id, None)
            # The state trails the forecasts by a moment, and is worth asking again if it did.
            if not has_trend or any(outlook.time >= worst.time for outlook in outlooks):
                self._kept[spec.id] = basis, plan
        if status.stale:
            advice = f"Its sensors are silent, so this plan is out of date. {plan.advice}"
            return replace(plan, status="stale", advice=advice)
        return plan

    def _has_work_after(self, spec: AssetSpec, time: int) -> bool:
        """Such work, announced or found in the readings, outdates a forecast of that time."""
        events = self._store.events(spec.id, time + 1)
        found = any(event.kind == "maintenance" for event in events)
        return found or bool(self._store.maintenance(spec.id, time + 1))

    def _outlooks(self, spec: AssetSpec, forecast_time: int) -> list[Outlook]:
        if (state := self._store.state(spec.id)) is None:
            return []
        watch = Watch(spec, self._plant.alerts)
        watch.restore(state)
        # A log that is replayed into a live monitor's store leaves that monitor's state alone.
        oldest = forecast_time - _MOST_FORECASTS_BEHIND * spec.forecast_every
        last = watch.last_time or 0
        return [] if last < oldest or self._has_work_after(spec, last) else watch.outlook()

    def _life(self, spec: AssetSpec, now: int) -> PresentLife:
        events = self._store.events(spec.id, end=now + 1)
        cleanings = [e.time for e in events if (e.kind, e.name) == ("maintenance", "cleaned")]
        # Announced work is kept for longer than its event.
        done = self._store.maintenance(spec.id, end=now + 1)
        cleanings += [work.time for _, work in done if work.action == "cleaned"]
        start = max(cleanings, default=(self._store.span(spec.id) or (now,))[0])
        life = PresentLife(max(now - start, 0) / SECOND, bool(cleanings))
        if not (spec.costs and spec.costs.pumping and spec.wear):
            return life
        if not (points := self._health_since(spec, start, now)):
            return life
        drops = np.array([f.health for f in points]) * spec.wear.unit.factor + spec.wear.unit.offset
        seconds = [(forecast.time - start) / SECOND for forecast in points]
        # Any other clean drop would add the same to the cost of every date.
        clean = float(drops.min())
        excess = float(np.trapezoid(drops - clean, seconds))
        return replace(life, clean_drop_pa=clean, excess_pa_s=excess)

    def _health_since(self, spec: AssetSpec, start: int, end: int) -> list[Forecast]:
        step = max((end - start) // _LIFE_POINTS, spec.forecast_every)
        return [
            forecast
            for begin in (*range(start + 1, end - spec.forecast_every, step), end)
            for forecast in self._store.forecasts(spec.id, begin, begin + spec.forecast_every)
            if spec.wear and forecast.mode == spec.wear.model.mode and forecast.time <= end
            if math.isfinite(forecast.health)
        ]

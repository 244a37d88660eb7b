"""The plans of a whole plant, from its store."""

import math
import threading
import time
from dataclasses import replace

import numpy as np

from monitor.analysis.planning.asset_plan import AssetPlan, PresentLife, ShutdownRisk, plan_asset
from monitor.asset import Asset
from monitor.config.assets import AssetSpec
from monitor.config.plant import Plant
from monitor.records import LATEST, SECOND, Forecast
from monitor.runtime.asset_time import asset_now
from monitor.runtime.stored_watch import stored_watch
from monitor.store import AssetStatus, Reader

_LIFE_POINTS = 100
"""The forecasts, evenly spaced, from which a life's pumping cost is summed."""
_MOST_FORECASTS_BEHIND = 10
"""A saved state that trails the latest forecast by more than this many is not used."""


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
            has_trend = any(forecast.status == "degrading" for forecast in status.forecasts)
            is_priced = bool(spec.costs and spec.wear)
            asset = self._saved(spec, worst.time) if has_trend or is_priced else None
            life = self._life(asset, worst.time) if asset and is_priced else None
            outlooks = asset.outlook() if asset and has_trend else []
            plan = plan_asset(spec, status.forecasts, outlooks, shutdowns, life)
            self._kept.pop(spec.id, None)
            # The state trails the forecasts by a moment, and is worth asking again if it did.
            trails = has_trend and all(outlook.time < worst.time for outlook in outlooks)
            if not trails and (life or not is_priced):
                self._kept[spec.id] = basis, plan
        if status.stale:
            advice = f"Its sensors are silent, so this plan is out of date. {plan.advice}"
            return replace(plan, status="stale", advice=advice)
        return plan

    def _has_work_after(self, spec: AssetSpec, time: int) -> bool:
        """Such work, announced or found in the readings, outdates a forecast of that time."""
        events = self._store.events(spec.id, time + 1)
        found = any(event.kind == "maintenance" for event in events)
        done = self._store.maintenance(spec.id, time + 1)
        return found or any(work.life is None for _, work in done)

    def _saved(self, spec: AssetSpec, forecast_time: int) -> Asset | None:
        """The asset as it was saved, unless that is out of date."""
        asset = stored_watch(self._plant, self._store, spec.id).asset
        # A log that is replayed into a live monitor's store leaves that monitor's state alone.
        oldest = forecast_time - _MOST_FORECASTS_BEHIND * spec.forecast_every
        last = asset.last_time
        return None if last is None or last < oldest or self._has_work_after(spec, last) else asset

    def _life(self, asset: Asset, now: int) -> PresentLife:
        assert asset.degradation
        spec, start = asset.spec, asset.degradation.life().began
        first_forecast, _ = self._store.span(spec.id) or (now, now)
        was_cleaned = start > first_forecast or any(life.end for life in asset.lives())
        life = PresentLife(max(now - start, 0) / SECOND, was_cleaned)
        if not (spec.costs and spec.costs.pumping and spec.wear):
            return life
        if not (points := self._health_since(spec, start, now)):
            return life
        drops = spec.wear.unit.to_si(np.array([forecast.health for forecast in points]))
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

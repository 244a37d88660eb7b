"""The `clogging` and `indicator` modes: a filter, the life that it follows, and its forecast."""

import math
from collections.abc import Collection, Sequence

from monitor.asset.health import Health
from monitor.config.assets import AssetSpec
from monitor.config.wear import WearSpec
from monitor.prognosis.lives import LifeTracker
from monitor.prognosis.updater import prognose
from monitor.records import Event, Forecast, Maintenance, Outlook, Samples, State


class WearMode:
    def __init__(self, asset: AssetSpec, spec: WearSpec) -> None:
        self._asset, self._spec = asset, spec
        self.name = spec.model.mode
        self._health = Health(asset, spec)
        self._filter = self._health.filter
        self._lives = LifeTracker(spec.setup, spec.limit, spec.direction, len(asset.conditions))

    def update(self, samples: Samples) -> list[Event]:
        track, events = self._health.update(samples)
        return events + [
            self._cleaned(time, "Health jumped back and stayed there, so a new life has begun.")
            for time, _ in self._lives.update(samples.time, samples.values, track)
        ]

    def distrust(self, signals: Collection[str]) -> None:
        self._health.distrust(signals)

    def record(self, work: Maintenance) -> list[Event]:
        if work.action != "cleaned":
            return []
        self._lives.restart()
        self._health.cleaned()
        return [self._cleaned(work.time, "A cleaning was recorded, so a new life has begun.")]

    def forecast(self, time: int) -> Forecast:
        life, unit, horizons = self._lives.life(), self._spec.unit, self._asset.horizons
        prognosis = prognose(life)
        risk = self._asset.accepted_risk
        quantiles, within = prognosis.evaluate(
            (0.05, 0.5, 0.95) if risk == 0.05 else (0.05, 0.5, 0.95, risk),
            [horizon.seconds for horizon in horizons],
        )
        known = life.readings > 0 or self._spec.setup.clean is not None
        health, health_sd = self._health.level()
        span = life.span / unit.factor
        return Forecast(
            time=time,
            asset=self._asset.id,
            mode=self.name,
            status=prognosis.status,
            health=unit.from_si(health) if known else math.nan,
            health_sd=health_sd / unit.factor if known else math.nan,
            health_unit=unit.text,
            rul_p05_s=quantiles[0],
            rul_p50_s=quantiles[1],
            rul_p95_s=quantiles[2],
            p_fail={horizon.label: p for horizon, p in zip(horizons, within, strict=True)},
            maintain_in_s=quantiles[0 if risk == 0.05 else 3],
            flags=(*self._health.flags(), *prognosis.flags, *(["paused"] * self._lives.paused)),
            more={"drift": prognosis.drift * span, "diffusion": prognosis.diffusion * abs(span)},
            estimates=self._filter.estimates() if known else {},
        )

    def failure_within(self, seconds: Sequence[float]) -> list[float]:
        return prognose(self._lives.life()).evaluate((), seconds)[1]

    def outlook(self, time: int) -> Outlook:
        unit = self._spec.unit
        return Outlook(time, self.name, unit.text, unit.from_si(self._spec.limit))

    def state(self) -> State:
        return {
            "setup": self._setup(),
            "health": self._health.state(),
            "lives": self._lives.state(),
        }

    def restore(self, state: State) -> list[str]:
        now, then = self._setup(), state["setup"]
        if changed := [key for key in now if key != "fails_at" and now[key] != then.get(key)]:
            return [f"its {self.name} forecast starts afresh: {', '.join(changed)} changed"]
        self._health.restore(state["health"])
        self._lives.restore(state["lives"])
        if now["fails_at"] != then["fails_at"]:
            self._lives.move_limit()
        return []

    def _setup(self) -> State:
        """What gives the saved health its meaning."""
        return {"model": self._spec.model.name, **self._spec.constants}

    def _cleaned(self, time: int, message: str) -> Event:
        return Event(
            time, self._asset.id, "maintenance", "cleaned", "noted", message, "info", self.name
        )

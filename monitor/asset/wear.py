"""The `clogging` and `indicator` modes: a filter, the life that it follows, and its forecast."""

import math
from collections.abc import Callable, Collection, Sequence

import numpy as np
from msgspec.structs import replace

from monitor.asset.asking import ask
from monitor.asset.health import Health
from monitor.config.assets import AssetSpec
from monitor.config.wear import WearSpec
from monitor.errors import InputError
from monitor.prognosis.blocks import MEAN, Life
from monitor.prognosis.fan import fan
from monitor.prognosis.lives import LifeTracker
from monitor.prognosis.updater import Prognosis, prognose
from monitor.records import Event, Forecast, Maintenance, Outlook, Samples, State


class WearMode:
    def __init__(self, asset: AssetSpec, spec: WearSpec) -> None:
        if spec.history_problem:
            raise InputError(spec.history_problem)
        self._asset, self._spec = asset, spec
        self.name = spec.model.mode
        self.on_cleaned: Callable[[Life], None] = lambda _: None
        """Is given each life that a cleaning ends."""
        self._health = Health(asset, spec)
        self._lives = LifeTracker(spec.setup, spec.limit, spec.direction, len(asset.conditions))
        self._previous_s = 0.0
        """How long the life before lasted, if it wore."""
        self._grace_s = 0.0
        """The age until which the readings may still be showing a recorded cleaning."""
        self._judged: tuple[Life, Prognosis] | None = None

    def update(self, samples: Samples) -> list[Event]:
        self._judged = None
        track, events = self._health.update(samples)
        for time, life in self._lives.update(samples.time, samples.values, track):
            if life.age >= self._grace_s:
                self._end(life)
                events.append(self._cleaned(time, "Health jumped back and stayed there"))
            self._grace_s = 0.0
        return events

    def distrust(self, signals: Collection[str]) -> None:
        self._health.distrust(signals)

    def record(self, work: Maintenance) -> list[Event]:
        if work.action != "cleaned":
            return []
        self._end(ended := self.life())
        self._judged, self._grace_s = None, max(0.1 * ended.age, self._grace_s)
        self._lives.restart()
        self._health.cleaned()
        return [self._cleaned(work.time, "A cleaning was recorded")]

    def life(self) -> Life:
        """The present life."""
        return self._lives.life()

    def forecast(self, time: int) -> Forecast:
        (life, prognosis), (health, sd) = self._judge(), self._health.level()
        unit = self._spec.unit
        quantiles, p_fail = ask(prognosis.evaluate, self._asset)
        if prognosis.status == "stable":  # ten quiet minutes say nothing of next week
            p_fail |= {
                h.label: math.nan for h in self._asset.horizons if h.seconds > 100 * life.age
            }
        known = life.readings > 0 or self._spec.setup.clean is not None
        span = life.span / unit.factor
        return Forecast(
            time=time,
            asset=self._asset.id,
            mode=self.name,
            status=prognosis.status,
            health=unit.from_si(health) if known else math.nan,
            health_sd=sd / unit.factor if known else math.nan,
            health_unit=unit.text,
            rul_p05_s=quantiles[0],
            rul_p50_s=quantiles[1],
            rul_p95_s=quantiles[2],
            p_fail=p_fail,
            maintain_in_s=quantiles[3],
            flags=(*self._health.flags(), *prognosis.flags, *(["paused"] * self._lives.paused)),
            more={"drift": prognosis.drift * span, "diffusion": prognosis.diffusion * abs(span)},
            estimates=self._health.filter.estimates() if known else {},
        )

    def failure_within(self, seconds: Sequence[float]) -> list[float]:
        return self._judge()[1].evaluate((), seconds)[1]

    def outlook(self, time: int) -> Outlook:
        (life, prognosis), unit, limit = self._judge(), self._spec.unit, self._spec.limit
        outlook = Outlook(time, self.name, unit.text, unit.from_si(limit))
        if prognosis.status != "degrading":
            return outlook
        ahead, wear = fan(life, prognosis, (self._health.level()[0] - limit) / life.span)
        low, median, high = np.sort((limit + wear * life.span - unit.offset) / unit.factor, axis=0)
        basis = "goes on as it has" if prognosis.shape is None else "follows that of past lives"
        return replace(
            outlook,
            ahead_s=ahead.tolist(),
            p_fail=self.failure_within(ahead.tolist()),
            low=low.tolist(),
            median=median.tolist(),
            high=high.tolist(),
            assumptions=(f"The asset runs without stops, and its wear {basis}.",),
        )

    def state(self) -> State:
        return {
            "setup": self._setup(),
            "health": self._health.state(),
            "previous_s": self._previous_s,
            "grace_s": self._grace_s,
            "lives": self._lives.state(),
        }

    def restore(self, state: State) -> list[str]:
        now, then = self._setup(), state["setup"]
        if changed := [key for key in now if key != "fails_at" and now[key] != then.get(key)]:
            return [f"its {self.name} forecast starts afresh: {', '.join(changed)} changed"]
        self._health.restore(state["health"])
        self._lives.restore(state["lives"])
        self._judged, self._grace_s = None, state["grace_s"]
        self._previous_s = state["previous_s"]
        if now["fails_at"] != then["fails_at"]:
            self._lives.move_limit()
        return []

    def _setup(self) -> State:
        """What gives the saved health its meaning."""
        return {"model": self._spec.model.name, **self._spec.constants}

    def _end(self, life: Life) -> None:
        if len(life.blocks):
            self._previous_s = life.age if life.blocks[:, MEAN].max() > -0.8 else 0.0
        self.on_cleaned(life)

    def _judge(self) -> tuple[Life, Prognosis]:
        if self._judged is None:
            life = self.life()
            prognosis = prognose(life, self._spec.history)
            if prognosis.status == "stable" and life.age < 0.2 * self._previous_s:
                prognosis = Prognosis("learning")  # it wore before, and has had no time to show it
            self._judged = life, prognosis
        return self._judged

    def _cleaned(self, time: int, cause: str) -> Event:
        message = f"{cause}, so a new life has begun."
        return Event(
            time, self._asset.id, "maintenance", "cleaned", "noted", message, "info", self.name
        )

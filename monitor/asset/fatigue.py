"""The `fatigue` mode: counted pressure cycles, the crack that they grow, and its forecast."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from monitor.asset.asking import ask
from monitor.config.assets import AssetSpec
from monitor.config.fatigue import FatigueSpec
from monitor.fatigue.belief import Inspection
from monitor.fatigue.crack import FAN, Crack, assess
from monitor.fatigue.lifetime import FutureLoad, Lifetime
from monitor.fatigue.load_record import EDGES, LoadRecord
from monitor.fatigue.load_trend import load_trend
from monitor.records import (
    SECOND,
    YEAR,
    Event,
    Floats,
    Forecast,
    Maintenance,
    Outlook,
    Samples,
    State,
    Status,
)

_FEWEST_READINGS, _FEWEST_CYCLES = 30, 5
_MOST_INSPECTIONS = 16
_IMPOSSIBLE_STRESS = 2e9  # no pipe bears it, so a reading that implies it is the sensor's fault
_USUAL_DEPTH_ERROR = 0.1
_RIPPLE = 10e6  # a range of stress
_FOREVER_S = 1000 * YEAR / SECOND
_NOTABLE_GAPS = 0.01
_CURVE_POINTS = 61


class _Present(NamedTuple):
    status: Status
    cycles: float
    load: float
    """The best guess of the load so far, with what went uncounted."""
    governs: str
    limit: float
    crack: Crack
    lifetime: Lifetime
    flags: tuple[str, ...]

    def depths(self, ahead: float = 0.0) -> Floats:
        return self.crack.fan(self.lifetime.spent, self.lifetime.future, ahead)

    def evaluate(
        self, probabilities: Sequence[float], horizons: Sequence[float]
    ) -> tuple[list[float], list[float]]:
        if self.status in ("degrading", "stable"):
            return self.lifetime.evaluate(probabilities, horizons)
        life, within = (0.0, 1.0) if self.status == "failed" else (math.nan, math.nan)
        return [life] * len(probabilities), [within] * len(horizons)


class FatigueMode:
    name = "fatigue"

    def __init__(self, asset: AssetSpec, spec: FatigueSpec) -> None:
        self._asset, self._spec = asset, spec
        self._column = asset.signal_names.index(spec.signal)
        signal, law = asset.signals[self._column], spec.crack.law
        most = _IMPOSSIBLE_STRESS / spec.section.stress_per_pressure + spec.section.outside
        self._record = LoadRecord(law.m, spec.gate, spec.floor, most, not signal.on_change)
        self._to_stress: float = spec.section.stress_per_pressure**law.m
        self._inspections: list[Inspection] = []  # their loads are in pressure, as the record's
        self._filled_s = self._filled_load = 0.0  # the gaps before the last measured depth
        self._assessed: tuple[float, str, float, Crack] | None = None

    def update(self, samples: Samples) -> list[Event]:
        self._record.update(samples.time, samples.values[:, self._column])
        return []

    def distrust(self, signals: Collection[str]) -> None:
        """Bad readings arrive as NaN, and their time counts as load that was not seen."""

    def record(self, work: Maintenance) -> list[Event]:
        if work.action != "inspected":
            return []
        before, unit = self._present(), self._spec.unit
        self._inspect(work, before)
        after = self._present()
        found = "no crack" if work.depth is None else f"{work.depth / unit.factor:.3g} {unit.text}"
        was, now = (present.depths()[len(FAN) // 2] / unit.factor for present in (before, after))
        message = (
            f"An inspection found {found}. The estimated crack goes from {was:.3g} to {now:.3g} "
            f"{unit.text}, and C is taken as {after.crack.c_factor:.2g} times the stated value."
        )
        what = "maintenance", "inspected", "noted"
        return [Event(work.time, self._asset.id, *what, message, subject=self.name)]

    def forecast(self, time: int) -> Forecast:
        present, unit, initial = self._present(), self._spec.unit, self._spec.crack.initial
        quantiles, p_fail = ask(present.evaluate, self._asset)
        _, low, depth, high, _ = present.depths().tolist()
        grown, room = depth - initial, present.limit - initial
        return Forecast(
            time=time,
            asset=self._asset.id,
            mode=self.name,
            status=present.status,
            health=unit.from_si(depth),
            health_sd=abs(high - low) / 2 / unit.factor,
            health_unit=unit.text,
            rul_p05_s=quantiles[0],
            rul_p50_s=quantiles[1],
            rul_p95_s=quantiles[2],
            p_fail=p_fail,
            maintain_in_s=quantiles[3],
            flags=present.flags,
            more={
                "damage": min(max(grown / room, 0.0), 1.0) if room > 0 else 1.0,
                "cycles": present.cycles,
                "c_scatter": round(present.crack.c_scatter, 4),
                "governs": present.governs,
                **self._miner_sum(),
            },
        )

    def failure_within(self, seconds: Sequence[float]) -> list[float]:
        return self._present().evaluate((), seconds)[1]

    def outlook(self, time: int) -> Outlook:
        present, unit = self._present(), self._spec.unit
        counts = self._record.spectrum()[0]
        used = np.flatnonzero(counts)
        first, last = (used[0], used[-1] + 1) if len(used) else (0, 0)
        curves = self._curves(present) if present.status == "degrading" else {}
        outlook = Outlook(
            time,
            self.name,
            unit.text,
            unit.from_si(present.limit),
            cycle_ranges_pa=EDGES[first : last + 1].tolist() if len(used) else [],
            cycle_counts=counts[first:last].tolist(),
            assumptions=(*self._spec.assumptions(), *self._load_assumptions(present)),
        )
        return replace(outlook, **curves)

    def state(self) -> State:
        return {
            "floor": self._spec.floor,
            "record": self._record.state(),
            "inspections": [inspection._asdict() for inspection in self._inspections],
            "filled": {"seconds": self._filled_s, "load": self._filled_load},
        }

    def restore(self, state: State) -> list[str]:
        """The load and the inspections are facts, which hold whatever else the file changes."""
        factor = self._record.restore(state["record"])
        saved = (Inspection(**fields) for fields in state["inspections"])
        self._inspections = [old._replace(load=old.load * factor) for old in saved]
        self._filled_s = state["filled"]["seconds"]
        self._filled_load = state["filled"]["load"] * factor
        self._assessed = None
        if state["floor"] != self._spec.floor:
            return ["its past cycles stay counted as before: the tensile part of a cycle changed"]
        return []

    def _inspect(self, work: Maintenance, present: _Present) -> None:
        record, wall, load = self._record, self._spec.section.wall, present.load / self._to_stress
        # A report may come in long after the inspection, and the crack has grown since.
        then = load * (1 - record.share_since(work.time))
        then = max(then, self._inspections[-1].load if self._inspections else 0.0)
        inspection = Inspection(then, None)
        if work.depth is not None:
            depth = min(max(work.depth, 1e-4 * wall), wall)
            depth_sd = _USUAL_DEPTH_ERROR * depth if work.depth_sd is None else work.depth_sd
            inspection = Inspection(then, depth, min(depth_sd, 10 * depth))
            self._filled_s, self._filled_load = record.unseen(), load - record.totals()[1]
        self._inspections.append(inspection)
        if len(self._inspections) > _MOST_INSPECTIONS:  # the last measured depth always stays
            superseded = any(later.depth for later in self._inspections[1:])
            del self._inspections[0 if superseded else 1]
        if present.status == "failed":  # it outlived its highest pressure, which may be false
            record.forget_peak()
        self._assessed = None

    def _present(self) -> _Present:
        record, spec = self._record, self._spec
        cycles, counted = record.totals()
        watched, unseen = record["watched"], max(record.unseen() - self._filled_s, 0.0)
        trend, status = load_trend(tuple(record.marks)), self._load_status(cycles, counted)
        rate = counted * self._to_stress * trend.rise / watched if status == "degrading" else 0.0
        burstiness = trend.burstiness * record["window"]
        future = FutureLoad(rate, trend.spread, burstiness, spec.load_drift, watched or 1.0, unseen)
        spent = (counted + self._filled_load) * self._to_stress
        load = spent + rate * unseen
        _, governs, limit, crack = self._assess(record["peak"])
        if load >= crack.capacity[len(crack.capacity) // 2]:
            status = "failed"
        cautions = {
            "c-scatter-assumed": spec.scatter_is_assumed,
            "thick-wall": not spec.section.is_thin,
            "load-rose": trend.rise > 1 and rate > 0,
            "gaps-filled": rate * unseen > _NOTABLE_GAPS * load,
            "readings-ignored": record["ignored"] > 0,
        }
        flags = tuple(flag for flag, applies in cautions.items() if applies)
        lifetime = Lifetime(crack.capacity, spent, future)
        return _Present(status, cycles, load, governs, limit, crack, lifetime, flags)

    def _load_status(self, cycles: float, load: float) -> Status:
        marks = self._record.marks
        if self._record["readings"] < _FEWEST_READINGS or len(marks) < 5:
            return "learning"
        if cycles >= _FEWEST_CYCLES:
            return "stable" if self._is_ripple(load) else "degrading"
        # A start-up followed by steady running is no trend; a few recent cycles may become one.
        return "stable" if load <= 1.1 * marks[len(marks) // 4] else "learning"

    def _is_ripple(self, load: float) -> bool:
        """Whether all cycles are so small and so harmless that they may be the sensor's noise."""
        record = self._record
        capacity = self._assess(record["peak"])[3].capacity
        if load * self._to_stress * _FOREVER_S > capacity[len(capacity) // 2] * record["watched"]:
            return False
        return bool(record.spectrum()[1].max() * self._spec.section.stress_per_pressure < _RIPPLE)

    def _assess(self, peak: float) -> tuple[float, str, float, Crack]:
        """The limit that governs if the highest pressure so far comes again, and the crack."""
        if self._assessed is None or self._assessed[0] != peak:
            spec = self._spec
            governs, limit = spec.limits.first(spec.crack.law, spec.section.hoop_stress(peak))
            inspections = (i._replace(load=i.load * self._to_stress) for i in self._inspections)
            self._assessed = peak, governs, limit, assess(spec.crack, tuple(inspections), limit)
        return self._assessed

    def _miner_sum(self) -> dict[str, float]:
        if self._spec.sn is None:
            return {}
        cycles, ranges = self._record.spectrum()
        stresses = ranges * self._spec.section.stress_per_pressure
        return {"miner_sum": self._spec.sn.miner_sum(stresses, cycles)}

    def _curves(self, present: _Present) -> dict[str, list[float]]:
        """Times ahead, the probability of failure by each, and the fan of depths."""
        (end,), _ = present.evaluate([0.95], ())
        ahead = (min(end, 1e18) * np.linspace(0, 1, _CURVE_POINTS) ** 2).tolist()
        fan = np.array([present.depths(span) for span in ahead]) / self._spec.unit.factor
        low, _, median, _, high = fan.T.tolist()
        _, p_fail = present.evaluate((), ahead)
        return {"ahead_s": ahead, "p_fail": p_fail, "low": low, "median": median, "high": high}

    def _load_assumptions(self, present: _Present) -> list[str]:
        since = "since its recent rise" if "load-rose" in present.flags else "so far"
        sentences = [
            f"The load to come is like the load {since}, and less surely so further ahead."
        ]
        if "gaps-filled" in present.flags:
            sentences.append("During gaps in the data, the line went on cycling as usual.")
        if "readings-ignored" in present.flags:
            count = int(self._record["ignored"])
            sentences.append(
                f"Readings that no pipe could bear ({count:,}) were the sensor's fault."
            )
        return sentences

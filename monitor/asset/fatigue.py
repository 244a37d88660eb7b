"""The `fatigue` mode: counted pressure cycles, the crack that they grow, and its forecast."""

import math
from collections.abc import Collection, Sequence

from monitor.asset.asking import ask
from monitor.asset.fatigue_outlook import outlook_of
from monitor.asset.fatigue_present import RIPPLE, Assessor, Present
from monitor.config.assets import AssetSpec
from monitor.config.fatigue import FatigueSpec
from monitor.errors import StateError
from monitor.fatigue import inspections
from monitor.fatigue.course import needs_spectrum
from monitor.fatigue.crack import FAN
from monitor.fatigue.histogram import CYCLES, equivalent_ranges
from monitor.fatigue.indices import severity_index
from monitor.fatigue.inspections import Inspections
from monitor.fatigue.limits import reassess_after
from monitor.fatigue.load_record import Counting, LoadRecord
from monitor.fatigue.migration import from_format_1
from monitor.fatigue.saved import exactly
from monitor.records import Event, Forecast, Maintenance, Outlook, Samples, State

_IMPOSSIBLE_STRESS = 2e9  # no pipe bears it, so a reading that implies it is the sensor's fault
_STATE_VERSION = 2


class FatigueMode:
    name = "fatigue"

    def __init__(self, asset: AssetSpec, spec: FatigueSpec) -> None:
        self._asset, self._spec = asset, spec
        self._column = asset.signal_names.index(spec.signal)
        self._record = LoadRecord(_counting(spec))
        self._inspections = Inspections(spec.section.wall)
        self._assessor = Assessor(spec, self._record, self._inspections)

    def update(self, samples: Samples) -> list[Event]:
        self._record.update(samples.time, samples.values[:, self._column])
        return []

    def distrust(self, signals: Collection[str]) -> None:
        """Bad readings arrive as NaN, and their time counts as load that was not seen."""

    def review(self) -> None:
        """Each forecast is made afresh."""

    def record(self, work: Maintenance) -> list[Event]:
        if work.action != "inspected":
            return []
        before = self._assessor.present()
        self._inspect(work, before)
        message = self._say_inspection(work, before, self._assessor.present())
        what = "maintenance", "inspected", "noted"
        return [Event(work.time, self._asset.id, *what, message, subject=self.name)]

    def forecast(self, time: int) -> Forecast:
        present, spec = self._assessor.present(), self._spec
        quantiles, p_fail = ask(present.evaluate, self._asset)
        _, low, depth, high, _ = present.depths().tolist() if spec.has_crack else [math.nan] * 5
        return Forecast(
            time=time,
            asset=self._asset.id,
            mode=self.name,
            status=present.status,
            health=spec.unit.from_si(depth),
            health_sd=abs(high - low) / 2 / spec.unit.factor,
            health_unit=spec.unit.text,
            rul_p05_s=quantiles[0],
            rul_p50_s=quantiles[1],
            rul_p95_s=quantiles[2],
            p_fail=p_fail,
            maintain_in_s=quantiles[3],
            flags=present.flags,
            more={
                **self._crack_columns(present, depth),
                **self._load_columns(present),
                **self._flaw_columns(present, depth, quantiles[1]),
            },
        )

    def failure_within(self, seconds: Sequence[float]) -> list[float]:
        return self._assessor.present().evaluate((), seconds)[1]

    def outlook(self, time: int) -> Outlook:
        present = self._assessor.present()
        return outlook_of(time, self._spec, present, self._record, self._inspections)

    def state(self) -> State:
        return {
            "version": _STATE_VERSION,
            "floor": self._spec.floor,
            "record": self._record.state(),
            **self._inspections.state(),
        }

    def restore(self, state: State) -> list[str]:
        """The load and the inspections are facts, which hold whatever else the file changes."""
        record, found = LoadRecord(_counting(self._spec)), Inspections(self._spec.section.wall)
        state = state if "version" in state else from_format_1(state)
        if state["version"] > _STATE_VERSION:
            raise StateError("a newer Borewatch saved its fatigue")
        exactly(state, ("version", "floor", "record", *inspections.SAVED))
        found.restore(state, record.restore(state["record"]))
        self._record, self._inspections = record, found
        self._assessor = Assessor(self._spec, record, found)
        if state["floor"] != self._spec.floor:
            return ["its past cycles stay counted as before: the tensile part of a cycle changed"]
        return []

    def _inspect(self, work: Maintenance, present: Present) -> None:
        record, found, spans = self._record, self._inspections, present.spans
        load = present.load / self._assessor.to_stress
        # A report may come in long after the inspection, and the crack has grown since.
        share_since = min(record.seconds_since(work.time) / (sum(spans) or 1.0), 1.0)
        found.add(work, load * (1 - share_since))
        if work.depth is not None:
            found.filled_s, found.filled_load = spans.unseen, load - record.totals()[1]
        if present.status == "failed":  # it outlived its highest pressure, which may be false
            record.forget_peak()

    def _say_inspection(self, work: Maintenance, before: Present, after: Present) -> str:
        unit = self._spec.unit
        found = "no crack" if work.depth is None else f"{work.depth / unit.factor:.3g} {unit.text}"
        if work.depth and work.length:
            found += f" deep and {work.length / unit.factor:.3g} {unit.text} long"
        if not self._spec.has_crack:
            return f"An inspection found {found}. For a forecast, add initial_crack and paris."
        was, now = (present.depths()[len(FAN) // 2] / unit.factor for present in (before, after))
        return (
            f"An inspection found {found}. The estimated crack goes from {was:.3g} to {now:.3g} "
            f"{unit.text}, and C is taken as {after.crack.c_factor:.2g} times the stated value."
        )

    def _crack_columns(self, present: Present, depth: float) -> dict[str, float | str]:
        if not self._spec.has_crack:
            return {"cycles": present.cycles}
        crack = present.crack
        grown, room = depth - crack.initial, crack.limit - crack.initial
        return {
            "damage": min(max(grown / room, 0.0), 1.0) if room > 0 else 1.0,
            "cycles": present.cycles,
            "c_scatter": round(crack.c_scatter, 4),
            "governs": crack.governs,
        }

    def _load_columns(self, present: Present) -> dict[str, float]:
        spec, histogram, columns = self._spec, present.histogram, {}
        if spec.sn:
            ranges = equivalent_ranges(histogram, spec.crack.law.m)
            stresses = ranges * spec.section.stress_per_pressure
            columns["miner_sum"] = spec.sn.miner_sum(stresses, histogram[CYCLES])
        cubes = present.cubes * spec.section.outer_stress_per_pressure**3
        return {**columns, "severity_index": severity_index(cubes, present.spans.known)}

    def _flaw_columns(self, present: Present, depth: float, life: float) -> dict[str, float]:
        spec, crack, inspected = self._spec, present.crack, self._inspections.last_time
        if not spec.has_crack or (length := crack.length(depth)) is None:
            return {}
        columns = {"crack_length": spec.unit.from_si(length)}
        if (pressure := crack.failure_pressure(depth)) is not None:
            columns["failure_pressure_pa"] = pressure + spec.section.outside
        since = sum(present.spans) if inspected is None else self._record.seconds_since(inspected)
        due = reassess_after((since + life) / spec.crack.margin) - since
        return {**columns, "reassess_in_s": max(due, 0.0) if life else 0.0}


def _counting(spec: FatigueSpec) -> Counting:
    section = spec.section
    return Counting(
        m=spec.crack.law.m,
        gate=spec.gate,
        floor=spec.floor,
        outside=section.outside,
        most=_IMPOSSIBLE_STRESS / section.stress_per_pressure + section.outside,
        least_spike=max(RIPPLE / section.stress_per_pressure, spec.gate),
        gaps=spec.gaps,
        keeps_snapshots=needs_spectrum(spec.crack.law),
    )

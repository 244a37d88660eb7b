"""From a record of load and its inspections to the crack as it is now, and its life."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from monitor.config.fatigue import FatigueSpec
from monitor.fatigue.course import needs_spectrum
from monitor.fatigue.crack import Crack, assess
from monitor.fatigue.growth import Stretch
from monitor.fatigue.histogram import CUBES, CYCLES, LOAD, equivalent_ranges, spectrum_of
from monitor.fatigue.inspections import Inspections
from monitor.fatigue.lifetime import FutureLoad, Lifetime
from monitor.fatigue.load_record import LoadRecord, Spans
from monitor.fatigue.load_trend import load_trend
from monitor.records import SECOND, YEAR, Floats, Status

RIPPLE = 10e6
"""A range of stress so small that it may be the sensor's noise."""
_FEWEST_READINGS, _FEWEST_CYCLES = 30, 5
_FOREVER_S = 1000 * YEAR / SECOND
_NOTABLE_GAPS = 0.01  # of the load
_FRESH_LOAD = 0.1
"""With this share of the load since the last snapshot, its mix is out of date. A steady load adds
a sixteenth at most."""
_NOTABLE_OVERPRESSURE = 0.02  # of max_pressure, beyond the sensor's noise


class Present(NamedTuple):
    status: Status
    histogram: Floats
    cycles: float
    cubes: float
    spans: Spans
    load: float
    """The best guess of the load so far, with what went uncounted."""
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


class Assessor:
    """It reads the record and the inspections, and changes neither."""

    def __init__(self, spec: FatigueSpec, record: LoadRecord, inspections: Inspections) -> None:
        self._spec, self._record, self._inspections = spec, record, inspections
        self.to_stress: float = spec.section.stress_per_pressure**spec.crack.law.m
        """From a load in pressure to one in stress."""
        self._assessed: tuple[object, Crack] | None = None

    def present(self) -> Present:
        record, inspections = self._record, self._inspections
        histogram, spans = record.histogram(), record.spans()
        totals, trend = histogram.sum(axis=1).tolist(), load_trend(tuple(record.marks))
        cycles, counted = totals[CYCLES], totals[LOAD]
        crack = self._crack(histogram, counted, trend.rise > 1)
        median_capacity = crack.capacity[len(crack.capacity) // 2]
        status = self._load_status(cycles, counted)
        if status == "degrading" and self._is_ripple(histogram, counted, median_capacity, spans):
            status = "stable"

        # The windows count watched time. The forecast is in calendar time, which has the stops.
        known, unseen = spans.known or 1.0, max(spans.unseen - inspections.filled_s, 0.0)
        rate = counted * self.to_stress * trend.rise / known if status == "degrading" else 0.0
        burstiness = trend.burstiness * record["window"] * known / (spans.watched or 1.0)
        future = FutureLoad(rate, trend.spread, burstiness, self._spec.load_drift, known, unseen)
        spent = (counted + inspections.filled_load) * self.to_stress
        load = spent + rate * unseen
        if not self._spec.has_crack:
            status = "learning"
        elif load >= median_capacity:
            status = "failed"
        flags = self._flags(
            trend.rise > 1 and rate > 0, rate * unseen > _NOTABLE_GAPS * load, spans
        )
        lifetime = Lifetime(crack.capacity, spent, future)
        return Present(
            status, histogram, cycles, totals[CUBES], spans, load, crack, lifetime, flags
        )

    def _flags(self, rose: bool, filled: bool, spans: Spans) -> tuple[str, ...]:
        spec, record, test = self._spec, self._record, self._spec.pressure_test
        allowed = (spec.max_pressure or math.inf) * (1 + _NOTABLE_OVERPRESSURE) + spec.gate
        from_test = spec.crack.survivors and not self._inspections.has_depth
        cautions = {
            "no-crack-stated": not spec.has_crack,
            "c-scatter-assumed": spec.scatter_is_assumed and spec.has_crack,
            "thick-wall": not spec.section.is_thin,
            "load-rose": rose,
            "gaps-filled": filled,
            "gaps-taken-as-stops": spans.stopped > 0 and spec.gaps == "auto",
            "readings-ignored": record["ignored"] > 0,
            "spikes-counted": record.spikes.count > 0,
            "above-max-pressure": record["peak"] > allowed,
            "short-flaws-may-leak": from_test and test and test.leaking,
        }
        return tuple(flag for flag, applies in cautions.items() if applies)

    def _load_status(self, cycles: float, load: float) -> Status:
        marks = self._record.marks
        if self._record["readings"] < _FEWEST_READINGS or len(marks) < 5:
            return "learning"
        if cycles >= _FEWEST_CYCLES:
            return "degrading"
        # A start-up followed by steady running is no trend; a few recent cycles may become one.
        return "stable" if load <= 1.1 * marks[len(marks) // 4] else "learning"

    def _is_ripple(self, histogram: Floats, load: float, capacity: float, spans: Spans) -> bool:
        """Whether all cycles are so small and so harmless that they may be the sensor's noise."""
        if load * self.to_stress * _FOREVER_S > capacity * spans.known:
            return False
        largest = equivalent_ranges(histogram, self._spec.crack.law.m).max()
        return bool(largest * self._spec.section.stress_per_pressure < RIPPLE)

    def _crack(self, histogram: Floats, load: float, rose: bool) -> Crack:
        """Assessing takes milliseconds, so it waits for a change in what it rests on."""
        spec, inspections, snapshots = self._spec, self._inspections, self._record.snapshots
        stress = spec.limits.judged_at(spec.section.hoop_stress(self._record["peak"]))
        mixes = [snapshot for _, snapshot in snapshots]
        basis: tuple[object, ...] = (stress, inspections.found)
        if needs_spectrum(spec.crack.law):
            settled = float(mixes[-1][LOAD].sum()) if mixes else 0.0
            if not mixes or load - settled > _FRESH_LOAD * load:
                mixes, settled = [*mixes, histogram], load
            basis += (settled, snapshots[-1][0] if snapshots else 0.0, rose)
        if self._assessed is None or self._assessed[0] != basis:
            found, stretches = inspections.scaled(self.to_stress), self._stretches(mixes, rose)
            self._assessed = basis, assess(spec.crack, found, spec.limits, stress, stretches)
        return self._assessed[1]

    def _stretches(self, histograms: list[Floats], rose: bool) -> tuple[Stretch, ...]:
        """Each mix of the past in its turn, from the histogram so far at its end, and then the mix
        to come: that of the whole past, or the latest after a rise.
        """
        if not histograms:
            return ()
        per_pressure, whole = self._spec.section.stress_per_pressure, histograms[-1]
        counted = float(whole[LOAD].sum())
        scale = self.to_stress * (1 + self._inspections.filled_load / (counted or 1.0))
        past = [
            Stretch(float(before[LOAD].sum()) * scale, spectrum_of(after - before, per_pressure))
            for before, after in pairwise([np.zeros_like(whole), *histograms])
            if after[LOAD].sum() > before[LOAD].sum()
        ]
        to_come = past[-1].spectrum if rose and past else spectrum_of(whole, per_pressure)
        return *past, Stretch(counted * scale, to_come)

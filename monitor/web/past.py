"""What an asset's charts show of its past, thinned as it comes in."""

from collections import defaultdict, deque
from collections.abc import Iterable

import numpy as np

from monitor.asset import Asset
from monitor.config.assets import AssetSpec
from monitor.config.wear import WearSpec
from monitor.records import Event, Forecast, LifeRecord, Samples, Times
from monitor.web.innovations import Innovations
from monitor.web.thinning import Trace, extreme_rows

BUCKETS = 600
MOST_EVENTS = 200


class Past:
    """Its memory is bounded by `buckets`, the spans of time of which it keeps the extremes."""

    def __init__(self, spec: AssetSpec, buckets: int = BUCKETS) -> None:
        self.spec, self.buckets = spec, buckets
        self.readings = {signal.name: Trace(buckets) for signal in spec.widened.signals}
        self._deriver = Asset(spec) if spec.derived else None
        gauge = spec.wear.setup.gauge if spec.wear and _is_compensated(spec.wear) else None
        self.raw = self.readings[gauge.signal] if gauge else None
        """The reading that compensation turns into health, if the two differ."""
        self._across: list[int | None] = []
        """The columns of two pressures, where that reading is their difference."""
        if gauge and gauge.behind:
            self.raw = Trace(buckets)
            self._across = [spec.widened.column(name) for name in (gauge.signal, gauge.behind)]
        self.health: dict[str, Trace] = defaultdict(lambda: Trace(buckets))
        self.events: deque[Event] = deque(maxlen=MOST_EVENTS)
        self._life_ends: deque[int] = deque(maxlen=MOST_EVENTS)
        self.innovations = Innovations(spec)
        self._forecasts: dict[str, list[Forecast]] = defaultdict(list)

    def add_samples(self, samples: Samples) -> None:
        for name, column in zip(self.spec.signal_names, samples.values.T, strict=True):
            self.readings[name].add(samples.time, column)
        self.add_computed(samples)

    @property
    def has_computed(self) -> bool:
        """Whether it shows anything that is worked out from several readings, and not stored."""
        return bool(self._deriver or self._across)

    def add_computed(self, samples: Samples) -> None:
        if self._deriver and len(samples):
            samples = self._deriver.widen(samples)
            for column, derived in enumerate(self.spec.derived, len(self.spec.signals)):
                self.readings[derived.signal.name].add(samples.time, samples.values[:, column])
        if self.raw and self._across and len(samples):
            before, behind = (samples.values[:, column] for column in self._across)
            self.raw.add(samples.time, before - behind)

    def add_forecasts(self, forecasts: Iterable[Forecast]) -> None:
        by_mode = defaultdict(list)
        for forecast in forecasts:
            by_mode[forecast.mode].append(forecast)
        for mode, new in by_mode.items():
            self.health[mode].add(_times(new), np.array([forecast.health for forecast in new]))
            self._forecasts[mode] += new
            if len(self._forecasts[mode]) > 4 * self.buckets:
                self._forecasts[mode] = self.forecasts(mode)

    def add_lives(self, lives: Iterable[LifeRecord]) -> None:
        self._life_ends += (life.end for life in lives if life.end is not None)

    def forecasts(self, mode: str) -> list[Forecast]:
        """Those with the extremes of the shortest likely life, and the last."""
        kept = self._forecasts.get(mode, [])
        # Unknown and endless lives rank too, or a stretch of them would vanish from the charts.
        life = np.nan_to_num([forecast.rul_p05_s for forecast in kept], nan=1e300)
        return [kept[row] for row in extreme_rows(_times(kept), [life], self.buckets)]

    def latest(self) -> list[Forecast]:
        return [kept[-1] for kept in self._forecasts.values()]

    def cleanings(self) -> list[int]:
        """When they happened. Alerts may have pushed a cleaning out of the events that are kept."""
        events = (e for e in self.events if (e.kind, e.name) == ("maintenance", "cleaned"))
        times = (event.time if event.happened is None else event.happened for event in events)
        return sorted({*times, *self._life_ends})


def _is_compensated(wear: WearSpec) -> bool:
    return bool(wear.compensate or wear.peaks_over or "rated_flow" in wear.constants)


def _times(forecasts: list[Forecast]) -> Times:
    return np.array([forecast.time for forecast in forecasts], np.int64)

"""What an asset's charts show of its past, thinned as it comes in."""

from collections import defaultdict, deque
from collections.abc import Iterable

import numpy as np

from monitor.config.assets import AssetSpec
from monitor.records import Event, Forecast, Samples, Times
from monitor.web.innovations import Innovations
from monitor.web.thinning import Trace, extreme_rows

BUCKETS = 600
MOST_EVENTS = 200


class Past:
    """Its memory is bounded by `buckets`, the spans of time of which it keeps the extremes."""

    def __init__(self, spec: AssetSpec, buckets: int = BUCKETS) -> None:
        self.spec, self.buckets = spec, buckets
        self.readings = {signal.name: Trace(buckets) for signal in spec.signals}
        self.health: dict[str, Trace] = defaultdict(lambda: Trace(buckets))
        self.events: deque[Event] = deque(maxlen=MOST_EVENTS)
        self.innovations = Innovations(spec)
        self._forecasts: dict[str, list[Forecast]] = defaultdict(list)

    def add_samples(self, samples: Samples) -> None:
        for trace, column in zip(self.readings.values(), samples.values.T, strict=True):
            trace.add(samples.time, column)

    def add_forecasts(self, forecasts: Iterable[Forecast]) -> None:
        by_mode = defaultdict(list)
        for forecast in forecasts:
            by_mode[forecast.mode].append(forecast)
        for mode, new in by_mode.items():
            self.health[mode].add(_times(new), np.array([forecast.health for forecast in new]))
            self._forecasts[mode] += new
            if len(self._forecasts[mode]) > 4 * self.buckets:
                self._forecasts[mode] = self.forecasts(mode)

    def forecasts(self, mode: str) -> list[Forecast]:
        """Those with the extremes of the shortest likely life, and the last."""
        kept = self._forecasts.get(mode, [])
        # Unknown and endless lives rank too, or a stretch of them would vanish from the charts.
        life = np.nan_to_num([forecast.rul_p05_s for forecast in kept], nan=1e300)
        return [kept[row] for row in extreme_rows(_times(kept), [life], self.buckets)]

    def latest(self) -> list[Forecast]:
        return [kept[-1] for kept in self._forecasts.values()]

    def cleanings(self) -> list[int]:
        return [event.time for event in self.events if event.name == "cleaned"]


def _times(forecasts: list[Forecast]) -> Times:
    return np.array([forecast.time for forecast in forecasts], np.int64)

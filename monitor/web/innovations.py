"""Readings less what the filter makes of them, which show whether its model fits the plant."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from monitor.config.assets import AssetSpec
from monitor.records import SECOND, Forecast, Samples
from monitor.store import Reader
from monitor.web.charts import Axis, Band, Chart, Line

_MOST_POINTS = 400
_MOST_LOOKUPS = 150  # each is a query of the store
_FEWEST_POINTS = 10
_SDS_PER_MAD = 1.4826  # of a normal distribution


class Innovations:
    """They are kept at even steps. Other charts keep the extremes, which would leave the band."""

    def __init__(self, spec: AssetSpec) -> None:
        self._spec = spec
        self._rows: list[list[float]] = []
        """A time in seconds, and then each signal's."""
        self._seen, self._stride = 0, 1

    def add(self, samples: Samples | None, forecasts: Sequence[Forecast]) -> None:
        """`samples` holds the readings at the times of the forecasts."""
        for forecast in filter(_is_checkable, forecasts):
            # At an asset's first sample the filter still holds its starting guess.
            if samples and self._seen and self._seen % self._stride == 0:
                self._keep(samples, forecast)
            self._seen += 1
            if len(self._rows) > _MOST_POINTS:
                self._rows, self._stride = self._rows[1::2], 2 * self._stride

    def load(self, store: Reader, forecasts: Sequence[Forecast]) -> None:
        usable = [forecast for forecast in forecasts if _is_checkable(forecast)][1:]
        for forecast in usable[:: len(usable) // _MOST_LOOKUPS + 1]:
            span = forecast.time, forecast.time + 1
            for samples in store.readings(self._spec.id, self._spec.signal_names, *span):
                self._keep(samples, forecast)

    def charts(self, time_axis: Axis) -> Iterator[Chart]:
        time, *columns = np.array(self._rows).reshape(-1, len(self._spec.signals) + 1).T
        for signal, column in zip(self._spec.signals, columns, strict=True):
            known = np.isfinite(column)
            if known.sum() < _FEWEST_POINTS:
                continue
            x, y = time[known], column[known] / signal.unit.factor
            spread = _SDS_PER_MAD * float(np.median(np.abs(y - np.median(y))))
            sd = signal.noise / signal.unit.factor if signal.noise else spread
            source = "the stated noise" if signal.noise else "their own spread"
            name = signal.name.replace("_", " ")
            yield Chart(
                f"Innovations of {name}",
                time_axis,
                Axis("Reading less estimate", signal.unit.text),
                [Line("Innovation", x, y, "dots", "main")],
                [Band("±2σ", x[[0, -1]], [-2 * sd] * 2, [2 * sd] * 2)],
                note=(
                    f"{np.mean(np.abs(y) <= 2 * sd):.0%} lie within 2σ of {source}. They are "
                    "taken after the filter's update, which makes them a little smaller."
                ),
            )

    def _keep(self, samples: Samples, forecast: Forecast) -> None:
        row = int(samples.time.searchsorted(forecast.time))
        if row < len(samples) and samples.time[row] == forecast.time:
            expected = [forecast.estimates.get(name, math.nan) for name in self._spec.signal_names]
            self._rows.append([forecast.time / SECOND, *(samples.values[row] - expected).tolist()])


def _is_checkable(forecast: Forecast) -> bool:
    """With one sensor, the estimate just follows it."""
    return len(forecast.estimates) > 1

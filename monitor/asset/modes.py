"""The ways in which an asset can fail."""

from collections.abc import Collection, Sequence
from typing import Protocol

from monitor.asset.combined import any_forecast
from monitor.asset.degradation import DegradationMode
from monitor.asset.fatigue import FatigueMode
from monitor.config.assets import AssetSpec
from monitor.records import Event, Forecast, Maintenance, Outlook, Samples, State


class Mode(Protocol):
    """One way to fail."""

    name: str

    def update(self, samples: Samples) -> list[Event]: ...
    def distrust(self, signals: Collection[str]) -> None: ...
    def record(self, work: Maintenance) -> list[Event]: ...
    def review(self) -> None:
        """A forecast is due. Unlike one that is only asked for, it may be kept for the next."""

    def forecast(self, time: int) -> Forecast: ...
    def failure_within(self, seconds: Sequence[float]) -> list[float]: ...
    def outlook(self, time: int) -> Outlook: ...
    def state(self) -> State: ...
    def restore(self, state: State) -> list[str]: ...


def modes_of(spec: AssetSpec) -> list[Mode]:
    modes: list[Mode] = [DegradationMode(spec, spec.wear)] if spec.wear else []
    return [*modes, FatigueMode(spec, spec.fatigue)] if spec.fatigue else modes


def forecasts_of(modes: Sequence[Mode], time: int, accepted_risk: float) -> list[Forecast]:
    """A forecast for each mode, and for `any` where there are several."""
    forecasts = [mode.forecast(time) for mode in modes]
    if len(modes) > 1:
        laws = [mode.failure_within for mode in modes]
        forecasts.append(any_forecast(forecasts, laws, accepted_risk))
    return forecasts

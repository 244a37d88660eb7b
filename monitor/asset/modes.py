"""The ways in which an asset can fail."""

from collections.abc import Sequence
from typing import Protocol

from monitor.asset.wear import WearMode
from monitor.config.assets import AssetSpec
from monitor.records import Event, Forecast, Maintenance, Outlook, Samples, State


class Mode(Protocol):
    """One way to fail."""

    name: str

    def update(self, samples: Samples) -> list[Event]: ...
    def record(self, work: Maintenance) -> list[Event]: ...
    def forecast(self, time: int) -> Forecast: ...
    def failure_within(self, seconds: Sequence[float]) -> list[float]: ...
    def outlook(self, time: int) -> Outlook: ...
    def state(self) -> State: ...
    def restore(self, state: State) -> list[str]: ...


def modes_of(spec: AssetSpec) -> list[Mode]:
    return [WearMode(spec, spec.wear)] if spec.wear else []


def forecasts_of(modes: Sequence[Mode], time: int) -> list[Forecast]:
    return [mode.forecast(time) for mode in modes]

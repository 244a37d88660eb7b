"""From an asset's samples to the readings of its health that a forecast may learn from."""

import math
from collections.abc import Collection

from monitor.config.assets import AssetSpec
from monitor.config.wear import WearSpec
from monitor.estimation.ekf import HealthFilter
from monitor.records import Event, Floats, Samples, State


class Health:
    def __init__(self, asset: AssetSpec, spec: WearSpec) -> None:
        noise = {signal.name: signal.noise for signal in asset.signals if signal.noise}
        self.filter = HealthFilter(spec.model, spec.setup, [s.name for s in asset.signals], noise)

    def update(self, samples: Samples) -> tuple[Floats, list[Event]]:
        """The filter's track, with no weight on rows that must not be learned from."""
        return self.filter.update(samples), []

    def level(self) -> tuple[float, float]:
        """Health in SI, and its standard deviation."""
        return float(self.filter.x[-1]), math.sqrt(self.filter.P[-1, -1])

    def distrust(self, signals: Collection[str]) -> None:
        """From now on these signals are out of order, and no others."""

    def cleaned(self) -> None:
        self.filter.forget_health()

    def flags(self) -> tuple[str, ...]:
        return ()

    def state(self) -> State:
        return {"filter": self.filter.state()}

    def restore(self, state: State) -> None:
        self.filter.restore(state["filter"])

"""What has to be done once, before the monitor says that it is ready."""

from collections.abc import Mapping

import numpy as np

from monitor.config.plant import Plant
from monitor.records import Event, Output, Samples
from monitor.runtime.live.line import Line
from monitor.runtime.live.link import PLANT_WIDE
from monitor.runtime.watch import Watch
from monitor.store import Store

_WARM_UP_ROWS = 64


def warm_up(plant: Plant) -> None:
    """Run made-up samples through a spare watch of each kind, to compile its kernels now."""
    kinds = {
        (spec.wear and spec.wear.model.name, *(signal.name for signal in spec.signals)): spec
        for spec in plant.assets.values()
    }
    steps = np.arange(1, _WARM_UP_ROWS + 1)
    for spec in kinds.values():
        ramps = np.outer(1 + steps / 1000, np.arange(len(spec.signals), 0, -1))
        spacing = min(spec.forecast_every, 2**50)
        Watch(spec, plant.alerts).update(Samples(steps * spacing, ramps))


def left_firing(store: Store, lines: Mapping[str, Line], wall: int) -> Output:
    """Resolve what still fires for assets that the plant file no longer has."""
    events = [
        Event(
            *(wall, event.asset, event.kind, event.name, "resolved"),
            f"{event.asset} is no longer in the plant file.",
            *(event.severity, event.subject),
        )
        for event in store.firing()
        if event.asset not in lines and event.asset != PLANT_WIDE
    ]
    return Output(events=events)

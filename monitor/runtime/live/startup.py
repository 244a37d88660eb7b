"""What has to be done once, before the monitor says that it is ready."""

from collections.abc import Container

import numpy as np

from monitor.config.assets import AssetSpec
from monitor.config.plant import Plant
from monitor.records import Event, Output, Samples
from monitor.runtime.live.link import PLANT_WIDE
from monitor.runtime.rehearsal import rehearse_forecasts
from monitor.runtime.watch import Watch
from monitor.store import Store

_WARM_UP_ROWS = 64


def warm_up(plant: Plant) -> None:
    """Run made-up samples through a spare watch of each kind, to compile its kernels now.

    Derived signals are made up too. Worked out from the others, they might be undefined, or say
    that the asset stands still.
    """
    kinds = {_kind(spec): spec.widened for spec in plant.assets.values()}
    steps = np.arange(1, _WARM_UP_ROWS + 1)
    for spec in kinds.values():
        ramps = np.outer(1 + steps / 1000, np.arange(len(spec.signals), 0, -1))
        spacing = min(spec.forecast_every, 2**50)
        Watch(spec, plant.alerts).update(Samples(steps * spacing, ramps))
    if any(spec.wear for spec in kinds.values()):
        rehearse_forecasts()


def _kind(spec: AssetSpec) -> tuple[object, ...]:
    """Assets of one kind call the same kernels."""
    wear = spec.wear
    stages = wear and (wear.peaks_over is None, len(wear.compensate))
    model = wear and (wear.model.name, *wear.constants)
    return model, stages, spec.fatigue is None, *spec.widened.signal_names


def left_firing(store: Store, assets: Container[str], wall: int) -> Output:
    """Resolve what still fires for assets that the plant file no longer has."""
    events = [
        Event(
            *(wall, event.asset, event.kind, event.name, "resolved"),
            f"{event.asset} is no longer in the plant file.",
            *(event.severity, event.subject),
        )
        for event in store.firing()
        if event.asset not in assets and event.asset != PLANT_WIDE
    ]
    return Output(events=events)

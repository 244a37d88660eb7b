"""An asset as the monitor last saved it, for those who only ask: the page, the plan, `record`."""

from monitor.config.plant import Plant
from monitor.runtime.watch import Watch
from monitor.store import Reader


def stored_watch(plant: Plant, store: Reader, asset: str) -> Watch:
    """It is new, with no `last_time`, where nothing has been saved."""
    watch = Watch(plant.asset(asset), plant.alerts)
    if state := store.state(asset):
        watch.restore(state)
    return watch

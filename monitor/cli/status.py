"""`borewatch status`."""

import logging
from typing import TYPE_CHECKING

from monitor.cli.common import JsonOption, PlantFile, print_json, print_table

if TYPE_CHECKING:
    from monitor.store import AssetStatus

_COLUMNS = ("asset", "status", "health", "life: 5 %", "median", "95 %", "firing", "as of (UTC)")


def command(plant_file: PlantFile, as_json: JsonOption = False) -> None:
    """Show the fleet, most urgent first."""
    from monitor.config.plant import load_plant
    from monitor.store import AssetStatus, Reader

    plant = load_plant(plant_file)
    with Reader(plant.store.path) as store:
        fleet = sorted(store.fleet(plant.assets), key=AssetStatus.urgency)
        if not store.is_monitored():
            logging.getLogger(__name__).warning("No monitor is running on this store.")
    if as_json:
        print_json([row for asset in fleet for row in asset.rows()])
    else:
        print_table(_COLUMNS, map(_table_row, fleet))


def _table_row(asset: "AssetStatus") -> list[str]:
    """An asset under `_COLUMNS`, by the mode that is nearest to failure."""
    from monitor.records import say_health, say_time
    from monitor.units import say_duration

    names = (e.name + " (acknowledged)" * bool(asset.acknowledgement(e)) for e in asset.firing)
    firing = ", ".join(dict.fromkeys(names))
    if (worst := asset.worst) is None:
        return [asset.asset, asset.status, "", "", "", "", firing, ""]
    return [
        asset.asset,
        asset.status,
        next(filter(None, map(say_health, (worst, *asset.forecasts))), ""),
        *map(say_duration, (worst.rul_p05_s, worst.rul_p50_s, worst.rul_p95_s)),
        firing,
        say_time(worst.time, seconds=True),
    ]

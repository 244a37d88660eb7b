"""`borewatch status`."""

import logging
import math
from typing import TYPE_CHECKING

from monitor.cli.common import JsonOption, PlantFile, print_json, print_table

if TYPE_CHECKING:
    from monitor.store import AssetStatus

COLUMNS = ("asset", "status", "health", "life: 5 %", "median", "95 %", "firing", "as of (UTC)")


def command(plant_file: PlantFile, json: JsonOption = False) -> None:
    """Show the fleet, most urgent first."""
    from monitor.config.plant import load_plant
    from monitor.store import AssetStatus, Reader

    plant = load_plant(plant_file)
    with Reader(plant.store.path) as store:
        fleet = sorted(store.fleet(plant.assets), key=AssetStatus.urgency)
        if not store.is_monitored():
            logging.getLogger(__name__).warning("No monitor is running on this store.")
    if json:
        print_json([row for asset in fleet for row in asset.rows()])
    else:
        print_table(COLUMNS, map(table_row, fleet))


def table_row(asset: "AssetStatus") -> list[str]:
    """An asset under `COLUMNS`, by the mode that is nearest to failure."""
    from monitor.records import iso_time
    from monitor.units import say_duration

    firing = ", ".join(dict.fromkeys(event.name for event in asset.firing))
    if (worst := asset.worst) is None:
        return [asset.asset, asset.status, "", "", "", "", firing, ""]
    measured = next((f for f in (worst, *asset.forecasts) if math.isfinite(f.health)), None)
    return [
        asset.asset,
        asset.status,
        f"{measured.health:.4g} {measured.health_unit}" if measured else "",
        *map(say_duration, (worst.rul_p05_s, worst.rul_p50_s, worst.rul_p95_s)),
        firing,
        iso_time(worst.time)[:19].replace("T", " "),
    ]

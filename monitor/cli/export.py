"""`borewatch export`."""

import heapq
import logging
from operator import attrgetter
from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.batch import refuse_overwriting
from monitor.cli.common import PlantFile

logger = logging.getLogger(__name__)
_time = attrgetter("time")


def command(
    plant_file: PlantFile,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Forecasts, as .csv, .jsonl or .parquet; else printed."),
    ] = None,
    events: Annotated[Path | None, typer.Option(metavar="FILE", help="Events too.")] = None,
    asset: Annotated[str | None, typer.Option(metavar="ID", help="Only this asset.")] = None,
) -> None:
    """Write the stored forecasts in replay's format. Works beside a running monitor."""
    from monitor.config.plant import load_plant
    from monitor.records import EVENT_COLUMNS, FORECAST_COLUMNS
    from monitor.sinks.files import open_rows
    from monitor.store import Reader

    plant = load_plant(plant_file)
    refuse_overwriting([plant_file], [out, events])
    with Reader(plant.store.path) as store:
        assets = store.assets()
        if asset is not None:
            assets = [asset if asset in assets else plant.asset(asset).id]
        with open_rows(out, FORECAST_COLUMNS) as forecasts:
            forecasts.write_forecasts(heapq.merge(*map(store.forecasts, assets), key=_time))
        if events:
            with open_rows(events, EVENT_COLUMNS) as rows:
                rows.write_events(heapq.merge(*map(store.events, assets), key=_time))
    logger.info("Exported %s forecasts.", f"{forecasts.count:,}")

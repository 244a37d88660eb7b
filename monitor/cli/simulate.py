"""`borewatch simulate`."""

import logging
import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.common import AssetOption, PlantFile, positive_option
from monitor.errors import InputError, blame

if TYPE_CHECKING:
    from monitor.config.mqtt import MqttOptions
    from simulators.scenario import Recording

logger = logging.getLogger(__name__)


def command(
    plant_file: PlantFile,
    seed: Annotated[
        int, typer.Option(metavar="N", min=0, help="The same seed gives the same readings.")
    ] = 0,
    speed: Annotated[
        float, typer.Option(metavar="X", help="Plant seconds per real second; inf for flat out.")
    ] = 1.0,
    out: Annotated[
        Path | None, typer.Option(metavar="LOG", help="Write a log in place of publishing.")
    ] = None,
    duration: Annotated[
        str | None,
        typer.Option("--for", metavar="TIME", help="Plant time; by default until failure."),
    ] = None,
    start: Annotated[
        str | None, typer.Option(metavar="DATE", help="The time of the first sample.")
    ] = None,
    asset: AssetOption = None,
) -> None:
    """Publish simulated sensors to the broker, or write them to a log beside the truth."""
    from monitor.config.plant import load_plant
    from monitor.sinks.files import open_rows
    from monitor.sources.times import parse_time
    from simulators.log import log_rows
    from simulators.scenario import record_all

    if not speed > 0:
        raise InputError("--speed must be above 0.")
    plant = load_plant(plant_file)
    specs = [plant.asset(asset)] if asset else list(plant.assets.values())
    seconds = positive_option("--for", duration, "time")
    with blame("--start"):
        first = None if start is None else parse_time(start, options=plant.log)
    if out is None:
        _publish(record_all(specs, seed, seconds), plant.mqtt, speed, first)
        return
    with open_rows(out) as log:
        log.write(log_rows(record_all(specs, seed, seconds), first, named=len(plant.assets) > 1))
    logger.info("wrote %s rows to %s", f"{log.count:,}", out)


def _publish(
    recordings: Sequence["Recording"], options: "MqttOptions", speed: float, start: int | None
) -> None:
    from monitor.records import SECOND, iso_time
    from monitor.units import say_duration
    from simulators.messages import merged, sensor_messages
    from simulators.publish import publish

    length = max(int(recording.time[-1]) for recording in recordings)
    backlog = 0
    if start is None:
        # The last sample is stamped with the time at which it is due, and none lies in the future.
        start = time.time_ns() - int(length * max(1 - 1 / speed, 0))
        # On a forecast's grid, the same samples give forecasts as in the log.
        backlog = start % max(recording.spec.forecast_every for recording in recordings)
        start -= backlog
    logger.info(
        "publishing %s of plant time from %s to %s, in %s or as fast as the broker allows",
        *(say_duration(length / SECOND), iso_time(start), options.url),
        say_duration(max(length - backlog, 0) / SECOND / speed),
    )
    instants = merged(sensor_messages(recording, start) for recording in recordings)
    logger.info("sent %s messages", f"{publish(instants, options, speed, backlog=backlog):,}")

"""`borewatch run`."""

import logging
import sys
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING

from monitor.cli.common import PlantFile
from monitor.cli.service import begin_service, on_stop

if TYPE_CHECKING:
    from monitor.runtime.live import Monitor


def command(plant_file: PlantFile) -> None:
    """Monitor live from MQTT, until SIGINT or SIGTERM."""
    begin_service()
    from monitor.config.plant import load_plant
    from monitor.runtime.live import Monitor

    plant = load_plant(plant_file)
    with Monitor(plant) as monitor, ExitStack() as page:
        on_stop(partial(_stop, monitor))
        if plant.web:
            from monitor.web import serve

            page.enter_context(serve(plant, monitor))
        monitor.run()
    logging.getLogger(__name__).info("stopped")


def _stop(monitor: "Monitor") -> None:
    monitor.stop()
    if not monitor.is_warm:
        sys.exit()

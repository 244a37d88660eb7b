"""`borewatch run`."""

import logging
from contextlib import ExitStack

from monitor.cli.common import PlantFile
from monitor.cli.service import begin_service, on_stop


def command(plant_file: PlantFile) -> None:
    """Monitor live from MQTT, until SIGINT or SIGTERM."""
    begin_service()
    from monitor.config.plant import load_plant
    from monitor.runtime.live import Monitor

    plant = load_plant(plant_file)
    with Monitor(plant) as monitor, ExitStack() as page:
        on_stop(monitor.stop)
        if plant.web:
            from monitor.web import serve

            page.enter_context(serve(plant, monitor))
        monitor.run()
    logging.getLogger(__name__).info("stopped")

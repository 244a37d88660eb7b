"""`borewatch run`."""

import logging
import signal
from contextlib import ExitStack

from monitor.cli.common import PlantFile


def command(plant_file: PlantFile) -> None:
    """Monitor live from MQTT, until SIGINT or SIGTERM."""
    # Until the monitor runs, nothing is under way that a commit would not cover.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _leave)
    for handler in logging.getLogger().handlers:
        handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%dT%H:%M:%S%z"))

    from monitor.config.plant import load_plant
    from monitor.runtime.live import Monitor

    plant = load_plant(plant_file)
    with Monitor(plant) as monitor, ExitStack() as page:
        if plant.web:
            from monitor.web import serve

            page.enter_context(serve(plant, monitor))
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: monitor.stop())
        monitor.run()
    logging.getLogger(__name__).info("stopped")


def _leave(*_: object) -> None:
    raise SystemExit(0)

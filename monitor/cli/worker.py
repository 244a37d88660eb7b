"""`borewatch worker`."""

import logging
import warnings

from monitor.cli.common import PlantFile
from monitor.cli.service import Listen, begin_service, probed


def command(plant_file: PlantFile, listen: Listen = None) -> None:
    """Monitor a share of the assets from Kafka, beside other workers."""
    begin_service()
    from monitor.config.plant import load_plant
    from monitor.runtime.cluster.kafka import connect

    with warnings.catch_warnings(record=True):  # about parts of the engine that are not used
        from monitor.runtime.cluster.worker import Worker

    plant = load_plant(plant_file)
    worker = Worker(plant, connect(plant))
    with probed(plant, listen, worker):
        worker.run()
    logging.getLogger(__name__).info("stopped")

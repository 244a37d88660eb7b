"""`borewatch bridge`."""

import logging

from monitor.cli.common import PlantFile
from monitor.cli.service import Listen, begin_service, on_stop, probed


def command(plant_file: PlantFile, listen: Listen = None) -> None:
    """Pass samples from MQTT to Kafka, for workers to monitor."""
    begin_service()
    from monitor.config.plant import load_plant
    from monitor.runtime.cluster.bridge import Bridge
    from monitor.runtime.cluster.kafka import connect
    from monitor.store import Store

    plant = load_plant(plant_file)
    kafka = connect(plant)
    with Store(plant.store) as store:
        bridge = Bridge(plant, store, kafka)
        on_stop(bridge.stop)
        with probed(plant, listen, bridge):
            bridge.run()
    logging.getLogger(__name__).info("stopped")

"""A small fleet on Kafka, its processes, and what its topics hold."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

from confluent_kafka import OFFSET_BEGINNING, Consumer, TopicPartition

from monitor.config.plant import load_plant
from monitor.runtime.cluster import inputs
from monitor.runtime.cluster.bridge import Bridge
from monitor.runtime.cluster.kafka import connect
from monitor.store import Store
from tests.support import TWO_TANK, wait_for

ASSETS = ("line-1", "line-2", "line-4", "line-5")
"""Two for each of two partitions."""


def write_plant(folder, mqtt_port=1883, kafka="127.0.0.1:9092", more="", asset=""):
    """`asset` adds keys to the template, and `more` adds keys to [kafka] and further sections."""
    folder.mkdir(exist_ok=True)
    listed = "\n".join(f"{name} = {{}}" for name in ASSETS)
    (folder / "plant.toml").write_text(f"""
        {TWO_TANK.replace("assets.line", "templates.line")}
        simulation = {{ life = "30 min", every = "2 s" }}
        {asset}
        [[fleet]]
        template = "line"
        [fleet.assets]
        {listed}
        [mqtt]
        url = "mqtt://127.0.0.1:{mqtt_port}"
        [kafka]
        brokers = ["{kafka}"]
        partitions = 2
        checkpoint_every = "1 s"
        {more}
    """)
    return load_plant(folder / "plant.toml")


@contextmanager
def bridging(plant):
    with Store(plant.store) as store, ThreadPoolExecutor(1) as pool:
        bridge = Bridge(plant, store, connect(plant))
        running = pool.submit(bridge.run)
        try:
            wait_for(lambda: bridge.is_ready or running.done(), "the bridge")
            yield bridge
        finally:
            bridge.stop()
        running.result()


@contextmanager
def reading(plant):
    """Gives a function that tells the key and the content of every record so far but ticks."""
    kafka, records = connect(plant), []
    with closing(Consumer({**kafka.settings, "group.id": "test"})) as consumer:
        partitions = range(kafka.partitions)
        consumer.assign([TopicPartition("borewatch", n, OFFSET_BEGINNING) for n in partitions])

        def so_far():
            keyed = [message for message in consumer.consume(1000, 0.05) if message.key()]
            records.extend((m.key().decode(), inputs.decode(m.value())) for m in keyed)
            return records

        yield so_far

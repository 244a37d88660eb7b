"""Live monitoring on many machines: MQTT → bridge → Kafka → workers → Kafka → destinations."""

from importlib.util import find_spec

from monitor.errors import MissingExtraError

if not (find_spec("quixstreams") and find_spec("confluent_kafka")):
    raise MissingExtraError("kafka", "Monitoring on a cluster")

"""Reaching Kafka: client settings, the topics, and failures in plain words."""

import logging
from dataclasses import dataclass
from typing import Any

from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.admin import AdminClient, NewTopic

from monitor.config.kafka import KafkaOptions
from monitor.config.plant import Plant
from monitor.errors import BorewatchError, InputError

logger = logging.getLogger(__name__)

PRODUCING = {"enable.idempotence": True, "compression.type": "lz4"}
# The shortest session that Kafka allows by default: a dead worker's assets wait this long.
CONSUMING = {"session.timeout.ms": 6000, "heartbeat.interval.ms": 1000}

_TIMEOUT_S = 10
_USUAL_REPLICAS = 3
_RETENTION = {"retention.ms": str(7 * 86_400_000), "retention.bytes": "-1"}


@dataclass(frozen=True)
class Kafka:
    """A cluster that has answered, and has the topics."""

    options: KafkaOptions
    settings: dict[str, Any]
    """For any librdkafka client."""
    results: str
    """The topic in which results wait for their destinations."""
    partitions: int


def connect(plant: Plant) -> Kafka:
    """Create the topics where they are missing."""
    if (options := plant.kafka) is None:
        raise InputError(f'{plant.file}: add a [kafka] section, with brokers = ["HOST:9092"].')
    settings, results = client_settings(options), f"{options.topic}-results"
    heard: list[KafkaError] = []
    admin = AdminClient({**settings, "error_cb": heard.append})
    try:
        partitions = _ensure_topic(admin, options.topic, options.partitions, options.replicas)
        if _ensure_topic(admin, results, partitions, options.replicas) != partitions:
            raise BorewatchError(
                f"Kafka's topics {options.topic} and {results} differ in their number of "
                "partitions. That number cannot change: set a new [kafka] topic."
            )
    except KafkaException as error:
        admin.poll(0)
        causes = [cause for cause in heard if cause.code() != KafkaError._ALL_BROKERS_DOWN]
        raise explained(causes[-1] if causes else error.args[0], options) from None
    return Kafka(options, settings, results, partitions)


def client_settings(options: KafkaOptions) -> dict[str, Any]:
    access = options.access
    layer = "ssl" if access.tls else "plaintext"
    settings: dict[str, Any] = {
        "bootstrap.servers": ",".join(options.brokers),
        "client.id": "borewatch",
        "security.protocol": f"sasl_{layer}" if access.password else layer,
        "log_level": 0,  # its own lines would repeat the errors that it hands over
        "enable.metrics.push": False,  # else librdkafka sends telemetry to a broker that asks
    }
    if access.password:
        settings["sasl.mechanism"] = options.mechanism
        settings["sasl.username"] = access.username
        settings["sasl.password"] = access.password.reveal()
    if tls := access.tls:
        tls.context()  # explains a file that cannot be loaded
        key_file = tls.key_file or tls.cert_file
        files = {"ca": tls.ca_file, "certificate": tls.cert_file, "key": key_file}
        settings |= {f"ssl.{name}.location": str(file) for name, file in files.items() if file}
    return settings


def explained(error: KafkaError, options: KafkaOptions) -> BorewatchError:
    if error.code() == KafkaError._AUTHENTICATION:
        cure = "Check username, the password and sasl_mechanism in [kafka]"
    elif error.code() == KafkaError._SSL:
        cure = "Check ca_file in [kafka], and that brokers has the name on the certificate"
    elif error.code() in (KafkaError.INVALID_REPLICATION_FACTOR, KafkaError.POLICY_VIOLATION):
        cure = "Set replicas and partitions in [kafka] to numbers that the cluster allows"
    elif "AUTHORIZATION" in error.name():
        cure = f"Allow this user all topics and groups whose names hold {options.topic!r}"
    else:
        cure = "Check that it runs, and brokers and tls in [kafka]"
    return BorewatchError(f"Kafka at {', '.join(options.brokers)}: {error.str()}. {cure}.")


def durability(replicas: int) -> dict[str, str]:
    """With three copies, a write counts once two have it, so one broker may be lost or away."""
    return {"min.insync.replicas": "2"} if replicas >= _USUAL_REPLICAS else {}


def _ensure_topic(admin: AdminClient, name: str, partitions: int, replicas: int | None) -> int:
    """The number of partitions that the topic has."""
    cluster = admin.list_topics(timeout=_TIMEOUT_S)
    if name in cluster.topics and (existing := cluster.topics[name].partitions):
        partitions, replicas = len(existing), min(len(p.replicas) for p in existing.values())
    else:
        replicas = replicas or min(_USUAL_REPLICAS, len(cluster.brokers))
        _create_topic(admin, name, partitions, replicas)
    if replicas == 1:
        logger.warning(
            "The topic %s has one replica, so losing that broker's disk loses its data. With "
            "three brokers, new topics get three; kafka-reassign-partitions adds them to old ones.",
            name,
        )
    return partitions


def _create_topic(admin: AdminClient, name: str, partitions: int, replicas: int) -> None:
    wanted = NewTopic(name, partitions, replicas, config=_RETENTION | durability(replicas))
    try:
        admin.create_topics([wanted], request_timeout=_TIMEOUT_S)[name].result()
    except KafkaException as error:
        if error.args[0].code() != KafkaError.TOPIC_ALREADY_EXISTS:  # another process was first
            raise
    else:
        logger.info("created the topic %s with %d partitions", name, partitions)

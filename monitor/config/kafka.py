"""`[kafka]`: the brokers and the topic through which a bridge feeds workers."""

import re
from dataclasses import dataclass

from monitor.config.endpoint import LOGIN_KEYS, Access, parse_address, read_access
from monitor.config.table import Table
from monitor.config.tls import TLS_KEYS

_MECHANISMS = ("SCRAM-SHA-512", "SCRAM-SHA-256", "PLAIN")
_MOST_PARTITIONS = 10_000


@dataclass(frozen=True, slots=True)
class KafkaOptions:
    brokers: tuple[str, ...]
    topic: str
    """Also the start of the names of the other topics, and of the consumer groups."""
    partitions: int
    """For creating the topics. Once they exist, their own number counts."""
    replicas: int | None
    """Likewise. None for three, or as many as there are brokers."""
    checkpoint_every: int
    access: Access
    mechanism: str


def read_kafka(table: Table) -> KafkaOptions:
    table.allow(
        *("brokers", "topic", "partitions", "replicas", "checkpoint_every"),
        *("tls", "sasl_mechanism"),
        *LOGIN_KEYS,
    )
    topic = table.text("topic", "borewatch")
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._-]{0,99}", topic):
        table.fail("topic", "must be 1 to 100 letters, digits, dots, dashes and underscores.")
    partitions = table.count("partitions", 12)
    if partitions > _MOST_PARTITIONS:
        table.fail("partitions", f"must be at most {_MOST_PARTITIONS:,}.")
    has_certificates = any(key in table for key in TLS_KEYS)
    if has_certificates and not table.flag("tls", True):
        table.fail("tls", "must be true beside certificates. Remove it, or them.")
    if "sasl_mechanism" in table and "username" not in table:
        table.fail("sasl_mechanism", "needs a username and a password beside it.")
    return KafkaOptions(
        brokers=_read_brokers(table),
        topic=topic,
        partitions=partitions,
        replicas=table.count("replicas", 1) if "replicas" in table else None,
        checkpoint_every=table.duration("checkpoint_every", "10 s"),
        access=read_access(table, table.flag("tls", has_certificates)),
        mechanism=table.choice("sasl_mechanism", _MECHANISMS, _MECHANISMS[0]),
    )


def _read_brokers(table: Table) -> tuple[str, ...]:
    brokers = tuple(one.strip() for text in table.texts("brokers") for one in text.split(","))
    if not brokers:
        table.fail("brokers", 'must name at least one, such as ["127.0.0.1:9092"].')
    if any("@" in broker for broker in brokers):
        table.fail("brokers", "must hold no credentials. Use username, and password_env or _file.")
    with table.blame("brokers"):
        for broker in brokers:
            parse_address(broker)
    return brokers

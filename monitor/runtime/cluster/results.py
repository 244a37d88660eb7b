"""The outgoing queues, kept in Kafka so that they outlive any worker.

Records wait in one topic, keyed by destination. Each destination reads it in a consumer group of
its own, so one that is slow or dead delays neither intake nor the others.
"""

import logging
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice

from confluent_kafka import Consumer, KafkaException, Message
from msgspec import DecodeError, msgpack

from monitor.runtime.cluster.kafka import CONSUMING, Kafka
from monitor.sinks.destination import Firing

log = logging.getLogger(__name__)

_PACK_BYTES = 500_000
_WAIT_S = 0.5


def pack(records: Sequence[bytes]) -> Iterator[bytes]:
    """A destination's records, in as few messages as Kafka will take."""
    start = size = 0
    for end, record in enumerate(records, 1):
        size += len(record)
        if size >= _PACK_BYTES or end == len(records):
            yield msgpack.encode(records[start:end])
            start, size = end, 0


class ResultQueue:
    """This worker's share of one destination's queue. Only that destination's sender calls it."""

    def __init__(self, kafka: Kafka, name: str, firing: Firing) -> None:
        self.firing, self._key = firing, name.encode()
        self._records: deque[tuple[int, bytes]] = deque()
        self._messages: deque[tuple[int, Message]] = deque()
        """Each message not yet done with, after the id of the last record up to its end."""
        self._last_id, self._polled, self._paused = 0, 0.0, False
        self._consumer = Consumer(
            {
                **kafka.settings,
                **CONSUMING,
                "group.id": f"{kafka.results}-{name}",
                "auto.offset.reset": "earliest",
                "enable.auto.offset.store": False,
                "auto.commit.interval.ms": 1000,
                "queued.max.messages.kbytes": 8192,
            }
        )
        self._consumer.subscribe([kafka.results], on_revoke=self._forget, on_lost=self._forget)

    def peek(self, name: str, limit: int) -> list[tuple[int, bytes]]:
        full = len(self._records) >= limit
        # A consumer that does not poll is put out of its group, so it polls while paused.
        if not full or time.monotonic() - self._polled > 5:
            if full or self._paused:
                (self._consumer.pause if full else self._consumer.resume)(
                    self._consumer.assignment()
                )
            self._paused, self._polled = full, time.monotonic()
            self._receive()
        return list(islice(self._records, limit))

    def remove(self, name: str, up_to_id: int) -> None:
        while self._records and self._records[0][0] <= up_to_id:
            self._records.popleft()
        self._mark_done()

    def set_aside(self, name: str, record_id: int, reason: str) -> None:
        """The record stays in the topic for as long as Kafka keeps it."""
        self.remove(name, record_id)

    def close(self) -> None:
        self._consumer.close()

    def _receive(self) -> None:
        messages = self._consumer.consume(100, 0)
        if not messages and not self._records:
            messages = self._consumer.consume(1, _WAIT_S)
        for message in messages:
            if message.error():  # librdkafka recovers by itself
                continue
            if message.key() == self._key:
                self._unpack(message)
            self._messages.append((self._last_id, message))
        self._mark_done()

    def _unpack(self, message: Message) -> None:
        try:
            records = msgpack.decode(message.value() or b"", type=list[bytes])
        except DecodeError:
            log.warning("%s holds a message that no worker wrote. Skipped.", message.topic())
            return
        self._records.extend(enumerate(records, self._last_id + 1))
        self._last_id += len(records)

    def _mark_done(self) -> None:
        first_waiting = self._records[0][0] if self._records else self._last_id + 1
        while self._messages and self._messages[0][0] < first_waiting:
            with suppress(KafkaException):  # its partition has moved, and it will be sent again
                self._consumer.store_offsets(self._messages.popleft()[1])

    def _forget(self, *_: object) -> None:
        """What is not yet delivered goes to whoever gets its partition."""
        self._records.clear()
        self._messages.clear()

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

from confluent_kafka import Consumer, KafkaException, Message, TopicPartition
from msgspec import DecodeError, msgpack

from monitor.runtime.cluster.kafka import CONSUMING, Kafka, explained
from monitor.sinks.destination import Firing

logger = logging.getLogger(__name__)

_PACK_BYTES = 500_000
_MOST_AT_ONCE = 10_000
_WAIT_S = 0.5
_STAY_S = 1.0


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
        self.firing, self._key, self._options = firing, name.encode(), kafka.options
        self._records: deque[tuple[int, bytes]] = deque()
        self._messages: deque[tuple[int, Message]] = deque()
        """Each message not yet done with, after the id of the last record up to its end."""
        self._last_id, self._polled = 0, 0.0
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
        if len(self._records) < limit:
            self._receive(limit)
        elif time.monotonic() - self._polled > _STAY_S:
            self._stay_in_group()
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

    def _receive(self, limit: int) -> None:
        for n in range(_MOST_AT_ONCE):
            if (message := self._poll(0 if n or self._records else _WAIT_S)) is None:
                break
            if message.key() == self._key:
                self._unpack(message)
            self._messages.append((self._last_id, message))
            if len(self._records) >= limit:
                break
        self._mark_done()

    def _stay_in_group(self) -> None:
        """Poll, and put back what comes. Pausing would not do, as a pause outlasts a rebalance."""
        if (message := self._poll(0)) is not None:
            place = TopicPartition(message.topic(), message.partition(), message.offset())
            self._consumer.seek(place)

    def _poll(self, seconds: float) -> Message | None:
        message, self._polled = self._consumer.poll(seconds), time.monotonic()
        if message is not None and message.error():
            raise explained(message.error(), self._options)  # the sender logs it, and asks again
        return message

    def _unpack(self, message: Message) -> None:
        try:
            records = msgpack.decode(message.value() or b"", type=list[bytes])
        except DecodeError:
            logger.warning("%s holds a message that no worker wrote. Skipped.", message.topic())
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

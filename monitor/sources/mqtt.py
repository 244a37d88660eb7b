"""The monitor's one connection to the broker: a persistent subscription, and results going out.

One thread drives it, so no message arrives between a commit and its acknowledgements. Results
share it, because some brokers allow a user one connection, and end the session of an earlier one.
"""

import logging
import socket
import time
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from typing import Any

from paho.mqtt.client import Client
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from monitor.clients.failures import UnavailableError
from monitor.clients.mqtt_connection import NEVER_EXPIRES, Connection, Session
from monitor.clients.mqtt_outgoing import Batch, Message
from monitor.config.mqtt import MqttOptions
from monitor.errors import InputError
from monitor.units import say_duration

STATUS_TOPIC = "borewatch/status"
BATCH = 1000
"""A `poll` stops reading once it has this many messages."""

_IN_FLIGHT = 4 * BATCH
_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.1, 2.0
_STEADY_S = 10.0
_FAREWELL_S = 2.0
_FILTERS_PER_PACKET = 8  # AWS IoT Core takes no more

logger = logging.getLogger(__name__)


class Subscription:
    """Connects by itself, again and again. Messages are acknowledged when the caller says so."""

    def __init__(
        self, options: MqttOptions, client_id: str, filters: Collection[str], old: Collection[str]
    ) -> None:
        """`old` are filters that the broker's session may still hold from an earlier run."""
        self._url = options.url
        self._filters, self._old = list(filters), sorted(set(old) - set(filters))
        self.problem: str | None = None
        self._asked: dict[int | None, list[str]] = {}
        self._denied: list[str] = []
        self._status: Batch | None = None
        self._warned: set[str] = set()
        self._retry_at, self._retry_s = 0.0, _FIRST_RETRY_S
        self._subscribed_at: float | None = None
        session = Session(client_id, NEVER_EXPIRES, _IN_FLIGHT, (STATUS_TOPIC, b"offline"))
        self._connection = Connection(options, session, self._subscribe)
        self._woken, self._waker = socket.socketpair()
        self._woken.setblocking(False)
        self._waker.setblocking(False)

    @property
    def is_subscribed(self) -> bool:
        return self._subscribed_at is not None and self._connection.is_accepted

    @property
    def session_kept(self) -> bool:
        """Whether the broker still knew us at the last connection, and so had queued for us."""
        return self._connection.session_kept

    @property
    def expiry_s(self) -> int | None:
        """After how long an absence the broker forgets the session, if it has said that it will."""
        return None if self._connection.expiry_s == NEVER_EXPIRES else self._connection.expiry_s

    @property
    def repeats_retained(self) -> bool:
        """Whether retained messages come again, beside the queue of a session that has had them."""
        return self.session_kept and not self._connection.has_mqtt_5

    def poll(self, timeout_s: float) -> list[Message]:
        """The messages that wait, as soon as there are any. Acknowledge them before the next."""
        connection, received = self._connection, []
        if not connection.is_open:
            if time.monotonic() < self._retry_at:
                connection.outgoing.give_up(self.problem or "")
                time.sleep(timeout_s)
                return []
            self._open()
        if connection.is_open:
            received = connection.exchange(timeout_s, BATCH, [self._woken])
            with suppress(BlockingIOError):
                self._woken.recv(4096)
        self._follow_up()
        return received

    def acknowledge(self) -> None:
        """Let the broker forget the messages of the last `poll`."""
        if self._connection.is_open:
            self._connection.acknowledge()
            self._follow_up()

    def reply(self, topic: str, payload: bytes) -> None:
        """Send at QoS 0, if connected."""
        if self._connection.is_accepted:
            self._connection.client.publish(topic, payload)

    def publish(self, messages: Iterable[Message], *, retain: bool) -> None:
        """Wait until the broker has taken these. Call it from a thread that does not `poll`."""
        batch = Batch(messages, retain=retain)
        self._connection.outgoing.add(batch)
        try:
            self._waker.send(b"!")
        except BlockingIOError:  # it has been woken already
            pass
        except OSError:
            raise UnavailableError("the connection was closed.") from None
        batch.settled.wait()
        if batch.error:
            raise batch.error

    def close(self) -> None:
        """Leave the session on the broker, with whatever is not acknowledged."""
        connection, deadline = self._connection, time.monotonic() + _FAREWELL_S
        if connection.is_accepted:
            farewell = self._announce(b"offline")
            while not farewell.settled.is_set() and time.monotonic() < deadline:
                connection.exchange(0.05, BATCH)
        self._waker.close()  # first, so that no sender is left waiting
        self._woken.close()
        connection.close()

    def _open(self) -> None:
        try:
            self._connection.open()
        except InputError as error:
            self._connection.lose(str(error).rstrip("."))

    def _follow_up(self) -> None:
        if self._status and isinstance(self._status.error, UnavailableError) and self.is_subscribed:
            self._warn_once(str(self._status.error))
            self._status = None
        if (problem := self._connection.problem) is None:
            return
        # Two monitors with one client id throw each other off the broker, and must not race.
        now = time.monotonic()
        if self._subscribed_at is not None and now - self._subscribed_at > _STEADY_S:
            self._retry_s = _FIRST_RETRY_S
        self.problem, self._subscribed_at, self._status = problem, None, None
        self._retry_at = now + self._retry_s
        self._retry_s = min(2 * self._retry_s, _LONGEST_RETRY_S)

    def _subscribe(self) -> None:
        connection, client = self._connection, self._connection.client
        client.on_subscribe = self._on_subscribe
        self._asked, self._denied = {}, []
        for filters in in_packets(self._old):
            client.unsubscribe(filters)
        # A retained sample would otherwise come again with each connection.
        once = SubscribeOptions(qos=1, retainHandling=SubscribeOptions.RETAIN_SEND_IF_NEW_SUB)
        wanted: Any = once if connection.has_mqtt_5 else 1
        for filters in in_packets(self._filters):
            self._asked[client.subscribe([(topic, wanted) for topic in filters])[1]] = filters
        if self.expiry_s is not None:
            self._warn_once(
                f"it keeps the monitor's session for only {say_duration(self.expiry_s)}, so a "
                "longer absence loses samples. Raise its limit on the expiry of sessions."
            )
        if not connection.limits.retain:
            self._warn_once("it retains no messages, so results reach only those who listen.")

    def _on_subscribe(
        self, client: Client, _: Any, mid: int, reasons: list[ReasonCode], __: Any
    ) -> None:
        for topic, reason in zip(self._asked.pop(mid, []), reasons, strict=False):
            if reason.is_failure:
                self._denied.append(topic)
            elif reason.value == 0:
                self._warn_once("it grants only QoS 0, so a crash or an outage loses samples.")
        if self._asked:
            return
        if self._denied:
            denial = f"it denies the subscription to {', '.join(self._denied[:5])}. Check its ACL"
            if len(self._denied) == len(self._filters):
                self._connection.lose(denial)
                return
            self._warn_once(f"{denial}.")
        self._status = self._announce(b"online")
        self.problem, self._subscribed_at = None, time.monotonic()

    def _announce(self, status: bytes) -> Batch:
        batch = Batch([(STATUS_TOPIC, status)], retain=True)
        self._connection.outgoing.add(batch)
        return batch

    def _warn_once(self, sentence: str) -> None:
        if sentence not in self._warned:
            self._warned.add(sentence)
            logger.warning("Broker %s: %s", self._url, sentence)


def in_packets(filters: list[str]) -> Iterator[list[str]]:
    for start in range(0, len(filters), _FILTERS_PER_PACKET):
        yield filters[start : start + _FILTERS_PER_PACKET]

"""The subscription to the broker: persistent, and acknowledged only when the caller says so.

One thread drives it, so no message arrives between a commit and its acknowledgements.
"""

import logging
import select
import time
from collections.abc import Collection
from typing import Any

from paho.mqtt.client import Client, ConnectFlags
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from monitor.clients.mqtt import explain_failure, explain_refusal, secured
from monitor.config.mqtt import MqttOptions
from monitor.errors import InputError
from monitor.sources.mqtt_stream import Message, StreamClient

STATUS_TOPIC = "borewatch/status"
BATCH = 1000
"""A `poll` stops reading once it has this many messages."""

_V5, _V3 = MQTTProtocolVersion.MQTTv5, MQTTProtocolVersion.MQTTv311
_IN_FLIGHT = 4 * BATCH
_NEVER_EXPIRES = 0xFFFFFFFF
_KEEPALIVE_S = 30
_ANSWER_S = 5.0
_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.1, 2.0
_STEADY_S = 10.0
_FILTERS_PER_PACKET = 200

logger = logging.getLogger(__name__)


class Subscription:
    """Connects by itself, again and again, with MQTT 5 where the broker has it and else 3.1.1."""

    def __init__(
        self, options: MqttOptions, client_id: str, filters: Collection[str], old: Collection[str]
    ) -> None:
        """`old` are filters that the broker's session may still hold from an earlier run."""
        self._options, self._client_id = options, client_id
        self._filters, self._old = list(filters), sorted(set(old) - set(filters))
        self.is_subscribed = False
        self.session_kept = False
        """Whether the broker still knew us at the last connection, and so had queued for us."""
        self.problem: str | None = None
        self._asked: dict[int | None, list[str]] = {}
        self._denied: list[str] = []
        self._accepted = self._open = False
        self._retry_at, self._retry_s, self._subscribed_at = 0.0, _FIRST_RETRY_S, 0.0
        self._protocol, self._answer_by = _V5, 0.0
        self._client = self._new_client()  # a missing secret or certificate shows at once

    def poll(self, timeout_s: float) -> list[Message]:
        """The messages that wait, as soon as there are any. Acknowledge them before the next."""
        if not self._open and time.monotonic() >= self._retry_at:
            self._connect()
        if not self._open:
            time.sleep(timeout_s)
            return []
        try:
            return self._exchange(timeout_s)
        except Exception as error:  # paho raises many types for bytes that are not MQTT
            self._lose(f"it does not answer in MQTT ({error!r}). Check the port in [mqtt] url")
            return []

    def acknowledge(self) -> None:
        """Let the broker forget the messages of the last `poll`."""
        if self._open:
            self._client.acknowledge()

    def publish(self, topic: str, payload: bytes) -> None:
        """Send at QoS 0, if connected."""
        if self._open and self._accepted:
            self._client.publish(topic, payload)

    def close(self) -> None:
        """Leave the session on the broker, with whatever is not acknowledged."""
        if self._open and self._accepted:
            sent = self._client.publish(STATUS_TOPIC, b"offline", qos=1, retain=True)
            deadline = time.monotonic() + 2
            while self._open and not sent.is_published() and time.monotonic() < deadline:
                self.poll(0.05)
            self._client.disconnect()
            self._client.flush()
        self._client.hang_up()
        self.is_subscribed = self._open = False

    def _exchange(self, timeout_s: float) -> list[Message]:
        client, stream = self._client, self._client.stream
        client.flush()
        if not stream.pending():
            select.select([stream], [stream] if stream.unsent else [], [], timeout_s)
        messages = client.receive(BATCH)
        client.loop_misc()
        client.flush()
        if self._open and not self._accepted and time.monotonic() > self._answer_by:
            self._fall_back("it does not answer. Check the port in [mqtt] url")
        return messages

    def _new_client(self) -> StreamClient:
        client = StreamClient(
            CallbackAPIVersion.VERSION2,
            self._client_id,
            clean_session=None if self._protocol == _V5 else False,
            protocol=self._protocol,
            reconnect_on_failure=False,
        )
        client.will_set(STATUS_TOPIC, b"offline", qos=1, retain=True)
        client.on_connect = self._on_connect
        client.on_subscribe = self._on_subscribe
        client.on_disconnect = self._on_disconnect
        return secured(client, self._options)

    def _connect(self) -> None:
        session: dict[str, Any] = {}
        if self._protocol == _V5:
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.SessionExpiryInterval = _NEVER_EXPIRES
            properties.ReceiveMaximum = _IN_FLIGHT
            session = {"clean_start": False, "properties": properties}
        self._accepted = False
        try:
            self._client = self._new_client()  # which picks up a renewed certificate or password
            self._client.connect(self._options.host, self._options.port, _KEEPALIVE_S, **session)
        except InputError as error:
            self._lose(str(error).rstrip("."))
        except (OSError, ValueError) as error:
            self._lose(explain_failure(error, self._options))
        else:
            self._open, self._answer_by = True, time.monotonic() + _ANSWER_S

    def _lose(self, problem: str | None, protocol: MQTTProtocolVersion = _V5) -> None:
        # Two monitors with one client id throw each other off the broker, and must not race.
        if self.is_subscribed and time.monotonic() - self._subscribed_at > _STEADY_S:
            self._retry_s = _FIRST_RETRY_S
        self._client.hang_up()
        self._protocol = protocol
        self.is_subscribed = self._open = False
        if problem:
            self.problem = problem
            self._retry_at = time.monotonic() + self._retry_s
            self._retry_s = min(2 * self._retry_s, _LONGEST_RETRY_S)

    def _fall_back(self, problem: str) -> None:
        """Brokers without MQTT 5 refuse it, hang up, or say nothing."""
        if self._protocol == _V5:
            self._lose(None, _V3)
        else:
            self._lose(problem)

    def _on_connect(
        self, client: Client, _: Any, flags: ConnectFlags, reason: ReasonCode, __: Any
    ) -> None:
        if reason.is_failure:
            if str(reason) != "Unsupported protocol version":
                self._lose(explain_refusal(reason))
            return
        self._accepted, self.session_kept = True, flags.session_present
        self._asked, self._denied = {}, []
        if self._old:
            client.unsubscribe(self._old)
        # A retained sample would otherwise come again with each connection.
        once = SubscribeOptions(qos=1, retainHandling=SubscribeOptions.RETAIN_SEND_IF_NEW_SUB)
        wanted: Any = once if client.protocol == _V5 else 1
        for start in range(0, len(self._filters), _FILTERS_PER_PACKET):
            filters = self._filters[start : start + _FILTERS_PER_PACKET]
            self._asked[client.subscribe([(topic, wanted) for topic in filters])[1]] = filters

    def _on_subscribe(
        self, client: Client, _: Any, mid: int, reasons: list[ReasonCode], __: Any
    ) -> None:
        for topic, reason in zip(self._asked.pop(mid, []), reasons, strict=False):
            if reason.is_failure:
                self._denied.append(topic)
            elif reason.value == 0:
                logger.warning("The broker grants only QoS 0 on %s: a crash loses samples.", topic)
        if self._asked:
            return
        if self._denied:
            denial = f"it denies the subscription to {', '.join(self._denied[:5])}. Check its ACL"
            if len(self._denied) == len(self._filters):
                self._lose(denial)
                return
            logger.warning("Broker %s: %s.", self._options.url, denial)
        client.publish(STATUS_TOPIC, b"online", qos=1, retain=True)
        self.is_subscribed, self.problem, self._subscribed_at = True, None, time.monotonic()

    def _on_disconnect(self, client: Client, _: Any, __: Any, reason: ReasonCode, ___: Any) -> None:
        if not self._open:  # the cause is known already
            return
        if error := self._client.stream.tls_error:
            self._lose(explain_failure(error, self._options))
        elif self._accepted:
            cause = "" if str(reason) == "Unspecified error" else f" ({reason})"
            self._lose(f"the connection was lost{cause}")
        else:
            self._fall_back(
                "it hung up without an answer. Check whether that port needs mqtts://, "
                "or a client certificate"
            )

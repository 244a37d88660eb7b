"""One connection to the broker, on MQTT 5 where the broker has it and else on 3.1.1."""

import select
import socket
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from paho.mqtt.client import Client, ConnectFlags, MQTTMessage
from paho.mqtt.enums import MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from monitor.clients.failures import TIMEOUT_S
from monitor.clients.mqtt import explain_failure, explain_loss, explain_refusal, new_client
from monitor.clients.mqtt_outgoing import Limits, Message, Outgoing
from monitor.config.mqtt import MqttOptions

NEVER_EXPIRES = 0xFFFFFFFF

_V5, _V3 = MQTTProtocolVersion.MQTTv5, MQTTProtocolVersion.MQTTv311
_KEEPALIVE_S = 30
"""paho takes the broker's Server Keep Alive in its place, where there is one."""
_ANSWER_S = 5.0
_BYTES_AT_ONCE = 2**20
_DEFAULT_RECEIVE_MAXIMUM = 65_535


class Retained(NamedTuple):
    """A `Message` that the broker had kept since some earlier time, and sent as we subscribed."""

    topic: str
    payload: bytes


@dataclass(frozen=True, slots=True)
class Session:
    """What a client asks of the broker."""

    client_id: str
    expiry_s: int
    """MQTT 3.1.1 can only keep a session for ever, or at 0 start clean and keep none."""
    receive_maximum: int
    will: Message | None = None


class Connection:
    """One thread drives it: `open` while it is not `is_open`, and else `exchange`.

    Where it closes with no `problem`, the broker has asked for other terms, and the next `open`
    offers them.
    """

    def __init__(
        self, options: MqttOptions, session: Session, on_accepted: Callable[[], None] = lambda: None
    ) -> None:
        self._options, self._session, self._on_accepted = options, session, on_accepted
        self.outgoing = Outgoing()
        self.is_open = self.is_accepted = False
        self.problem: str | None = None
        self.session_kept = False
        """Whether the broker still knew this client, and so had queued for it."""
        self.expiry_s = session.expiry_s
        """For how long the broker has agreed to keep the session."""
        self.limits = Limits()
        self._newest_protocol = _V5 if options.offers_mqtt_5 else _V3
        self._protocol, self._answer_by = self._newest_protocol, 0.0
        self._tls_failed = False
        self._received: list[Message] = []
        self._unacknowledged: list[int] = []
        self._packets = self._bytes = 0
        self.client = self._new_client()  # a missing secret or certificate shows at once

    @property
    def has_mqtt_5(self) -> bool:
        return self._protocol == _V5

    def open(self) -> None:
        """Raises `InputError` where a password or a certificate cannot be read."""
        session: dict[str, Any] = {}
        if self.has_mqtt_5:
            properties = _properties(PacketTypes.CONNECT, self._session.expiry_s)
            properties.ReceiveMaximum = self._session.receive_maximum
            session = {"clean_start": False, "properties": properties}
        self.problem, self._tls_failed = None, False
        self.client = self._new_client()  # which picks up a renewed certificate or password
        try:
            self.client.connect(self._options.host, self._options.port, _KEEPALIVE_S, **session)
        except (OSError, ValueError) as error:
            self.lose(explain_failure(error, self._options))
        else:
            self.is_open, self._answer_by = True, time.monotonic() + _ANSWER_S

    def exchange(
        self, timeout_s: float, enough: int = 1, wakers: Sequence[socket.socket] = ()
    ) -> list[Message]:
        """Send, wait for the broker or a waker, and read until there are `enough` messages."""
        self._unacknowledged = []
        try:
            self.flush()
            self._wait(timeout_s, wakers)
            self._read(enough)
            self.client.loop_misc()
            self.flush()
        except Exception as error:  # paho raises many types for bytes that are not MQTT
            self.lose(f"it does not answer in MQTT ({error!r}). Check the port in [mqtt] url")
        if self.is_open and not self.is_accepted and time.monotonic() > self._answer_by:
            self._fall_back("it does not answer. Check the port in [mqtt] url")
        elif self.outgoing.waited_s > TIMEOUT_S:
            self.lose("it did not answer a message in time")
        received, self._received = self._received, []
        return received

    def acknowledge(self) -> None:
        """Let the broker forget the messages of the last `exchange`."""
        mids, self._unacknowledged = self._unacknowledged, []
        if self.is_open:
            for mid in mids:
                self.client.ack(mid, 1)
            self.flush()

    def flush(self) -> None:
        """Write what waits, as far as the socket takes it."""
        if self.is_accepted:
            self.outgoing.send(self.client, self.limits)
        if self.is_open and self.client.want_write():
            with _corked(self.client.socket()):
                self.client.loop_write()

    def close(self, expiry_s: int | None = None) -> None:
        """Leave in good order, so that no will is sent. `expiry_s` replaces the session's."""
        if self.is_accepted:
            self.is_open = False
            changed = self.has_mqtt_5 and expiry_s is not None and self.expiry_s > 0
            properties = _properties(PacketTypes.DISCONNECT, expiry_s or 0) if changed else None
            self.client.disconnect(properties=properties)
            self.client.loop_write()
        self.lose("the connection was closed")

    def leave_as_found(self) -> None:
        """Close, and end the session only if this connection has made it and still holds it."""
        if self.is_accepted:
            self.exchange(0)  # which notices a takeover
        made_here, has_mqtt_5 = self.is_accepted and not self.session_kept, self.has_mqtt_5
        self.close(0 if made_here else NEVER_EXPIRES)
        if made_here and not has_mqtt_5:
            self._start_clean()

    def lose(self, problem: str) -> None:
        """Hang up. The next broker at this address may be another, so its terms are forgotten."""
        self._offer(self._newest_protocol, Limits())
        self.problem = problem
        self.outgoing.give_up(problem)

    def _start_clean(self) -> None:
        """The only way to end a session on MQTT 3.1.1. If it fails, an idle session stays."""
        options = replace(self._options, offers_mqtt_5=False)
        clean = Connection(options, replace(self._session, expiry_s=0))
        clean.open()
        while clean.is_open and not clean.is_accepted:
            clean.exchange(_ANSWER_S)
        clean.close()

    def _offer(self, protocol: MQTTProtocolVersion, limits: Limits) -> None:
        self.is_open = self.is_accepted = False
        self._protocol, self.limits = protocol, limits
        if connection := self.client.socket():
            connection.close()

    def _fall_back(self, problem: str) -> None:
        """Brokers without MQTT 5 refuse it, hang up, or say nothing."""
        if self.has_mqtt_5:
            self._offer(_V3, self.limits)
        else:
            self.lose(problem)

    def _wait(self, timeout_s: float, wakers: Sequence[socket.socket]) -> None:
        connection: Any = self.client.socket()
        # TLS may hold bytes that it has taken from the socket, and that `select` cannot see.
        if self.is_open and not (hasattr(connection, "pending") and connection.pending()):
            writing = [connection] if self.client.want_write() else []
            select.select([connection, *wakers], writing, [], timeout_s)

    def _read(self, enough: int) -> None:
        """paho does not tell when nothing waits, so read until a call brings no packet."""
        before, self._bytes, read = -1, 0, self.client.loop_read
        while self.is_open and self._packets != before:
            if len(self._received) >= enough or self._bytes >= _BYTES_AT_ONCE:
                self.outgoing.excuse()
                break
            before = self._packets
            read()

    def _new_client(self) -> Client:
        session = self._session
        clean = session.expiry_s == 0
        client = new_client(self._options, session.client_id, self._protocol, clean_session=clean)
        client.manual_ack_set(True)
        client.max_inflight_messages = 0  # `Outgoing` keeps to the broker's number
        if session.will:
            client.will_set(*session.will, self.limits.qos, self.limits.retain)
        client.on_socket_open = _send_at_once
        client.on_socket_register_write = lambda *_: None  # paho then leaves writing to `flush`
        client.on_log = self._on_log
        client.on_connect = self._on_connect
        client.on_message = self._on_message
        client.on_publish = self._on_publish
        client.on_disconnect = self._on_disconnect
        return client

    def _on_log(self, client: Client, _: Any, level: int, line: str) -> None:
        """TLS 1.3 refuses a client's certificate after the handshake, which paho only logs."""
        self._tls_failed |= "_ALERT_" in line

    def _on_connect(
        self, client: Client, _: Any, flags: ConnectFlags, reason: ReasonCode, stated: Any
    ) -> None:
        if not reason.is_failure:
            client.on_log = None  # it would format a line for each message
            self.is_accepted, self.session_kept = True, flags.session_present
            self.expiry_s = getattr(stated, "SessionExpiryInterval", self._session.expiry_s)
            if self.has_mqtt_5:
                self.limits = _stated_limits(stated)
            self._on_accepted()
        elif str(reason) == "Unsupported protocol version":
            self._fall_back(explain_refusal(reason))
        # These two are about the will, which goes out before the broker can state its limits.
        elif str(reason) == "Retain not supported" and self.limits.retain:
            self._offer(_V5, replace(self.limits, retain=False))
        elif str(reason) == "QoS not supported" and self.limits.qos:
            self._offer(_V5, replace(self.limits, qos=0))
        else:
            self.lose(explain_refusal(reason))

    def _on_message(self, client: Client, _: Any, message: MQTTMessage) -> None:
        """Keeps only what is needed: paho's message holds dozens of objects."""
        try:
            topic = message.topic
        except UnicodeDecodeError as error:  # a broker should have refused it
            topic = error.object.decode(errors="replace")
        payload = bytes(message.payload)
        self._received.append(Retained(topic, payload) if message.retain else (topic, payload))
        if message.qos:
            self._unacknowledged.append(message.mid)
        self._packets += 1
        self._bytes += len(payload)

    def _on_publish(self, client: Client, _: Any, mid: int, reason: ReasonCode, __: Any) -> None:
        self._packets += 1
        self.outgoing.answer(mid, reason)

    def _on_disconnect(self, client: Client, _: Any, __: Any, reason: ReasonCode, ___: Any) -> None:
        if not self.is_open:  # the cause is known already
            return
        if self.is_accepted:
            self.lose(explain_loss(reason))
        elif self._tls_failed:
            self.lose("TLS failed after the handshake. Check [mqtt] cert_file and key_file")
        else:
            self._fall_back(
                "it hung up without an answer. Check whether that port needs mqtts://, ws://, "
                "or a client certificate"
            )


def _stated_limits(connack: Properties) -> Limits:
    return Limits(
        retain=bool(getattr(connack, "RetainAvailable", True)),
        qos=min(getattr(connack, "MaximumQoS", 1), 1),
        in_flight=getattr(connack, "ReceiveMaximum", _DEFAULT_RECEIVE_MAXIMUM),
        packet_bytes=getattr(connack, "MaximumPacketSize", Limits().packet_bytes),
    )


def _properties(packet_type: int, expiry_s: int) -> Properties:
    properties = Properties(packet_type)  # type: ignore[no-untyped-call]
    properties.SessionExpiryInterval = expiry_s
    return properties


def _send_at_once(client: Client, _: Any, connection: Any) -> None:
    _set_tcp_option(connection, "TCP_NODELAY", True)


@contextmanager
def _corked(connection: Any) -> Iterator[None]:
    """paho writes each acknowledgement alone. A segment for each would halve the rate of intake."""
    _set_tcp_option(connection, "TCP_CORK", True)
    try:
        yield
    finally:
        _set_tcp_option(connection, "TCP_CORK", False)


def _set_tcp_option(connection: Any, name: str, value: bool) -> None:
    """Only speed depends on it. A WebSocket takes no options, and only Linux has TCP_CORK."""
    with suppress(AttributeError, OSError):
        connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)

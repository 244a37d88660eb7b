"""Publishing from a command other than the monitor, on a connection of its own."""

import secrets
from collections.abc import Iterable

from monitor.clients.mqtt_connection import Connection, Session
from monitor.clients.mqtt_outgoing import Batch, Message
from monitor.config.mqtt import MqttOptions

_EXPIRY_S = 3600


class Publisher:
    """Connects on demand, and returns only when the broker has acknowledged every message.

    A broker may name sessions by user, and so hand this client the monitor's. It therefore never
    starts clean, acknowledges nothing, and ends only a session that it has made itself.
    """

    def __init__(self, options: MqttOptions) -> None:
        self._options = options
        self._connection: Connection | None = None

    def publish(self, messages: Iterable[Message], *, retain: bool) -> None:
        if self._connection is None or self._connection.problem:
            client_id = f"{self._options.client_id or 'borewatch'}-{secrets.token_hex(5)}"
            self._connection = Connection(self._options, Session(client_id, _EXPIRY_S, 1))
        connection, batch = self._connection, Batch(messages, retain=retain)
        connection.outgoing.add(batch)
        while not batch.settled.is_set():
            if connection.is_open:
                connection.exchange(0.5 if connection.limits.qos else 0)
            else:
                connection.open()
        if batch.error:
            raise batch.error

    def keep_alive(self) -> None:
        if self._connection and self._connection.is_open:
            self._connection.exchange(0)

    def close(self) -> None:
        if connection := self._connection:
            connection.leave_as_found()
        self._connection = None

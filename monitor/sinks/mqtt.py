"""Results on the broker, over a connection of their own so that they never delay intake."""

import secrets
import socket
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import msgspec
from paho.mqtt.client import Client

from monitor.config.mqtt import MqttOptions
from monitor.config.notify import MqttTopic, Route
from monitor.records import Event, Output
from monitor.sinks.destination import Destination, Firing, Notifier, UnavailableError
from monitor.sinks.network import TIMEOUT_S
from monitor.sources.mqtt import explain_failure, explain_refusal, new_client

_IN_FLIGHT = 100


class RetainedResults(Destination):
    """The latest forecast of each mode, and the state of each alert."""

    name = "mqtt"
    batch = _IN_FLIGHT

    def __init__(self, options: MqttOptions) -> None:
        self._publisher = Publisher(options)

    def encode(self, output: Output) -> list[bytes]:
        rows = [(f"forecasts/{f.asset}/{f.mode}", f.finite_row()) for f in output.forecasts]
        rows += [
            (f"alerts/{e.asset}/{e.name}", e.row()) for e in output.events if e.kind == "alert"
        ]
        return [f"borewatch/{topic}\n".encode() + msgspec.json.encode(row) for topic, row in rows]

    def send(self, records: Sequence[bytes]) -> None:
        parts = (record.partition(b"\n") for record in records)
        self._publisher.publish(((topic.decode(), body) for topic, _, body in parts), retain=True)

    def tend(self, firing: Firing) -> None:
        self._publisher.keep_alive()

    def close(self) -> None:
        self._publisher.close()


class TopicNotifier(Notifier):
    """Alerts as a stream on one topic, not retained."""

    def __init__(self, route: Route, target: MqttTopic, options: MqttOptions):
        super().__init__(route)
        self._topic, self._publisher = target.topic, Publisher(options)

    def notify(self, event: Event) -> None:
        self._publisher.publish([(self._topic, msgspec.json.encode(event.row()))], retain=False)
        self._publisher.close()  # alerts are too rare to hold a connection for


class Publisher:
    """Connects on demand, and returns only when the broker has acknowledged every message."""

    def __init__(self, options: MqttOptions) -> None:
        self._options = options
        # Two connections with one id would throw each other off the broker.
        self._client_id = f"{options.client_id or 'borewatch'}-{secrets.token_hex(5)}"
        self._client: Client | None = None
        self._refusal = ""

    def publish(self, messages: Iterable[tuple[str, bytes]], *, retain: bool) -> None:
        try:
            client = self._client or self._connect()
            sent = [client.publish(topic, body, qos=1, retain=retain) for topic, body in messages]
            for message in sent:
                self._run_until(client, message.is_published)
        except (OSError, RuntimeError) as error:
            self.close()
            raise UnavailableError(f"{explain_failure(error, self._options)}.") from None
        except UnavailableError:
            self.close()
            raise

    def keep_alive(self) -> None:
        if self._client and self._client.loop(0):
            self.close()

    def close(self) -> None:
        """The next connection gets a new client, which has no old messages to send again."""
        if self._client:
            self._client.disconnect()
        self._client = None

    def _connect(self) -> Client:
        client = self._client = new_client(self._options, self._client_id)
        client.max_inflight_messages = _IN_FLIGHT
        client.on_connect = self._on_connect
        client.on_socket_open = _send_at_once
        self._refusal = ""
        client.connect(self._options.host, self._options.port)
        self._run_until(client, client.is_connected)
        return client

    def _on_connect(self, client: Client, data: Any, flags: Any, reason: Any, more: Any) -> None:
        if reason.is_failure:
            self._refusal = f"{explain_refusal(reason)}."

    def _run_until(self, client: Client, done: Callable[[], bool]) -> None:
        deadline = time.monotonic() + TIMEOUT_S
        while not done():
            if client.loop(0.5):
                raise UnavailableError(self._refusal or "the broker closed the connection.")
            if time.monotonic() > deadline:
                raise UnavailableError("the broker did not answer in time.")


def _send_at_once(client: Client, data: Any, connection: Any) -> None:
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

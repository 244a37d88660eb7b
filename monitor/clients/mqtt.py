"""Connections to the broker: their credentials, their failures in words, and publishing."""

import secrets
import socket
import ssl
import time
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from monitor.clients.failures import TIMEOUT_S, UnavailableError
from monitor.config.mqtt import MqttOptions

IN_FLIGHT = 100
"""The most messages that a `Publisher` has sent and not yet had acknowledged."""
_CREDENTIALS_REFUSED = ("Bad user name or password", "Not authorized")
C = TypeVar("C", bound=Client)


def new_client(options: MqttOptions, client_id: str) -> Client:
    """An MQTT 3.1.1 client with a clean session, its TLS and password set, not yet connected."""
    return secured(Client(CallbackAPIVersion.VERSION2, client_id), options)


def secured(client: C, options: MqttOptions) -> C:
    if options.tls:
        client.tls_set_context(options.tls.context())
    if options.username:
        password = options.password.reveal() if options.password else None
        client.username_pw_set(options.username, password)
    return client


def explain_failure(error: Exception, options: MqttOptions) -> str:
    """Why a connection could not be opened, and what to do about it."""
    if isinstance(error, ssl.SSLCertVerificationError):
        if "mismatch" in error.verify_message:
            return (
                f"its certificate is not valid for the host name {options.host!r}. "
                "Use the name on the certificate in [mqtt] url"
            )
        return (
            f"its certificate is not trusted ({error.verify_message}). "
            "Set [mqtt] ca_file to the authority that signed it"
        )
    if isinstance(error, ssl.SSLError):
        return f"TLS failed ({error.reason}). Check the port, and [mqtt] cert_file and key_file"
    cause = error.strerror if isinstance(error, OSError) else None
    return f"{cause or error}. Check that it runs, and [mqtt] url"


def explain_refusal(reason: ReasonCode) -> str:
    """Why the broker turned a client away."""
    if str(reason) in _CREDENTIALS_REFUSED:
        return f"it refused the user name or password ({reason}). Check them in [mqtt]"
    return f"it refused the connection ({reason})"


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
        client.max_inflight_messages = IN_FLIGHT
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

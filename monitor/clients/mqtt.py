"""What every connection to the broker shares: its credentials, and its failures in words."""

import ssl

from paho.mqtt.client import Client, WebsocketConnectionError
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.reasoncodes import ReasonCode

from monitor.clients.failures import nonconforming
from monitor.config.mqtt import MqttOptions

_CREDENTIALS_REFUSED = ("Bad user name or password", "Not authorized")


def new_client(
    options: MqttOptions,
    client_id: str,
    protocol: MQTTProtocolVersion = MQTTProtocolVersion.MQTTv311,
    *,
    clean_session: bool = True,
) -> Client:
    """A client with its transport, TLS and password set, not yet connected.

    `clean_session` is for MQTT 3.1.1. MQTT 5 settles that as it connects.
    """
    client = Client(
        CallbackAPIVersion.VERSION2,
        client_id,
        clean_session=None if protocol == MQTTProtocolVersion.MQTTv5 else clean_session,
        protocol=protocol,
        transport="websockets" if options.websocket_path else "tcp",
        reconnect_on_failure=False,
    )
    if options.websocket_path:
        client.ws_set_options(options.websocket_path)
    if options.tls:
        client.tls_set_context(options.tls.context())
    if options.username:
        password = options.password.reveal() if options.password else None
        client.username_pw_set(options.username, password)
    return client


def explain_failure(error: Exception, options: MqttOptions) -> str:
    """Why a connection could not be opened, and what to do about it."""
    if isinstance(error, ssl.SSLCertVerificationError):
        if cause := nonconforming(error):
            return cause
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
    if isinstance(error, WebsocketConnectionError):
        return "it opens no WebSocket there. Check the scheme, the port and the path in [mqtt] url"
    cause = error.strerror if isinstance(error, OSError) else None
    return f"{cause or error}. Check that it runs, and [mqtt] url"


def explain_refusal(reason: ReasonCode) -> str:
    """Why the broker turned a client away."""
    if str(reason) in _CREDENTIALS_REFUSED:
        return f"it refused the user name or password ({reason}). Check them in [mqtt]"
    return f"it refused the connection ({reason})"


def explain_loss(reason: ReasonCode) -> str:
    """Why the broker ended a connection that it had accepted."""
    if str(reason) == "Session taken over":
        return (
            "another client has taken the session. Give each its own [mqtt] client_id, or its own "
            "user where the broker makes the one from the other"
        )
    return "the connection was lost" + (
        "" if str(reason) == "Unspecified error" else f" ({reason})"
    )

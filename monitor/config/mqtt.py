"""`[mqtt]`: the broker that samples come from and results go to."""

from dataclasses import dataclass
from urllib.parse import quote, urlsplit

from monitor.config.secrets import Secret, read_secret, secret_keys
from monitor.config.table import Table
from monitor.config.tls import TLS_KEYS, Tls, read_tls

_PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}
_URL_FORM = (
    'must be like "mqtt://HOST:1883", or "mqtts://HOST:8883" for TLS, '
    'or "ws://HOST:80/mqtt" or "wss://HOST:443/mqtt" for a WebSocket.'
)


@dataclass(frozen=True, slots=True)
class MqttOptions:
    host: str = "127.0.0.1"
    port: int = 1883
    tls: Tls | None = None
    username: str | None = None
    password: Secret | None = None
    client_id: str | None = None
    """The name of the broker's session. None where the store's own id gives it."""
    websocket_path: str | None = None
    """None for plain TCP."""
    offers_mqtt_5: bool = True

    @property
    def url(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        scheme = ("ws" if self.websocket_path else "mqtt") + ("s" if self.tls else "")
        return f"{scheme}://{host}:{self.port}{self.websocket_path or ''}"


def read_mqtt(table: Table) -> MqttOptions:
    table.allow("url", "username", *secret_keys("password"), "client_id", "protocol", *TLS_KEYS)
    scheme, host, port, websocket_path = _read_url(table)
    password = read_secret(table, "password")
    if password and "username" not in table:
        table.fail("username", "is needed beside a password. Add it.")
    return MqttOptions(
        host=host,
        port=port,
        tls=read_tls(table, scheme in ("mqtts", "wss")),
        username=_read_name(table, "username"),
        password=password,
        client_id=_read_name(table, "client_id"),
        websocket_path=websocket_path,
        offers_mqtt_5=table.choice("protocol", ("auto", "3.1.1"), "auto") == "auto",
    )


def _read_url(table: Table) -> tuple[str, str, int, str | None]:
    """Errors do not repeat the address, which may hold a password."""
    text = table.text("url", "mqtt://127.0.0.1")
    if "@" in text:
        table.fail("url", "must hold no credentials. Use username, and password_env or _file.")
    try:
        url = urlsplit(text)
        port = _PORTS[url.scheme] if url.port is None else url.port
        host = (url.hostname or "").encode("idna").decode()
    except (ValueError, KeyError):
        table.fail("url", _URL_FORM)
    if url.scheme not in _PORTS or not host or not port or url.query:
        table.fail("url", _URL_FORM)
    if url.scheme in ("ws", "wss"):
        return url.scheme, host, port, quote(url.path, safe="/%") or "/mqtt"
    if url.path.strip("/"):
        table.fail("url", _URL_FORM)
    return url.scheme, host, port, None


def _read_name(table: Table, key: str) -> str | None:
    name = table.optional_text(key)
    if name is not None and not (0 < len(name) <= 1000 and name.isprintable()):
        table.fail(key, "must be one line of 1 to 1,000 characters.")
    return name

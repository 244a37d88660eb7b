"""`[[notify]]`: where alerts are sent, by severity."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from monitor.config import endpoint
from monitor.config.alerts import SEVERITIES
from monitor.config.endpoint import ACCESS_KEYS, HTTP, LOGIN_KEYS, Access, read_access
from monitor.config.secrets import Secret, read_secret, secret_keys
from monitor.config.table import Table
from monitor.errors import suggest

_SMTP_PORTS = {"smtp": 25, "smtp+starttls": 587, "smtps": 465}
_MAILBOX = re.compile(r"[\w.!#$%&'*+/^`{|}~-]+@[\w.-]+", re.ASCII)
_FORMATS = ("json", "slack", "teams", "discord")
_KEYS = {
    **dict.fromkeys(secret_keys("webhook"), ("format", *ACCESS_KEYS)),
    **dict.fromkeys(secret_keys("apprise"), ()),
    "alertmanager": ACCESS_KEYS,
    "email": ("smtp", "from", *LOGIN_KEYS),
    "mqtt": (),
}


@dataclass(frozen=True, slots=True)
class Webhook:
    url: str | Secret = field(repr=False)
    """Chat services put their secret in the path, so only the host is ever shown."""
    access: Access
    format: str | None = None
    """None leaves it to the host, which a secret address shows only when it is used."""


@dataclass(frozen=True, slots=True)
class AppriseUrl:
    url: str | Secret = field(repr=False)


@dataclass(frozen=True, slots=True)
class Alertmanager:
    url: str
    access: Access


@dataclass(frozen=True, slots=True)
class Email:
    recipients: tuple[str, ...]
    sender: str
    host: str
    port: int
    starttls: bool
    access: Access


@dataclass(frozen=True, slots=True)
class MqttTopic:
    topic: str


Target = Webhook | AppriseUrl | Alertmanager | Email | MqttTopic


@dataclass(frozen=True, slots=True)
class Route:
    name: str
    """Of its queue, and in logs. It survives a new path, port or secret, and so does the queue."""
    target: Target
    severities: tuple[str, ...]


def read_notify(tables: Sequence[Table]) -> tuple[Route, ...]:
    routes, seen = [], Counter[str]()
    for route in map(_read_route, tables):
        seen[route.name] += 1
        count = seen[route.name]
        routes.append(route if count == 1 else replace(route, name=f"{route.name} ({count})"))
    return tuple(routes)


def _read_route(table: Table) -> Route:
    table.allow("severities", *_KEYS, *(key for keys in _KEYS.values() for key in keys))
    kinds = [kind for kind in _KEYS if kind in table]
    if len(kinds) != 1:
        choice = "webhook, alertmanager, email, mqtt or apprise"
        table.fail("", f"give one of {choice} in each [[notify]].")
    kind = kinds[0]
    for key in table:
        if key not in ("severities", kind, *_KEYS[kind]):
            table.fail(key, f"does not apply to {kind}. Remove it.")
    readers = {"alertmanager": _read_alertmanager, "email": _read_email, "mqtt": _read_topic}
    readers |= dict.fromkeys(secret_keys("apprise"), _read_apprise)
    name, target = readers.get(kind, _read_webhook)(table)
    return Route(name, target, _read_severities(table))


def _read_severities(table: Table) -> tuple[str, ...]:
    severities = table.texts("severities", SEVERITIES)
    for severity in severities or ("",):
        if severity not in SEVERITIES:
            table.fail("severities", f"{severity!r} is not known. {suggest(severity, SEVERITIES)}")
    return severities


def _read_webhook(table: Table) -> tuple[str, Target]:
    form = table.choice("format", _FORMATS) if "format" in table else None
    if "webhook" not in table and (secret := read_secret(table, "webhook")):
        return f"webhook {_place(secret)}", Webhook(secret, read_access(table, secure=True), form)
    url = endpoint.read_url(table, "webhook", HTTP)
    access = read_access(table, url.scheme == "https")
    return f"webhook {url.hostname}", Webhook(url.geturl(), access, form)


def _read_apprise(table: Table) -> tuple[str, Target]:
    if "apprise" not in table and (secret := read_secret(table, "apprise")):
        return f"apprise {_place(secret)}", AppriseUrl(secret)
    url = str(table.data["apprise"]).strip()
    if not (scheme := re.match(r"(\w+)://", url)):
        table.fail("apprise", 'must be an Apprise address, such as "ntfys://HOST/TOPIC".')
    return f"apprise {scheme[1]}", AppriseUrl(url)


def _place(secret: Secret) -> str | None:
    return secret.file.name if secret.file else secret.variable


def _read_alertmanager(table: Table) -> tuple[str, Target]:
    url = endpoint.read_server(table, "alertmanager", HTTP)
    base = url.geturl().removesuffix("/api/v2/alerts")
    access = read_access(table, url.scheme == "https")
    return f"alertmanager {url.hostname}", Alertmanager(base, access)


def _read_email(table: Table) -> tuple[str, Target]:
    recipients, sender = table.texts("email"), table.text("from")
    for key, mailboxes in (("email", recipients or ("",)), ("from", (sender,))):
        for mailbox in mailboxes:
            if not _MAILBOX.fullmatch(mailbox):
                table.fail(key, f"{mailbox!r} is not a plain address such as ops@example.com.")
    url = endpoint.read_server(table, "smtp", _SMTP_PORTS)
    access = read_access(table, url.scheme != "smtp")
    if access.password and not access.tls:
        table.fail("smtp", "a password needs TLS. Use smtp+starttls:// or smtps://.")
    port, starttls = url.port or _SMTP_PORTS[url.scheme], url.scheme == "smtp+starttls"
    return f"email {recipients[0]}", Email(
        recipients, sender, url.hostname or "", port, starttls, access
    )


def _read_topic(table: Table) -> tuple[str, Target]:
    topic = table.text("mqtt")
    if not topic.isprintable() or not re.fullmatch(r"(?!\$)[^#+]{1,1000}", topic) or "://" in topic:
        table.fail("mqtt", 'must be one topic on the [mqtt] broker, such as "plant/alarms".')
    return f"mqtt {topic}", MqttTopic(topic)

"""Listens to the broker for a while as a guest, to show how its payloads would be read."""

import math
import secrets
import time
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from paho.mqtt.reasoncodes import ReasonCode

from monitor.clients.failures import TIMEOUT_S
from monitor.clients.mqtt_connection import Connection, Session
from monitor.config.assets import AssetSpec
from monitor.config.logs import LogOptions
from monitor.config.mqtt import MqttOptions
from monitor.errors import BorewatchError
from monitor.sources.json_limits import parse_json
from monitor.sources.messages import Reading, Refusal, UnusableError, excerpt
from monitor.sources.mqtt import BATCH, in_packets
from monitor.sources.payloads import Decoder
from monitor.sources.points.offered import offered_points
from monitor.sources.points.shapes import Shapes

_MOST_TOPICS = 10_000
_MOST_NAMES = 200
_MESSAGES_SEARCHED = 500  # of a topic, for the names that it holds
_EXPIRY_S = 3600
_MOST_UNACKNOWLEDGED = 65_535  # all that MQTT allows


@dataclass
class SignalHeard:
    """`value` is the last, in SI."""

    readings: int = 0
    value: float = math.nan
    time: int = 0
    on_arrival: bool = False
    topic: str = ""


@dataclass
class TopicHeard:
    messages: int = 0
    readings: int = 0
    refused: Counter[str] = field(default_factory=Counter)
    """Values and samples, by reason."""
    details: dict[str, str] = field(default_factory=dict)
    """The last for each reason."""
    names: dict[str, None] = field(default_factory=dict)
    """What a `from` could be."""
    last: str = ""


class Hearing:
    """What has arrived, and what the plant file makes of it."""

    def __init__(self, specs: Collection[AssetSpec], options: LogOptions) -> None:
        self.decoder, self._shapes = Decoder(specs, options), Shapes(options)
        self.signals = {spec.id: [SignalHeard() for _ in spec.signals] for spec in specs}
        self.topics: dict[str, TopicHeard] = {}

    def take(self, topic: str, payload: bytes, arrival: int) -> None:
        heard = self.topics.get(topic, TopicHeard())
        if len(self.topics) < _MOST_TOPICS or topic in self.decoder.sources:
            self.topics[topic] = heard
        heard.messages, heard.last = heard.messages + 1, excerpt(payload)
        if heard.messages <= _MESSAGES_SEARCHED and len(heard.names) < _MOST_NAMES:
            heard.names |= dict.fromkeys(self._names_in(payload))
        for item in self.decoder.decode(topic, payload, arrival):
            if isinstance(item, Refusal):
                heard.refused[item.reason] += item.count
                heard.details[item.reason] = item.detail
            elif isinstance(item, Reading):
                for signal, value in zip(self.signals[item.asset], item.values, strict=True):
                    if not math.isnan(value):
                        heard.readings, signal.readings = heard.readings + 1, signal.readings + 1
                        signal.value, signal.time, signal.topic = value, item.time, topic
                        signal.on_arrival = item.time == arrival

    def _names_in(self, payload: bytes) -> Iterator[str]:
        with suppress(UnusableError):
            for point in offered_points(parse_json(payload), self._shapes):
                yield point.source if point.source.isprintable() else excerpt(point.source)


def listen(options: MqttOptions, hearing: Hearing, seconds: float) -> None:
    """It has an id of its own, and publishes nothing."""
    guest = _Guest(options, hearing)
    try:
        guest.listen(seconds)
    except KeyboardInterrupt:
        pass  # what has been heard so far is still shown
    finally:
        guest.leave()


class _Guest:
    """A broker may name sessions by user, and so hand this client the monitor's.

    Like `Publisher`, it therefore never starts clean, acknowledges nothing, and ends only a session
    that it has made itself. Nor does it subscribe in another's, which would change that one's QoS.
    """

    def __init__(self, options: MqttOptions, hearing: Hearing) -> None:
        self._url, self._hearing, self._warn = options.url, hearing, hearing.decoder.tally.warn
        client_id = f"{options.client_id or 'borewatch'}-check-{secrets.token_hex(3)}"
        session = Session(client_id, _EXPIRY_S, _MOST_UNACKNOWLEDGED)
        self._connection = Connection(options, session, self._subscribe)
        self._asked: dict[int | None, list[str]] = {}
        self._since: float | None = None

    def listen(self, seconds: float) -> None:
        connection, patience = self._connection, time.monotonic() + 2 * TIMEOUT_S
        while self._since is None or time.monotonic() < self._since + seconds:
            if self._since is None and time.monotonic() > patience:
                connection.lose("it did not answer in time")
            if connection.problem and connection.session_kept:
                return  # the monitor has taken its session back
            if problem := connection.problem:
                raise BorewatchError(f"cannot listen to the broker {self._url}: {problem}.")
            if connection.is_open:
                for topic, payload in connection.exchange(0.1, BATCH):
                    self._hearing.take(topic, payload, time.time_ns())
            else:
                connection.open()

    def leave(self) -> None:
        self._connection.leave_as_found()

    def _subscribe(self) -> None:
        if self._connection.session_kept:
            self._since = time.monotonic()
            self._warn(
                "the broker gave this check the session of another client with the same user, so "
                "it shows only what was sent to that one, and takes none of it away. Check as a "
                "user of its own."
            )
            return
        client = self._connection.client
        client.on_subscribe = self._on_subscribe
        for filters in in_packets(self._hearing.decoder.filters()):
            self._asked[client.subscribe([(name, 0) for name in filters])[1]] = filters

    def _on_subscribe(self, _: Any, __: Any, mid: int, reasons: list[ReasonCode], ___: Any) -> None:
        for name, reason in zip(self._asked.pop(mid, []), reasons, strict=False):
            if reason.is_failure:
                self._warn(f"the broker does not let this user read {name!r}.")
        if not self._asked:
            self._since = time.monotonic()

"""Listens to the broker for a while as a guest, to show how its payloads would be read."""

import math
import secrets
import time
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from monitor.clients.failures import TIMEOUT_S
from monitor.clients.mqtt import explain_failure, explain_refusal, new_client
from monitor.config.assets import AssetSpec
from monitor.config.logs import LogOptions
from monitor.config.mqtt import MqttOptions
from monitor.errors import BorewatchError
from monitor.sources.json_limits import parse_json
from monitor.sources.messages import Reading, Refusal, UnusableError, excerpt
from monitor.sources.payloads import Decoder
from monitor.sources.points.offered import offered_points
from monitor.sources.points.shapes import Shapes

_MOST_TOPICS = 10_000
_MOST_NAMES = 200
_MESSAGES_SEARCHED = 500  # of a topic, for the names that it holds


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
    """It has an id of its own and a clean session, and publishes nothing."""
    client = new_client(options, f"{options.client_id or 'borewatch'}-check-{secrets.token_hex(3)}")
    filters, problems, subscribed = hearing.decoder.filters(), [], []

    def on_connect(_: Any, data: Any, flags: Any, reason: Any, more: Any) -> None:
        if reason.is_failure:
            problems.append(explain_refusal(reason))
        else:
            client.subscribe([(name, 0) for name in filters])

    def on_subscribe(_: Any, data: Any, number: Any, reasons: Any, more: Any) -> None:
        subscribed.append(time.monotonic())
        for name, reason in zip(filters, reasons, strict=False):
            if reason.is_failure:
                hearing.decoder.tally.warn(f"the broker does not let this user read {name!r}.")

    def on_message(_: Any, data: Any, message: Any) -> None:
        hearing.take(message.topic, message.payload, time.time_ns())

    client.on_connect, client.on_subscribe, client.on_message = on_connect, on_subscribe, on_message
    try:
        client.connect(options.host, options.port)
        patience = time.monotonic() + TIMEOUT_S
        while not problems and not (subscribed and time.monotonic() > subscribed[0] + seconds):
            if client.loop(0.1):
                problems.append("it closed the connection")
            elif not subscribed and time.monotonic() > patience:
                problems.append("it did not answer in time")
    except OSError as error:
        problems.append(explain_failure(error, options))
    except KeyboardInterrupt:
        pass  # what has been heard so far is still shown
    finally:
        client.disconnect()
    if problems:
        raise BorewatchError(f"cannot listen to the broker {options.url}: {problems[0]}.")

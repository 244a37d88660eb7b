"""Messages on their way to the broker, within the limits that it has stated."""

import time
from collections import Counter, deque
from collections.abc import Iterable
from dataclasses import dataclass
from threading import Event
from typing import Protocol, TypeAlias

from paho.mqtt.client import Client
from paho.mqtt.reasoncodes import ReasonCode

from monitor.clients.failures import RefusedError, UnavailableError
from monitor.errors import BorewatchError

Message: TypeAlias = tuple[str, bytes]
"""A topic and a payload."""

_MOST_IN_FLIGHT = 1000
_HEADER_BYTES = 10
"""The most that a PUBLISH packet adds to its topic and payload."""
_BLAMES_MESSAGE = ("Topic name invalid", "Payload format invalid")
_HANG_UPS_TO_PAUSE, _PAUSE_S = 2, 60.0


class Publishing(Protocol):
    def publish(self, messages: Iterable[Message], *, retain: bool) -> None:
        """Return once the broker has taken all, or raise `UnavailableError` or `RefusedError`."""


class DeniedError(UnavailableError):
    """The broker's ACL forbids a message, which its administrator can cure."""

    def __init__(self, message: Message) -> None:
        super().__init__(f"it denies publishing on {message[0]}. Check its ACL.")
        self.message = message


@dataclass(frozen=True, slots=True)
class Limits:
    """What a broker allows. Only MQTT 5 can state them."""

    retain: bool = True
    qos: int = 1
    in_flight: int = 100
    packet_bytes: int = 2**28


class Batch:
    """Messages that succeed or fail together."""

    def __init__(self, messages: Iterable[Message], *, retain: bool) -> None:
        self.unsent, self.retain = deque(messages), retain
        self.first_topic = self.unsent[0][0] if self.unsent else ""
        """By which it is known when it is tried again."""
        self.unanswered = len(self.unsent)
        self.error: BorewatchError | None = None
        self.settled = Event()
        if not self.unsent:
            self.settled.set()

    def fail(self, error: BorewatchError) -> None:
        if not self.settled.is_set():
            self.error = error
            self.settled.set()


class Outgoing:
    """Any thread may `add`. All else belongs to the thread that drives the connection."""

    def __init__(self) -> None:
        self._batches: deque[Batch] = deque()
        self._in_flight: dict[int, tuple[Batch, Message]] = {}
        self._hang_ups: Counter[str] = Counter()
        self._paused_until: dict[str, float] = {}
        self._progressed = 0.0

    @property
    def waited_s(self) -> float:
        """For how long the broker has owed an answer, and given none."""
        return time.monotonic() - self._progressed if self._in_flight else 0.0

    def excuse(self) -> None:
        """The broker's answers may be queued behind messages that have not been read yet."""
        self._progressed = time.monotonic()

    def add(self, batch: Batch) -> None:
        self._batches.append(batch)

    def send(self, client: Client, limits: Limits) -> None:
        """Hand paho as many messages as the broker will take at once."""
        while self._batches and len(self._in_flight) < min(limits.in_flight, _MOST_IN_FLIGHT):
            batch = self._batches[0]
            if batch.settled.is_set() or not batch.unsent:
                self._batches.popleft()
                continue
            topic, payload = message = batch.unsent.popleft()
            if error := self._objection(batch, message, limits):
                batch.fail(error)
                continue
            if not self._in_flight:
                self._progressed = time.monotonic()
            sent = client.publish(topic, payload, limits.qos, batch.retain and limits.retain)
            self._in_flight[sent.mid] = batch, message

    def answer(self, mid: int, reason: ReasonCode) -> None:
        """Take a PUBACK or, at QoS 0, the news that a message has been written."""
        if mid not in self._in_flight:
            return
        batch, message = self._in_flight.pop(mid)
        self._progressed = time.monotonic()
        if reason.is_failure:
            batch.fail(_refusal(reason, message))
            return
        batch.unanswered -= 1
        if not batch.unanswered:
            self._hang_ups.pop(batch.first_topic, None)
            batch.settled.set()

    def give_up(self, problem: str) -> None:
        """The connection has gone, and whoever waits has to send again.

        Some brokers deny a message by hanging up. Sending it again and again would then keep
        samples from coming in on the same connection, so its batch is given a pause.
        """
        cut_off = {batch for batch, _ in self._in_flight.values()}
        self._in_flight.clear()
        for topic in {batch.first_topic for batch in cut_off}:
            self._hang_ups[topic] += 1
            if self._hang_ups[topic] >= _HANG_UPS_TO_PAUSE:
                self._paused_until[topic] = time.monotonic() + _PAUSE_S
        while self._batches:
            cut_off.add(self._batches.popleft())
        for batch in cut_off:
            batch.fail(UnavailableError(f"{problem}."))

    def _objection(self, batch: Batch, message: Message, limits: Limits) -> BorewatchError | None:
        topic, payload = message
        if time.monotonic() < self._paused_until.get(batch.first_topic, 0.0):
            return UnavailableError(
                f"it hangs up at messages on {batch.first_topic}, or at those that follow. "
                "Check its ACL."
            )
        if len(topic.encode()) + len(payload) + _HEADER_BYTES > limits.packet_bytes:
            return RefusedError(f"it takes no message over {limits.packet_bytes:,} bytes.")
        return None


def _refusal(reason: ReasonCode, message: Message) -> BorewatchError:
    if str(reason) == "Not authorized":
        return DeniedError(message)
    cause = f"it refused a message on {message[0]} ({reason})."
    return RefusedError(cause) if str(reason) in _BLAMES_MESSAGE else UnavailableError(cause)

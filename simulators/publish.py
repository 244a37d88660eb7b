"""Sends simulated messages to a broker at a chosen pace, each sensor on its own connection."""

import logging
import threading
import time
from collections import defaultdict
from collections.abc import Iterable, Sequence

from monitor.clients.failures import UnavailableError
from monitor.clients.mqtt_publisher import Publisher
from monitor.config.mqtt import MqttOptions
from monitor.errors import BorewatchError
from monitor.records import SECOND
from simulators.messages import Instant, Message

_MOST_CONNECTIONS = 64  # a fleet's sensors share them, or the process would run out of files
_PATIENCE_S = 60  # for a broker that restarts in the middle of a run
logger = logging.getLogger(__name__)


def publish(
    instants: Iterable[Instant],
    options: MqttOptions,
    speed: float,
    *,
    backlog: int = 0,
    stop: threading.Event | None = None,
) -> int:
    """Send each instant when it is due, those up to `backlog` at once, and count the messages.

    Separate connections keep no order among themselves, so an instant waits until the broker has
    acknowledged the one before. A speed beyond what the broker can take is then only slower.
    """
    stop = stop or threading.Event()
    sensors = _Sensors(options)
    began = time.monotonic()
    try:
        for offset, messages in instants:
            due = began + (offset - backlog) / SECOND / speed
            while (wait := due - time.monotonic()) > 0 and not stop.wait(min(wait, 5)):
                sensors.keep_alive()
            if stop.is_set():
                break
            sensors.send(messages, stop)
    finally:
        sensors.close()
    return sensors.sent


class _Sensors:
    def __init__(self, options: MqttOptions) -> None:
        self.sent = 0
        self._options = options
        self._numbers: dict[str, int] = {}
        self._publishers: dict[int, Publisher] = defaultdict(lambda: Publisher(options))

    def send(self, messages: Sequence[Message], stop: threading.Event) -> None:
        batches = defaultdict(list)
        for sender, topic, payload in messages:
            number = self._numbers.setdefault(sender, len(self._numbers) % _MOST_CONNECTIONS)
            batches[number].append((topic, payload))
        for number, batch in batches.items():
            self._deliver(self._publishers[number], batch, stop)

    def keep_alive(self) -> None:
        for publisher in self._publishers.values():
            publisher.keep_alive()

    def close(self) -> None:
        for publisher in self._publishers.values():
            publisher.close()

    def _deliver(
        self, publisher: Publisher, batch: Sequence[tuple[str, bytes]], stop: threading.Event
    ) -> None:
        for attempt in range(_PATIENCE_S + 1):
            try:
                publisher.publish(batch, retain=False)
            except UnavailableError as error:
                if not self.sent or attempt == _PATIENCE_S:
                    raise BorewatchError(
                        f"cannot publish to {self._options.url}: {error} Check the broker and "
                        "[mqtt] in the plant file, or write a log with --out."
                    ) from None
                if attempt == 1:
                    logger.warning("lost the broker; trying again for %d s", _PATIENCE_S)
                if attempt and stop.wait(1):
                    return
            else:
                self.sent += len(batch)
                return

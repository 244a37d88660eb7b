"""What every destination offers, and how records reach one that refuses some of them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence

import msgspec

from monitor.clients.failures import RefusedError
from monitor.config.notify import Route
from monitor.records import Event, Output

ReadingRow = tuple[str, int, Sequence[float]]
"""An asset's id, a time, and a value in SI for each of its signals."""
Firing = Callable[[], Iterable[Event]]
"""Gives the alerts that fire now."""


class Destination(ABC):
    """Somewhere that results go.

    Encoding is pure and gives records that can wait in a queue. Sending belongs to one thread,
    and sending a record again does no harm.
    """

    name: str
    """Names its queue and its log lines, so it is stable and holds no secret."""
    batch = 1
    """The most records that `send` takes at once."""
    is_on_broker = False
    """Whether it is reached through the process that holds the connection to the MQTT broker."""

    @abstractmethod
    def encode(self, output: Output) -> list[bytes]: ...

    def encode_readings(self, readings: Iterable[ReadingRow]) -> list[bytes]:
        return []

    @abstractmethod
    def send(self, records: Sequence[bytes]) -> None:
        """Return once all have been taken, or raise `UnavailableError` or `RefusedError`."""

    def tend(self, firing: Firing) -> None:  # noqa: B027  (most destinations need nothing)
        """Called about once a second while no records wait. May raise as `send` does."""

    def close(self) -> None:  # noqa: B027
        """Let go of any connection."""


class Notifier(Destination):
    """A destination for alerts of some severities. A record is one event."""

    def __init__(self, route: Route) -> None:
        self.name, self._severities = route.name, route.severities

    def wants(self, event: Event) -> bool:
        return event.kind == "alert" and event.severity in self._severities

    def encode(self, output: Output) -> list[bytes]:
        return [msgspec.json.encode(event) for event in output.events if self.wants(event)]

    def send(self, records: Sequence[bytes]) -> None:
        for record in records:
            self.notify(msgspec.json.decode(record, type=Event))

    @abstractmethod
    def notify(self, event: Event) -> None: ...


def deliver(destination: Destination, records: Sequence[bytes]) -> Iterator[tuple[int, str | None]]:
    """Send records in order, and yield how many more are settled, each time that some are.

    A record refused for good is found by halving, and comes alone, with the reason.
    """
    size = destination.batch
    for start in range(0, len(records), size):
        yield from _bisect(destination, records[start : start + size])


def _bisect(destination: Destination, records: Sequence[bytes]) -> Iterable[tuple[int, str | None]]:
    try:
        destination.send(records)
    except RefusedError as error:
        reason = str(error)
    else:
        yield len(records), None
        return
    if half := len(records) // 2:
        yield from _bisect(destination, records[:half])
        yield from _bisect(destination, records[half:])
    else:
        yield 1, reason

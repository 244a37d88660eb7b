"""Results into the store and the outgoing queues, and the threads that drain those queues."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from itertools import repeat

from monitor.clients.mqtt_outgoing import Publishing
from monitor.config.plant import Plant
from monitor.records import Output, Samples
from monitor.sinks.routing import destinations
from monitor.sinks.sender import Sender
from monitor.store import Store

logger = logging.getLogger(__name__)

_LOGGED_PER_COMMIT = 10


class Dispatch:
    def __init__(self, plant: Plant, store: Store, broker: Publishing | None = None) -> None:
        self._store = store
        self._destinations = destinations(plant, broker)
        self.senders = [Sender(destination, store.outbox) for destination in self._destinations]
        self._full: set[str] = set()
        names = {destination.name for destination in self._destinations}
        for name, depth in store.outbox.depth.items():
            if name not in names:
                logger.warning("%d records wait for %s, which the plant file lacks.", depth, name)

    def pass_on(self, output: Output, readings: Sequence[tuple[str, Samples]]) -> Output:
        """Store and queue results, inside the store's commit. Give those that were new."""
        self._store.track_firing(output.events)
        output = self._store.add_output(output)
        for destination in self._destinations:
            records = destination.encode(output) + destination.encode_readings(
                reading_rows(readings)
            )
            if records:
                self._store.outbox.put(destination.name, records)
        log_events(output)
        return output

    def wake(self) -> None:
        """Call after each commit."""
        outbox = self._store.outbox
        for sender in self.senders:
            if outbox.depth[sender.name]:
                sender.wake()
            if outbox.dropped[sender.name] and sender.name not in self._full:
                self._full.add(sender.name)
                logger.warning(
                    "The queue of %s is full, and drops its oldest records.", sender.name
                )


def reading_rows(readings: Iterable[tuple[str, Samples]]) -> Iterator[tuple[str, int, list[float]]]:
    for asset, samples in readings:
        yield from zip(repeat(asset), samples.time.tolist(), samples.values.tolist())


def log_events(output: Output) -> None:
    """Gaps are left out: the link logs its own, and silence has an alert."""
    events = [event for event in output.events if event.kind != "gap"]
    for event in events[:_LOGGED_PER_COMMIT]:
        logger.info(
            "%s: %s %s %s: %s", event.asset, event.kind, event.name, event.state, event.message
        )
    if len(events) > _LOGGED_PER_COMMIT:
        logger.info("... and %d more events.", len(events) - _LOGGED_PER_COMMIT)

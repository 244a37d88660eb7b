"""A destination of a plant file, fed through a real store's queue as a live run feeds it."""

from contextlib import contextmanager

from monitor.config.plant import parse_plant
from monitor.records import Output
from monitor.sinks.routing import destinations
from monitor.sinks.sender import Sender
from monitor.store import Store
from tests.support import TWO_TANK, wait_for


def destination(text):
    """The last one that this plant file gives."""
    return destinations(parse_plant(TWO_TANK + text))[-1]


class Delivery:
    def __init__(self, store, destination):
        self.store, self.destination = store, destination
        self.sender = Sender(destination, store.outbox)

    def put(self, *, forecasts=(), events=(), readings=()):
        records = self.destination.encode(Output(list(forecasts), list(events)))
        records += self.destination.encode_readings(readings)
        with self.store.commit():
            self.store.track_firing(events)
            self.store.outbox.put(self.destination.name, records)
        self.sender.wake()

    def waiting(self):
        return self.store.outbox.depth[self.destination.name]

    def drain(self):
        wait_for(lambda: not self.waiting(), "the queue to drain", seconds=30)

    def problem(self):
        return wait_for(lambda: self.sender.problem, "a problem", seconds=30)


@contextmanager
def delivering(folder, text):
    plant = parse_plant(TWO_TANK + text, folder / "plant.toml")
    with Store(plant.store) as store:
        delivery = Delivery(store, destinations(plant)[-1])
        delivery.sender.start()
        try:
            yield delivery
        finally:
            delivery.sender.stop()

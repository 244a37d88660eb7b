"""The live loop: receive a batch, work on it, commit everything once, and only then acknowledge."""

import gc
import logging
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from typing import Self

from monitor.config.plant import Plant
from monitor.records import SECOND
from monitor.runtime.live.dispatch import Dispatch
from monitor.runtime.live.fleet import Fleet
from monitor.runtime.live.inbox import Inbox
from monitor.runtime.live.link import Link
from monitor.runtime.live.metrics import Metrics, Tally
from monitor.runtime.live.rejects import Rejects
from monitor.runtime.live.startup import left_firing, warm_up
from monitor.runtime.ordering import Moment
from monitor.sources.mqtt import BATCH, Subscription
from monitor.sources.payloads import Decoder
from monitor.store import Store
from monitor.store.reader import HEARTBEAT

log = logging.getLogger(__name__)

_POLL_S = 0.05
_STALLED_S = 120


class Monitor:
    """Holds a plant's store from its creation until it is closed, and monitors while in `run`."""

    def __init__(self, plant: Plant) -> None:
        self.ready = threading.Event()
        """Set once the monitor has first subscribed."""
        self.is_warm = False
        """Until then `run` is compiling, does not notice `stop`, and may simply be abandoned."""
        self.tally = Tally(assets=len(plant.assets))
        self.rejects = Rejects()
        self._plant = plant
        self._stopping = False
        self._turned = time.monotonic()
        self._committed = self._expired = 0
        with ExitStack() as undo:
            self._store = undo.enter_context(Store(plant.store))
            self._open(plant, self._store)
            undo.pop_all()
        outbox, senders = self._store.outbox, self._dispatch.senders
        self.registry = Metrics(self.tally, self.rejects, outbox, senders).registry

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._store.close()

    def run(self) -> None:
        """Monitor until `stop`. If the store fails, nothing more is acknowledged."""
        warm_up(self._plant)
        self.is_warm = True
        with self._dispatch.sending(), closing(self._subscription), _rare_collections():
            while not self._stopping:
                self._turn()
            self._commit(self._link.follow(self._subscription, False), last=True)

    def stop(self) -> None:
        """Safe in a signal handler and from any thread."""
        self._stopping = True

    @contextmanager
    def in_background(self) -> Iterator[Self]:
        """Run on a thread, from the first subscription until the block ends."""
        with ThreadPoolExecutor(1, "monitor") as pool:
            running = pool.submit(self.run)
            try:
                while not self.ready.wait(_POLL_S):
                    if running.done():
                        running.result()
                        break
                yield self
            finally:
                self.stop()
            running.result()

    def health(self) -> str | None:
        """What a restart might cure, if anything. An absent broker or database is not such."""
        idle_s = time.monotonic() - self._turned
        stalled = self.ready.is_set() and idle_s > _STALLED_S
        return f"The monitor's loop has not turned for {idle_s:.0f} s." if stalled else None

    def readiness(self) -> str | None:
        """Why samples are not being taken in, if they are not."""
        if self._subscription.is_subscribed:
            return self.health()
        return f"Not subscribed to the broker: {self._subscription.problem or 'starting'}."

    def _open(self, plant: Plant, store: Store) -> None:
        saved = store.recall("live") or {"listening": 0}
        moment = Moment(time.time_ns(), saved["listening"])
        client_id = plant.mqtt.client_id or f"borewatch{store.id}"
        self._decoder = Decoder(plant.assets.values(), plant.log)
        self._decoder.restore(store.recall("sparkplug") or {})
        filters = self._decoder.filters()
        old_filters = (store.recall("subscription") or {"filters": []})["filters"]
        self._subscription = Subscription(plant.mqtt, client_id, filters, old_filters)
        self._dispatch = Dispatch(plant, store)
        self._fleet = Fleet(plant, store, moment, self.rejects.reading)
        self._link = Link(plant.mqtt.url, moment.listening, store.last_alive(), store.firing())
        self._inbox = Inbox(self._decoder, self._fleet, self.rejects, self.tally)
        with store.commit():
            self._dispatch.pass_on(*self._fleet.save(everything=True))
            self._dispatch.pass_on(left_firing(store, self._fleet.lines, moment.wall), [])

    def _turn(self) -> None:
        messages = self._subscription.poll(_POLL_S)
        behind = len(messages) >= BATCH
        moment = self._link.follow(self._subscription, behind)
        self._fleet.begin(moment, behind=behind)
        self._inbox.take_announced(self._store, moment.wall)
        for reply in self._inbox.take(messages):
            self._subscription.publish(reply.topic, reply.payload)
        self._fleet.advance()
        news = messages or self._fleet.has_news or self._link.events or self.rejects.unsaved
        if news or abs(moment.wall - self._committed) > HEARTBEAT:
            self._commit(moment)
        self._subscription.acknowledge()
        self._turned = time.monotonic()
        self.tally.broker_connected = self._subscription.is_subscribed
        if self._subscription.is_subscribed and not self.ready.is_set():
            self._become_ready()

    def _commit(self, moment: Moment, *, last: bool = False) -> None:
        store, tally = self._store, self.tally
        with store.commit():
            output, readings = self._fleet.save(everything=last)
            output.events += self._link.events
            stored = self._dispatch.pass_on(output, readings)
            if self.rejects.unsaved:
                store.reject(list(self.rejects.unsaved))
            if self._decoder.changed:
                store.remember("sparkplug", self._decoder.state())
            store.remember("live", {"listening": moment.listening})
            store.beat(running=not last, subscribed=self._subscription.is_subscribed)
            if abs(moment.wall - self._expired) > HEARTBEAT and not store.expire(moment.wall):
                self._expired = moment.wall
        self._link.events.clear()
        self.rejects.unsaved.clear()
        self._dispatch.wake()
        self._committed = now = time.time_ns()
        tally.forecasts += len(stored.forecasts)
        tally.events += len(stored.events)
        tally.last_commit_timestamp_seconds = now / SECOND
        tally.commit_seconds = (now - moment.wall) / SECOND
        tally.assets_stale, tally.model_failures = self._fleet.stale, self._fleet.failures
        tally.broker_connections = self._link.connections

    def _become_ready(self) -> None:
        with self._store.commit():
            self._store.remember("subscription", {"filters": self._decoder.filters()})
            self._store.beat(running=True, subscribed=True)
        count = len(self._plant.assets)
        assets = f"{count:,} asset{'s' * (count != 1)}"
        log.info("ready: watching %s on %s", assets, self._plant.mqtt.url)
        self.ready.set()


@contextmanager
def _rare_collections() -> Iterator[None]:
    """A batch makes thousands of short-lived objects, and each full collection is a long pause."""
    thresholds = gc.get_threshold()
    gc.freeze()
    gc.set_threshold(50_000)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
        gc.unfreeze()

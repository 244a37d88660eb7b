"""The live loop: receive a batch, work on it, commit everything once, and only then acknowledge."""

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
from monitor.runtime.live.garbage import short_pauses
from monitor.runtime.live.metrics import Counts, Metrics, Pulse
from monitor.runtime.live.receiver import POLL_S, Receiver
from monitor.runtime.live.rejects import Rejects
from monitor.runtime.live.startup import left_firing, warm_up
from monitor.store import Store

logger = logging.getLogger(__name__)

_EXPIRE_EVERY = 10 * SECOND


class Monitor:
    """Holds a plant's store from its creation until it is closed, and monitors while in `run`."""

    def __init__(self, plant: Plant) -> None:
        self.ready = threading.Event()
        """Set once the monitor has first subscribed."""
        self.is_warm = False
        """Until then `run` is compiling, does not notice `stop`, and may simply be abandoned."""
        self.counts = Counts(assets=len(plant.assets))
        self.rejects = Rejects()
        self._plant = plant
        self._stopping = False
        self._pulse = Pulse()
        self._expired = 0
        with ExitStack() as undo:
            self._store = store = undo.enter_context(Store(plant.store))
            self._receiver = Receiver(plant, store, self.rejects, self.counts)
            undo.callback(self._receiver.close)
            self._dispatch = Dispatch(plant, store, self._receiver.subscription)
            self._fleet = Fleet(plant, store, self._receiver.moment, self.rejects.reading)
            with store.commit():
                self._dispatch.pass_on(*self._fleet.save(everything=True))
                self._dispatch.pass_on(left_firing(store, plant.assets, time.time_ns()), [])
            undo.pop_all()
        outbox, senders = self._store.outbox, self._dispatch.senders
        self.registry = Metrics(self.counts, self.rejects.counts, senders, outbox).registry

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._store.close()

    def run(self) -> None:
        """Monitor until `stop`. If the store fails, nothing more is acknowledged."""
        warm_up(self._plant)
        self.is_warm = True
        receiver, senders = self._receiver, self._dispatch.senders
        with closing(receiver), receiver.sending(senders), short_pauses():
            while not self._stopping:
                self._turn()
            self._commit(last=True)

    def stop(self) -> None:
        """Safe in a signal handler and from any thread."""
        self._stopping = True

    @contextmanager
    def in_background(self) -> Iterator[Self]:
        """Run on a thread, from the first subscription until the block ends."""
        with ThreadPoolExecutor(1, "monitor") as pool:
            running = pool.submit(self.run)
            try:
                while not self.ready.wait(POLL_S):
                    if running.done():
                        running.result()
                        break
                yield self
            finally:
                self.stop()
            running.result()

    def health(self) -> str | None:
        """What a restart might cure, if anything. An absent broker or database is not such."""
        return self._pulse.problem()

    def readiness(self) -> str | None:
        """Why samples are not being taken in, if they are not."""
        return self._receiver.readiness() or self.health()

    def _turn(self) -> None:
        receiver, fleet = self._receiver, self._fleet
        moment = receiver.poll()
        fleet.begin(moment, behind=receiver.is_behind, listening_since=receiver.listening_since)
        receiver.hand_to(fleet)
        fleet.advance()
        if receiver.has_news or fleet.has_news or self._store.has_acknowledgements():
            self._commit()
        receiver.acknowledge()
        self._pulse.beat()
        if receiver.subscription.is_subscribed and not self.ready.is_set():
            count = len(self._plant.assets)
            assets = f"{count:,} asset{'s' * (count != 1)}"
            logger.info("ready: watching %s on %s", assets, self._plant.mqtt.url)
            self.ready.set()

    def _commit(self, *, last: bool = False) -> None:
        wall, counts = self._receiver.moment.wall, self.counts
        with self._store.commit():
            output, readings = self._fleet.save(everything=last)
            output.events += self._receiver.save(last=last) + self._store.take_acknowledgements()
            stored = self._dispatch.pass_on(output, readings)
            if abs(wall - self._expired) > _EXPIRE_EVERY and not self._store.expire():
                self._expired = wall
        self._dispatch.wake()
        counts.forecasts += len(stored.forecasts)
        counts.events += len(stored.events)
        counts.assets_stale, counts.model_failures = self._fleet.stale, self._fleet.failures

"""The broker's end of the loop: messages in, and what is stored before they are acknowledged."""

import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager

from monitor.clients.mqtt_outgoing import Message
from monitor.config.plant import Plant
from monitor.records import SECOND, Event
from monitor.runtime.live.inbox import Inbox, Recipient
from monitor.runtime.live.link import Link
from monitor.runtime.live.metrics import Counts
from monitor.runtime.live.rejects import Rejects
from monitor.runtime.ordering import Moment
from monitor.sinks.sender import Sender
from monitor.sources.mqtt import BATCH, Subscription
from monitor.sources.payloads import Decoder
from monitor.store import Store
from monitor.store.reader import HEARTBEAT

POLL_S = 0.05
_LAST_POLL_S = 0.005


class Receiver:
    """Each turn: `poll`, `hand_to`, `save` inside a commit if there is news, and `acknowledge`."""

    def __init__(self, plant: Plant, store: Store, rejects: Rejects, counts: Counts) -> None:
        self._store, self._rejects, self._counts = store, rejects, counts
        self._decoder = Decoder(plant.assets.values(), plant.log)
        self._decoder.restore(store.recall("sparkplug") or {})
        clocks = store.recall("clock") or {}
        listening, stamp = clocks.get("listening", 0), clocks.get("stamp", 0)
        self._inbox = Inbox(self._decoder, rejects, counts, plant.assets.values(), stamp)
        self._link = Link(plant.mqtt.url, listening, store.last_alive(), store.firing())
        self.subscription = Subscription(
            plant.mqtt,
            plant.mqtt.client_id or f"borewatch{store.id}",
            self._decoder.filters(),
            (store.recall("subscription") or {}).get("filters", []),
        )
        self.moment = Moment(time.time_ns(), listening)
        """The clocks at the last poll."""
        self._messages: list[Message] = []
        self._saved, self._polled = 0, 0.0

    @property
    def is_behind(self) -> bool:
        """Whether the last poll left messages waiting."""
        return len(self._messages) >= BATCH

    @property
    def listening_since(self) -> int | None:
        return self._link.listening_since

    @property
    def has_news(self) -> bool:
        if self._messages or self._link.events or self._rejects.unsaved:
            return True
        new_connection = self._link.connections > self._counts.broker_connections
        return new_connection or abs(self.moment.wall - self._saved) > HEARTBEAT

    def readiness(self) -> str | None:
        """Why samples are not being taken in, if they are not."""
        if self.subscription.is_subscribed:
            return None
        return f"Not subscribed to the broker: {self.subscription.problem or 'starting'}."

    def poll(self) -> Moment:
        self._messages = self.subscription.poll(POLL_S)
        self._polled = time.monotonic()
        self.moment = self._link.follow(self.subscription, self.is_behind)
        self._counts.broker_connected = self.subscription.is_subscribed
        return self.moment

    def hand_to(self, recipient: Recipient) -> None:
        """Pass on recorded maintenance, and then what the messages hold."""
        self._inbox.take_announced(self._store, self.moment.wall, recipient)
        repeats = self.subscription.repeats_retained
        for reply in self._inbox.take(self._messages, recipient, repeats_retained=repeats):
            self.subscription.reply(reply.topic, reply.payload)

    def save(self, *, last: bool = False) -> list[Event]:
        """Write inside the store's commit, and give the events about the connection."""
        store, link = self._store, self._link
        if self._rejects.unsaved:
            store.reject(list(self._rejects.unsaved))
            self._rejects.unsaved.clear()
        if self._decoder.changed:
            store.remember("sparkplug", self._decoder.state())
        if link.connections > self._counts.broker_connections:
            store.remember("subscription", {"filters": self._decoder.filters()})
        clocks = {"listening": self.moment.listening, "stamp": self._inbox.clock.last_used}
        store.remember("clock", clocks)
        store.beat(running=not last, subscribed=self.subscription.is_subscribed)
        self._saved, self._counts.broker_connections = self.moment.wall, link.connections
        events, link.events = link.events, []
        return events

    def acknowledge(self) -> None:
        """Call it only once all that `hand_to` passed on is safe."""
        self.subscription.acknowledge()
        self._counts.last_commit_timestamp_seconds = self._saved / SECOND
        if self._messages:
            self._counts.commit_seconds = time.monotonic() - self._polled

    @contextmanager
    def sending(self, senders: Sequence[Sender]) -> Iterator[None]:
        """Run the senders. As they stop, keep the connection going for their last results."""
        for sender in senders:
            sender.start()
        try:
            yield
        finally:
            with ThreadPoolExecutor() as pool:  # each may take a few seconds to give up
                stopping = [pool.submit(sender.stop) for sender in senders]
                while wait(stopping, _LAST_POLL_S).not_done:
                    self.subscription.poll(_LAST_POLL_S)  # not acknowledged, so it comes again

    def close(self) -> None:
        self.subscription.close()

"""Hands what messages and `borewatch record` hold to the fleet, and the rest to the rejects."""

from collections.abc import Collection, Container, Sequence
from typing import Protocol

from monitor.clients.mqtt_connection import Retained
from monitor.clients.mqtt_outgoing import Message
from monitor.config.assets import AssetSpec
from monitor.records import SECOND, Event, Maintenance, iso_time
from monitor.runtime.live import retained
from monitor.runtime.live.clocks import ArrivalClock
from monitor.runtime.live.metrics import Counts
from monitor.runtime.live.rejects import Rejects
from monitor.runtime.live.topics import TopicRepair
from monitor.runtime.ordering import Row
from monitor.sources.messages import Item, Reading, Refusal, Reply, Work
from monitor.sources.payloads import Decoder
from monitor.store import Store


class Recipient(Protocol):
    """The fleet, or whatever passes input on to it."""

    @property
    def assets(self) -> Container[str]: ...
    def read(self, asset: str, readings: Sequence[Row]) -> None: ...
    def announce(self, asset: str, work: Maintenance) -> str | None: ...
    def note(self, event: Event) -> None: ...


class Inbox:
    def __init__(
        self,
        decoder: Decoder,
        rejects: Rejects,
        counts: Counts,
        assets: Collection[AssetSpec] = (),
        last_stamp: int = 0,
    ) -> None:
        self._decoder, self._rejects, self._counts = decoder, rejects, counts
        self._repair, self._retained = TopicRepair(assets), retained.RetainedFilter(assets)
        self.clock = ArrivalClock(last_stamp)
        self._looked = 0
        self._refused: set[tuple[str, int, str]] = set()

    def take(
        self, messages: Sequence[Message], fleet: Recipient, *, repeats_retained: bool = False
    ) -> list[Reply]:
        """Take a batch, and give what the senders need to be told."""
        replies = []
        self._counts.messages_received += len(messages)
        for message in messages:
            topic, payload = message
            arrival = self.clock.now()
            items = self._decoder.decode(self._repair(topic), payload, arrival)
            if type(message) is Retained:
                items = self._sift(message, items, arrival, repeats_retained)
            readings: dict[str, list[Row]] = {}
            for item in items:
                if isinstance(item, Reading):
                    readings.setdefault(item.asset, []).append((item.time, item.values))
                    if item.time == arrival:
                        self.clock.use(arrival)
                elif isinstance(item, Refusal):
                    self._rejects.message(topic, payload, item.reason, item.detail)
                elif isinstance(item, Work):
                    if objection := fleet.announce(item.asset, item.maintenance):
                        self._rejects.message(topic, payload, "bad value", objection)
                elif isinstance(item, Event):
                    fleet.note(item)
                else:
                    replies.append(item)
            for asset, rows in readings.items():
                fleet.read(asset, rows)
                self._counts.readings_received += len(rows)
        if messages and readings:
            self._counts.lag_seconds = (arrival - rows[-1][0]) / SECOND
        return replies

    def take_announced(self, store: Store, wall: int, fleet: Recipient) -> None:
        """Look for recorded maintenance, a few times a second."""
        if abs(wall - self._looked) < SECOND // 10:
            return
        self._looked = wall
        for asset, work in store.announced():
            key = (asset, work.time, work.action)
            if asset not in fleet.assets or key in self._refused:
                continue
            if objection := fleet.announce(asset, work):
                self._refused.add(key)
                what = f"{work.action} at {iso_time(work.time)}"
                self._rejects.message(asset, what.encode(), "bad value", objection)

    def _sift(
        self, message: Retained, items: Sequence[Item], arrival: int, is_repeat: bool
    ) -> list[Item]:
        """A repeat is an asset's newest sample. Ahead of the queue, it would make all that late."""
        sifted = list(self._retained.usable(items, arrival))
        if None in sifted:
            self._rejects.message(*message, retained.REASON, retained.DETAIL)
        usable = []
        for item in sifted:
            if is_repeat and isinstance(item, Reading):
                self._rejects.reading(item.asset, "duplicate", item.time)
            elif item is not None:
                usable.append(item)
        return usable

"""From MQTT to Kafka: decode a batch, wait until Kafka has it, and only then acknowledge.

The workers' results go back to MQTT through the bridge, which so holds the only connection to it.
"""

import logging
from collections.abc import Sequence
from contextlib import ExitStack, closing
from operator import itemgetter

from confluent_kafka import KafkaError, KafkaException, Producer

from monitor.config.plant import Plant
from monitor.errors import BorewatchError
from monitor.records import SECOND, Event, Maintenance
from monitor.runtime.cluster import inputs
from monitor.runtime.cluster.kafka import PRODUCING, Kafka, explained
from monitor.runtime.cluster.results import ResultQueue
from monitor.runtime.intake import misfit
from monitor.runtime.live.garbage import short_pauses
from monitor.runtime.live.metrics import Counts, Metrics, Pulse
from monitor.runtime.live.receiver import Receiver
from monitor.runtime.live.rejects import Rejects
from monitor.runtime.ordering import Moment, Row
from monitor.sinks.routing import destinations
from monitor.sinks.sender import Sender
from monitor.store import Store

logger = logging.getLogger(__name__)

_TICK = SECOND // 2
_ROWS_PER_RECORD = 2000  # Kafka takes a megabyte by default
_PATIENCE_S = 5.0
_WORKERS_COUNTS = ("forecasts", "events", "model_failures", "assets_stale")


class Forwarder:
    """Stands where the single machine has its fleet, and writes the same calls to the topic."""

    def __init__(self, plant: Plant, kafka: Kafka) -> None:
        self.assets = plant.assets
        self.moment = Moment(0, 0)
        self.work: list[tuple[str, Maintenance]] = []
        """What has been announced, for the caller to take away."""
        self._kafka = kafka
        self._signals = {a: spec.signal_names for a, spec in plant.assets.items()}
        self._refusals: list[KafkaError] = []
        self._producer = Producer(
            {
                **kafka.settings,
                **PRODUCING,
                "message.timeout.ms": 0,  # wait out an outage, however long
                "queue.buffering.max.messages": 0,  # no limit: a batch is all that it ever holds
                "delivery.report.only.error": True,
                "on_delivery": lambda error, _: self._refusals.append(error),
            }
        )

    def read(self, asset: str, readings: Sequence[Row]) -> None:
        rows = sorted(readings, key=itemgetter(0))  # or the parts of a backlog would overlap
        for start in range(0, len(rows), _ROWS_PER_RECORD):
            part = rows[start : start + _ROWS_PER_RECORD]
            self.send(asset, inputs.Read(self.moment, self._signals[asset], part))

    def announce(self, asset: str, work: Maintenance) -> str | None:
        if objection := misfit(self.assets[asset], work):
            return objection
        self.send(asset, inputs.Announce(self.moment, work))
        self.work.append((asset, work))
        return None

    def note(self, event: Event) -> None:
        self.send(event.asset, inputs.Note(self.moment, event))

    def tick(self, started: int, events: list[Event]) -> None:
        for partition in range(self._kafka.partitions):
            tick = inputs.Tick(self.moment, started, [] if partition else events)
            self._produce(None, tick, partition)

    def send(self, asset: str, record: inputs.Input) -> None:
        self._produce(asset, record, inputs.partition_of(asset, self._kafka.partitions))

    def is_taken(self, seconds: float) -> bool:
        """Wait up to this long for Kafka to confirm all that was sent."""
        waiting = self._producer.flush(seconds)
        if self._refusals:
            raise explained(self._refusals[0], self._kafka.options)
        return not waiting

    def _produce(self, key: str | None, record: inputs.Input, partition: int) -> None:
        try:
            self._producer.produce(self._kafka.options.topic, inputs.encode(record), key, partition)
        except KafkaException as error:
            raise explained(error.args[0], self._kafka.options) from None


class Bridge:
    """Takes the place of `borewatch run`, with its store and its session on the MQTT broker."""

    def __init__(self, plant: Plant, store: Store, kafka: Kafka) -> None:
        self._plant, self._store, self._topic = plant, store, kafka.options.topic
        self._stopping = self.is_ready = False
        self._kafka_is_away = False
        self._ticked, self._pulse = 0, Pulse()
        self._forwarder = Forwarder(plant, kafka)
        rejects, counts = Rejects(), Counts(assets=len(plant.assets))
        self._receiver = Receiver(plant, store, rejects, counts)
        targets = [t for t in destinations(plant, self._receiver.subscription) if t.is_on_broker]
        self._queues = [ResultQueue(kafka, target.name, list) for target in targets]
        self._senders = list(map(Sender, targets, self._queues))
        metrics = Metrics(counts, rejects.counts, self._senders, without=_WORKERS_COUNTS)
        self.registry = metrics.registry
        self._events: list[Event] = []
        """Those about the MQTT broker, which go with the next tick."""

    def run(self) -> None:
        with ExitStack() as stack:
            for queue in self._queues:
                stack.enter_context(closing(queue))
            stack.enter_context(closing(self._receiver))
            self._hand_over()
            stack.enter_context(self._receiver.sending(self._senders))
            stack.enter_context(short_pauses())
            while not self._stopping:
                self._turn()
            if self._forwarder.is_taken(0):
                self._commit(last=True)

    def stop(self) -> None:
        """Safe in a signal handler and from any thread."""
        self._stopping = True

    def health(self) -> str | None:
        """What a restart might cure, if anything. An absent broker of either kind is not such."""
        return self._pulse.problem()

    def readiness(self) -> str | None:
        """Why samples are not being passed on, if they are not."""
        if self._kafka_is_away:
            return "Kafka does not answer."
        return self._receiver.readiness() or self.health()

    def _hand_over(self) -> None:
        """Give the workers what `run` or `replay --save` has learnt, once for each topic."""
        store, forwarder, moment = self._store, self._forwarder, self._receiver.moment
        if store.recall("bridge") == {"topic": self._topic}:
            return
        if next(store.journal.rows(), None):
            raise BorewatchError(
                f"{self._plant.store.path}: its last monitor did not stop cleanly. Start and stop "
                "`borewatch run` once, so that the workers can be given all that it has learnt."
            )
        for asset in self._plant.assets:
            if saved := store.checkpoint(asset):
                forwarder.send(asset, inputs.HandOver(moment, saved.intake, saved.watch))
        if self._wait_for_kafka():
            with store.commit():
                store.remember("bridge", {"topic": self._topic})

    def _turn(self) -> None:
        receiver, forwarder = self._receiver, self._forwarder
        moment = forwarder.moment = receiver.poll()
        receiver.hand_to(forwarder)
        if abs(moment.wall - self._ticked) >= _TICK:
            forwarder.tick(receiver.listening_since or moment.wall, self._events)
            self._ticked, self._events = moment.wall, []
        if not self._wait_for_kafka():
            return
        if receiver.has_news or forwarder.work:
            self._commit()
        receiver.acknowledge()
        self._pulse.beat()
        if receiver.subscription.is_subscribed and not self.is_ready:
            self.is_ready = True
            logger.info("ready: bridging %s to the topic %s", self._plant.mqtt.url, self._topic)

    def _wait_for_kafka(self) -> bool:
        """False if told to stop first. Meanwhile the MQTT broker queues for us."""
        if self._forwarder.is_taken(_PATIENCE_S):
            return True
        logger.warning("Kafka does not answer. Messages wait at the MQTT broker until it does.")
        self._kafka_is_away = True
        while not self._stopping:
            self._pulse.beat()
            if self._forwarder.is_taken(1.0):
                self._kafka_is_away = False
                logger.info("Kafka takes messages again.")
                return True
        return False

    def _commit(self, *, last: bool = False) -> None:
        with self._store.commit():
            for asset, work in self._forwarder.work:
                self._store.take(asset, work, None)
            events = self._receiver.save(last=last)
            self._store.track_firing(events)
        self._forwarder.work.clear()
        self._events += events

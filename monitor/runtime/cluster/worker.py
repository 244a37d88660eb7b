"""A worker: Quix Streams deals out partitions and keeps their state, and shards do the rest.

Loading and saving an asset for each record would cost far more than the record does. Shards stay
in memory, and write what has changed into the engine's store as each of its checkpoints begins.
"""

import logging
import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from tempfile import TemporaryDirectory
from typing import Any

import msgspec
from confluent_kafka import KafkaException
from quixstreams.dataframe import StreamingDataFrame
from quixstreams.exceptions import QuixException
from quixstreams.kafka.exceptions import BaseKafkaException
from quixstreams.sinks import BaseSink

from monitor.config.plant import Plant
from monitor.errors import BorewatchError, InputError
from monitor.records import Event, Samples
from monitor.runtime.cluster import inputs
from monitor.runtime.cluster.engine import EngineStates, new_engine, open_stream
from monitor.runtime.cluster.kafka import Kafka, explained
from monitor.runtime.cluster.results import ResultQueue, pack
from monitor.runtime.cluster.shard import Shard
from monitor.runtime.live.dispatch import log_events, reading_rows
from monitor.runtime.live.metrics import Counts, Metrics, Pulse
from monitor.runtime.live.startup import warm_up
from monitor.sinks.destination import Destination
from monitor.sinks.routing import destinations
from monitor.sinks.sender import Sender

logger = logging.getLogger(__name__)

_LOG_EVERY_S = 300.0
_BRIDGES_COUNTS = (
    *("broker_connections", "broker_connected", "readings_received"),
    *("commit_seconds", "last_commit_timestamp_seconds", "lag_seconds"),
)
_LOST = (
    "Kafka lost touch with this worker and took its partitions. Start it again: no data is lost."
)


class Worker:
    """Sends the results of all destinations but those on MQTT, which are the bridge's."""

    def __init__(self, plant: Plant, kafka: Kafka) -> None:
        self._plant, self._kafka = plant, kafka
        self._targets = destinations(plant)
        for spec in plant.assets.values():  # now, and not when its partition comes
            if spec.wear and spec.wear.history_problem:
                raise InputError(spec.wear.history_problem)
        self._figures = _Figures()
        self._senders: list[Sender] = []
        self._is_working = False
        counts, dropped = self._figures.counts, self._figures.dropped
        self.registry = Metrics(counts, dropped, self._senders, without=_BRIDGES_COUNTS).registry

    def health(self) -> str | None:
        """What a restart might cure. With no partitions or no bridge, it rightly stands still."""
        return self._figures.pulse.problem()

    def readiness(self) -> str | None:
        return self.health() if self._is_working else "Not working on the topic yet."

    def run(self) -> None:
        """Run until SIGINT or SIGTERM, which the engine handles. It must be on the main thread."""
        warm_up(self._plant)
        try:
            with ExitStack() as stack:
                self._work(stack)
        except KafkaException as error:
            raise explained(error.args[0], self._kafka.options) from None
        except BaseKafkaException as error:
            raise explained(error.error, self._kafka.options) from None
        except QuixException as error:
            raise BorewatchError(f"The worker has stopped: {error}") from None

    def _work(self, stack: ExitStack) -> None:
        kafka = self._kafka
        engine = new_engine(kafka, stack.enter_context(TemporaryDirectory()))
        stream = open_stream(engine, kafka)
        shards = _Shards(self._plant, kafka, stream, self._targets, self._figures)
        stream.sink(stack.enter_context(closing(shards)))
        for target in (target for target in self._targets if not target.is_on_broker):
            queue = ResultQueue(kafka, target.name, shards.firing)
            sender = Sender(target, stack.enter_context(closing(queue)))
            sender.start()
            stack.callback(sender.stop)
            self._senders.append(sender)
        stack.callback(shards.let_go)
        self._is_working = True
        logger.info("ready: working on the topic %s", kafka.options.topic)
        engine.run()


@dataclass(slots=True)
class _Figures:
    counts: Counts = field(default_factory=Counts)
    dropped: Counter[str] = field(default_factory=Counter)
    pulse: Pulse = field(default_factory=Pulse)
    """Beats as work on a record or a checkpoint begins, and rests as it ends."""


class _Shards(BaseSink):
    """A sink is what the engine tells of each record, and of each checkpoint before it commits."""

    def __init__(
        self,
        plant: Plant,
        kafka: Kafka,
        stream: StreamingDataFrame,
        targets: Sequence[Destination],
        figures: _Figures,
    ) -> None:
        super().__init__(on_client_connect_success=lambda: None)
        self._plant, self._kafka, self._stream, self._targets = plant, kafka, stream, targets
        self._assets: dict[int, list[str]] = defaultdict(list)
        for asset in plant.assets:
            self._assets[inputs.partition_of(asset, kafka.partitions)].append(asset)
        self._shards: dict[int, Shard] = {}
        self._changed: dict[int, Shard] = {}
        self._counts, self._dropped, self._pulse = figures.counts, figures.dropped, figures.pulse
        self._examples: dict[str, tuple[str, str]] = {}
        self._logged = -_LOG_EVERY_S

    def add(
        self,
        value: Any,
        key: Any,
        timestamp: int,
        headers: Any,
        topic: str,
        partition: int,
        offset: int,
    ) -> None:
        if (shard := self._changed.get(partition)) is None:
            shard = self._open(partition, offset)
        elif offset != shard.offset + 1:  # another worker has had the partition meanwhile
            raise BorewatchError(_LOST)
        try:
            record = inputs.decode(value or b"")
        except msgspec.DecodeError:
            record = None
        self._pulse.beat()
        shard.take(offset, (key or b"").decode(errors="replace"), record)
        if isinstance(record, inputs.Tick):
            self._pass_on(partition, [])
        else:
            self._counts.messages_received += 1
        self._pulse.rest()

    def flush(self) -> None:
        self._pulse.beat()
        held = self._held()
        if self._changed.keys() - held:
            raise BorewatchError(_LOST)
        for partition, shard in self._changed.items():
            self._pass_on(partition, shard.save())
        self._changed = {}
        self._shards = {p: shard for p, shard in self._shards.items() if p in held}
        self._counts.assets = sum(len(self._assets[partition]) for partition in self._shards)
        self._counts.assets_stale = sum(shard.stale for shard in self._shards.values())
        if time.monotonic() - self._logged >= _LOG_EVERY_S:
            self._log_dropped()
        self._pulse.rest()

    def firing(self) -> Iterator[Event]:
        """The alerts that fire in this worker's partitions. Senders call it from their threads."""
        if shards := dict(self._shards):
            for partition in shards.keys() & self._held():
                for events in list(shards[partition].firing.values()):
                    yield from events

    def let_go(self) -> None:
        self._shards = {}

    def close(self) -> None:
        self._log_dropped()

    def _open(self, partition: int, offset: int) -> Shard:
        shard = self._shards.get(partition)
        if shard is None or not shard.is_saved:
            states, assets = EngineStates(self._stream, partition), self._assets[partition]
            shard = self._shards[partition] = Shard(self._plant, assets, states, self._drop)
            logger.info("took over partition %d, with %d of the assets", partition, len(assets))
        if offset != shard.offset + 1:
            message = (
                "Partition %d goes on at offset %d, but its state ends at %d: check retention."
            )
            logger.warning(message, partition, offset, shard.offset)
        self._changed[partition] = shard
        return shard

    def _held(self) -> set[int]:
        assignment = self._stream.processing_context.consumer.assignment()
        return {one.partition for one in assignment if one.topic == self._kafka.options.topic}

    def _pass_on(self, partition: int, readings: Sequence[tuple[str, Samples]]) -> None:
        """The engine commits no offset until Kafka has confirmed what its producer was given."""
        results, counts = self._shards[partition].results(), self._counts
        output = results.output
        counts.forecasts += len(output.forecasts)
        counts.events += len(output.events)
        counts.model_failures += results.failures
        producer = self._stream.processing_context.producer
        for target in self._targets:
            for message in pack(
                target.encode(output) + target.encode_readings(reading_rows(readings))
            ):
                producer.produce(self._kafka.results, message, target.name, partition=partition)
        log_events(output)

    def _drop(self, asset: str, reason: str) -> None:
        kind = reason.partition(":")[0]
        self._dropped[kind] += 1
        self._examples[kind] = reason, asset

    def _log_dropped(self) -> None:
        for kind, (reason, asset) in self._examples.items():
            logger.warning("%d not used so far: %s (last: %r)", self._dropped[kind], reason, asset)
            self._logged = time.monotonic()
        self._examples = {}

"""Quix Streams, as a worker sets it up: the application, its one stream, and its state store."""

from itertools import count
from typing import Any

from quixstreams import Application
from quixstreams.dataframe import StreamingDataFrame
from quixstreams.kafka import ConnectionConfig
from quixstreams.models import TopicConfig
from quixstreams.state.memory import MemoryStore

from monitor.records import SECOND
from monitor.runtime.cluster.kafka import CONSUMING, PRODUCING, Kafka, durability

_PIECE_BYTES = 900_000  # Kafka takes a megabyte by default
# A takeover reads the whole changelog, and Kafka by default compacts only once a gigabyte or a week
# has gathered. The lag keeps the last committed state until a checkpoint that failed is made good.
_CHANGELOG = {"segment.ms": "300000", "min.compaction.lag.ms": "300000"}


def new_engine(kafka: Kafka, folder: str) -> Application:
    """Given a broker's address, it talks to nothing else. It wants a folder, but needs none."""
    return Application(
        ConnectionConfig.from_librdkafka_dict(kafka.settings, ignore_extras=True),
        consumer_group=f"{kafka.options.topic}-workers",
        auto_offset_reset="earliest",
        commit_interval=kafka.options.checkpoint_every / SECOND,
        consumer_extra_config={**kafka.settings, **CONSUMING},
        # A signal cannot end the wait for Kafka, so that wait has to end by itself.
        producer_extra_config={**kafka.settings, **PRODUCING, "message.timeout.ms": 30_000},
        state_dir=folder,
        on_consumer_error=_fail,
        on_processing_error=_fail,
        on_producer_error=_fail,
        # The engine would otherwise delete all state once its input has outrun Kafka's retention.
        auto_recover_from_source_offset_out_of_range=False,
        loglevel=None,
    )


def _fail(*_: object) -> bool:
    """Stop at any error, as the engine does by default, but without logging its traceback."""
    return False


def open_stream(engine: Application, kafka: Kafka) -> StreamingDataFrame:
    """State lives in memory and in its changelog, so a worker keeps nothing on its own disk."""
    topic = engine.topic(kafka.options.topic, value_deserializer="bytes")
    stream = engine.dataframe(topic)
    copies = topic.broker_config.replication_factor
    stream.processing_context.state_manager.register_store(
        stream.stream_id,
        store_type=MemoryStore,
        changelog_config=TopicConfig(
            kafka.partitions, copies, _CHANGELOG | durability(copies or 1)
        ),
    )
    return stream


class EngineStates:
    """One partition's state, as of the engine's current checkpoint, in pieces that Kafka takes."""

    def __init__(self, stream: StreamingDataFrame, partition: int) -> None:
        self._stream, self._partition = stream, partition

    def get(self, key: str) -> bytes | None:
        pieces: list[bytes] = []
        for n in count():
            pieces.append(self._transaction().get_bytes(n, key.encode(), b""))
            if len(pieces[-1]) < _PIECE_BYTES:
                break
        return b"".join(pieces) or None

    def __setitem__(self, key: str, value: bytes) -> None:
        for n, start in enumerate(range(0, len(value) + 1, _PIECE_BYTES)):
            self._transaction().set_bytes(n, value[start : start + _PIECE_BYTES], key.encode())

    def _transaction(self) -> Any:
        checkpoint = self._stream.processing_context.checkpoint
        return checkpoint.get_store_transaction(self._stream.stream_id, self._partition)

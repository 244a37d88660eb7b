"""What the bridge writes to the topic. It is all that a worker goes by, clocks included.

A worker that takes over a partition therefore repeats exactly what the last one did.
"""

from typing import TypeAlias
from zlib import crc32

import msgspec

from monitor.records import Event, Maintenance, State
from monitor.runtime.ordering import Moment, Row


class _Input(msgspec.Struct, array_like=True):
    moment: Moment


class Read(_Input, tag="read"):
    """The readings of one message. Columns are named, since plant files are edited one by one."""

    signals: list[str]
    rows: list[Row]

    def __post_init__(self) -> None:
        for _, values in self.rows:
            if len(values) != len(self.signals):
                raise ValueError("a row needs a value for each signal")


class Announce(_Input, tag="announce"):
    work: Maintenance


class Note(_Input, tag="note"):
    event: Event


class HandOver(_Input, tag="hand-over"):
    """An asset's state from the single-machine store."""

    intake: State
    watch: State


class Tick(_Input, tag="tick"):
    """Time passing, for a whole partition. It has no key."""

    started: int
    """From when silence counts. The bridge's own absence is not an asset's silence."""
    events: list[Event]
    """Those about the bridge itself."""


Input: TypeAlias = Read | Announce | Note | HandOver | Tick

encode = msgspec.msgpack.Encoder().encode
decode = msgspec.msgpack.Decoder(Input).decode


def partition_of(asset: str, partitions: int) -> int:
    """As librdkafka's `consistent` partitioner has it. Workers need it for assets never heard."""
    return crc32(asset.encode()) % partitions

"""Recordings as the MQTT messages that their sensors would send, instant by instant."""

import heapq
import itertools
import math
from collections.abc import Iterable, Iterator
from operator import itemgetter
from typing import Any, NamedTuple

import msgspec

from monitor.config.assets import AssetSpec
from monitor.config.logs import TimeColumn
from monitor.config.signals import Signal
from monitor.config.sparkplug import sparkplug_address
from monitor.errors import InputError
from monitor.records import SECOND, iso_time
from monitor.sources.payloads import MAINTENANCE, SENSORS
from simulators.scenario import Recording


class Message(NamedTuple):
    sender: str
    """The sensor, which has a connection of its own."""
    topic: str
    payload: bytes


Instant = tuple[int, list[Message]]
"""Nanoseconds from the start, and all that is sent then."""


def merged(streams: Iterable[Iterable[Instant]]) -> Iterator[Instant]:
    """Several streams as one, in time order."""
    ordered = heapq.merge(*streams, key=itemgetter(0))
    for time, instants in itertools.groupby(ordered, itemgetter(0)):
        yield time, [message for _, messages in instants for message in messages]


def sensor_messages(recording: Recording, start: int, skip: int = 0) -> Iterator[Instant]:
    """One message per sensor and sample, stamped from `start`, but for the first `skip` ns."""
    spec = recording.spec
    sensors = [
        (f"{spec.id}/{signal.name}", _topic(spec, signal), signal, recording.readings[signal.name])
        for signal in distinct_signals(spec)
    ]
    first = int(recording.time.searchsorted(skip))
    for row, time in enumerate(map(int, recording.time[first:]), first):
        when = stamp(start + time, spec.time)
        messages = [
            Message(sender, topic, _payload(spec, signal, when, value))
            for sender, topic, signal, values in sensors
            if not math.isnan(value := float(values[row]))
        ]
        yield time, messages


def backlog_messages(recording: Recording, start: int, length: int) -> Iterator[Instant]:
    """The first `length` ns as one array, as a gateway sends them after an outage."""
    spec = recording.spec
    samples = [
        {"time": iso_time(start + time)}
        | {signal.source: float(recording.readings[signal.name][row]) for signal in spec.signals}
        for row, time in enumerate(recording.time[recording.time < length].tolist())
    ]
    yield 0, [Message("gateway", SENSORS + spec.id, msgspec.json.encode(samples))]


def cleaning_messages(recording: Recording, start: int) -> Iterator[Instant]:
    """The crew's word of each cleaning."""
    for time in recording.cleanings:
        payload = msgspec.json.encode({"time": iso_time(start + time), "action": "cleaned"})
        yield time, [Message("crew", MAINTENANCE + recording.spec.id, payload)]


def distinct_signals(spec: AssetSpec) -> list[Signal]:
    """One signal for each sensor: two signals may read the same one."""
    first: dict[tuple[str | None, str], Signal] = {}
    for signal in spec.signals:
        first.setdefault((signal.topic, signal.source), signal)
    return list(first.values())


def stamp(time: int, column: TimeColumn) -> str | float:
    """A time as the plant file expects it: a count of its unit, or else ISO 8601."""
    if column.unit is None:
        return iso_time(time)
    whole, rest = divmod(time, tick := round(column.unit.factor * SECOND) or 1)
    return time / tick if rest else whole


def _topic(spec: AssetSpec, signal: Signal) -> str:
    if sparkplug_address(signal.topic):
        raise InputError(
            f"{spec.id}: {signal.name} comes from a Sparkplug B node, which the simulator does "
            "not pose as. Write a log with --out, or remove the signal's topic."
        )
    fits_a_topic = signal.source.isprintable() and not set(signal.source) & {"#", "+"}
    return signal.topic or f"{SENSORS}{spec.id}/{signal.source if fits_a_topic else signal.name}"


def _payload(spec: AssetSpec, signal: Signal, when: str | float, value: float) -> bytes:
    payload: dict[str, Any] = {}
    _place(payload, spec.time.source or "time", when)
    _place(payload, signal.source if signal.topic else "value", value)
    return msgspec.json.encode(payload)


def _place(node: dict[str, Any], path: str, value: object) -> None:
    *parents, key = path.split(".")
    for parent in parents:
        node = node.setdefault(parent, {})
    node[key] = value

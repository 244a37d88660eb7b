"""Follows the births, deaths and sequence numbers of the edge nodes that signals name."""

from collections.abc import Iterable
from typing import Any

import msgspec

from monitor.config.assets import AssetSpec
from monitor.config.sparkplug import NAMESPACE, sparkplug_address
from monitor.records import SECOND, State
from monitor.sources.messages import Item, Reply, UnusableError, summarise
from monitor.sources.sparkplug.device import Birth, Device
from monitor.sources.sparkplug.wire import parse_payload, rebirth_request

REBIRTH_EVERY = 10 * SECOND
"""A rebirth makes a node repeat everything to all its hosts, so it is asked no more often."""
_KINDS = frozenset(("NBIRTH", "NDATA", "NDEATH", "DBIRTH", "DDATA", "DDEATH"))


class _SavedNode(msgspec.Struct):
    session: int | None
    devices: dict[str, tuple[Birth | None, bool]]


class _Node:
    def __init__(self, group: str, name: str) -> None:
        self.group, self.name = group, name
        self.devices: dict[str, Device] = {}
        self.session: int | None = None
        """The `bdSeq` of its birth, which the death of the same connection repeats."""
        # Not saved: after a restart, births and changes may have been missed in any case.
        self._next_seq: int | None = None
        self._wants_birth = False
        self._asked = -REBIRTH_EVERY

    def take(self, kind: str, device: Device | None, message: Any, arrival: int) -> list[Item]:
        if kind == "NDEATH":
            return self._die(message, arrival)
        if kind == "NBIRTH":
            self._be_born(message)
        elif message.HasField("seq") and message.seq != self._next_seq:
            self._wants_birth = True
        self._next_seq = (message.seq + 1) % 256
        items = self._pass_on(kind, device, message, arrival) if device else []
        if self._wants_birth and abs(arrival - self._asked) >= REBIRTH_EVERY:
            self._wants_birth, self._asked = False, arrival
            topic = f"{NAMESPACE}{self.group}/NCMD/{self.name}"
            items.append(Reply(topic, rebirth_request(arrival // 1_000_000)))
        return items

    def _pass_on(self, kind: str, device: Device, message: Any, arrival: int) -> list[Item]:
        if kind == "DDEATH":
            return [*device.die(arrival)]
        faults: list[UnusableError] = []
        events = device.be_born(message, arrival, faults) if kind.endswith("BIRTH") else []
        readings = device.read(message, arrival, faults)
        self._wants_birth |= device.birth is None
        refusals = [summarise(faults, next(iter(device.assets)), len(readings))] if faults else []
        return [*events, *readings, *refusals]

    def _be_born(self, message: Any) -> None:
        self.session, self._wants_birth = _session(message), False
        for device in self.devices.values():
            device.birth = None  # each is born again after its node, perhaps with other aliases

    def _die(self, message: Any, arrival: int) -> list[Item]:
        session = _session(message)
        if None not in (session, self.session) and session != self.session:
            # The late will of an old connection, unless it is we who missed a birth.
            self._wants_birth = True
            return []
        return [event for device in self.devices.values() for event in device.die(arrival)]


class SparkplugHost:
    """Listens beside any primary host, and sends no command but the request for a rebirth."""

    def __init__(self, assets: Iterable[AssetSpec]) -> None:
        self._nodes: dict[str, _Node] = {}
        self.changed = False
        """Whether there was a birth or a death since `state` was last called."""
        for spec in assets:
            for column, signal in enumerate(spec.signals):
                if address := sparkplug_address(signal.topic):
                    group, name, device = address
                    node = self._nodes.setdefault(f"{group}/{name}", _Node(group, name))
                    label = "/".join(filter(None, address))
                    node.devices.setdefault(device, Device(label)).add(spec, column)

    def filters(self) -> list[str]:
        """All of a node's devices, since they share its sequence numbers."""
        return [f"{NAMESPACE}{node.group}/+/{node.name}/#" for node in self._nodes.values()]

    def decode(self, topic: str, payload: bytes, arrival: int) -> list[Item] | None:
        """None where the topic is not that of one of the nodes."""
        levels = topic.split("/", 4)
        if len(levels) < 4 or not topic.startswith(NAMESPACE):
            return None
        _, group, kind, name, *device = levels
        if (node := self._nodes.get(f"{group}/{name}")) is None:
            return None
        if kind not in _KINDS:
            return [] if kind.endswith("CMD") else None
        self.changed |= not kind.endswith("DATA")
        return node.take(kind, node.devices.get("".join(device)), parse_payload(payload), arrival)

    def state(self) -> State:
        self.changed = False
        saved = {
            key: _SavedNode(
                node.session, {n: (d.birth, d.is_dead) for n, d in node.devices.items()}
            )
            for key, node in self._nodes.items()
        }
        state: State = msgspec.to_builtins(saved)
        return state

    def restore(self, state: State) -> None:
        for key, saved in msgspec.convert(state, dict[str, _SavedNode]).items():
            if node := self._nodes.get(key):
                node.session = saved.session
                for name in node.devices.keys() & saved.devices.keys():
                    node.devices[name].birth, node.devices[name].is_dead = saved.devices[name]


def _session(message: Any) -> int | None:
    numbers = (m.long_value or m.int_value for m in message.metrics if m.name == b"bdSeq")
    return next(numbers, None)

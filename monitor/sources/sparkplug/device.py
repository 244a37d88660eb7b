"""The metrics of one device, or of an edge node itself, as readings of assets."""

import math
from collections.abc import Iterator
from typing import Any

import msgspec

from monitor.config.assets import AssetSpec
from monitor.errors import suggest
from monitor.records import LATEST, Event
from monitor.sources.messages import Reading, UnusableError, usable_number
from monitor.sources.sparkplug.wire import members, name_of, raw_value

_MS = 1_000_000
_MOST_SUGGESTED = 2000


class Birth(msgspec.Struct):
    """What a birth message told of the metrics that are in use."""

    names: dict[int, str] = {}
    """By alias."""
    datatypes: dict[str, int] = {}


class Device:
    def __init__(self, label: str) -> None:
        self.label = label
        self.birth: Birth | None = None
        self.is_dead = False
        self.assets: dict[str, AssetSpec] = {}
        self._uses: dict[str, list[tuple[AssetSpec, int]]] = {}

    def add(self, spec: AssetSpec, column: int) -> None:
        self.assets[spec.id] = spec
        self._uses.setdefault(spec.signals[column].source, []).append((spec, column))

    def be_born(self, message: Any, arrival: int, faults: list[UnusableError]) -> list[Event]:
        self.birth, offered = Birth(), []
        for metric in message.metrics:
            name = name_of(metric)
            for path, member, _ in members(name, metric, 0):
                offered.append(path)
                if path in self._uses:
                    self.birth.datatypes[path] = member.datatype
                    if metric.HasField("alias"):
                        self.birth.names[metric.alias] = name
        for name in sorted(self._uses.keys() - self.birth.datatypes.keys()):
            cure = suggest(name, (ascii(path[:200])[1:-1] for path in offered[:_MOST_SUGGESTED]))
            faults.append(UnusableError("no reading", f"its birth has no metric {name!r}. {cure}"))
        was_dead, self.is_dead = self.is_dead, False
        return self._events(arrival, "resolved", "is back online") if was_dead else []

    def die(self, arrival: int) -> list[Event]:
        """Its next life may use other aliases, so those of this one are forgotten."""
        was_dead, self.is_dead, self.birth = self.is_dead, True, None
        return [] if was_dead else self._events(arrival, "firing", "has gone offline")

    def read(self, message: Any, arrival: int, faults: list[UnusableError]) -> list[Reading]:
        """One reading for each asset and time. Metrics that no signal names are passed over."""
        readings: dict[tuple[str, int], Reading] = {}
        for name, metric, time_ms in self._named(message, faults):
            try:
                value, time = self._value(name, metric), time_ms * _MS or arrival
                if time >= LATEST:
                    raise UnusableError("bad time", f"{time_ms} is not a Unix time in ms.")
            except UnusableError as fault:
                faults.append(fault.with_traceback(None))
                continue
            if value is None:
                continue
            for spec, column in self._uses[name]:
                if (key := (spec.id, time)) not in readings:
                    readings[key] = Reading(spec.id, time, [math.nan] * len(spec.signals))
                signal = spec.signals[column]
                readings[key].values[column] = value * signal.gain + signal.bias
        return list(readings.values())

    def _named(self, message: Any, faults: list[UnusableError]) -> Iterator[tuple[str, Any, int]]:
        for metric in message.metrics:
            if metric.name:
                name = name_of(metric)
            elif self.birth:
                name = self.birth.names.get(metric.alias, "") if metric.HasField("alias") else ""
            else:
                faults.append(UnusableError("no birth", "no birth has told what its aliases mean."))
                continue
            if name:
                found = members(name, metric, message.timestamp)
                yield from (member for member in found if member[0] in self._uses)

    def _value(self, name: str, metric: Any) -> float | None:
        datatype = metric.datatype or (self.birth.datatypes.get(name, 0) if self.birth else 0)
        return usable_number(raw_value(name, metric, datatype), name)

    def _events(self, time: int, state: str, what: str) -> list[Event]:
        message = f"The Sparkplug gateway {self.label} {what}."
        return [
            Event(time, asset, "gap", "offline", state, message, "warning", self.label)
            for asset in self.assets
        ]

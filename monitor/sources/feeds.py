"""From parsed JSON to one asset's readings and maintenance."""

import math
from collections.abc import Collection
from typing import Any

from monitor.config.assets import AssetSpec
from monitor.config.logs import LogOptions
from monitor.errors import InputError, suggest
from monitor.records import Maintenance
from monitor.sources.messages import Reading, UnusableError, Work, excerpt, usable_number
from monitor.sources.times import parse_time
from monitor.units import parse_quantity

_TIME_NAMES = frozenset(("time", "timestamp", "ts", "datetime"))
_WORK_KEYS = ("time", "action", "depth", "depth_sd", "length")
_ABSENT: Any = object()


class TimeField:
    """Finds the time of one asset's samples."""

    __slots__ = ("_column", "_key", "_options")

    def __init__(self, spec: AssetSpec, options: LogOptions) -> None:
        self._column, self._options = spec.time, options
        self._key = spec.time.source or "time"

    def read(self, sample: dict[str, Any], arrival: int | None) -> int:
        """`arrival` stands in for a missing time, unless it is None."""
        value, unit = sample.get(self._key, _ABSENT), self._column.unit
        if value is _ABSENT and (value := _dig(sample, self._key)) is _ABSENT:
            value = next((v for k, v in sample.items() if k.lower() in _TIME_NAMES), _ABSENT)
            unit = None if self._column.source else unit  # that unit is another field's
        if value is _ABSENT:
            if arrival is None:
                raise UnusableError("bad time", f"a sample in an array needs {self._key!r}.")
            return arrival
        if not isinstance(value, str | int | float):
            raise UnusableError("bad time", f"the time is {excerpt(value)}.")
        try:
            return parse_time(value, unit, self._options)
        except InputError as error:
            raise UnusableError("bad time", str(error)) from None


class Feed:
    """The signals of one asset that one topic carries."""

    __slots__ = ("_alone", "_blank", "_fields", "_time_field", "asset")

    def __init__(
        self, spec: AssetSpec, time_field: TimeField, columns: Collection[int], alone: bool
    ):
        """`alone`: the topic carries one signal, so it may send `value` or a bare number."""
        self.asset, self._time_field, self._alone = spec.id, time_field, alone
        self._blank = [math.nan] * len(spec.signals)
        signals = [(column, spec.signals[column]) for column in columns]
        self._fields = [(column, s.source, s.gain, s.bias) for column, s in signals]

    @property
    def sources(self) -> list[str]:
        return [source for _, source, _, _ in self._fields]

    def read(self, sample: Any, arrival: int | None, faults: list[UnusableError]) -> Reading | None:
        """None where no signal has a value. A bad value joins `faults` and spoils no other."""
        if type(sample) is not dict:
            if not self._alone:
                raise UnusableError("malformed", f"a sample is an object, not {excerpt(sample)}.")
            sample = {"value": sample}
        values, any_value = self._blank.copy(), False
        for column, source, gain, bias in self._fields:
            raw = sample.get(source, _ABSENT)
            if type(raw) is not float or not -1e30 < raw < 1e30 or self._alone:
                try:
                    raw = usable_number(self._find(sample, source, raw), source)
                except UnusableError as fault:
                    faults.append(fault.with_traceback(None))
                    continue
                if raw is None:
                    continue
            values[column], any_value = raw * gain + bias, True
        return (
            Reading(self.asset, self._time_field.read(sample, arrival), values)
            if any_value
            else None
        )

    def _find(self, sample: dict[str, Any], source: str, raw: Any) -> Any:
        if raw is _ABSENT and "." in source:
            raw = _dig(sample, source)
        if self._alone and type(raw) is not dict:
            raw = sample.get("value", _ABSENT) if raw is _ABSENT else raw
            _check_quality(sample, source)
        elif type(raw) is dict and "value" in raw:
            _check_quality(raw, source)
            raw = raw["value"]
        return None if raw is _ABSENT else raw


def _dig(node: Any, path: str) -> Any:
    """The value at a dotted path, in which a number is a place in an array."""
    for key in path.split("."):
        if type(node) is dict:
            node = node.get(key, _ABSENT)
        elif type(node) is list and key.isdecimal() and int(key) < len(node):
            node = node[int(key)]
        else:
            return _ABSENT
    return node


def read_work(asset: str, time_field: TimeField, document: Any, arrival: int) -> Work:
    if type(document) is not dict or document.get("action") not in ("cleaned", "inspected"):
        raise UnusableError("malformed", 'it needs "action": "cleaned" or "inspected".')
    # A misspelt depth would otherwise read as an inspection that found no crack.
    if document["action"] == "inspected" and (strange := document.keys() - _WORK_KEYS):
        key = min(strange)[:60]
        raise UnusableError("malformed", f"{key!r} is not known. {suggest(key, _WORK_KEYS)}")
    depth, depth_sd = _length(document, "depth"), _length(document, "depth_sd")
    length = _length(document, "length") if document["action"] == "inspected" else None
    if length and depth is None:
        raise UnusableError("malformed", 'a crack with a "length" needs its "depth" too.')
    time = time_field.read(document, arrival)
    return Work(asset, Maintenance(time, document["action"], depth, depth_sd, length))


def _length(document: dict[str, Any], key: str) -> float | None:
    text = document.get(key)
    if text is None:
        return None
    try:
        metres = parse_quantity(text[:80], "length")[0] if isinstance(text, str) else 0.0
    except InputError:
        metres = 0.0
    if metres <= 0:
        raise UnusableError("bad value", f'{key} is {excerpt(text)}, not a length like "0.4 mm".')
    return metres


def _check_quality(point: dict[str, Any], source: str) -> None:
    """Numeric codes are left alone: 0 is bad in OPC DA and good in OPC UA."""
    quality = point.get("quality")
    if quality is False or (isinstance(quality, str) and quality[:3].lower() == "bad"):
        raise UnusableError("bad value", f"the quality of {source!r} is {excerpt(quality)}.")

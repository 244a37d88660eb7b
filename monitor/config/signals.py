"""`[assets.ID.signals]` and `[assets.ID.conditions]`: where readings come from, and their units."""

import math
from dataclasses import dataclass

from monitor.config.logs import QualityField, read_labels, read_quality
from monitor.config.sparkplug import sparkplug_address
from monitor.config.table import Table
from monitor.units import Unit

_KEYS = (
    *("from", "unit", "noise", "topic", "scale", "offset", "on_change", "min", "max"),
    *("where", "quality", "encoding", "bits"),
)
_ENCODINGS = ("decimal", "hex", "signed-hex")
_MOST_BITS = 256  # IO-Link's process data has at most 32 bytes


@dataclass(frozen=True, slots=True)
class Hex:
    """Where a number lies in hex text, whose first digit is the most significant."""

    signed: bool = False
    bits: tuple[int, int] | None = None
    """The lowest and the highest, from 0. None for all."""


@dataclass(frozen=True, slots=True)
class Signal:
    """One column of an asset's samples. A raw reading is `raw × gain + bias` in SI."""

    name: str
    source: str
    """A log column, a tag, or a dotted path into a payload."""
    unit: Unit
    gain: float
    bias: float
    noise: float | None = None
    """The standard deviation in SI, where the plant file gives it."""
    topic: str | None = None
    on_change: bool = False
    """It reports only when it changes, so silence means that the last reading still holds."""
    low: float = -math.inf
    high: float = math.inf
    """With `low`, the readings that the sensor can truly give, in SI."""
    where: tuple[tuple[str, tuple[str, ...]], ...] = ()
    """Fields that tell its device from others, each with the values that it may have."""
    quality: QualityField | None = None
    hex: Hex | None = None
    decimal: bool = False
    """Its text is stated to be decimal, even where it looks like hex."""


def read_signal(parent: Table, name: str, dimension: str | None) -> Signal:
    table = parent.table(name)
    table.allow(*_KEYS)
    unit = table.unit("unit", dimension, "" if dimension is None else None)
    scale = table.number("scale", 1.0)
    if scale == 0:
        table.fail("scale", "must not be 0.")
    low, high = (
        table.measure(key, unit.dimension)[0] if key in table else bound
        for key, bound in (("min", -math.inf), ("max", math.inf))
    )
    if low >= high:
        table.fail("max", "must be above min.")
    noise = _difference(table, "noise", unit) if "noise" in table else None
    if noise is not None and noise < 1e-30:
        table.fail("noise", "must be above 0. Leave it out to have it estimated.")
    where = table.table("where")
    for key in ("where", "quality", "encoding"):
        if key in table and sparkplug_address(_topic(table)):
            table.fail(key, "is for JSON and logs: Sparkplug tells this by itself. Remove it.")
    return Signal(
        name=name,
        source=table.text("from", name),
        unit=unit,
        gain=scale * unit.factor,
        bias=unit.offset + (_difference(table, "offset", unit) if "offset" in table else 0.0),
        noise=noise,
        topic=_topic(table),
        on_change=table.flag("on_change", False),
        low=low,
        high=high,
        where=tuple((key, read_labels(where, key)) for key in sorted(where)),
        quality=read_quality(table),
        hex=_hex(table),
        decimal=table.text("encoding", "") == "decimal",
    )


def _hex(table: Table) -> Hex | None:
    encoding = table.choice("encoding", _ENCODINGS, "decimal")
    if encoding == "decimal":
        if "bits" in table:
            table.fail("bits", 'picks from hex text. Add encoding = "hex", or remove it.')
        return None
    bits = table.data.get("bits")
    if bits is not None:
        is_pair = isinstance(bits, list) and [type(bit) for bit in bits] == [int, int]
        if not is_pair or not 0 <= bits[0] <= bits[1] < _MOST_BITS:
            table.fail("bits", "must be the lowest bit and the highest, from 0, such as [2, 15].")
    return Hex(encoding == "signed-hex", bits and (bits[0], bits[1]))


def _difference(table: Table, key: str, unit: Unit) -> float:
    """A difference between two readings in SI. A plain number is in the signal's unit."""
    if not isinstance(table.data[key], str):
        return table.number(key) * unit.factor
    value, given = table.measure(key, unit.dimension)
    return value - given.offset


def _topic(table: Table) -> str | None:
    topic = table.optional_text("topic")
    if topic is not None and (not topic.isprintable() or set(topic) & {"#", "+"} or not topic):
        table.fail("topic", "must name one topic, with no # or + and no control character.")
    with table.blame("topic"):
        sparkplug_address(topic)
    return topic

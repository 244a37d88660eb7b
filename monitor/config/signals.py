"""`[assets.ID.signals]` and `[assets.ID.conditions]`: where readings come from, and their units."""

import math
from dataclasses import dataclass

from monitor.config.sparkplug import sparkplug_address
from monitor.config.table import Table
from monitor.units import Unit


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


def read_signal(parent: Table, name: str, dimension: str | None) -> Signal:
    table = parent.table(name)
    table.allow("from", "unit", "noise", "topic", "scale", "offset", "on_change", "min", "max")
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
    )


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

"""`[[assets.ID.simulation.faults]]`: trouble that `borewatch simulate` injects."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from monitor.config.signals import Signal
from monitor.config.table import Table
from monitor.records import SECOND

_KEYS = {
    "sensor-frozen": ("signal",),
    "sensor-silent": ("signal",),
    "sensor-out-of-range": ("signal",),
    "sensor-bias": ("signal", "size", "over"),
    "pump-loss": ("size", "over"),
    "dry-running": (),
    "leak": ("size", "over"),
    "sudden-blockage": ("size", "over"),
}
_PUMPED = ("two-tank", "pipe")
_MODELS = {"pump-loss": _PUMPED, "dry-running": _PUMPED, "leak": ("two-tank",)}
_FAILURE_CODE = -9999.0


@dataclass(frozen=True)
class FaultSpec:
    """Times are seconds from the start."""

    kind: str
    at: float
    until: float
    over: float
    signal: str
    size: float
    """In SI: a bias, what a failed sensor sends or the area of a leak. Otherwise a share: of the
    pump's flow, or of the way from clean to the limit."""


def read_faults(
    tables: Sequence[Table], signals: Sequence[Signal], model: str | None
) -> tuple[FaultSpec, ...]:
    by_name = {signal.name: signal for signal in signals}
    return tuple(_read_fault(table, by_name, model) for table in tables)


def _read_fault(table: Table, signals: dict[str, Signal], model: str | None) -> FaultSpec:
    table.allow("kind", "at", "for", "signal", "size", "over")
    kind = table.choice("kind", _KEYS)
    for key in ("signal", "size", "over"):
        if key in table and key not in _KEYS[kind]:
            table.fail(key, f"does not go with {kind}. Remove it.")
    if kind in _MODELS and model not in _MODELS[kind]:
        table.fail("kind", f"{kind} needs the {' or '.join(_MODELS[kind])} model.")
    if kind == "sudden-blockage" and model is None:
        table.fail("kind", f"{kind} needs an asset with a model.")
    signal = signals[table.choice("signal", signals)] if "signal" in _KEYS[kind] else None
    at = table.duration("at", zero=True) / SECOND
    return FaultSpec(
        kind=kind,
        at=at,
        until=at + table.duration("for") / SECOND if "for" in table else math.inf,
        over=table.duration("over", "0 s", zero=True) / SECOND,
        signal=signal.name if signal else "",
        size=_sensor_size(table, kind, signal) if signal else _plant_size(table, kind),
    )


def _sensor_size(table: Table, kind: str, signal: Signal) -> float:
    if kind == "sensor-bias":
        value, unit = table.measure("size", signal.unit.dimension)
        return value - unit.offset
    return _FAILURE_CODE * signal.gain + signal.bias if kind == "sensor-out-of-range" else math.nan


def _plant_size(table: Table, kind: str) -> float:
    if kind == "leak":
        return table.quantity("size", "area")
    share = 1.0 if kind == "dry-running" else table.quantity("size", "ratio")
    if kind == "pump-loss" and share > 1:
        table.fail("size", 'is the share of the flow that is lost, such as "20 %".')
    return share

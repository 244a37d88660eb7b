"""Sets the screen up for an asset's signals."""

import math

from monitor.config.assets import AssetSpec
from monitor.config.signals import Signal
from monitor.diagnosis.check import Check
from monitor.diagnosis.screen import SIGNAL, screen

# Beyond what any pipe holds, tank measures or pump moves. A stated min or max replaces these.
_POSSIBLE = {
    "pressure": (-7e8, 7e8),
    "length": (-2e4, 2e4),
    "flow": (-1e5, 1e5),
    "temperature": (0.0, 5e3),
}
_ANY = (-1e30, 1e30)
_FLOWS = ("flow", "inflow", "pump")


def screen_of(asset: AssetSpec) -> Check:
    names = [signal.name for signal in asset.signals]
    flow = next((names.index(name) for name in _FLOWS if name in names), -1)
    wear, records = asset.wear, []
    for column, signal in enumerate(asset.signals):
        is_condition = signal.name in asset.conditions
        is_indicator = wear is not None and signal.name == "value"
        low, high = _range(signal)
        records.append(
            {
                "column": column,
                "low": low,
                "high": high,
                "gain": signal.gain,
                "zero": signal.bias,
                "flow": flow,
                "measured": not (signal.on_change or is_condition or signal.name == "pump"),
                "may_rest": column == flow or (flow < 0 and not is_indicator),
                "must_move": wear is not None and signal.name in wear.model.sensors,
                "is_pressure": signal.unit.dimension == "pressure",
                "patience": math.inf
                if is_condition or signal.name == "pump"
                else asset.stale_after or 0,
            }
        )
    return Check(screen, SIGNAL, records)


def _range(signal: Signal) -> tuple[float, float]:
    """A sound sensor at the end of its range reads a little past it."""
    low, high = _POSSIBLE.get(signal.unit.dimension, _ANY)
    span = signal.high - signal.low
    slack = max(4 * (signal.noise or 0.0), 0.01 * span if math.isfinite(span) else 0.0)
    return (
        signal.low - slack if math.isfinite(signal.low) else min(low, signal.high - abs(low)),
        signal.high + slack if math.isfinite(signal.high) else max(high, signal.low + high),
    )

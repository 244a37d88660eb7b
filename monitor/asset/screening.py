"""The first thing that an asset does with its readings: leave out those of broken sensors."""

import math

from monitor.asset.faults import Faults
from monitor.config.assets import AssetSpec
from monitor.config.signals import Signal
from monitor.diagnosis.check import Check, Finding
from monitor.diagnosis.screen import SIGNAL, screen
from monitor.records import Event, Samples, State

# Beyond what any pipe holds, tank measures or pump moves. A stated min or max replaces these.
_POSSIBLE = {
    "pressure": (-7e8, 7e8),
    "length": (-2e4, 2e4),
    "flow": (-1e5, 1e5),
    "temperature": (0.0, 5e3),
}
_ANY = (-1e30, 1e30)
_FLOWS = ("flow", "inflow", "pump")


class Screen:
    """Watches every signal of an asset, whichever failure mode it serves."""

    def __init__(self, asset: AssetSpec) -> None:
        self._names = asset.signal_names
        flow = next((self._names.index(name) for name in _FLOWS if name in self._names), -1)
        records = [_settings(asset, column, flow) for column in range(len(self._names))]
        self._check = Check(screen, SIGNAL, records)
        self._faults = Faults(asset, {"signals": self._check})

    def sift(self, samples: Samples) -> list[tuple[int, list[Event], list[str]]]:
        """Turn bad readings into NaN, in place.

        Returns each row at which a fault begins or ends, its events, and the signals that are out
        of order from there on.
        """
        return [
            (change.row, self._faults.events(samples.time, [change]), self._named(change.lasting))
            for change in self._check.run(samples.time, samples.values)
        ]

    @property
    def flags(self) -> tuple[str, ...]:
        return self._faults.flags() if self._check.faults else ()

    def left_out(self) -> dict[str, int]:
        counts = zip(self._names, self._check.records["left_out"].tolist(), strict=True)
        return {name: int(count) for name, count in counts if count}

    def state(self) -> State:
        return self._faults.state()

    def restore(self, state: State) -> list[str]:
        """Returns the signals that are out of order."""
        self._faults.restore(state)
        return self._named(self._check.faults)

    def _named(self, faults: list[Finding]) -> list[str]:
        return [self._names[fault.column] for fault in faults]


def _settings(asset: AssetSpec, column: int, flow: int) -> dict[str, float]:
    signal = asset.signals[column]
    is_setting = signal.name in asset.conditions or signal.name == "pump"
    low, high = _range(signal)
    return {
        "column": column,
        "low": low,
        "high": high,
        "gain": signal.gain,
        "zero": signal.bias,
        "flow": flow,
        "measured": not (signal.on_change or is_setting),
        "may_rest": column == flow or (flow < 0 and signal.name != "value"),
        "must_move": asset.wear is not None and signal.name in asset.wear.model.sensors,
        "is_pressure": signal.unit.dimension == "pressure",
        "patience": math.inf if is_setting else asset.stale_after or 0,
    }


def _range(signal: Signal) -> tuple[float, float]:
    """A sound sensor at the end of its range reads a little past it."""
    low, high = _POSSIBLE.get(signal.unit.dimension, _ANY)
    span = signal.high - signal.low
    slack = max(4 * (signal.noise or 0.0), 0.01 * span if math.isfinite(span) else 0.0)
    return (
        signal.low - slack if math.isfinite(signal.low) else min(low, signal.high - abs(low)),
        signal.high + slack if math.isfinite(signal.high) else max(high, signal.low + high),
    )

"""The first thing that an asset does with its readings: leave out those of broken sensors."""

import math
from typing import NamedTuple

import numpy as np

from monitor.asset.faults import Faults, flags_of
from monitor.asset.wiring import operating_of
from monitor.compiled import fields
from monitor.config.assets import AssetSpec
from monitor.config.derived import RUNNING_WHEN, working_order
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


class Verdict(NamedTuple):
    out_of_order: list[str]
    """Signals."""
    flags: tuple[str, ...]


class Turn(NamedTuple):
    time: int
    events: list[Event]
    verdict: Verdict
    """From that sample on."""


class Screen:
    """Watches every signal of an asset, measured or derived, whichever failure mode it serves."""

    def __init__(self, measured: AssetSpec) -> None:
        asset = measured.widened
        self._names = asset.signal_names
        formulas = {one.signal.name: one.formula for one in measured.derived}
        self._sources = [
            (self._names.index(name), [self._names.index(used) for used in formulas[name].names])
            for name in working_order(formulas)
        ]
        # Readings may rest while the plant stands, so the screen must know when it does.
        self._operating = operating_of(asset)
        records = [_settings(asset, signal, signal.name in formulas) for signal in asset.signals]
        self._check = Check(screen, SIGNAL, records)
        self._faults = Faults(asset, {"signals": self._check})

    def sift(self, samples: Samples) -> list[Turn]:
        """Turn bad readings, and what is derived from them, into NaN, in place.

        Returns each sample at which a fault begins or ends.
        """
        time, values = samples.time, samples.values
        reported = ~np.isnan(values) if self._sources else None
        changes = self._check.run(time, values, self._operating.update(samples).running)
        for column, sources in self._sources:
            assert reported is not None
            values[(reported[:, sources] & np.isnan(values[:, sources])).any(1), column] = math.nan
        return [
            Turn(int(time[c.row]), self._faults.events(time, [c]), self._verdict(c.lasting))
            for c in changes
        ]

    def left_out(self) -> dict[str, int]:
        counts = zip(self._names, self._check.records["left_out"].tolist(), strict=True)
        return {name: int(count) for name, count in counts if count}

    def state(self) -> State:
        return {"faults": self._faults.state(), "operating": self._operating.state()}

    def restore(self, state: State) -> Verdict:
        faults, operating = fields(state, "faults", "operating")
        if self._faults.restore(faults):
            self._operating.restore(operating)
        return self._verdict(self._check.faults)

    def _verdict(self, faults: list[Finding]) -> Verdict:
        return Verdict([self._names[fault.column] for fault in faults], flags_of(faults))


def _settings(asset: AssetSpec, signal: Signal, derived: bool) -> dict[str, float]:
    is_setting = signal.name in (*asset.conditions, "pump", RUNNING_WHEN)
    flow = asset.wear.setup.flow if asset.wear else None
    low, high = _range(signal)
    return {
        "column": asset.signals.index(signal),
        "low": low,
        "high": high,
        "gain": signal.gain,
        "zero": signal.bias,
        "measured": not (signal.on_change or is_setting or derived),
        "derived": derived,
        "may_rest": signal.name in asset.inputs
        or (signal.name == flow.signal if flow else signal.name != "value"),
        "must_move": asset.wear is not None and signal.name in asset.wear.model.sensors,
        "sole_witness": not flow and RUNNING_WHEN not in asset.signal_names,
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

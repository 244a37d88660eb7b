"""Cuts blocks of samples where forecasts are due, and hands them to the asset's failure modes."""

import math
from typing import Any

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from monitor.asset.degradation import DegradationMode
from monitor.asset.derivation import Derivation
from monitor.asset.faults import Ledger
from monitor.asset.migration import from_format_1
from monitor.asset.modes import forecasts_of, modes_of
from monitor.asset.screening import Screen, Turn, Verdict
from monitor.compiled import fields
from monitor.config.assets import AssetSpec
from monitor.errors import BorewatchError, StateError
from monitor.records import (
    Event,
    Forecast,
    LifeRecord,
    Maintenance,
    Outlook,
    Output,
    Samples,
    State,
)

STATE_VERSION = 2
_LONGEST_BLOCK = 8192  # so that what the stages hand each other stays in the processor's cache
_NEVER = 2**63 - 1


class Asset:
    """One asset. However its samples are cut into blocks, it gives the same output."""

    def __init__(self, spec: AssetSpec) -> None:
        self.spec = spec
        self.last_time: int | None = None
        self.next_forecast: int | None = None
        """The first sample at or past this time gives a forecast."""
        self.modes = modes_of(spec.widened)
        self.degradation = next((m for m in self.modes if isinstance(m, DegradationMode)), None)
        """The mode that has lives, if there is one."""
        self._flags: tuple[str, ...] = ()
        """Of the signals that are out of order."""
        self._held = {signal.name: math.nan for signal in spec.signals if signal.on_change}
        self._derivation, self._screen, self._ledger = (
            Derivation(spec),
            Screen(spec),
            Ledger(spec.id),
        )

    def update(self, samples: Samples) -> Output:
        """Take in samples that are later than all before them."""
        output, samples = Output(), self.widen(samples)
        for start in range(0, len(samples), _LONGEST_BLOCK):
            self._update_block(samples[start : start + _LONGEST_BLOCK], output)
        output.lives = self._ended_lives()
        return output

    def widen(self, samples: Samples) -> Samples:
        """The first step of `update`: the next samples, with the columns of `spec.widened`."""
        samples = self._hold(self._checked(samples))
        return self._derivation.apply(samples) if len(samples) else samples

    def record(self, work: Maintenance) -> Output:
        """Take in maintenance that was done since the last sample."""
        events = [event for mode in self.modes for event in mode.record(work)]
        return Output(events=events, lives=self._ended_lives())

    def forecast(self) -> list[Forecast]:
        """A forecast for each mode as of the last sample. Asking changes nothing."""
        if self.last_time is None:
            return []
        forecasts = forecasts_of(self.modes, self.last_time, self.spec.accepted_risk)
        if not (flags := self._flags):
            return forecasts
        return [replace(forecast, flags=(*flags, *forecast.flags)) for forecast in forecasts]

    def lives(self) -> list[LifeRecord]:
        """The lives that it remembers, and last the present one."""
        return self.degradation.lives() if self.degradation else []

    def findings(self) -> list[str]:
        """What it has learned of itself, in sentences."""
        return self.degradation.findings() if self.degradation else []

    def left_out(self) -> dict[str, int]:
        """How many readings of each signal were frozen or out of range."""
        return self._screen.left_out()

    def set_aside(self) -> dict[str, int]:
        """How many other readings it did not use, by the reason."""
        counts = self.degradation.set_aside() if self.degradation else {}
        for name, count in self._derivation.undefined.items():
            counts[f"the formula of {name} had no finite result"] = count
        for name, count in self._derivation.incomplete.items():
            counts[f"the formula of {name} lacked a fresh reading"] = count
        return {reason: count for reason, count in counts.items() if count}

    def outlook(self) -> list[Outlook]:
        """The future of each mode as curves, as of the last sample."""
        return [mode.outlook(self.last_time or 0) for mode in self.modes]

    def state(self) -> State:
        return {
            "version": STATE_VERSION,
            "last_time": self.last_time,
            "held": dict(self._held),
            "derivation": self._derivation.state(),
            "screen": self._screen.state(),
            "faults": self._ledger.state(),
            "modes": {mode.name: mode.state() for mode in self.modes},
        }

    def restore(self, state: State) -> list[str]:
        """Continue from `state`, as far as it applies. Returns a sentence on what does not.

        A state of an earlier format is migrated. One with a field that its format does not have is
        refused.
        """
        try:
            if state["version"] > STATE_VERSION:
                raise BorewatchError(f"{self.spec.id}: a newer Borewatch saved its state. Upgrade.")
            if state["version"] == 1:
                state = from_format_1(state, Asset(self.spec).state(), self.spec)
            return [f"{self.spec.id}: {note}." for note in self._restore(state)]
        except (StateError, LookupError, TypeError, ValueError) as error:
            cause = f"the field {error} is missing" if isinstance(error, KeyError) else error
            raise StateError(
                f"{self.spec.id}: its saved state cannot be read: {cause}. Restore a backup of the "
                "store, or use the Borewatch that saved it."
            ) from None

    def _restore(self, state: State) -> list[str]:
        names = "version", "last_time", "held", "derivation", "screen", "faults", "modes"
        _, self.last_time, held, derivation, screen, faults, modes = fields(state, *names)
        if self.last_time is not None:
            every = self.spec.forecast_every
            self.next_forecast = (self.last_time // every + 1) * every
        self._held = {name: held.get(name, math.nan) for name in self._held}
        self._derivation.restore(derivation)
        notes = []
        for mode in self.modes:
            saved = modes.get(mode.name)
            notes += mode.restore(saved) if saved else [f"its {mode.name} forecast is new"]
        self._heed(self._screen.restore(screen))
        self._ledger.restore(
            faults, [x for f in self.forecast() for x in f.flags] if faults else []
        )
        return notes

    def _ended_lives(self) -> list[LifeRecord]:
        return self.degradation.take_ended() if self.degradation else []

    def _update_block(self, samples: Samples, output: Output) -> None:
        """The screen takes it whole, and the modes from one forecast to the next."""
        time, every, start = samples.time, self.spec.forecast_every, 0
        turns = self._screen.sift(samples)
        if self.next_forecast is None:
            self.next_forecast = -(-int(time[0]) // every) * every
        while start < len(time):
            due = int(time.searchsorted(min(self.next_forecast, _NEVER)))
            end = min(due + 1, len(time))
            self.last_time = time.item(end - 1)
            output.events += self._follow(samples[start:end], turns)
            if end > due:
                for mode in self.modes:
                    mode.review()
                output.forecasts += self.forecast()
                self.next_forecast = (self.last_time // every + 1) * every
            start = end

    def _follow(self, samples: Samples, turns: list[Turn]) -> list[Event]:
        """The modes learn of each turn in the sensors' state just before the sample it is in.

        Those turns are taken off their list.
        """
        time, events = samples.time, []
        while turns and turns[0].time <= time[-1]:
            turn = turns.pop(0)
            row = int(samples.time.searchsorted(turn.time))
            events += self._update_modes(samples[:row]) + turn.events
            self._heed(turn.verdict)
            samples = samples[row:]
        return self._ledger.enter(time, events + self._update_modes(samples))

    def _update_modes(self, samples: Samples) -> list[Event]:
        return [event for mode in self.modes if len(samples) for event in mode.update(samples)]

    def _heed(self, verdict: Verdict) -> None:
        self._flags = verdict.flags
        for mode in self.modes:
            mode.distrust(verdict.out_of_order)

    def _hold(self, samples: Samples) -> Samples:
        """A signal that reports only on change still reads what it last did."""
        if not self._held or not len(samples):
            return samples
        for name, last in self._held.items():
            readings = samples.values[:, self.spec.column(name)]
            latest = np.maximum.accumulate(np.where(np.isnan(readings), -1, range(len(readings))))
            readings[:] = np.where(latest < 0, last, readings[latest])
            self._held[name] = float(readings[-1])
        return samples

    def _checked(self, samples: Samples) -> Samples:
        """Kernels check no bounds."""
        time = _plain(samples.time, np.int64)
        values = np.array(samples.values, np.float64, order="C")  # a copy, for the screen to change
        if values.shape != (len(time), len(self.spec.signals)):
            names = ", ".join(self.spec.signal_names)
            raise ValueError(f"{self.spec.id}: values need a row per time and the columns {names}")
        late = self.last_time is not None and len(time) and time[0] <= self.last_time
        if late or (len(time) > 1 and (time[1:] <= time[:-1]).any()):
            raise ValueError(f"{self.spec.id}: each sample must be later than the one before")
        return Samples(time, values)


def _plain(array: Any, dtype: type[np.generic]) -> NDArray[Any]:
    """The one layout that the kernels are compiled for."""
    plain = np.ascontiguousarray(array, dtype)
    return plain if plain.flags.writeable else plain.copy()

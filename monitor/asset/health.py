"""From an asset's samples to the readings of its health that a forecast may learn from.

The checks before the filter correct or hold back what is wrong in the readings. Those after it
look at what it made of them.
"""

import math
from collections.abc import Collection

import numpy as np

from monitor.asset import checks
from monitor.asset.faults import Faults
from monitor.config.assets import AssetSpec
from monitor.config.wear import WearSpec
from monitor.diagnosis.causes import MISFIT
from monitor.diagnosis.check import Change
from monitor.estimation.ekf import HealthFilter
from monitor.estimation.loop import HEALTH, WEIGHT
from monitor.records import Event, Floats, Samples, State

_INSISTENT = 300  # readings past the limit in a row, which count even from a doubtful estimate


class Health:
    def __init__(self, asset: AssetSpec, spec: WearSpec) -> None:
        noise = {signal.name: signal.noise for signal in asset.signals if signal.noise}
        self.filter = HealthFilter(spec.model, spec.setup, asset.signal_names, noise)
        self._asset, self._spec = asset, spec
        self._shifts, self._balance = checks.shifts_of(asset, spec), checks.balance_of(asset, spec)
        self._flow, self._misfit = checks.flow_of(asset, spec), checks.misfit_of(asset, spec)
        self._sudden = checks.sudden_of(asset, spec)
        self._faults = Faults(
            asset,
            {
                "shifts": self._shifts,
                "balance": self._balance,
                "flow": self._flow,
                "sudden": self._sudden,
                "misfit": self._misfit,
            },
        )
        self._trusted: list[float] | None = None
        """The last level before the sensors that are left ceased to be enough."""
        self._past_limit = 0
        self._blind = False

    def update(self, samples: Samples) -> tuple[Floats, list[Event]]:
        """The filter's track, with no weight on rows that must not be learned from."""
        time, values, holds, unvetted = samples.time, samples.values.copy(), [], 0
        changes = self._flow.run(values) if self._flow else []
        if self._shifts and self._balance:
            vetting = self._balance.records["vetting"][0]
            shifts, balance = self._shifts.run(time, values), self._balance.run(time, values)
            if vetting:  # its end is the balance's first change
                unvetted = balance[0].row if balance else len(time)
            holds = shifts + balance
            changes += holds
        if self._blind:
            values[:] = math.nan
        track = self._estimate(Samples(time, values), holds)
        if unvetted:
            track[:unvetted, WEIGHT] = 0.0
        if self._trusted:
            self._withhold(track)
        changes += self._sudden.run(time, values, track)
        if self._misfit:
            changes += self._misfit.run(track)
        return track, self._faults.events(time, changes) if changes else []

    def level(self) -> tuple[float, float]:
        """Health in SI, and its standard deviation."""
        if self._trusted and self._past_limit < _INSISTENT:
            return self._trusted[0], self._trusted[1]
        return float(self.filter.x[-1]), math.sqrt(self.filter.P[-1, -1])

    def distrust(self, signals: Collection[str]) -> None:
        """From now on these signals are out of order, and no others."""
        model = self._spec.model
        left = set(self._asset.signal_names).difference(signals)
        needed = set(model.inputs).intersection(signals)
        enough = not needed
        if self._balance:
            self._balance.records["inflow_lost"] = "inflow" in needed
            # Tank 2 stands in for the flow meter, but nothing stands in for tank 1.
            needed -= {"inflow"} if "level_2" in left else {"pump"} if "inflow" in left else set()
            self._blind = left.isdisjoint(checks.HEADS)
            enough = not needed and not self._blind
        if enough and self._trusted:
            self._trusted, self._past_limit = None, 0
            self.filter.forget_states()
            self.filter.forget_health()
        elif not enough and not self._trusted:
            self._trusted = list(self.level())

    def cleaned(self) -> None:
        self.filter.forget_health()
        self._past_limit = 0
        if self._flow:  # the drop that it waits for will not come back
            self._flow.records["spell"] = 0

    def flags(self) -> tuple[str, ...]:
        return self._faults.flags()

    def state(self) -> State:
        return {
            "filter": self.filter.state(),
            "faults": self._faults.state(),
            "trusted": self._trusted,
            "past_limit": self._past_limit,
        }

    def restore(self, state: State) -> None:
        self.filter.restore(state["filter"])
        self._faults.restore(state["faults"])
        self._trusted, self._past_limit = state["trusted"], state["past_limit"]

    def _estimate(self, samples: Samples, holds: list[Change]) -> Floats:
        """The levels have gone their own way during a hold, and health is not to blame."""
        if not holds:
            return self.filter.update(samples)
        tracks, start = [], 0
        for hold in sorted(holds, key=lambda hold: hold.row):
            tracks.append(self.filter.update(samples[start : hold.row]))
            self.filter.forget_states()
            if any(fault.cause == MISFIT for fault in hold.begun):
                self.filter.forget_health()
            start = hold.row
        return np.concatenate([*tracks, self.filter.update(samples[start:])])

    def _withhold(self, track: Floats) -> None:
        """A sensor that is never mended must not hide a failure for good."""
        read = np.flatnonzero(track[:, WEIGHT] > 0)
        if len(read):
            past = self._spec.direction * (track[read, HEALTH] - self._spec.limit) > 0
            count = np.arange(1, len(read) + 1)
            in_a_row = count - np.maximum.accumulate(np.where(past, -self._past_limit, count))
            track[read[in_a_row < _INSISTENT], WEIGHT] = 0.0
            self._past_limit = int(in_a_row[-1])

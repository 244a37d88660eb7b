"""The fault checks of one plant model.

Those before the filter correct or hold back what is wrong in the readings. Those after it look at
what it made of them.
"""

import math
from collections.abc import Collection
from typing import NamedTuple

from monitor.asset import checks
from monitor.asset.faults import Faults
from monitor.config.assets import AssetSpec
from monitor.config.wear import WearSpec
from monitor.diagnosis.causes import MISFIT
from monitor.diagnosis.check import Change
from monitor.estimation.ekf import Estimate
from monitor.records import Event, Samples, State


class Checked(NamedTuple):
    """Samples as the filter may have them."""

    samples: Samples
    changes: list[Change]
    restarts: list[tuple[int, bool]]
    """Rows at which a hold ends, each with whether health too must be found afresh. The other
    states have gone their own way meanwhile, and health is not to blame for that."""
    unvetted: int
    """The rows at the start in which the plant's constants are still being tried."""


class Diagnosis:
    def __init__(self, asset: AssetSpec, spec: WearSpec) -> None:
        self._asset, self._model = asset, spec.model
        self._shifts, self._balance = checks.shifts_of(asset, spec), checks.balance_of(asset, spec)
        self._flow, self._misfit = checks.flow_of(asset, spec), checks.misfit_of(asset, spec)
        self._sudden = checks.sudden_of(asset, spec)
        self._first_health = checks.first_health_of(asset, spec)
        self._faults = Faults(
            asset,
            {
                "shifts": self._shifts,
                "balance": self._balance,
                "flow": self._flow,
                "sudden": self._sudden,
                "misfit": self._misfit,
                "first_health": self._first_health,
            },
        )
        self._blind = False

    def before(self, samples: Samples) -> Checked:
        changes = self._flow.run(samples.values) if self._flow else []
        if not (self._shifts and self._balance):
            return Checked(samples, changes, [], 0)
        time, values, vetting = (
            samples.time,
            samples.values.copy(),
            self._balance.records["vetting"][0],
        )
        shifts, balance = self._shifts.run(time, values), self._balance.run(time, values)
        if self._blind:
            values[:] = math.nan
        unvetted = (balance[0].row if balance else len(time)) if vetting else 0
        holds = shifts + balance
        restarts = [(h.row, any(fault.cause == MISFIT for fault in h.begun)) for h in holds]
        return Checked(Samples(time, values), changes + holds, sorted(restarts), unvetted)

    def after(self, checked: Checked, estimate: Estimate) -> list[Event]:
        time, values = checked.samples.time, checked.samples.values
        changes = checked.changes + self._sudden.run(time, values, estimate.track)
        if self._misfit:
            changes += self._misfit.run(estimate.innovations)
        if self._first_health:
            changes += self._first_health.run(estimate.track)
        return self._faults.events(time, changes) if changes else []

    def can_do_without(self, signals: Collection[str]) -> bool:
        """Take note of the signals that are out of order, and say whether the rest are enough."""
        left = set(self._asset.signal_names).difference(signals)
        needed = set(self._model.inputs).intersection(signals)
        if self._balance:
            self._balance.records["inflow_lost"] = "inflow" in needed
            # Tank 2 stands in for the flow meter, but nothing stands in for tank 1.
            needed -= {"inflow"} if "level_2" in left else {"pump"} if "inflow" in left else set()
            self._blind = left.isdisjoint(checks.HEADS)
        return not needed and not self._blind

    def cleaned(self) -> None:
        if self._flow:  # the drop that it waits for will not come back
            self._flow.records["spell"] = 0

    def face(self, direction: float) -> None:
        """Take the direction in which health worsens from an earlier life, if that knew it."""
        if direction:
            self._sudden.records["direction"] = direction

    def flags(self) -> tuple[str, ...]:
        return self._faults.flags()

    def state(self) -> State:
        return self._faults.state()

    def restore(self, state: State, *, same_limit: bool) -> None:
        """What is sudden is judged by the way to the limit, so a new limit starts that afresh."""
        if not same_limit:
            state = {**state, "checks": {**state["checks"], "sudden": None}}
        self._faults.restore(state)

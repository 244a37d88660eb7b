"""The fault checks of one asset: those that its model brings, and those that serve any.

Those before the filter correct or hold back what is wrong in the readings. Those after it look at
what it made of them.
"""

from collections.abc import Collection

from monitor.asset import checks
from monitor.asset.faults import Faults
from monitor.config.assets import AssetSpec
from monitor.config.wear import WearSpec
from monitor.diagnosis.model_checks import Checked
from monitor.estimation.ekf import Estimate
from monitor.records import Event, Samples, State


class Diagnosis:
    def __init__(self, asset: AssetSpec, spec: WearSpec) -> None:
        self._inputs = spec.model.inputs
        self._own = spec.model.checks(checks.wiring_of(asset, spec))
        self._flow, self._misfit = checks.flow_of(asset, spec), checks.misfit_of(asset, spec)
        self._sudden = checks.sudden_of(asset, spec, self._own)
        self._first_health = checks.first_health_of(asset, spec)
        self._faults = Faults(
            asset,
            {
                **self._own.checks,
                "flow": self._flow,
                "sudden": self._sudden,
                "misfit": self._misfit,
                "first_health": self._first_health,
            },
        )

    def before(self, samples: Samples) -> Checked:
        changes = self._flow.run(samples.values) if self._flow else []
        checked = self._own.run(samples)
        return checked._replace(changes=changes + checked.changes) if changes else checked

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
        return self._own.can_do_without(signals, self._inputs)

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

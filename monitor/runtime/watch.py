"""An asset together with its alerts. Live, replay, backtest and cluster runs all drive this."""

from collections.abc import Collection
from operator import attrgetter

from msgspec.structs import replace

from monitor.alerts import AlertSet
from monitor.asset import Asset
from monitor.config.alerts import Rule, with_rule_horizons
from monitor.config.assets import AssetSpec
from monitor.records import Event, Maintenance, Outlook, Output, Samples, State


class Watch:
    """Has the verbs of `Asset`, and adds the alerts that fire or resolve to each output."""

    def __init__(self, spec: AssetSpec, rules: Collection[Rule]) -> None:
        self.spec = with_rule_horizons(spec, rules)
        self.asset = Asset(self.spec)
        self._alerts = AlertSet(rules, self.spec)

    @property
    def last_time(self) -> int | None:
        return self.asset.last_time

    @property
    def next_forecast(self) -> int | None:
        return self.asset.next_forecast

    def update(self, samples: Samples) -> Output:
        return self._with_alerts(self.asset.update(samples))

    def record(self, maintenance: Maintenance) -> Output:
        output = self.asset.record(maintenance)
        if maintenance.note:
            self._add_note(output.events, maintenance)
        return self._with_alerts(output)

    def note(self, event: Event) -> Output:
        """Take an event from outside the asset, such as silence. The output starts with it."""
        return self._with_alerts(Output(events=[event]))

    def outlook(self) -> list[Outlook]:
        return self.asset.outlook()

    def firing(self) -> list[Event]:
        return self._alerts.firing()

    def state(self) -> State:
        return {"asset": self.asset.state(), "alerts": self._alerts.state()}

    def restore(self, state: State) -> list[str]:
        """Carry on from `state`, and say what starts afresh."""
        self._alerts.restore(state["alerts"])
        return self.asset.restore(state["asset"])

    def _add_note(self, events: list[Event], work: Maintenance) -> None:
        """It joins the work's event, or has its own where the asset made none."""
        note = f"Note: {work.note}"
        for n, event in enumerate(events):
            if (event.kind, event.name) == ("maintenance", work.action):
                events[n] = replace(event, message=f"{event.message} {note}")
                return
        events.append(Event(work.time, self.spec.id, "maintenance", "note", "noted", note))

    def _with_alerts(self, output: Output) -> Output:
        if (output.forecasts or output.events) and (alerts := self._alerts.update(output)):
            output.events = sorted(output.events + alerts, key=attrgetter("time"))
        return output

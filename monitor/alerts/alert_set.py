"""All the alerts of one asset."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from operator import attrgetter

import msgspec

from monitor.alerts.alert import Alert, EventAlert, ForecastAlert, Progress, resolution
from monitor.config.alerts import Rule
from monitor.config.assets import AssetSpec
from monitor.config.comparison import HasFault, IsSilent
from monitor.records import SECOND, Event, Forecast, Output, State

_time = attrgetter("time")


class _Saved(msgspec.Struct, omit_defaults=True):
    first: int | None = None
    life_start: int | None = None
    lasting: list[Event] = []
    alerts: dict[str, Progress] = {}


class AlertSet:
    """Turns an asset's output into alerts that fire and resolve. It reads no clock."""

    def __init__(self, rules: Iterable[Rule], spec: AssetSpec) -> None:
        self._on_forecasts: list[ForecastAlert] = []
        self._on_events: list[EventAlert] = []
        for rule in (rule for rule in rules if rule.covers(spec.id)):
            if isinstance(rule.comparison, HasFault | IsSilent):
                self._on_events.append(EventAlert(rule, rule.comparison, spec))
            else:
                self._on_forecasts.append(ForecastAlert(rule, rule.comparison, spec))
        self._alerts: list[Alert] = [*self._on_forecasts, *self._on_events]
        self._first: int | None = None
        self._life_start: int | None = None
        self._lasting: list[Event] = []
        self._without_rule: dict[str, Progress] = {}

    def update(self, output: Output) -> list[Event]:
        """The alerts that `output` fires or resolves, in time order."""
        changes: list[Event | None] = []
        # The sort is stable, so an instant's events come before its forecasts.
        items: list[Event | Forecast] = [*output.events, *output.forecasts]
        for time, instant in groupby(sorted(items, key=_time), _time):
            changes += self._step(time, list(instant))
        return [change for change in changes if change]

    def firing(self) -> list[Event]:
        """The event that announced each alert that still fires."""
        return [progress.firing for progress in self._progress().values() if progress.firing]

    def state(self) -> State:
        state: State = msgspec.to_builtins(
            _Saved(self._first, self._life_start, self._lasting, self._progress())
        )
        return state

    def restore(self, state: State) -> None:
        """Carry on from `state`. An alert whose rule has gone resolves at the next output."""
        saved = msgspec.convert(state, _Saved)
        self._first, self._life_start, self._lasting = saved.first, saved.life_start, saved.lasting
        for alert in self._alerts:
            alert.resume(saved.alerts.pop(alert.rule.name, Progress()))
        self._without_rule = saved.alerts

    def _progress(self) -> dict[str, Progress]:
        active = {a.rule.name: a.progress for a in self._alerts if a.progress.since is not None}
        return self._without_rule | active

    def _step(self, time: int, instant: Sequence[Event | Forecast]) -> Iterator[Event | None]:
        while self._without_rule:
            firing = self._without_rule.popitem()[1].firing
            yield firing and resolution(firing, time, f"{firing.asset}: the rule was removed.")
        events = [item for item in instant if isinstance(item, Event)]
        for event in events:
            yield from self._note(event)
        if events or self._lasting or any(a.progress.firing for a in self._on_events):
            # What happens at once, such as a sudden blockage, counts until the next instant.
            present = self._lasting + [event for event in events if event.state == "noted"]
            yield from (alert.judge(time, present) for alert in self._on_events)
        if forecasts := [item for item in instant if isinstance(item, Forecast)]:
            if self._life_start is None:
                self._life_start = time
            if self._first is None:
                self._first = time
            yield from (alert.judge(forecasts, self._age_s) for alert in self._on_forecasts)

    def _age_s(self, forecast: Forecast) -> float:
        """How long this mode's life has been watched. A cleaning does not renew a crack's."""
        start = self._first if forecast.mode == "fatigue" else self._life_start
        return max(forecast.time - (start or 0), 0) / SECOND

    def _note(self, event: Event) -> Iterator[Event | None]:
        if (event.kind, event.name) == ("maintenance", "cleaned"):
            self._life_start = None
            yield from (alert.cleaned(event.time) for alert in self._on_forecasts)
        elif event.state != "noted":
            key = (event.kind, event.name, event.subject)
            self._lasting = [e for e in self._lasting if (e.kind, e.name, e.subject) != key]
            if event.state == "firing":
                self._lasting.append(event)

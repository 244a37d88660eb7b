"""One rule on one asset, as a state machine: quiet, pending, firing and quiet again."""

from collections.abc import Callable, Sequence

import msgspec

from monitor.alerts.gauges import StatusGauge, ThresholdGauge, Verdict
from monitor.alerts.wording import describe, say_chance
from monitor.config.alerts import Rule
from monitor.config.assets import AssetSpec
from monitor.config.comparison import HasFault, IsSilent, StatusIs, Threshold
from monitor.records import SECOND, Event, Forecast
from monitor.units import say_duration

# With no `clear_at`, an alert must stay clear for a while. A forecast wanders over times like the
# one that the rule asks about, so that is the wait, but never more than a share of the life so far.
_CLEAR_FORECASTS = 5
_CLEAR_SHARE_OF_AGE = 0.5


class Progress(msgspec.Struct, omit_defaults=True):
    """All that an alert remembers."""

    since: int | None = None
    """When the comparison began to hold. None while the alert is quiet."""
    when: str = ""
    """That comparison, as the rule then had it."""
    firing: Event | None = None
    causes: list[str] = []
    """The failure modes or faults that met the comparison last."""
    clear_forecasts: int = 0
    clear_since: int = 0


class Alert:
    """What rules on forecasts and rules on events have in common."""

    def __init__(self, rule: Rule, spec: AssetSpec) -> None:
        self.rule, self._spec = rule, spec
        self.progress = Progress()

    def resume(self, progress: Progress) -> None:
        """After an edit of the rule it still fires, until the new comparison has had its say."""
        if progress.since is not None and progress.when != self.rule.when:
            kept = Progress(progress.since, self.rule.when, progress.firing)
            progress = kept if progress.firing else Progress()
        self.progress = progress

    def _has_waited(self, time: int) -> bool:
        """Note that the comparison holds, and say whether it has for the rule's `for`."""
        if self.progress.since is None:
            self.progress.since, self.progress.when = time, self.rule.when
        return max(time - self.progress.since, 0) >= self.rule.wait

    def _fire(self, time: int, message: str, subject: str = "") -> Event:
        rule = self.rule
        self.progress.firing = Event(
            time, self._spec.id, "alert", rule.name, "firing", message, rule.severity, subject
        )
        return self.progress.firing

    def _resolve(self, time: int, message: str) -> Event | None:
        firing, self.progress = self.progress.firing, Progress()
        return firing and resolution(firing, time, message)


def resolution(firing: Event, time: int, message: str) -> Event:
    """The end of `firing`. It keeps the severity and subject, so it goes the same way."""
    return msgspec.structs.replace(
        firing, time=max(time, firing.time), state="resolved", message=message
    )


class ForecastAlert(Alert):
    """A rule on forecasts. It fires once for the asset, however many of its modes meet it."""

    def __init__(self, rule: Rule, comparison: Threshold | StatusIs, spec: AssetSpec) -> None:
        super().__init__(rule, spec)
        self._horizon = comparison.horizon if isinstance(comparison, Threshold) else None
        self._gauge = (
            ThresholdGauge(rule, comparison, spec)
            if isinstance(comparison, Threshold)
            else StatusGauge(comparison)
        )

    def judge(
        self, forecasts: Sequence[Forecast], age_s: Callable[[Forecast], float]
    ) -> Event | None:
        """Take the forecasts of one instant, one for each mode, and the age of each one's life."""
        if self.rule.mode:
            forecasts = [forecast for forecast in forecasts if forecast.mode == self.rule.mode]
        met = [f for f in forecasts if self._gauge.read(f, age_s(f)) is Verdict.MET]
        if met:
            return self._met([f for f in met if f.mode != "any"] or met)
        if self.progress.since is None:
            return None
        verdicts = {f.mode: self._gauge.read(f, age_s(f)) for f in forecasts}
        known = [f for f in forecasts if verdicts[f.mode] is not Verdict.UNKNOWN]
        if not known or any(verdicts.get(mode) is Verdict.UNKNOWN for mode in self.progress.causes):
            return None
        if not self.progress.firing:
            self.progress = Progress()
        elif Verdict.NEAR in verdicts.values():
            self.progress.clear_forecasts = 0
        else:
            cause = next((f for f in known if f.mode in self.progress.causes), known[0])
            return self._clear(cause, age_s(cause))
        return None

    def cleaned(self, time: int) -> Event | None:
        """A cleaning ends wear, and leaves a crack as it was."""
        if "fatigue" in self.progress.causes:
            self.progress.causes = ["fatigue"]
            return None
        return self._resolve(time, f"{self._spec.id} was cleaned.")

    def _met(self, forecasts: Sequence[Forecast]) -> Event | None:
        first = forecasts[0]
        self.progress.causes = [forecast.mode for forecast in forecasts]
        self.progress.clear_forecasts = 0
        if not self._has_waited(first.time) or self.progress.firing:
            return None
        return self._fire(first.time, self._message(first, "Rule"), first.mode)

    def _clear(self, forecast: Forecast, age_s: float) -> Event | None:
        progress = self.progress
        if not progress.clear_forecasts:
            progress.clear_since = forecast.time
        progress.clear_forecasts += 1
        clear_s = (forecast.time - progress.clear_since) / SECOND
        wait_s = min(self._gauge.span_s, _CLEAR_SHARE_OF_AGE * age_s)
        has_lasted = progress.clear_forecasts >= _CLEAR_FORECASTS and clear_s >= wait_s
        if self.rule.clear_at is None and not has_lasted:
            return None
        return self._resolve(forecast.time, self._message(forecast, "No longer"))

    def _message(self, forecast: Forecast, verdict: str) -> str:
        mode = "all failure modes" if forecast.mode == "any" else forecast.mode
        chance = ""
        if self._horizon and isinstance(self._gauge, ThresholdGauge):
            span = say_duration(self._horizon.seconds)
            probability = say_chance(self._gauge.probability(forecast))
            chance = f"The chance of failure within {span} is {probability}. "
        facts = chance + describe(forecast, self._spec)
        return f"{self._spec.id} ({mode}): {facts} {verdict}: {self.rule.when}."


class EventAlert(Alert):
    """A rule on faults or on silence. It fires while any that it matches lasts."""

    def __init__(self, rule: Rule, comparison: HasFault | IsSilent, spec: AssetSpec) -> None:
        super().__init__(rule, spec)
        self._matches = comparison.matches
        self._all_clear = (
            "no fault remains" if isinstance(comparison, HasFault) else "readings have resumed"
        )

    def judge(self, time: int, lasting: Sequence[Event]) -> Event | None:
        """Take the events that have begun and not ended."""
        matched = [event for event in lasting if self._matches(event)]
        if not matched:
            if self.progress.since is None:
                return None
            return self._resolve(time, f"{self._spec.id}: {self._all_clear}.")
        # A leak must not hide behind a frozen sensor, so each new cause is announced.
        causes = {f"{event.name} {event.subject}" for event in matched}
        if not self._has_waited(time) or causes <= set(self.progress.causes):
            return None
        self.progress.causes = sorted(causes.union(self.progress.causes))
        text = " ".join(event.message for event in matched)
        asset = self._spec.id
        return self._fire(time, text if text.startswith(asset) else f"{asset}: {text}")

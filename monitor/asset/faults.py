"""From what an asset's checks find to its events, and to the flags on its forecasts."""

from collections.abc import Collection, Iterable, Mapping, Sequence

from monitor.compiled import fields
from monitor.config.assets import AssetSpec
from monitor.diagnosis.causes import CAUSES
from monitor.diagnosis.check import Change, Check, Finding
from monitor.records import Event, State, Times
from monitor.units import say_percent


def flags_of(faults: Sequence[Finding]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(CAUSES[fault.cause].name for fault in faults)) if faults else ()


class Faults:
    """The faults that some checks of one asset see."""

    def __init__(self, asset: AssetSpec, checks: Mapping[str, Check | None]) -> None:
        self._asset = asset
        self._checks = {name: check for name, check in checks.items() if check}

    def events(self, time: Times, changes: Iterable[Change]) -> list[Event]:
        events = []
        for row, begun, ended, _ in changes:
            for fault in ended:
                name, signal = CAUSES[fault.cause].name, self._asset.signals[fault.column].name
                events.append(_resolved(int(time[row]), self._asset.id, name, signal))
            events += [self._firing(int(time[row]), fault) for fault in begun]
        return events

    def flags(self) -> tuple[str, ...]:
        return flags_of([fault for check in self._checks.values() for fault in check.faults])

    def state(self) -> State:
        checks = {name: check.state() for name, check in self._checks.items()}
        return {"wiring": self._wiring(), "checks": checks}

    def restore(self, state: State) -> bool:
        """Returns False where the signals are now read differently, which voids what it learned."""
        wiring, checks = fields(state, "wiring", "checks")
        if wiring != self._wiring():
            return False
        for check, saved in zip(self._checks.values(), fields(checks, *self._checks), strict=True):
            if saved is not None:
                check.restore(saved)
        return True

    def _wiring(self) -> list[list[str | float]]:
        return [[signal.name, signal.gain, signal.bias] for signal in self._asset.signals]

    def _firing(self, time: int, fault: Finding) -> Event:
        cause, signal = CAUSES[fault.cause], self._asset.signals[fault.column]
        message = cause.message.format(
            signal=signal.name,
            reading=f"{signal.unit.from_si(fault.size):.6g} {signal.unit.text}".strip(),
            amount=f"{fault.size / signal.unit.factor:+.2g} {signal.unit.text}".strip(),
            share=say_percent(min(abs(fault.size), 1.0)),
        )
        asset = self._asset.id
        return Event(
            time, asset, "fault", cause.name, "firing", message, cause.severity, signal.name
        )


class Ledger:
    """The faults that were announced and have not ended.

    A new plant file may start the checks afresh. The faults that they had seen would then never
    be resolved, so the first sample after it resolves them.
    """

    def __init__(self, asset: str) -> None:
        self._asset = asset
        self._open: list[tuple[str, str]] = []
        self._lapsed: list[tuple[str, str]] = []

    def enter(self, time: Times, events: list[Event]) -> list[Event]:
        """The events of a block, in order."""
        if not (events or self._lapsed):
            return events
        events.sort(key=lambda event: event.time)
        for event in events:
            if event.kind == "fault":
                fault = event.name, event.subject
                self._open = [other for other in self._open if other != fault]
                self._open += [fault] * (event.state == "firing")
        lapsed, self._lapsed = self._lapsed, []
        return [_resolved(int(time[0]), self._asset, *fault) for fault in lapsed] + events

    def state(self) -> list[tuple[str, str]]:
        return self._open + self._lapsed

    def restore(self, saved: Sequence[Sequence[str]], lasting: Collection[str]) -> None:
        self._open = [(name, signal) for name, signal in saved if name in lasting]
        self._lapsed = [(name, signal) for name, signal in saved if name not in lasting]


def _resolved(time: int, asset: str, name: str, signal: str) -> Event:
    message = f"The fault {name} on {signal} has ended."
    return Event(time, asset, "fault", name, "resolved", message, "info", signal)

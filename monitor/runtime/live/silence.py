"""Assets that have stopped reporting, judged on the wall clock: sample times may be long past."""

from collections.abc import Iterator, Mapping

from monitor.records import SECOND, Event
from monitor.runtime.live.runner import AssetRunner
from monitor.runtime.live.timers import TimerQueue
from monitor.units import say_duration

SILENCE = ("gap", "silence")
"""The kind and the name of its events."""


class Silence:
    """Judges nothing until `start`."""

    def __init__(self, runners: Mapping[str, AssetRunner]) -> None:
        self._runners = runners
        self._timers = TimerQueue()
        self._started: int | None = None
        self.firing: dict[str, Event] = {}
        """The event that declared each silent asset so."""

    def start(self, started: int, wall: int) -> None:
        """Count no silence from before `started`: an asset's backlog may wait at the broker."""
        if started != self._started:
            self._started, self._timers = started, TimerQueue()
            for runner in self._runners.values():
                self.expect(runner, wall)

    def expect(self, runner: AssetRunner, wall: int) -> None:
        """Set an asset's timer. Call it again when its pace may have changed."""
        asset = runner.spec.id
        if asset not in self.firing and (stale_at := self._stale_at(runner, wall)) is not None:
            self._timers.wake(asset, stale_at)

    def fallen(self, wall: int, most: int) -> Iterator[Event]:
        """An event for each asset that has now been silent too long."""
        for asset in self._timers.pop_due(wall, most):
            runner = self._runners[asset]
            stale_at = self._stale_at(runner, wall)
            if stale_at is None or wall < stale_at:
                self.expect(runner, wall)
                continue
            quiet = say_duration((wall - (_heard(runner, wall) or self._started or 0)) / SECOND)
            message = f"{asset} has sent no usable sample for {quiet}."
            self.firing[asset] = Event(wall, asset, *SILENCE, "firing", message, "warning")
            yield self.firing[asset]

    def broken(self, asset: str, wall: int) -> Event:
        """The event for a silent asset that has been heard again."""
        time = max(wall, self.firing.pop(asset).time + 1)
        return Event(time, asset, *SILENCE, "resolved", f"{asset} reports again.")

    def _stale_at(self, runner: AssetRunner, wall: int) -> int | None:
        stale_after = runner.intake.stale_after()
        if self._started is None or stale_after is None:
            return None
        return max(_heard(runner, wall), self._started) + stale_after


def _heard(runner: AssetRunner, wall: int) -> int:
    """When the asset last reported. 0 where it never has, or the clock has since been set back."""
    heard = runner.intake.guard.heard or 0
    return heard if heard <= wall else 0

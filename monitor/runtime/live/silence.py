"""Assets that have stopped reporting, judged on the wall clock: sample times may be long past."""

from collections.abc import Iterable, Iterator, Mapping

from monitor.records import SECOND, Event
from monitor.runtime.live.agenda import Agenda
from monitor.runtime.live.line import Line
from monitor.units import say_duration

_NAME = ("gap", "silence")


class Silence:
    def __init__(self, lines: Mapping[str, Line], firing: Iterable[Event], started: int) -> None:
        self._lines, self._started = lines, started
        self._agenda = Agenda()
        self.since = {e.asset: e.time for e in firing if (e.kind, e.name) == _NAME}
        """When each silent asset was declared so."""
        for line in lines.values():
            self.expect(line)

    def expect(self, line: Line) -> None:
        """Set an asset's timer. Call it again when its pace may have changed."""
        if (stale_at := self._stale_at(line)) is not None and line.spec.id not in self.since:
            self._agenda.wake(line.spec.id, stale_at)

    def fallen(self, wall: int) -> Iterator[Event]:
        """An event for each asset that has now been silent too long."""
        for asset in self._agenda.pop_due(wall):
            line = self._lines[asset]
            stale_at, heard = self._stale_at(line), line.intake.guard.heard
            if stale_at is None or wall < stale_at:
                self.expect(line)
                continue
            self.since[asset] = wall
            quiet = say_duration((wall - (heard or self._started)) / SECOND)
            message = f"{asset} has sent no usable sample for {quiet}."
            yield Event(wall, asset, *_NAME, "firing", message, "warning")

    def broken(self, line: Line, wall: int) -> Event:
        """The event for a silent asset that has been heard again."""
        asset = line.spec.id
        time = max(wall, self.since.pop(asset) + 1)
        self.expect(line)
        return Event(time, asset, *_NAME, "resolved", f"{asset} reports again.")

    def _stale_at(self, line: Line) -> int | None:
        """Our own absence is not the asset's silence: its backlog may be waiting at the broker."""
        stale_after = line.intake.stale_after()
        return stale_after and max(line.intake.guard.heard or 0, self._started) + stale_after

"""One live asset's input: readings and maintenance as they arrive in, an ordered stream out.

Pure and saveable, so feeding the same calls again after a restart gives the same stream.
"""

from bisect import insort
from collections.abc import Iterable, Sequence
from operator import attrgetter, itemgetter
from typing import TypeAlias

import msgspec

from monitor.config.assets import AssetSpec
from monitor.records import SECOND, YEAR, YEAR_2000, Event, Maintenance, State, iso_time
from monitor.runtime.clock_guard import ClockGuard
from monitor.runtime.ordering import Dropped, Moment, Orderer, Row
from monitor.units import say_duration

Item: TypeAlias = Row | Maintenance | Event

_STEADY_ROWS = 20
_SHORTEST_GAP = 10 * SECOND
_SHORTEST_SILENCE = 30 * SECOND
_MOST_WORK_WAITING = 1000


class Intake:
    """Work comes out just before the first row at or past its time, or at once if that has gone."""

    def __init__(self, spec: AssetSpec) -> None:
        self._spec = spec
        self._may_be_silent = all(s.on_change or s.name in spec.conditions for s in spec.signals)
        self.signals = spec.signal_names
        """The columns of the rows."""
        self.guard = ClockGuard(spec.lateness)
        self.orderer = Orderer(len(self.signals), spec.lateness)
        self.work: list[Maintenance] = []
        self._steady = 0
        """How many rows have come out since the last gap."""
        self.dropped: list[tuple[Dropped, Row]] = []
        """Readings left out and why, for the caller to take away. A `late` one may be a repeat."""

    @property
    def is_waiting(self) -> bool:
        """Whether something may come out with no further message."""
        return bool(self.orderer.times or self.guard.suspects) or self._next_work_is_near()

    def read(self, readings: Sequence[Row], moment: Moment) -> Sequence[Item]:
        """Take the readings of one message, which may be in any order."""
        for reading in sorted(readings, key=itemgetter(0)) if len(readings) > 1 else readings:
            self._order(self.guard.screen(reading, moment), moment)
        return self._release(moment)

    def tick(self, moment: Moment) -> Sequence[Item] | None:
        """What has waited long enough. None where nothing has, and nothing has changed."""
        believed = self.guard.give_benefit(moment)
        self._order(believed, moment)
        stream = self._release(moment)
        # A line is often stopped while it is worked on, so no later sample may come for a while.
        clock = (self.guard.newest or 0) + moment.listening - self.orderer.arrived
        while not self.orderer.times and self._next_work_is_near() and self.work[0].time <= clock:
            stream.append(self.work.pop(0))
        return stream if stream or believed else None

    def objection(self, work: Maintenance, wall: int) -> str | None:
        """Why work cannot be taken, if it cannot."""
        newest = self.guard.newest or 0
        if work.time > max(wall, newest) + YEAR or work.time < YEAR_2000 <= newest:
            return "its time is far from that of the asset's samples."
        if len(self.work) >= _MOST_WORK_WAITING:
            return f"{_MOST_WORK_WAITING:,} others already wait for the asset's samples."
        return misfit(self._spec, work)

    def announce(self, work: Maintenance) -> Sequence[Maintenance]:
        if work.life is not None:  # it is about the past, so no sample need come first
            return [work]
        if self.orderer.released is not None and work.time <= self.orderer.released:
            return [work]
        insort(self.work, work, key=attrgetter("time"))
        return []

    def stale_after(self) -> int | None:
        """How long a silence makes the asset stale. None where silence says nothing."""
        spec, guard = self._spec, self.guard
        if spec.stale_after is not None:
            return spec.stale_after
        if self._may_be_silent:
            return None
        pace = round(guard.pace) or spec.forecast_every
        return max(_SHORTEST_SILENCE, 5 * pace, 3 * guard.lull)

    def state(self) -> State:
        return {
            "signals": self.signals,
            "guard": self.guard.state(),
            "orderer": self.orderer.state(),
            "steady": self._steady,
            "work": msgspec.to_builtins(self.work),
        }

    def restore(self, state: State) -> None:
        """Carry on with the saved signals and lateness, until `follow_spec` is called."""
        self.signals = state["signals"]
        self.guard.restore(state["guard"])
        self.orderer.restore(state["orderer"])
        self._steady = state["steady"]
        self.work = msgspec.convert(state["work"], list[Maintenance])

    @property
    def fits_spec(self) -> bool:
        spec = self._spec
        return (self.signals, self.orderer.lateness) == (spec.signal_names, spec.lateness)

    def follow_spec(self) -> None:
        """Take the signals and the lateness of an edited plant file, keeping what waits."""
        old, self.signals = self.signals, self._spec.signal_names
        columns = [old.index(name) if name in old else None for name in self.signals]
        self.guard.reshape(columns, self._spec.lateness)
        self.orderer.reshape(columns, self._spec.lateness)

    def _order(self, readings: Iterable[Row], moment: Moment) -> None:
        for time, values in readings:
            if reason := self.orderer.add(time, values, moment):
                self.dropped.append((reason, (time, values)))
        if self.guard.refused:
            self.dropped += [("wild time", row) for row in self.guard.refused]
            self.guard.refused.clear()

    def _release(self, moment: Moment) -> list[Item]:
        stream: list[Item] = []
        before = self.orderer.released
        for row in self.orderer.release(moment):
            if before is not None and row[0] - before > _SHORTEST_GAP:
                stream += self._gap(before, row[0])
            before = row[0]
            self._steady += 1
            while self.work and self.work[0].time <= row[0]:
                stream.append(self.work.pop(0))
            stream.append(row)
        return stream

    def _gap(self, start: int, end: int) -> list[Event]:
        """A hole in steady samples is the only sign of a broker that has dropped messages."""
        if end - start <= 10 * self.guard.pace or self.stale_after() is None:
            return []
        steady, self._steady = self._steady >= _STEADY_ROWS, 0
        asset, length = self._spec.id, say_duration((end - start) / SECOND)
        message = f"{asset} has no samples for the {length} after {iso_time(start)}."
        return [Event(end, asset, "gap", "missing-samples", "noted", message)] if steady else []

    def _next_work_is_near(self) -> bool:
        """Further off, a backlog of samples from before the work may still be on its way."""
        if not self.work or self.guard.newest is None:
            return False
        return self.work[0].time - self.guard.newest <= (self.stale_after() or YEAR)


def misfit(spec: AssetSpec, work: Maintenance) -> str | None:
    """Why this work means nothing to this asset, if it does not."""
    if work.action != "inspected":
        return None if spec.wear else f"{spec.id} has only fatigue, which no cleaning changes."
    if spec.fatigue is None:
        return f"{spec.id} has no [fatigue] section, so there is no crack to inspect."
    if (work.depth or 0) >= spec.fatigue.section.wall:
        return f"the crack is as deep as the wall of {spec.id}, or deeper. Check its unit."
    return None

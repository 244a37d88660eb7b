"""All the live assets, and the journal that lets them resume exactly.

Every input that changes a line goes into the commit's journal row. After a crash the same entries
are applied again, on top of each line's last checkpoint.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any, Literal, TypeAlias

import msgspec

from monitor.config.plant import Plant
from monitor.records import SECOND, Event, Maintenance, Output, Samples, State
from monitor.runtime.live.agenda import Agenda
from monitor.runtime.live.line import Line, Results
from monitor.runtime.live.silence import Silence
from monitor.runtime.ordering import Dropped, Moment, Row
from monitor.store import Store

Verb: TypeAlias = Literal["read", "tick", "announce", "note"]

_TICK = SECOND // 10
_CHECKPOINT_AGE = SECOND // 2
_CHECKPOINTS_PER_SECOND = 100
_CHECKPOINTS_PER_COMMIT = 30
_MOST_ROWS = 4096
"""A line with more rows than this since its checkpoint does not wait for its turn."""


class Fleet:
    """Call `begin`, then hand over inputs, then call `save` inside the store's commit."""

    def __init__(
        self,
        plant: Plant,
        store: Store,
        moment: Moment,
        on_drop: Callable[[str, Dropped, int], None],
    ) -> None:
        self._plant, self._store, self._moment, self._on_drop = plant, store, moment, on_drop
        self._entries: list[tuple[str, Verb, Any]] = []
        self._results = Results()
        self._touched: dict[str, Line] = {}
        self._unsaved: dict[str, tuple[int, int]] = {}
        """For each line ahead of its checkpoint, oldest first: its first journal row, and when."""
        self._saved: dict[str, int] = {}
        """For each line that has a checkpoint, the last journal row in it."""
        self._allowance = 0.0
        self._ticks = Agenda()
        self.failures = 0
        self.lines = {asset: self._load(asset) for asset in plant.assets}
        firing = [event for event in store.firing() if event.asset in self.lines]
        self._silence = Silence(self.lines, firing, moment.wall)
        self._recover()
        self._moment = moment
        for line in self.lines.values():
            self._set_timer(line)

    @property
    def stale(self) -> int:
        return len(self._silence.since)

    @property
    def has_news(self) -> bool:
        """Whether a commit is called for."""
        return bool(self._entries) or next(self._old_enough(), None) is not None

    def begin(self, moment: Moment, *, behind: bool = False) -> None:
        """Checkpoints give way to messages while the monitor is `behind` the broker."""
        elapsed_s = abs(moment.wall - self._moment.wall) / SECOND
        earned = elapsed_s * _CHECKPOINTS_PER_SECOND / (3 if behind else 1)
        self._allowance = min(self._allowance + earned, _CHECKPOINTS_PER_COMMIT)
        self._moment = moment

    def read(self, asset: str, readings: Sequence[Row]) -> None:
        """Take the readings that one message holds for an asset."""
        line = self._touched[asset] = self.lines[asset]  # `_enter`, spelt out for speed
        self._entries.append((asset, "read", readings))
        line.take(line.intake.read(readings, self._moment), self._results)
        if line.intake.dropped:
            self._report_dropped(line)

    def announce(self, asset: str, work: Maintenance) -> str | None:
        """Take maintenance, unless it has been taken before. Say why, if it cannot be."""
        if objection := self.lines[asset].intake.objection(work, self._moment.wall):
            return objection
        key = (asset, work.time, work.action)
        just_taken = any(key == (a, w.time, w.action) for a, w, _ in self._results.work)
        if not just_taken and not self._store.has_taken(asset, work):
            self._enter(asset, "announce", work)
        return None

    def note(self, event: Event) -> None:
        self._enter(event.asset, "note", event)

    def advance(self) -> None:
        """Do what is due after this moment's inputs: timers, silence and forecasts."""
        for asset in self._ticks.pop_due(self._moment.listening):
            line = self.lines[asset]
            if (stream := line.intake.tick(self._moment)) is not None:
                self._entries.append((asset, "tick", None))
                self._touched[asset] = line
                line.take(stream, self._results)
                self._report_dropped(line)
            self._set_timer(line)
        for asset in self._silence.since.keys() & self._touched.keys():
            if self.lines[asset].intake.guard.heard == self._moment.wall:
                self.note(self._silence.broken(self.lines[asset], self._moment.wall))
        for event in self._silence.fallen(self._moment.wall):
            self.note(event)
        for line in self._touched.values():
            line.forecast_if_due(self._results)
            self._set_timer(line)

    def save(self, *, everything: bool = False) -> tuple[Output, list[tuple[str, Samples]]]:
        """Write the journal and some checkpoints. Give the output and the readings to pass on."""
        journal = self._store.journal
        if self._entries:
            journal.append([self._moment, self._entries])
        for asset in self._touched:
            self._unsaved.setdefault(asset, (journal.last, self._moment.wall))
        due = list(self._unsaved) if everything else self._due_for_checkpoint()
        readings = [(asset, self._checkpoint(self.lines[asset])) for asset in due]
        if due:
            oldest, _ = next(iter(self._unsaved.values()), (journal.last + 1, 0))
            journal.discard_before(oldest)
        results, self._results, self._entries, self._touched = self._results, Results(), [], {}
        for work in results.work:
            self._store.take(*work)
        self.failures += results.failures
        return results.output, [(asset, samples) for asset, samples in readings if len(samples)]

    def _enter(self, asset: str, verb: Verb, argument: Any) -> None:
        line = self._touched[asset] = self.lines[asset]
        self._entries.append((asset, verb, argument))
        self._apply(line, verb, argument)

    def _apply(self, line: Line, verb: Verb, argument: Any) -> None:
        if verb == "read":
            line.take(line.intake.read(argument, self._moment), self._results)
        elif verb == "tick":
            line.take(line.intake.tick(self._moment) or (), self._results)
        elif verb == "announce":
            work = msgspec.convert(argument, Maintenance)
            self._results.work.append((line.spec.id, work, None))
            line.take(line.intake.announce(work), self._results)
        else:
            line.note(msgspec.convert(argument, Event), self._results)

    def _report_dropped(self, line: Line) -> None:
        for reason, row in line.intake.dropped:
            repeat = reason == "late" and self._has_used(line, *row)
            self._on_drop(line.spec.id, "duplicate" if repeat else reason, row[0])
        line.intake.dropped.clear()

    def _has_used(self, line: Line, time: int, values: list[float]) -> bool:
        """A redelivery is harmless, while a sample that is truly late is worth a warning."""
        used = line.values_at(time) or self._store.values_at(
            line.spec.id, line.intake.signals, time
        )
        return used is not None and all(
            math.isnan(new) or not math.isnan(old) for old, new in zip(used, values, strict=True)
        )

    def _set_timer(self, line: Line) -> None:
        if line.intake.is_waiting:
            orderer = line.intake.orderer
            due = max(orderer.arrived + orderer.lateness, self._moment.listening + _TICK)
            self._ticks.wake(line.spec.id, due)

    def _old_enough(self) -> Iterator[str]:
        for asset, (_, since) in islice(self._unsaved.items(), max(int(self._allowance), 0)):
            if 0 <= self._moment.wall - since < _CHECKPOINT_AGE:
                return
            yield asset

    def _due_for_checkpoint(self) -> list[str]:
        """Lines take turns at a bounded rate. A new one goes first: its journal needs a base."""
        due = list(self._old_enough())
        self._allowance -= len(due)
        urgent = [
            asset
            for asset, line in self._touched.items()
            if asset not in self._saved or len(line) > _MOST_ROWS
        ]
        return list(dict.fromkeys(due + urgent))

    def _checkpoint(self, line: Line) -> Samples:
        asset, store = line.spec.id, self._store
        line.feed(self._results)
        if line.forecasts:
            store.chart(line.forecasts)
        checkpoint, samples = line.checkpoint(store.journal.last)
        if not line.intake.fits_spec:
            line.intake.follow_spec()
            checkpoint, _ = line.checkpoint(store.journal.last)
        store.journal.save(checkpoint)
        store.add_readings(asset, line.intake.signals, samples)
        self._saved[asset] = checkpoint.journal
        del self._unsaved[asset]
        self._silence.expect(line)
        return samples

    def _load(self, asset: str) -> Line:
        line = Line(self._plant.assets[asset], self._plant.alerts, self._saved_watch)
        if checkpoint := self._store.checkpoint(asset):
            self._saved[asset] = checkpoint.journal
            if line.restore(checkpoint.intake, checkpoint.watch):
                self._touched[asset] = line
        return line

    def _saved_watch(self, asset: str) -> State | None:
        checkpoint = self._store.checkpoint(asset)
        return checkpoint.watch if checkpoint else None

    def _recover(self) -> None:
        """Feed the journal in again. The first `save` must then be of everything."""
        for number, (moment, entries) in self._store.journal.rows():
            self._moment = Moment(*moment)
            for asset, verb, argument in entries:
                if asset in self.lines and number > self._saved.get(asset, 0):
                    line = self._touched[asset] = self.lines[asset]
                    self._apply(line, verb, argument)
                    line.intake.dropped.clear()
        for line in self._touched.values():
            line.feed(self._results)
        # Forecasts were committed with the samples that made them due. Events may not have been,
        # and the store knows them by their ids.
        self._results.output.forecasts.clear()

"""One live asset: its intake, its watch, and what it has done since a checkpoint."""

import logging
from array import array
from bisect import bisect_left
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import msgspec
import numpy as np

from monitor.config.alerts import Rule
from monitor.config.assets import AssetSpec
from monitor.records import Event, Forecast, Maintenance, Output, Samples, State
from monitor.runtime.intake import Intake, Item
from monitor.runtime.ordering import Moment
from monitor.runtime.watch import Watch
from monitor.store import Checkpoint
from monitor.store.readings import select_columns

logger = logging.getLogger(__name__)

Verb: TypeAlias = Literal["read", "tick", "announce", "note"]


@dataclass(slots=True)
class Results:
    """What the runners have produced for the next commit."""

    output: Output = field(default_factory=Output)
    work: list[tuple[str, Maintenance, int | None]] = field(default_factory=list)
    """Each asset and its work, with the time from which it took effect, or None as it waits."""
    failures: int = 0


class AssetRunner:
    """Gathers rows, and feeds them to the watch only when a forecast or a checkpoint is due.

    A call into the core costs far more than a sample does, and the core's results do not depend
    on how its input is cut into blocks.
    """

    def __init__(
        self, spec: AssetSpec, rules: Collection[Rule], saved: Callable[[str], State | None]
    ) -> None:
        """`saved` gives the state of an asset's watch at its last checkpoint."""
        self.spec, self._rules, self._saved = spec, rules, saved
        self.watch, self.intake = Watch(spec, rules), Intake(spec)
        self.forecasts: list[Forecast] = []
        """Those made since the last checkpoint."""
        self._signals = spec.signal_names
        self._times, self._values = array("q"), array("d")
        self._fed = 0
        self._failed = False

    def __len__(self) -> int:
        """The number of rows since the last checkpoint."""
        return len(self._times)

    def restore(self, intake: State, watch: State) -> bool:
        """Carry on from a checkpoint, and tell whether the plant file has changed its meaning."""
        self.intake.restore(intake)
        afresh = self.watch.restore(watch)
        for sentence in afresh:
            logger.warning("%s", sentence)
        return bool(afresh) or not self.intake.fits_spec

    def values_at(self, time: int) -> Sequence[float] | None:
        """The row of that time, if there is one since the last checkpoint."""
        row, width = bisect_left(self._times, time), len(self.intake.signals)
        found = row < len(self._times) and self._times[row] == time
        return self._values[row * width : (row + 1) * width] if found else None

    def apply(self, verb: Verb, argument: Any, moment: Moment, results: Results) -> bool:
        """Take one input, new or as the journal has kept it. False where it changes nothing."""
        if verb == "read":
            self._take(self.intake.read(argument, moment), results)
        elif verb == "tick":
            if (stream := self.intake.tick(moment)) is None:
                return False
            self._take(stream, results)
        elif verb == "announce":
            work = msgspec.convert(argument, Maintenance)
            results.work.append((self.spec.id, work, None))
            self._take(self.intake.announce(work), results)
        else:
            event = msgspec.convert(argument, Event)
            self.feed(results)
            self._drive(lambda: self.watch.note(event), event.time, results)
        return True

    def forecast_if_due(self, results: Results) -> None:
        if len(self._times) > self._fed:
            due = self.watch.next_forecast
            if due is None or self._times[-1] >= due:
                self.feed(results)

    def feed(self, results: Results) -> None:
        if len(self._times) > self._fed:
            block, self._fed = self._samples(self._fed), len(self._times)
            self._drive(lambda: self.watch.update(block), int(block.time[-1]), results)

    def checkpoint(self, journal: int) -> tuple[Checkpoint, Samples]:
        """Its state, and the rows since the last checkpoint. Call `feed` first."""
        samples, guard = self._samples(0), self.intake.guard
        self._times, self._values, self._fed, self.forecasts = array("q"), array("d"), 0, []
        stale_after = self.intake.stale_after()
        stale_at = guard.heard + stale_after if guard.heard and stale_after else None
        states = self.intake.state(), self.watch.state()
        checkpoint = Checkpoint(self.spec.id, journal, guard.heard, stale_at, guard.newest, *states)
        return checkpoint, samples

    def _take(self, stream: Iterable[Item], results: Results) -> None:
        for item in stream:
            if isinstance(item, tuple):
                self._times.append(item[0])
                self._values.extend(item[1])
            elif isinstance(item, Maintenance):
                self._record(item, results)
            else:
                results.output.events.append(item)

    def _samples(self, start: int) -> Samples:
        width = len(self.intake.signals)
        values = np.frombuffer(self._values[start * width :]).reshape(-1, width)
        return Samples(
            np.frombuffer(self._times[start:], np.int64),
            select_columns(values, self.intake.signals, self._signals),
        )

    def _record(self, work: Maintenance, results: Results) -> None:
        self.feed(results)
        last = self.watch.last_time
        results.work.append((self.spec.id, work, work.time if last is None else last + 1))
        self._drive(lambda: self.watch.record(work), work.time, results)

    def _drive(self, step: Callable[[], Output], time: int, results: Results) -> None:
        try:
            output = step()
        except Exception as error:  # a fault in one asset's model must not stop the others
            output = self._fall_back(error, time)
            results.failures += 1
        self.forecasts += output.forecasts
        results.output.extend(output)

    def _fall_back(self, error: Exception, time: int) -> Output:
        """The watch may be half-way through a step, so go back to its last checkpoint."""
        self.watch = Watch(self.spec, self._rules)
        if state := self._saved(self.spec.id):
            self.watch.restore(state)
        if self._failed:
            return Output()
        self._failed = True
        message = f"{self.spec.id}: its model failed on some input, which was skipped: {error!r}"
        logger.error("%s", message)
        logger.debug("The failure in full:", exc_info=error)
        event = Event(time, self.spec.id, "fault", "model-failure", "noted", message, "warning")
        return Output(events=[event])

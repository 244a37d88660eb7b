"""All the assets of a single machine, and the journal that lets them resume exactly.

Every input that changes a runner goes into the commit's journal row. After a crash the same entries
are applied again, on top of each runner's last checkpoint.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice

from monitor.config.plant import Plant
from monitor.records import SECOND, Event, Maintenance, Output, Samples, State
from monitor.runtime.live.group import RunnerGroup
from monitor.runtime.live.runner import AssetRunner, Results
from monitor.runtime.live.silence import SILENCE
from monitor.runtime.ordering import Dropped, Moment, Row
from monitor.store import Store

_TICK = SECOND // 10
_CHECKPOINT_AGE = SECOND // 2
_CHECKPOINTS_PER_SECOND = 100
_CHECKPOINTS_PER_COMMIT = 30
_MOST_ROWS = 4096
"""A runner with more rows than this since its checkpoint does not wait for its turn."""


class Fleet:
    """Call `begin`, hand over inputs, `advance`, and then `save` inside the store's commit."""

    def __init__(
        self,
        plant: Plant,
        store: Store,
        moment: Moment,
        on_drop: Callable[[str, Dropped, int], None],
    ) -> None:
        self._store, self._moment = store, moment
        self._group = RunnerGroup(plant, self, on_drop, _TICK)
        self.assets, self.runners = plant.assets, self._group.runners
        self._unsaved: dict[str, tuple[int, int]] = {}
        """For each asset ahead of its checkpoint, oldest first: its first journal row, and when."""
        self._saved: dict[str, int] = {}
        """For each asset that has a checkpoint, the last journal row in it."""
        self._allowance = 0.0
        self.failures = 0
        for asset in plant.assets:
            self._load(asset)
        for event in store.firing():
            if event.asset in self.runners and (event.kind, event.name) == SILENCE:
                self._group.silence.firing[event.asset] = event
        self._recover()
        self._group.set_ticks(moment)

    @property
    def stale(self) -> int:
        return len(self._group.silence.firing)

    @property
    def has_news(self) -> bool:
        """Whether a commit is called for."""
        return bool(self._group.inputs) or next(self._old_enough(), None) is not None

    def begin(
        self, moment: Moment, *, behind: bool = False, listening_since: int | None = None
    ) -> None:
        """Checkpoints give way to messages while the monitor is `behind` the broker."""
        elapsed_s = abs(moment.wall - self._moment.wall) / SECOND
        earned = elapsed_s * _CHECKPOINTS_PER_SECOND / (3 if behind else 1)
        self._allowance = min(self._allowance + earned, _CHECKPOINTS_PER_COMMIT)
        self._moment = moment
        if listening_since is not None:
            self._group.silence.start(listening_since, moment.wall)

    def read(self, asset: str, readings: Sequence[Row]) -> None:
        self._group.read(asset, readings, self._moment)

    def announce(self, asset: str, work: Maintenance) -> str | None:
        return self._group.announce(asset, work, self._moment)

    def note(self, event: Event) -> None:
        self._group.note(event, self._moment)

    def advance(self) -> None:
        self._group.advance(self._moment)

    def save(self, *, everything: bool = False) -> tuple[Output, list[tuple[str, Samples]]]:
        """Write the journal and some checkpoints. Give the output and the readings to pass on."""
        journal, group = self._store.journal, self._group
        if group.inputs:
            journal.append([self._moment, group.inputs])
        for asset in group.changed:
            self._unsaved.setdefault(asset, (journal.last, self._moment.wall))
        due = list(self._unsaved) if everything else self._due_for_checkpoint()
        readings = [(asset, self._checkpoint(self.runners[asset])) for asset in due]
        if due:
            oldest, _ = next(iter(self._unsaved.values()), (journal.last + 1, 0))
            journal.discard_before(oldest)
        results, group.results, group.inputs, group.changed = group.results, Results(), [], {}
        for work in results.work:
            self._store.take(*work)
        self.failures += results.failures
        return results.output, [(asset, samples) for asset, samples in readings if len(samples)]

    def saved_watch(self, asset: str) -> State | None:
        checkpoint = self._store.checkpoint(asset)
        return checkpoint.watch if checkpoint else None

    def saved_values(self, asset: str, time: int) -> Sequence[float] | None:
        return self._store.values_at(asset, self.runners[asset].intake.signals, time)

    def admit(self, asset: str, work: Maintenance) -> bool:
        key = (asset, work.time, work.action)
        just_taken = any(key == (a, w.time, w.action) for a, w, _ in self._group.results.work)
        return not just_taken and not self._store.has_taken(asset, work)

    def _old_enough(self) -> Iterator[str]:
        for asset, (_, since) in islice(self._unsaved.items(), max(int(self._allowance), 0)):
            if 0 <= self._moment.wall - since < _CHECKPOINT_AGE:
                return
            yield asset

    def _due_for_checkpoint(self) -> list[str]:
        """Assets take turns at a bounded rate. A new one goes first: its journal needs a base."""
        due = list(self._old_enough())
        self._allowance -= len(due)
        # The page reads from the checkpoint which lives are left out.
        chosen = [asset for asset, work, _ in self._group.results.work if work.life is not None]
        urgent = [
            asset
            for asset, runner in self._group.changed.items()
            if asset not in self._saved or len(runner) > _MOST_ROWS
        ]
        return list(dict.fromkeys(due + urgent + chosen))

    def _checkpoint(self, runner: AssetRunner) -> Samples:
        asset, store = runner.spec.id, self._store
        runner.feed(self._group.results)
        if runner.forecasts:
            store.chart(runner.forecasts)
        checkpoint, samples = runner.checkpoint(store.journal.last)
        if not runner.intake.fits_spec:
            runner.intake.follow_spec()
            checkpoint, _ = runner.checkpoint(store.journal.last)
        store.journal.save(checkpoint)
        store.add_readings(asset, runner.intake.signals, samples)
        self._saved[asset] = checkpoint.journal
        del self._unsaved[asset]
        return samples

    def _load(self, asset: str) -> None:
        runner = self._group.add(asset)
        if checkpoint := self._store.checkpoint(asset):
            self._saved[asset] = checkpoint.journal
            if runner.restore(checkpoint.intake, checkpoint.watch):
                self._group.changed[asset] = runner

    def _recover(self) -> None:
        """Feed the journal in again. The first `save` must then be of everything."""
        group = self._group
        for number, (moment, entries) in self._store.journal.rows():
            for asset, verb, argument in entries:
                if asset in self.runners and number > self._saved.get(asset, 0):
                    runner = group.changed[asset] = self.runners[asset]
                    runner.apply(verb, argument, Moment(*moment), group.results)
                    runner.intake.dropped.clear()
        for runner in group.changed.values():
            runner.feed(group.results)
        # Forecasts were committed with the samples that made them due. Events may not have been,
        # and the store knows them by their ids.
        group.results.output.forecasts.clear()

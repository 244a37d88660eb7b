"""The assets of one partition. Pure, but for the store in which it keeps their state."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Protocol

from msgspec import Struct, msgpack

from monitor.config.plant import Plant
from monitor.records import Event, Maintenance, Samples, State
from monitor.runtime.cluster.inputs import Announce, HandOver, Input, Note, Read, Tick
from monitor.runtime.live.group import RunnerGroup
from monitor.runtime.live.runner import AssetRunner, Results
from monitor.runtime.ordering import Moment, Row

_CLOCK = "/clock"  # no asset's id holds a slash
_WORK_REMEMBERED = 100


class StateStore(Protocol):
    def get(self, key: str, /) -> bytes | None: ...
    def __setitem__(self, key: str, value: bytes, /) -> None: ...


class _Clock(Struct):
    offset: int = -1
    """Of the last record taken."""
    listening: int = 0
    bridge_listening: int = 0
    """Kept apart, since it starts again from 0 where the bridge has lost its store."""


class _Saved(Struct):
    intake: State
    watch: State
    work: list[tuple[int, str]] = []
    """The latest maintenance taken, so that a redelivery changes nothing."""
    silence: Event | None = None


class Shard:
    """Its output depends on the records alone, and not on when it is saved or loaded."""

    def __init__(
        self,
        plant: Plant,
        assets: Iterable[str],
        states: StateStore,
        on_drop: Callable[[str, str], None],
    ) -> None:
        """`on_drop` is told the asset and the reason, for each input that is not used."""
        self._states, self._on_drop = states, on_drop
        self._clock = self._saved_clock()
        self._group = RunnerGroup(plant, self, lambda asset, why, _: on_drop(asset, why), None)
        self._work: dict[str, list[tuple[int, str]]] = {}
        self.firing: dict[str, list[Event]] = {}
        """The alerts that fire, by asset."""
        for asset in assets:
            self._load(asset, self._saved(asset))

    @property
    def offset(self) -> int:
        return self._clock.offset

    @property
    def stale(self) -> int:
        return len(self._group.silence.firing)

    @property
    def is_saved(self) -> bool:
        """False once another worker has moved on from it, or a checkpoint has been undone."""
        return self._saved_clock().offset == self.offset

    def take(self, offset: int, asset: str, record: Input | None) -> None:
        """`record` is None for one that could not be decoded."""
        self._clock.offset = offset
        if record is None:
            self._on_drop(asset, "not written by the bridge")
        elif isinstance(record, Tick):
            self._tick(record, self._follow(record.moment))
        elif asset not in self._group.runners:
            self._on_drop(asset, "not in this worker's plant file")
        else:
            self._apply(asset, record, self._follow(record.moment))

    def results(self) -> Results:
        """What has been produced since the last call."""
        group = self._group
        results, group.results, group.inputs = group.results, Results(), []
        for asset in {event.asset for event in results.output.events if event.kind == "alert"}:
            self._note_firing(group.runners[asset])
        return results

    def save(self) -> list[tuple[str, Samples]]:
        """Store the assets that have changed, and give their readings. Then call `results`."""
        group, readings = self._group, []
        for asset, runner in group.changed.items():
            runner.feed(group.results)
            checkpoint, samples = runner.checkpoint(0)
            work, silence = self._work.get(asset, []), group.silence.firing.get(asset)
            saved = _Saved(checkpoint.intake, checkpoint.watch, work, silence)
            self._states[asset] = msgpack.encode(saved)
            readings.append((asset, samples))
        group.changed = {}
        self._states[_CLOCK] = msgpack.encode(self._clock)
        return readings

    def saved_watch(self, asset: str) -> State | None:
        saved = self._saved(asset)
        return saved.watch if saved else None

    def saved_values(self, asset: str, time: int) -> Sequence[float] | None:
        """A worker keeps no readings, so a repeat from before its checkpoint counts as late."""
        return None

    def admit(self, asset: str, work: Maintenance) -> bool:
        taken = self._work.get(asset, [])
        if is_new := (work.time, work.action) not in taken:
            self._work[asset] = [*taken[-_WORK_REMEMBERED:], (work.time, work.action)]
        return is_new

    def _follow(self, moment: Moment) -> Moment:
        clock = self._clock
        clock.listening += max(moment.listening - clock.bridge_listening, 0)
        clock.bridge_listening = moment.listening
        return Moment(moment.wall, clock.listening, moment.settling)

    def _apply(self, asset: str, record: Read | Announce | Note | HandOver, moment: Moment) -> None:
        group, runner = self._group, self._group.runners[asset]
        if isinstance(record, Read):
            group.read(asset, _rows(record, runner.intake.signals), moment)
        elif isinstance(record, Note):
            group.note(record.event, moment)
        elif isinstance(record, Announce):
            if objection := group.announce(asset, record.work, moment):
                self._on_drop(asset, f"maintenance refused: {objection}")
        elif runner.intake.guard.newest is None and runner.watch.last_time is None:
            group.changed[asset] = self._load(asset, _Saved(record.intake, record.watch))

    def _tick(self, tick: Tick, moment: Moment) -> None:
        self._group.results.output.events += tick.events
        self._group.silence.start(tick.started, moment.wall)
        self._group.advance(moment)

    def _load(self, asset: str, saved: _Saved | None) -> AssetRunner:
        runner = self._group.add(asset)
        if saved is None:
            return runner
        runner.restore(saved.intake, saved.watch)
        if not runner.intake.fits_spec:
            runner.intake.follow_spec()
        if saved.work:
            self._work[asset] = saved.work
        if saved.silence:
            self._group.silence.firing[asset] = saved.silence
        self._note_firing(runner)
        return runner

    def _note_firing(self, runner: AssetRunner) -> None:
        if events := runner.watch.firing():
            self.firing[runner.spec.id] = events
        else:
            self.firing.pop(runner.spec.id, None)

    def _saved(self, asset: str) -> _Saved | None:
        blob = self._states.get(asset)
        return msgpack.decode(blob, type=_Saved) if blob else None

    def _saved_clock(self) -> _Clock:
        blob = self._states.get(_CLOCK)
        return msgpack.decode(blob, type=_Clock) if blob else _Clock()


def _rows(record: Read, signals: list[str]) -> list[Row]:
    """The rows, with the columns of this worker's plant file."""
    if record.signals == signals:
        return record.rows
    named = ((time, dict(zip(record.signals, row, strict=True))) for time, row in record.rows)
    return [(time, [row.get(name, math.nan) for name in signals]) for time, row in named]

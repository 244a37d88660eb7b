"""The assets of one partition. Pure, but for the shelf on which it keeps their state."""

import math
from collections.abc import Callable, Iterable
from typing import Protocol

from msgspec import Struct, msgpack

from monitor.config.plant import Plant
from monitor.records import Event, Output, Samples, State
from monitor.runtime.cluster.inputs import Announce, HandOver, Input, Note, Read, Tick
from monitor.runtime.live.line import Line, Results
from monitor.runtime.live.silence import Silence
from monitor.runtime.ordering import Moment, Row

_CLOCK = "/clock"  # no asset's id holds a slash
_WORK_REMEMBERED = 100


class Shelf(Protocol):
    def get(self, key: str, /) -> bytes | None: ...
    def __setitem__(self, key: str, value: bytes, /) -> None: ...


class _Clock(Struct):
    offset: int = -1
    """Of the last record taken."""
    listening: int = 0
    bridge_listening: int = 0
    """Kept apart, since it starts again from 0 where the bridge has lost its store."""
    started: int = 0


class _Saved(Struct):
    intake: State
    watch: State
    work: list[tuple[int, str]] = []
    """The latest maintenance taken, so that a redelivery changes nothing."""
    silence: Event | None = None


class Shard:
    """Its output depends on the records alone, and not on when it is saved or loaded."""

    def __init__(
        self, plant: Plant, assets: Iterable[str], shelf: Shelf, on_drop: Callable[[str, str], None]
    ) -> None:
        """`on_drop` is told the asset and the reason, for each input that is not used."""
        self._plant, self._shelf, self._on_drop = plant, shelf, on_drop
        self._clock = self._saved_clock()
        self._results = Results()
        self._work: dict[str, list[tuple[int, str]]] = {}
        self._silent: dict[str, Event] = {}
        self._unsaved: dict[str, Line] = {}
        self._active: dict[str, Line] = {}
        """Lines that have had input since the last tick, or hold some back."""
        self.firing: dict[str, list[Event]] = {}
        """The alerts that fire, by asset."""
        self.lines: dict[str, Line] = {}
        for asset in assets:
            self._load(asset, self._saved(asset))
        self._silence = Silence(self.lines, self._silent.values(), self._clock.started)

    @property
    def offset(self) -> int:
        return self._clock.offset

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
        elif asset not in self.lines:
            self._on_drop(asset, "not in this worker's plant file")
        else:
            moment = self._follow(record.moment)
            if isinstance(record, HandOver):
                self._adopt(asset, record)
            else:
                self._apply(self.lines[asset], record, moment)

    def output(self) -> Output:
        """What has been produced since the last call."""
        output, self._results = self._results.output, Results()
        for asset in {event.asset for event in output.events if event.kind == "alert"}:
            self._note_firing(self.lines[asset])
        return output

    def save(self) -> list[tuple[str, Samples]]:
        """Shelve the lines that have changed, and give their readings. Call `output` afterwards."""
        readings = []
        for asset, line in self._unsaved.items():
            line.feed(self._results)
            checkpoint, samples = line.checkpoint(0)
            work, silence = self._work.get(asset, []), self._silent.get(asset)
            saved = _Saved(checkpoint.intake, checkpoint.watch, work, silence)
            self._shelf[asset] = msgpack.encode(saved)
            readings.append((asset, samples))
        self._unsaved = {}
        self._shelf[_CLOCK] = msgpack.encode(self._clock)
        return readings

    def _follow(self, moment: Moment) -> Moment:
        clock = self._clock
        clock.listening += max(moment.listening - clock.bridge_listening, 0)
        clock.bridge_listening = moment.listening
        return Moment(moment.wall, clock.listening, moment.settling)

    def _apply(self, line: Line, record: Read | Announce | Note, moment: Moment) -> None:
        asset = line.spec.id
        self._unsaved[asset] = self._active[asset] = line
        if isinstance(record, Read):
            line.take(line.intake.read(_rows(record, line.intake.signals), moment), self._results)
        elif isinstance(record, Note):
            line.note(record.event, self._results)
        else:
            self._announce(line, record)
        self._settle(line, moment)

    def _announce(self, line: Line, record: Announce) -> None:
        asset, work = line.spec.id, record.work
        taken = self._work.get(asset, [])
        if objection := line.intake.objection(work, record.moment.wall):
            self._on_drop(asset, f"maintenance refused: {objection}")
        elif (work.time, work.action) not in taken:
            self._work[asset] = [*taken[-_WORK_REMEMBERED:], (work.time, work.action)]
            line.take(line.intake.announce(work), self._results)

    def _tick(self, tick: Tick, moment: Moment) -> None:
        if tick.started != self._clock.started:
            self._clock.started = tick.started
            self._silence = Silence(self.lines, self._silent.values(), tick.started)
        self._results.output.events += tick.events
        for asset, line in self._active.items():
            if line.intake.is_waiting and (stream := line.intake.tick(moment)) is not None:
                self._unsaved[asset] = line
                line.take(stream, self._results)
                self._settle(line, moment)
            self._silence.expect(line)
        self._active = {a: line for a, line in self._active.items() if line.intake.is_waiting}
        for event in self._silence.fallen(moment.wall):
            line = self._unsaved[event.asset] = self.lines[event.asset]
            self._silent[event.asset] = event
            line.note(event, self._results)

    def _settle(self, line: Line, moment: Moment) -> None:
        asset, intake = line.spec.id, line.intake
        for reason, _ in intake.dropped:
            self._on_drop(asset, reason)
        intake.dropped.clear()
        if asset in self._silent and intake.guard.heard == moment.wall:
            del self._silent[asset]
            line.note(self._silence.broken(line, moment.wall), self._results)
        line.forecast_if_due(self._results)

    def _adopt(self, asset: str, record: HandOver) -> None:
        line = self.lines[asset]
        if line.intake.guard.newest is None and line.watch.last_time is None:
            self._load(asset, _Saved(record.intake, record.watch))
            self._unsaved[asset] = self.lines[asset]

    def _load(self, asset: str, saved: _Saved | None) -> None:
        line = self.lines[asset] = Line(
            self._plant.assets[asset], self._plant.alerts, self._saved_watch
        )
        if saved is None:
            return
        line.restore(saved.intake, saved.watch)
        if not line.intake.fits_spec:
            line.intake.follow_spec()
        self._active[asset] = line
        if saved.work:
            self._work[asset] = saved.work
        if saved.silence:
            self._silent[asset] = saved.silence
        self._note_firing(line)

    def _saved_watch(self, asset: str) -> State | None:
        saved = self._saved(asset)
        return saved.watch if saved else None

    def _note_firing(self, line: Line) -> None:
        if events := line.watch.firing():
            self.firing[line.spec.id] = events
        else:
            self.firing.pop(line.spec.id, None)

    def _saved(self, asset: str) -> _Saved | None:
        blob = self._shelf.get(asset)
        return msgpack.decode(blob, type=_Saved) if blob else None

    def _saved_clock(self) -> _Clock:
        blob = self._shelf.get(_CLOCK)
        return msgpack.decode(blob, type=_Clock) if blob else _Clock()


def _rows(record: Read, signals: list[str]) -> list[Row]:
    """The rows, with the columns of this worker's plant file."""
    if record.signals == signals:
        return record.rows
    named = ((time, dict(zip(record.signals, row, strict=True))) for time, row in record.rows)
    return [(time, [row.get(name, math.nan) for name in signals]) for time, row in named]

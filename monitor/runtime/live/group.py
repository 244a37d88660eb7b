"""Drives the runners of many assets: inputs, timers and silence. Pure: clocks are arguments.

The single machine's `Fleet` and a cluster's `Shard` each hold one group, and differ only in where
they keep its state.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, Protocol

from monitor.config.plant import Plant
from monitor.records import Event, Maintenance, State
from monitor.runtime.live.runner import AssetRunner, Results, Verb
from monitor.runtime.live.silence import Silence
from monitor.runtime.live.timers import TimerQueue
from monitor.runtime.ordering import Dropped, Moment, Row

_TIMERS_AT_ONCE = 1000


class Memory(Protocol):
    """What a group asks of whoever keeps its state."""

    def saved_watch(self, asset: str) -> State | None:
        """The state of the asset's watch at its last checkpoint."""

    def saved_values(self, asset: str, time: int) -> Sequence[float] | None:
        """The sample of that time, from before the last checkpoint, if it is still known."""

    def admit(self, asset: str, work: Maintenance) -> bool:
        """Whether this work is new. It will then be taken."""


class RunnerGroup:
    def __init__(
        self,
        plant: Plant,
        memory: Memory,
        on_drop: Callable[[str, Dropped, int], None],
        tick_every: int | None,
    ) -> None:
        """With no `tick_every`, each `advance` ticks all that wait and puts nothing off.

        That costs more, but the output then cannot depend on when the state was loaded.
        """
        self._plant, self._memory, self._on_drop = plant, memory, on_drop
        self._tick_every = tick_every
        self.runners: dict[str, AssetRunner] = {}
        self.silence = Silence(self.runners)
        self.results = Results()
        self.inputs: list[tuple[str, Verb, Any]] = []
        """All that the runners were given. Giving it again brings them to the same state."""
        self.changed: dict[str, AssetRunner] = {}
        """This and the two above are for the caller to take away."""
        self._ticks = TimerQueue()
        self._unadvanced: dict[str, AssetRunner] = {}

    def add(self, asset: str) -> AssetRunner:
        """A new runner, which the caller may restore before the next `advance`."""
        runner = AssetRunner(
            self._plant.assets[asset], self._plant.alerts, self._memory.saved_watch
        )
        self.runners[asset] = self._unadvanced[asset] = runner
        return runner

    def read(self, asset: str, readings: Sequence[Row], moment: Moment) -> None:
        """Take the readings that one message holds for an asset."""
        self._give(asset, "read", readings, moment)

    def announce(self, asset: str, work: Maintenance, moment: Moment) -> str | None:
        """Take maintenance, unless it has been taken before. Say why, if it cannot be."""
        if objection := self.runners[asset].intake.objection(work, moment.wall):
            return objection
        if self._memory.admit(asset, work):
            self._give(asset, "announce", work, moment)
        return None

    def note(self, event: Event, moment: Moment) -> None:
        self._give(event.asset, "note", event, moment)

    def advance(self, moment: Moment) -> None:
        """Do what is due after this moment's inputs: timers, silence and forecasts."""
        most = _TIMERS_AT_ONCE if self._tick_every else len(self.runners)
        self.set_ticks(moment)
        for asset in self._ticks.pop_due(moment.listening, most):
            self._give(asset, "tick", None, moment)
            self._set_tick(self.runners[asset], moment)
        for runner in self._unadvanced.values():
            runner.forecast_if_due(self.results)
            self.silence.expect(runner, moment.wall)
        for event in self.silence.fallen(moment.wall, most):
            self.note(event, moment)
        self._unadvanced = {}

    def set_ticks(self, moment: Moment) -> None:
        """Start the timers of the runners that are new or have had input, as `advance` does."""
        for runner in self._unadvanced.values():
            self._set_tick(runner, moment)

    def _give(self, asset: str, verb: Verb, argument: Any, moment: Moment) -> None:
        runner = self.runners[asset]
        if not runner.apply(verb, argument, moment, self.results):
            return
        self.inputs.append((asset, verb, argument))
        self.changed[asset] = self._unadvanced[asset] = runner
        if runner.intake.dropped:
            self._report_dropped(runner)
        was_silent = verb != "note" and asset in self.silence.firing
        if was_silent and runner.intake.guard.heard == moment.wall:
            self.note(self.silence.broken(asset, moment.wall), moment)

    def _report_dropped(self, runner: AssetRunner) -> None:
        for reason, row in runner.intake.dropped:
            repeat = reason == "late" and self._has_used(runner, *row)
            self._on_drop(runner.spec.id, "duplicate" if repeat else reason, row[0])
        runner.intake.dropped.clear()

    def _has_used(self, runner: AssetRunner, time: int, values: list[float]) -> bool:
        """A redelivery is harmless, while a sample that is truly late is worth a warning."""
        used = runner.values_at(time) or self._memory.saved_values(runner.spec.id, time)
        return used is not None and all(
            math.isnan(new) or not math.isnan(old) for old, new in zip(used, values, strict=True)
        )

    def _set_tick(self, runner: AssetRunner, moment: Moment) -> None:
        if runner.intake.is_waiting:
            orderer, due = runner.intake.orderer, moment.listening
            if self._tick_every:
                due = max(orderer.arrived + orderer.lateness, due + self._tick_every)
            self._ticks.wake(runner.spec.id, due)

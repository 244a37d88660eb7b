"""Recorded samples through the same core as the live run, a span of time after another."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from operator import attrgetter, itemgetter
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import msgpack

from monitor.asset import Asset
from monitor.compiled import interpreting
from monitor.config.alerts import Rule
from monitor.config.assets import NEVER, AssetSpec
from monitor.config.plant import Plant
from monitor.records import Maintenance, Outlook, Output, Samples
from monitor.runtime.watch import Watch
from monitor.runtime.workers import Workers
from monitor.sources.logs import Log
from monitor.sources.maintenance_file import read_maintenance

_FORECASTS_PER_STEP = 20_000  # they wait in memory until the step is done
_ROWS_PER_STEP, _ROWS_PER_ASSET = 200_000, 500
_JOBS_PER_WORKER = 4
# Seconds that it takes to interpret the kernels for a row and for a forecast, and to compile them.
_INTERPRETING_ROW_S, _INTERPRETING_FORECAST_S, _COMPILING_S = 1.5e-3, 4e-2, 30.0


@dataclass(frozen=True)
class Step:
    """One span of time. The output is in order of time, then of asset."""

    samples: dict[str, Samples]
    output: Output
    rows: int
    """How many of the log's rows it took."""


@dataclass
class _Player:
    """One asset's place in a replay. It goes to another process as its saved state."""

    spec: AssetSpec
    rules: Sequence[Rule]
    maintenance: list[tuple[int, Maintenance]]
    state: bytes = b""
    _watch: Watch | None = field(default=None, repr=False)

    def __getstate__(self) -> dict[str, Any]:
        state = msgpack.encode(self._watch.state()) if self._watch else self.state
        return {**vars(self), "state": state, "_watch": None}

    @property
    def watch(self) -> Watch:
        if self._watch is None:
            self._watch = Watch(self.spec, self.rules)
            if self.state:
                self._watch.restore(msgpack.decode(self.state))
        return self._watch

    def play(self, samples: Samples) -> Output:
        return play(self.watch, samples, self.maintenance)


def play(watch: Watch | Asset, samples: Samples, work: list[tuple[int, Maintenance]]) -> Output:
    """Samples, and between them the `work` that is due, which is taken off its list."""
    output = Output()
    while work and len(samples) and work[0][0] <= samples.time[-1]:
        due, done = work.pop(0)
        before = int(np.searchsorted(samples.time, due))
        output.extend(watch.update(samples[:before]))
        output.extend(watch.record(done))
        samples = samples[before:]
    output.extend(watch.update(samples))
    return output


def add_maintenance(log: Log, path: Path, plant: Plant) -> None:
    """Give a log the work that the plant's own table lists within its time."""
    first, last = log.span
    listed = read_maintenance(path, plant, log.names, elapsed=log.elapsed, tally=log.tally)
    for name, work in listed.items():
        # An inspection from before the log still tells how deep the crack is.
        kept = [x for x in work if x.time <= last and (first < x.time or x.action != "cleaned")]
        if outside := len(work) - len(kept):
            log.tally.skip("maintenance from before or after the log", outside)
        due = [*log.maintenance.get(name, ()), *((x.time, x) for x in kept)]
        log.maintenance[name] = sorted(due, key=itemgetter(0))


class Replay:
    """Iterate once for the steps. The result is the same on any `workers`."""

    def __init__(self, log: Log, rules: Sequence[Rule], workers: Workers | None = None) -> None:
        self._log, self._workers = log, workers or Workers(1)
        self._is_short = (
            _INTERPRETING_ROW_S * len(log) + _INTERPRETING_FORECAST_S * self._forecasts_due()
        ) < _COMPILING_S / 2
        """So short that it is not worth compiling for, nor starting other processes."""
        if self._is_short and self._workers.is_automatic:
            self._workers = Workers(1)
        self._rules = rules
        self._players = self._fresh_players()
        for name in log.names:  # so that a bad asset is refused here, and not in a worker
            self.watch(name)

    def __iter__(self) -> Iterator[Step]:
        rows_left = len(self._log)
        for window, rows in self._log.windows(self._rows_per_step()):
            rows_left -= rows
            names = sorted(window)
            size = math.ceil(len(names) / (_JOBS_PER_WORKER * self._workers.count))
            groups = [names[start : start + size] for start in range(0, len(names), size)]
            jobs = [{name: (self._players[name], window[name]) for name in g} for g in groups]
            output = Output()
            for players, part in self._workers.map(_play, jobs, rows_left / rows):
                self._players |= players
                output.extend(part)
            if len(names) > 1:
                output.forecasts.sort(key=attrgetter("time"))
                output.events.sort(key=attrgetter("time"))
            yield Step(window, output, rows)

    def sparing_compilation(self) -> AbstractContextManager[None]:
        """Within this, a short replay interprets the kernels that this machine has not compiled."""
        return interpreting(_COMPILING_S if self._is_short else 0.0)

    def watch(self, name: str) -> Watch:
        """An asset as the steps so far have left it."""
        return self._players[name].watch

    def assets(self) -> dict[str, Asset]:
        """Each as the steps so far have left it."""
        return {name: player.watch.asset for name, player in self._players.items()}

    def outlooks_at(self, times: Mapping[str, int]) -> dict[str, list[Outlook]]:
        """The future as some assets saw it, each at its time. They are played again up to there."""
        players = self._fresh_players()
        for name in times:  # the forecasts on the way are of no use
            players[name].spec = replace(players[name].spec, forecast_every=NEVER)
        for window, _ in self._log.windows(self._rows_per_step()) if times else ():
            for name in times.keys() & window.keys():
                if count := int(np.searchsorted(window[name].time, times[name], "right")):
                    players[name].play(window[name][:count])
            if min(samples.time[0] for samples in window.values()) > max(times.values()):
                break
        return {name: players[name].watch.outlook() for name in times}

    def _fresh_players(self) -> dict[str, _Player]:
        return {
            name: _Player(spec, self._rules, list(self._log.maintenance.get(name, ())))
            for name, spec in zip(self._log.names, self._log.specs, strict=True)
        }

    def _forecasts_due(self) -> int:
        """At most."""
        first, last = self._log.span
        due = sum((last - first) // spec.forecast_every + 1 for spec in self._log.specs)
        return min(due, len(self._log))

    def _rows_per_step(self) -> int:
        for_memory = _FORECASTS_PER_STEP * max(1, len(self._log) // self._forecasts_due())
        # Each step costs something per asset, so a fleet gets longer ones.
        return min(for_memory, max(_ROWS_PER_STEP, _ROWS_PER_ASSET * len(self._players)))


def _play(job: dict[str, tuple[_Player, Samples]]) -> tuple[dict[str, _Player], Output]:
    output = Output()
    for player, samples in job.values():
        output.extend(player.play(samples))
    return {name: player for name, (player, _) in job.items()}, output

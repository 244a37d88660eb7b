"""The demo's plant: a small fleet whose days pass in seconds."""

import math
import subprocess
import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

import numpy as np

from monitor.analysis.past_lives import history_from, read_lives, with_history
from monitor.asset import Asset
from monitor.config.assets import NEVER, AssetSpec
from monitor.config.planning import Planning
from monitor.config.plant import Plant, parse_plant
from monitor.degradation.history import History
from monitor.records import SECOND, Samples
from monitor.runtime.live.startup import rehearse_forecasts
from monitor.runtime.workers import Workers
from monitor.sinks.files import open_rows
from simulators.log import log_rows
from simulators.messages import (
    Instant,
    backlog_messages,
    cleaning_messages,
    merged,
    sensor_messages,
)
from simulators.scenario import Recording, record

DAY = 86400
SPEED = DAY / 20
BACKLOG = 4 * DAY * SECOND
"""The past that the sensors send at once, so that the charts do not start empty."""
_EARLIER_S = {"cooling-filter": 21 * DAY}
"""Its backlog starts so much earlier, so that it has finished lives to show at once."""
_LENGTH_S = 3600 * SPEED
_PLANT_DAY = DAY * SECOND
_SHUTDOWN_EVERY = 3 * _PLANT_DAY
_SEED = 1
_PAST_SEEDS = range(2, 7)


def demo_plant(folder: Path, broker_port: int) -> Plant:
    """The plant, with its files in `folder`, its history learned and its kernels compiled."""
    plant = _read_plant(folder, broker_port)
    with _compiling_tanks():
        rehearse_forecasts()
        for name in ("riser", "cooling-filter"):
            _rehearse(plant.assets[name])
    strainer = with_history(plant.assets["strainer"], _learn(plant, plant.assets["strainer"]))
    return replace(plant, assets={**plant.assets, strainer.id: strainer})


def with_shutdowns(plant: Plant, now: int) -> Plant:
    """The plant with a shutdown every few days, for as long as the demo lasts."""
    first = now - now % _PLANT_DAY + _SHUTDOWN_EVERY
    last = now + round(_LENGTH_S) * SECOND
    return replace(plant, planning=Planning(tuple(range(first, last, _SHUTDOWN_EVERY))))


def demo_messages(
    plant: Plant, now: int, cleanings: Callable[[str], Collection[int]] = lambda _: ()
) -> Iterator[Instant]:
    """An hour's worth of messages. Plant time is `now` at the end of the backlog.

    `cleanings` gives the times of those that the monitor has been told of, for an asset.
    """
    start = now - BACKLOG - now % (3600 * SECOND)
    streams = []
    for spec in plant.assets.values():
        earlier = _EARLIER_S.get(spec.id, 0) * SECOND
        recording = record(spec, _SEED, _LENGTH_S + earlier / SECOND)
        streams.append(backlog_messages(recording, start - earlier, BACKLOG + earlier))
        streams.append(_story(recording, start, earlier, cleanings))
    return merged(streams)


def _story(
    recording: Recording, start: int, earlier: int, cleanings: Callable[[str], Collection[int]]
) -> Iterator[Instant]:
    """An asset's messages. A cleaning that a visitor records is carried out: it starts anew."""
    known: set[int] = set()
    began, skip = -earlier, BACKLOG + earlier
    while True:
        origin = start + began
        known.update(origin + time for time in recording.cleanings)
        # Cleanings in the backlog are not announced: the monitor finds them in the readings.
        crew = [word for word in cleaning_messages(recording, origin) if word[0] >= skip]
        for time, messages in merged([crew, sensor_messages(recording, origin, skip)]):
            if began + time > _LENGTH_S * SECOND:
                return
            if visitors := set(cleanings(recording.spec.id)) - known:
                known |= visitors
                began, skip = began + time, 0
                break
            yield began + time, messages
        else:
            return


def _learn(plant: Plant, spec: AssetSpec) -> History:
    """What `borewatch fit` makes of other lives of the asset, each run to failure."""
    uncleaned = replace(spec, simulation=replace(spec.simulation, clean_at=math.inf))
    logs = [plant.file.with_name(f"past-life-{seed}.csv") for seed in _PAST_SEEDS]
    for seed, path in zip(_PAST_SEEDS, logs, strict=True):
        with open_rows(path) as log:
            log.write(log_rows([record(uncleaned, seed)], None, named=False))
    with Workers(1) as pool:
        return history_from(read_lives(plant, logs, spec.id, None, pool))


def _read_plant(folder: Path, broker_port: int = 1883) -> Plant:
    text = files("simulators").joinpath("demo.toml").read_text(encoding="utf-8")
    return parse_plant(f'mqtt.url = "mqtt://127.0.0.1:{broker_port}"\n{text}', folder / "demo.toml")


@contextmanager
def _compiling_tanks() -> Iterator[None]:
    """numba compiles on one core, so a second process fills its cache for half of a first run.

    If that process fails, this one compiles the rest itself.
    """
    command = [sys.executable, "-P", "-m", __name__]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as compiler:
        try:
            yield
            compiler.wait()
        finally:
            compiler.kill()


def _rehearse(spec: AssetSpec) -> None:
    """Watch a simulated day, which calls the kernels that the asset needs."""
    day = record(spec, _SEED, DAY)
    columns = [day.readings[signal.name] * signal.gain + signal.bias for signal in spec.signals]
    Asset(spec).update(Samples(day.time + 1, np.column_stack(columns)))


if __name__ == "__main__":
    _rehearse(replace(_read_plant(Path()).assets["line-2"], forecast_every=NEVER))

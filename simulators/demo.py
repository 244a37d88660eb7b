"""The demo's plant: a small fleet whose days pass in seconds."""

import math
from collections.abc import Iterator
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

from monitor.config.assets import AssetSpec
from monitor.config.plant import Plant, parse_plant
from monitor.prognosis.history import History
from monitor.records import SECOND
from monitor.runtime.past_lives import learn_from, read_lives, with_history
from monitor.runtime.spread import Workers
from monitor.sinks.files import open_rows
from simulators.log import log_rows
from simulators.messages import (
    Instant,
    backlog_messages,
    cleaning_messages,
    merged,
    sensor_messages,
)
from simulators.scenario import record, record_all

DAY = 86400
SPEED = DAY / 20
BACKLOG = 4 * DAY * SECOND
"""The past that the sensors send at once, so that the charts do not start empty."""
_LENGTH_S = 3600 * SPEED
_SEED = 1
_PAST_SEEDS = range(2, 7)


def demo_plant(folder: Path, broker_port: int) -> Plant:
    """The plant, with its files in `folder`."""
    text = files("simulators").joinpath("demo.toml").read_text(encoding="utf-8")
    plant = parse_plant(
        f'mqtt.url = "mqtt://127.0.0.1:{broker_port}"\n{text}', folder / "demo.toml"
    )
    strainer = with_history(plant.assets["strainer"], _learn(plant, plant.assets["strainer"]))
    return replace(plant, assets={**plant.assets, strainer.id: strainer})


def demo_messages(plant: Plant, now: int) -> Iterator[Instant]:
    """An hour's worth of messages. Plant time is `now` at the end of the backlog."""
    start = now - BACKLOG - now % (3600 * SECOND)
    return merged(
        stream
        for recording in record_all(plant.assets.values(), _SEED, _LENGTH_S)
        for stream in (
            backlog_messages(recording, start, BACKLOG),
            cleaning_messages(recording, start),
            sensor_messages(recording, start, BACKLOG),
        )
    )


def _learn(plant: Plant, spec: AssetSpec) -> History:
    """What `borewatch fit` makes of other lives of the asset, each run to failure."""
    uncleaned = replace(spec, simulation=replace(spec.simulation, clean_at=math.inf))
    logs = [plant.file.with_name(f"past-life-{seed}.csv") for seed in _PAST_SEEDS]
    for seed, path in zip(_PAST_SEEDS, logs, strict=True):
        with open_rows(path) as log:
            log.write(log_rows([record(uncleaned, seed)], None, named=False))
    with Workers(1) as pool:
        return learn_from(read_lives(plant, logs, spec.id, None, pool))

"""The demo's plant: a small fleet whose days pass in seconds."""

from collections.abc import Iterator
from importlib.resources import files
from pathlib import Path

from monitor.config.plant import Plant, parse_plant
from monitor.records import SECOND
from simulators.messages import (
    Instant,
    backlog_messages,
    cleaning_messages,
    merged,
    sensor_messages,
)
from simulators.scenario import record_all

DAY = 86400
SPEED = DAY / 20
BACKLOG = 4 * DAY * SECOND
"""The past that the sensors send at once, so that the charts do not start empty."""
_LENGTH_S = 3600 * SPEED
_SEED = 1


def demo_plant(folder: Path, broker_port: int) -> Plant:
    """The plant, with its files in `folder`."""
    text = files("simulators").joinpath("demo.toml").read_text(encoding="utf-8")
    return parse_plant(f'mqtt.url = "mqtt://127.0.0.1:{broker_port}"\n{text}', folder / "demo.toml")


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
